"""Each analysis's result in words: the module of its name has `summarise(request, result, say)`."""

from importlib import import_module

from service.reports.inputs import table_of_inputs
from service.reports.summaries.projections import relevant_warnings
from service.reports.summary import Summary
from service.reports.wording import Wording
from solvers.assessment.advice.result import AdviceResult
from solvers.assessment.projections.result import ProjectionResult
from solvers.models.request import ModelRequest
from solvers.schema import Notice, Result, Schema


def summarise(analysis: str, request: Schema, result: Result) -> Summary:
    """The analysis's own words, with the result's warnings and the request's inputs."""
    say = Wording.of(request)
    own = import_module(f"{__name__}.{analysis.replace('-', '_')}").summarise(request, result, say)
    warnings = dict.fromkeys([*say.warnings(warnings_of(result)), *own.warnings])
    return own.model_copy(
        update={
            "warnings": [text for text in warnings if text not in (own.alert or "")],
            "inputs": table_of_inputs(request, result, say)
            if isinstance(request, ModelRequest)
            else own.inputs,
        }
    )


def warnings_of(result: Result) -> list[Notice]:
    """Those that a reader needs."""
    if isinstance(result, AdviceResult) and not result.usable:
        # The first only points to the others, and the sheet leads with its verdict.
        return result.warnings[1:] or result.warnings
    return relevant_warnings(result) if isinstance(result, ProjectionResult) else result.warnings
