"""Policy problems that the tests share, and Clark's closed-form solution of the single-stock one."""

import numpy as np
from scipy.integrate import quad

from solvers.control.policies.analysis import optimal_policy
from solvers.control.policies.request import PolicyRequest
from solvers.dynamics.integration.trajectories import trajectory

R, K, Q, COST, RATE = 0.71, 80.5, 0.01, 0.175, 0.05
LOGISTIC = {"x": "0.71*x*(1 - x/80.5)"}


def main(economics=None, **fields):
    """Example 2 of Chattopadhyay (2017), from the equilibrium of his Example 1."""
    prices = {"prices": {"N1": 10, "N2": 15}, "costs": {"E1": 5, "E2": 6}, "discount_rate": 0.04}
    return {
        "model": {"name": "mutualist-prey", "preset": "published"},
        "economics": prices | (economics or {}),
        "initial_state": {"N1": 38.2647, "N2": 10.6507, "N3": 91.2527},
        "effort_bounds": {"E1": [0, 60], "E2": [0, 60]},
    } | fields


def schaefer(economics=None, **fields):
    return {
        "model": {"name": "gordon-schaefer", "parameters": {"r": R, "K": K, "q": Q}},
        "economics": {"prices": {"x": 1}, "costs": {"E": COST}, "discount_rate": RATE} | (economics or {}),
        "initial_state": {"x": 70},
        "effort_bounds": {"E": [0, 100]},
    } | fields


def custom(growth, fleets, economics, initial_state, effort_bounds, **fields):
    return {
        "model": {"name": "custom", "growth": growth, "fleets": fleets},
        "economics": economics,
        "initial_state": initial_state,
        "effort_bounds": effort_bounds,
    } | fields


def solve(request):
    return optimal_policy(PolicyRequest(**request))


def verified(request):
    result = solve(request)
    assert result.cross_check.agrees, result.warnings
    assert all(check.passed for check in result.pontryagin.checks)
    return result


def simulate(request, effort, times):
    parsed = PolicyRequest(**request)
    return trajectory(parsed.resolved, parsed.terms.initial_state, effort, times, parsed.economics)


def kinds(result, fleet):
    return [arc.kind for arc in result.pontryagin.arcs[fleet]]


def codes(result):
    return [warning.code for warning in result.warnings]


def golden_rule(cost=COST, rate=RATE):
    """Clark's optimal stock for logistic growth, at a price of 1."""
    open_access = cost / (Q * K)
    b = open_access + 1 - rate / R
    return K / 4 * (b + np.sqrt(b**2 + 8 * open_access * rate / R))


def most_rapid_approach(start, target, effort):
    """When a constant effort brings the stock to the target, and the value of then holding it there."""
    growth = R - Q * effort
    level = K * growth / R
    arrival = np.log((level / start - 1) / (level / target - 1)) / growth

    def discounted_rent(t):
        stock = level / (1 + (level / start - 1) * np.exp(-growth * t))
        return np.exp(-RATE * t) * (Q * stock - COST) * effort

    holding = (Q * target - COST) * R * (1 - target / K) / Q
    return arrival, quad(discounted_rent, 0, arrival)[0] + np.exp(-RATE * arrival) * holding / RATE


def general(growth, objective, rate, initial_state, effort_bounds, model=None, **fields):
    """A problem with its own objective. Unless `model` gives fleets or catches, each bound is a control's."""
    model = model or {}
    fishing = {*model.get("fleets", {}), *model.get("catches", {})}
    controls = [name for name in effort_bounds if name not in fishing]
    return {
        "model": {"name": "custom", "growth": growth, "fleets": {}, "controls": controls} | model,
        "economics": {"objective": objective, "discount_rate": rate},
        "initial_state": initial_state,
        "effort_bounds": effort_bounds,
    } | fields
