"""Advice from `fit_job`. The fit is copied into the request, so the advice outlives the fit's job."""

import json
from dataclasses import replace

from pydantic import ValidationError

from service.jobs.job import Status
from service.jobs.manager import JobManager
from service.jobs.work import Admitted
from service.problems import Kind, ProblemError
from service.validation import refusal, validate
from solvers.assessment.advice.request import AdviceRequest
from solvers.errors import InputError


async def with_fit(jobs: JobManager, advice: Admitted, id: str, owner: str) -> Admitted:
    try:
        fit = await jobs.get(id, owner, "request")
    except ProblemError as error:
        if error.problem.type != Kind.NOT_FOUND.type:
            raise
        raise InputError("/fit_job", f"{error.problem.detail} Give the fit's request as `fit`.") from None
    if fit.analysis != "fits":
        raise InputError("/fit_job", f"This is a job of /v1/{fit.analysis}. Give the id of one of /v1/fits.")
    if fit.status != Status.SUCCESSFUL:
        remedy = "Run the fit again." if fit.finished else "Ask again when it is successful."
        raise InputError("/fit_job", f"The fit's status is '{fit.status}', so it has no result. {remedy}")
    return replace(advice, request=await jobs.call(_joined, advice.request, fit.request, of=fit))


def _joined(advice: bytes, fit_request: bytes, fit_result: bytes) -> bytes:
    request = validate(AdviceRequest, json.loads(advice))
    try:
        joined = request.with_fit(json.loads(fit_request), json.loads(fit_result))
    except ValidationError as error:
        raise refusal(error, AdviceRequest, json.loads(advice)) from None
    return joined.model_dump_json(exclude_unset=True, by_alias=True).encode()
