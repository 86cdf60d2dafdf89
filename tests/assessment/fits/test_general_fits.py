"""Whole catches, controls, signed states, seasons and kinks, in both methods."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from tests.assessment.fits.samples import SCHAEFER, codes, run

LOGISTIC = "r*x*(1 - x/K)"
QUIET = {"method": "state-space", "catch_sigma": {"x": 0}}


def custom(growth, rates=SCHAEFER.growth, fields=(), **changes):
    return replace(
        SCHAEFER, model={"name": "custom", "growth": growth, **dict(fields)}, growth=rates, **changes
    )


STOCKED = custom(
    {"x": f"{LOGISTIC} + u"},
    lambda x, r, K: [r * x * (1 - x / K) + 450],
    {"controls": ["u"]},
    start={"x": 4500 * (1 + (13 / 9) ** 0.5)},
)
SEASONAL = custom(
    {"x": "r*(1 + 0.8*sin(2*pi*t))*x*(1 - x/K)"}, fields={"period": 1}, initial_state="estimate"
)
MODELS = {
    "a catch that saturates": (
        custom({"x": LOGISTIC}, fields={"catches": {"E": {"x": "E*x/(E + x)"}}}),
        {},
        0.45 * 9000 / 4,
    ),
    "a control": (STOCKED, {"constant_effort": {"u": 450}}, 0.45 * 9000 / 4 + 450),
    "a signed state": (
        custom(
            {"x": "r*x*(1 + z - x/K)", "z": "-0.1 - 0.5*z"},
            lambda x, z, r, K: [r * x * (1 + z - x / K), -0.1 - 0.5 * z],
            {"signed": ["z"]},
            start={"x": 7200, "z": -0.2},
            catches={"x": [0.7 * catch for catch in SCHAEFER.catches["x"]]},
        ),
        {},
        0.45 * 9000 * 0.8**2 / 4,
    ),
    "a kink": (
        custom(
            {"x": "min(0.6*x, b) - m*x"},
            lambda x, b, m: [min(0.6 * x, b) - m * x],
            parameters={"b": 1800, "m": 0.2},
        ),
        {},
        1800 * (1 - 0.2 / 0.6),
    ),
}


def in_either_method(request, method):
    if method == "observation-error":
        return run(request)
    held = {"process_sigma": dict.fromkeys(request["model"]["growth"], 0)}
    return run(request | QUIET | held | {"indices": {"cpue": {"stock": "x", "sigma": 0.01}}})


@pytest.mark.parametrize("method", ["observation-error", "state-space"])
@pytest.mark.parametrize("name", MODELS)
def test_exact_data_give_back_the_parameters_and_the_msy(name, method):
    truth, fields, msy = MODELS[name]
    result = in_either_method(truth.request(None, draws=0, **fields), method)
    assert {p: result.parameters[p] for p in truth.parameters} == pytest.approx(truth.parameters, rel=0.01)
    assert result.status["x"].msy == pytest.approx(msy, rel=0.01)


@pytest.mark.parametrize("method", ["observation-error", "state-space"])
def test_a_seasonal_stock_is_fitted_and_has_no_status(method):
    def with_clock(x, clock, r, K):
        return [r * (1 + 0.8 * np.sin(2 * np.pi * clock)) * x * (1 - x / K), 1]

    truth = replace(SEASONAL, growth=with_clock, start={"x": 9000, "clock": 0})
    result = in_either_method(truth.request(None, draws=0), method)
    assert result.parameters == pytest.approx(truth.parameters, rel=0.01)
    assert not result.status and "no-status" in codes(result)


def test_a_control_that_is_not_set_is_zero_with_a_warning():
    assert "control-at-zero" in codes(run(STOCKED.request(None, draws=0)))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": SEASONAL.model}, "no unfished equilibrium. Use 'estimate'"),
        ({"model": SEASONAL.model, "initial_state": "estimate", "initial_depletion": {"x": 1}}, "a share of"),
        (
            {"model": {"name": "custom", "growth": {"x": f"{LOGISTIC} - E"}, "fleets": {"E": {"x": "1"}}}},
            "Give E a value in `constant_effort`",
        ),
    ],
)
def test_what_has_no_meaning_is_refused_with_the_reason(changes, message):
    with pytest.raises(ValidationError, match=message):
        run(SCHAEFER.request(None, **changes))
