"""The requests that are timed. Each takes a factor on some of its numbers; at 1 it is the peers' problem."""

from benchmarks.food_web import food_web
from benchmarks.speed.measure import Document
from benchmarks.speed.peers import holling, mutualists
from solvers.control.policies.request import PolicyRequest


def _holling(factor: float) -> Document:
    return {"name": "two-prey-holling", "preset": "set-1", "parameters": {"a1": holling.A1 * factor}}


def _mutualists(factor: float) -> Document:
    return {"name": "mutualist-prey", "preset": "published", "parameters": {"r1": mutualists.R1 * factor}}


def policy(factor: float, horizon: float = mutualists.HORIZON) -> Document:
    return {
        "model": _mutualists(factor),
        "economics": {
            "prices": {"N1": mutualists.PRICES[0] / factor, "N2": mutualists.PRICES[1]},
            "costs": dict(zip(("E1", "E2"), mutualists.COSTS, strict=True)),
            "discount_rate": mutualists.DISCOUNT_RATE,
        },
        "initial_state": dict(zip(("N1", "N2", "N3"), mutualists.START, strict=True)),
        "effort_bounds": {"E1": [0, mutualists.MOST_EFFORT], "E2": [0, mutualists.MOST_EFFORT]},
        "horizon": horizon,
    }


def policy_with_quota(factor: float) -> Document:
    return policy(factor) | {"constraints": ["q1*E1*N1 <= 40"]}


def policy_with_crowding(factor: float) -> Document:
    """The same equations, typed out so that each fleet's catch can level off with its effort."""
    model = PolicyRequest(**policy(factor)).resolved
    custom = {
        "name": "custom",
        "growth": dict(zip(model.stocks, model.equations.growth, strict=True)),
        "catches": {
            fleet: {stock: f"{fleet}*{per_effort}/(1 + {fleet}/200)"}
            for fleet, stock, per_effort in model.equations.catches
        },
        "parameters": dict(model.parameters),
    }
    return policy(factor) | {"model": custom}


def two_stock_policy(factor: float) -> Document:
    """The main model's prey, with no predator."""
    request = policy(factor)
    return request | {"initial_state": request["initial_state"] | {"N3": 0}}


def food_web_policy(factor: float, stocks: int, fleets: int) -> Document:
    request = food_web(stocks, fleets)
    request["model"]["parameters"]["r_N0"] *= factor
    request["economics"]["prices"]["N0"] /= factor
    return request


def equilibria(factor: float) -> Document:
    return {"model": _mutualists(factor), "effort": {"E1": 10 * factor, "E2": 12}}


def simulation(factor: float, horizon: float = holling.HORIZON, **fields: object) -> Document:
    start = dict(zip(holling.STOCKS, holling.START, strict=True))
    return {"model": _holling(factor), "initial_state": start, "horizon": horizon, **fields}


def projection(factor: float, replicates: int = 2000, horizon: float = holling.HORIZON) -> Document:
    return simulation(
        factor,
        horizon,
        strategies={"unfished": {"kind": "constant-effort", "effort": {}}},
        uncertainty={"parameters": {"a1": {"distribution": "lognormal", "sigma": holling.A1_SIGMA}}},
        replicates=replicates,
    )


def branches(factor: float) -> Document:
    return {"model": _holling(factor), "parameter": "a3", "range": holling.A3_RANGE}


def bare_branches(factor: float) -> Document:
    return branches(factor) | {"intervals": False}


def cycles(factor: float) -> Document:
    return branches(factor) | {"range": [holling.A3, holling.A3_RANGE[1]], "cycles": True}
