"""Results that release 0.1 computed, one or more of each analysis, can still be read, drawn and built on."""

import gzip
import json
from pathlib import Path

import pytest

from optiharvest.reporting import result_of
from service.earlier_fits import _joined
from service.jobs.work import solve
from service.reports.render import render
from solvers.schema import no_progress

JOBS = json.loads(gzip.decompress(Path(__file__).with_name("released_jobs.json.gz").read_bytes()))


def stored(job):
    return json.dumps(job["request"]).encode(), json.dumps(job["result"]).encode()


@pytest.mark.parametrize("job", JOBS, ids=lambda job: job["analysis"])
def test_a_released_result_opens_whole_with_its_table_and_report(job):
    request, result = stored(job)
    read = result_of(job["analysis"], request, job["result"])
    assert read.model_dump(mode="json", by_alias=True, exclude_unset=True) == job["result"]
    assert render(job["analysis"], "csv", request, result).count(b"\n") > 1
    assert b"<svg" in render(job["analysis"], "html", request, result)


def test_advice_can_start_from_a_released_fit():
    fit = next(job for job in JOBS if job["analysis"] == "fits")
    advice = json.loads(solve("advice", _joined(b'{"fit_job": "kept"}', *stored(fit)), no_progress))
    assert advice["year"] == 2021
    assert advice["options"]["current-f"]["x"]["catch"] == pytest.approx(12, rel=0.1)  # the last two years'
