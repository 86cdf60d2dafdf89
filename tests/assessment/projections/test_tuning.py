import numpy as np
import pytest
from pydantic import ValidationError

from tests.assessment.projections.test_projections import STILL, effort, everything, quota, run

SCHAEFER = {"model": {"name": "gordon-schaefer", "parameters": {"r": 1, "K": 100, "q": 0.01}}}
TUNE = {"tune": True}


def codes(result):
    return {notice.code for notice in result.warnings}


@pytest.mark.parametrize("guess", [0.01, 3000])
def test_without_limits_effort_is_tuned_to_msy_from_any_guess(guess):
    found = run(
        effort(E=guess) | TUNE, **SCHAEFER, initial_state={"x": 50}, horizon=2000, decision_interval=500
    )
    assert found.tuned.effort["E"] == pytest.approx(50, rel=0.005)


def test_effort_is_tuned_to_the_acceptable_risk():
    rates = np.linspace(0.6, 1.6, 101)
    request = SCHAEFER | {
        "initial_state": {"x": 100},
        "horizon": 60,
        "decision_interval": 20,
        "limits": {"x": 60},
        "uncertainty": {"draws": {"parameters": {"r": rates.tolist()}}},
        "replicates": len(rates),
    }
    found = run(effort(E=5) | TUNE, **request)
    assert found.tuned.effort["E"] == pytest.approx(100 * 0.4 * rates[5], rel=0.005)  # five may end under 60
    assert not found.exceeds_risk
    assert run(found.tuned.model_dump(), **request).max_risk == found.max_risk


def test_a_quota_is_tuned_to_what_the_limit_leaves():
    found = run(
        quota(x=1) | TUNE, model=STILL, initial_state={"x": 100}, limits={"x": 30}, decision_interval=5
    )
    assert found.tuned.catch["x"] == pytest.approx(7, rel=0.005)


def test_with_economics_the_present_value_decides():
    stick = {"kind": "hockey-stick", "effort": {"E": 5}, "trigger": {"x": 10}} | TUNE
    economics = {"prices": {"x": 1}, "costs": {"E": 0.4}, "discount_rate": 0}
    found = run(
        stick, **SCHAEFER, initial_state={"x": 70}, economics=economics, horizon=2000, decision_interval=500
    )
    assert found.tuned.effort["E"] == pytest.approx(30, rel=0.005)  # MEY


def test_it_says_when_nothing_is_safe_and_when_nothing_bounds_the_effort():
    shared = {
        "model": STILL,
        "initial_state": {"x": 10},
        "strategies": {"s": effort(E=1) | TUNE},
        "horizon": 1,
    }
    unsafe = everything(**shared, limits={"x": 20})
    assert "no-safe-level" in codes(unsafe)
    assert unsafe.strategies["s"].tuned.effort == {"E": 0}
    unbounded = everything(**shared)
    assert "tuning-unbounded" in codes(unbounded)
    assert unbounded.strategies["s"].mean_catch["x"].mean == pytest.approx(10, rel=1e-4)


def test_nothing_cannot_be_scaled():
    with pytest.raises(ValidationError, match="positive first guess"):
        run(effort(E=0) | TUNE)
