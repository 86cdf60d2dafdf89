from functools import cache

from solvers.control.rules.analysis import harvest_rule
from solvers.control.rules.request import RuleRequest

HALIBUT = {
    "model": {"name": "gordon-schaefer", "parameters": {"r": 0.71, "K": 80.5, "q": 0.01}},
    "economics": {"prices": {"x": 1}, "costs": {"E": 0.175}, "discount_rate": 0.05},
    "effort_bounds": {"E": [0, 100]},
    "process_noise": 0.3,
    "states": [{"x": 45}, {"x": 20}, {"x": 70}, {"x": 0}],
}
TWO_STOCKS = {
    "model": {
        "name": "custom",
        "growth": {"x": "1.2*x*(1 - x/100)", "y": "0.6*y*(1 - y/80)"},
        "fleets": {"E": {"x": "0.02*x", "y": "0.01*y"}},
    },
    "economics": {"prices": {"x": 2, "y": 5}, "costs": {"E": 1}, "discount_rate": 0.05},
    "effort_bounds": {"E": [0, 80]},
    "process_noise": 0.25,
    "states": [{"x": 90, "y": 70}, {"x": 50, "y": 45}],
}


def solve(request, **changes):
    return harvest_rule(RuleRequest.model_validate(request | changes))


@cache
def halibut():
    return solve(HALIBUT)


@cache
def two_stocks():
    return solve(TWO_STOCKS)


def gompertz(stocks):
    """With log utility the best effort is the same at all stock levels, and the value is known."""
    names = [f"x{i}" for i in range(stocks)]
    return {
        "model": {
            "name": "custom",
            "growth": {x: f"{x}*(1.5 - 0.4*log({x}))" for x in names},
            "fleets": {"E": {x: x for x in names}},
        },
        "economics": {"objective": " + ".join(f"log(E*{x})" for x in names), "discount_rate": 0.25},
        "effort_bounds": {"E": [0.02, 1.5]},
        "process_noise": 0.2,
        "states": [dict.fromkeys(names, 20)],
    }


@cache
def gompertz_rule(stocks):
    return solve(gompertz(stocks))
