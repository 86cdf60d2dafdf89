"""A program that was written against the last release's OpenAPI document keeps working."""

import gzip
import json
from copy import deepcopy
from pathlib import Path

import pytest

from tests.service.compatibility import CURRENT, breaks

RELEASED = json.loads(gzip.decompress(Path(__file__).with_name("released_openapi.json.gz").read_bytes()))
ONLY_ON_NEW_REQUESTS = {
    "Arc.kind: closed, constraint",  # with closed_seasons or constraints
    "BifurcationCurve.kind: kink",  # with min, max or abs
    "BifurcationPoint.kind: kink",
    "MissingEquilibrium.cause: other-total",  # with initial_state
}


def test_nothing_that_was_released_is_gone_stricter_or_answered_in_a_new_way():
    assert set(breaks(RELEASED, json.loads(CURRENT.read_text()))) == ONLY_ON_NEW_REQUESTS


@pytest.mark.parametrize(
    ("component", "field", "changed", "found"),
    [
        ("PolicyResult", "value", {"anyOf": [{"type": "number"}, {"type": "null"}]}, ": null"),
        ("PolicyResult", "optimality", {"type": "string", "enum": ["local", "global"]}, ": global"),
        ("SimulationRequest", "horizon", {"type": "number", "minimum": 1}, ": a stricter minimum"),
        ("SimulationRequest", "horizon", {"type": "string"}, ": number"),
    ],
)
def test_a_break_is_seen(component, field, changed, found):
    broken = deepcopy(RELEASED)
    broken["components"]["schemas"][component]["properties"][field] = changed
    assert set(breaks(RELEASED, broken)) == {f"{component}.{field}{found}"}
