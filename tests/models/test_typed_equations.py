"""Equations as people type them, and what they are told when the text is ambiguous."""

from math import e, exp, log, pi

import pytest
from pydantic import ValidationError

from solvers.dynamics.simulations.request import SimulationRequest
from solvers.errors import InputError
from solvers.models.economics import Economics
from tests.models.test_requests import LOGISTIC, refusal, resolve


def growth_at_2(text, **parameters):
    model = resolve({"name": "custom", "growth": {"x": text}, "parameters": {"r": 3, "K": 5} | parameters})
    return float(model.fishery.rate_at(2, [], model.p, 0))


@pytest.mark.parametrize(
    ("text", "parameters", "value"),
    [
        ("dx/dt = r\N{MIDDLE DOT}x\N{MULTIPLICATION SIGN}[1 \N{MINUS SIGN} x/K]", {}, 3.6),
        ("x' = r*x²", {}, 12),
        ("ẋ = r*x", {}, 6),
        ("x\N{COMBINING DOT ABOVE}(t) = \N{GREEK SMALL LETTER MU}*x", {"\N{MICRO SIGN}": 4}, 8),
        ("d x(t) / dt = -x³ + (x + 1)² + K⁻¹ + 2¹⁰", {}, 1025.2),
        ("x\N{PRIME}(t) = e^{-r*x} + e", {}, exp(-6) + e),
        ("e^x + pi", {"e": 3, "pi": 1}, 10),
        ("π*ln(x) + log10(100*K*x)", {}, pi * log(2) + 3),
        ("β*δ₁ + \N{MATHEMATICAL ITALIC SMALL R}", {"β": 2, "δ1": 7}, 17),
        ("δ² + K₁ + K²", {"δ²": 0.5, "K₁": 1}, 26.5),
        ("min*min(x, K, 1) + max(0,5*x) + abs(abs - x)", {"min": 4, "abs": 1}, 15),
    ],
)
def test_the_spellings_of_papers_are_read(text, parameters, value):
    assert growth_at_2(text, **parameters) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("rx(1 - x/K)", "r*x*(1 - x/K)"),
        ("r x (1 - x/K)", "r*x*(1 - x/K)"),
        ("dx/dt = 1,5x - qEx²", "dx/dt = 1.5*x - q*E*x²"),
        ("x/rK + e^rt + (x)(x)", "x/(r*K) + e^(r*t) + (x)*(x)"),
        ("r*x(t)*(1 - x(t)/k)", "r*x*(1 - x/K)"),
        ("Exp(x) + x/10,000", "exp(x) + x/10000"),
        ("β_1*x", "beta1*x"),
        ("x/1 250 000 + 2 3,", "x/1250000 + 2*3"),
    ],
)
def test_ambiguous_text_is_refused_with_its_likely_meaning(text, meaning):
    model = LOGISTIC | {"growth": {"x": text}, "parameters": LOGISTIC["parameters"] | {"beta1": 1}}
    assert refusal(model)[1].endswith(f"It likely means: {meaning}.")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"growth": {"x": "dy/dt = x"}}, "the rate of 'y', but this is the growth of 'x'"),
        ({"fleets": {"E": {"x": "x' = x"}}}, "Only a stock's growth"),
        ({"growth": {"x": "x' = r*x - q*E*x"}}, "would then count twice"),
        ({"catches": {"E": {"x": "E*x"}}}, "'E' is in both fleets and catches"),
        ({"signed": ["X"]}, "Did you mean 'x'?"),
        ({"controls": ["K"]}, "already declared in controls"),
    ],
)
def test_a_slip_in_the_parts_of_a_model_is_named(fields, message):
    assert message in refusal(LOGISTIC | fields)[1]


def test_growth_may_use_an_effort_for_something_else():
    assert not resolve(LOGISTIC | {"growth": {"x": "x' = r*x*(1 - x/K) - 0.2*q*E*x"}}).equations.proportional


@pytest.mark.parametrize("horizon", [1, "long"])
def test_every_fault_of_a_request_is_reported_at_once(horizon):
    with pytest.raises(ValidationError) as caught:
        SimulationRequest(
            model=LOGISTIC | {"growth": {"x": "rx + 2,5*b + (x"}, "fleets": {"E": {"x": "q x"}}},
            initial_state={"y": 1},
            effort={"F": 1, "G": 1},
            economics={"prices": {"x": "2p"}, "costs": {"x": 1}, "discount_rate": 0},
            horizon=horizon,
        )
    causes = [error["ctx"]["error"] for error in caught.value.errors() if error["type"] == "value_error"]
    found = {cause.pointer: cause.detail for cause in causes}
    fields = "model/growth/x model/fleets/E/x initial_state/y effort/F effort/G"
    fields += " economics/prices/x economics/costs/x"
    assert set(found) == {f"/{field}" for field in fields.split()}
    assert all(f"character {column}" in found["/model/growth/x"] for column in (1, 7, 10, 14))
    assert caught.value.error_count() == len(found) + (horizon == "long")


@pytest.mark.parametrize(
    ("season", "repeats"),
    [("sin(2*pi*t)", True), ("cos(6.2832*t)", True), ("sin(t)", False), ("max(0, t - 50)", False)],
)
def test_a_period_is_held_to_the_equations_and_the_rent(season, repeats):
    model = resolve(LOGISTIC | {"growth": {"x": f"r*x*(1 - x/K) + x*{season}"}, "period": 2})
    economics = Economics(prices={"x": f"2 + {season}"}, costs={"E": 1}, discount_rate=0)
    for check in (lambda: model.check_periodic("attractors"), lambda: economics.check_periodic(model)):
        if repeats:
            check()
        else:
            with pytest.raises(InputError, match="not repeat with the period 2"):
                check()
