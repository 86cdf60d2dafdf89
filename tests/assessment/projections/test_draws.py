import pytest

from tests.assessment.projections.test_projections import STILL, effort, everything


def projected(**uncertainty):
    request = {
        "model": STILL,
        "initial_state": {"x": 1},
        "decision_interval": 0.25,
        "horizon": 1,
        "replicates": 50,
    }
    return everything(strategies={"s": effort()}, uncertainty=uncertainty, **request)


def test_drawn_noise_is_per_unit_time_and_yields_to_the_requests_own():
    draws = {"process_sigma": {"x": [0.4]}}
    assert projected(draws=draws).strategies == projected(process_noise=0.2).strategies
    assert projected(draws=draws, process_noise=0.1).strategies == projected(process_noise=0.1).strategies
    assert projected(draws=draws, process_noise={"x": 0}).strategies == projected().strategies


def test_each_replicate_has_its_own_draws_noise():
    fan = projected(draws={"process_sigma": {"x": [0, 0, 0, 0, 1]}}).strategies["s"].quantiles.states["x"]
    assert fan.p25[-1] == fan.p75[-1] == pytest.approx(1)
    assert fan.p05[-1] < 0.9


def test_an_unusable_fit_brings_its_warning():
    assert "unusable-fit" in [notice.code for notice in projected(draws={"usable": False}).warnings]
