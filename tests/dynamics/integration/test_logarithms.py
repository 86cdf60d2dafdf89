import math
from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

from solvers.dynamics.integration.flow import Plan, flow_of
from solvers.dynamics.integration.logarithms import LogForm
from solvers.dynamics.integration.motion import Motion
from solvers.models.catalogue import CATALOGUE
from solvers.models.request import ModelRequest
from tests.dynamics.zoo import custom


def evaluate(form, expression, logs, effort, p):
    fishery = form.fishery
    return np.array(ca.Function("f", [form.logs, *fishery.arguments[1:]], [expression])(logs, effort, p, 0))


@pytest.mark.parametrize("name", CATALOGUE)
def test_growth_per_head_is_the_rate_over_the_stock(name):
    model = ModelRequest(model={"name": name, "preset": next(iter(CATALOGUE[name].presets))}).resolved
    rng = np.random.default_rng(1)
    state, effort = rng.uniform(1, 50, len(model.stocks)), rng.uniform(0, 1, len(model.fleets))
    form = LogForm(model.fishery, range(len(state)))
    expected = np.array(model.fishery.rate_at(state, effort, model.p, 0)).ravel() / state
    assert evaluate(form, form.growth, np.log(state), effort, model.p).ravel() == pytest.approx(
        expected, rel=1e-11
    )


@pytest.mark.parametrize(
    ("growth", "log", "expected"),
    [
        ("2*x - x^2", -5000, 2),
        ("3*x/(1 + x) - x", -5000, 2),
        ("x*log(1/x)", -5000, 5000),
        ("1 - exp(-2*x)", -400, 2),
        ("log(1 + 2*x)", -400, 2),
    ],
)
def test_growth_per_head_stays_exact_for_a_vanishing_stock(growth, log, expected):
    form = LogForm(ModelRequest(model=custom({"x": growth})).resolved.fishery, [0])
    assert evaluate(form, form.growth, log, [], []).item() == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x*log(x)", 0),
        ("x*y/(x + y)", 0),
        ("x/(x + x*y)", 1 / 3),
        ("(1 - exp(-n*x))/x", 1.5),
        ("sin(x*y)/x", 2),
        ("1/(1 + (y/x)^n)", 0),
        ("1/(1 + (x/y)^n)", 1),
        ("exp(-(y/x)^n)/x^3", 0),
        ("tanh(-y/x)", -1),
        ("x/(zero + x)", 1),
        ("1 - y/x", -math.inf),
        ("log(x)", -math.inf),
    ],
)
def test_an_absent_stock_is_replaced_by_the_limit(text, expected):
    model = ModelRequest(model=custom({"x": "0", "y": "0"}, n=1.5, zero=0.0)).resolved
    form = LogForm(model.fishery, [1], model.p)
    limit = form.rewrite(model.fishery.expression(text))
    assert evaluate(form, limit, math.log(2), [], model.p).item() == pytest.approx(expected)


def test_a_flow_serves_new_parameters_only_while_its_limits_stay_the_same():
    """Without y, x is eaten at the rate a*y^(p - 1): nothing for p > 1, and a for p = 1."""
    growth = {"x": "x*(1 - a*y^p/y)", "y": "-y"}
    model = ModelRequest(model=custom(growth, a=1, p=1)).resolved
    plan, logs = Plan(model.fishery, None, False, False), np.array([0.0, -np.inf])
    assert flow_of(plan, logs, np.array([2.0, 1.0])) is flow_of(plan, logs, np.array([3.0, 1.0]))
    for a, p, expected in [(2, 1, -1), (2, 2, 1), (3, 1, -2)]:
        motion = Motion(replace(model, parameters={"a": a, "p": p}), np.empty(0), np.isfinite(logs))
        assert motion.growth(np.zeros((1, 1))).item() == expected
