"""Add one of the general terms of a policy, drawn at random, to a plain problem. Each leaves it feasible."""

from typing import Any

import numpy as np

from solvers.control.policies.request import PolicyRequest
from solvers.dynamics.integration.trajectories import trajectory

Request = dict[str, Any]


class _Draw:
    def __init__(self, request: Request, random: np.random.Generator) -> None:
        self.request, self.random, parsed = request, random, PolicyRequest(**request)
        self.model, self.bounds = parsed.resolved, request["effort_bounds"]
        self.rate, self.horizon = parsed.economics.discount_rate, parsed.horizon
        least = {fleet: low for fleet, (low, _) in self.bounds.items()}
        times = np.linspace(0, self.horizon or 20 / self.rate, 4000)
        self.least = trajectory(self.model, parsed.terms.initial_state, least, times)
        catches = [catch for catch in self.model.equations.catches if catch[0] in self.bounds]
        self.fleet, self.stock, self.per_effort = catches[int(random.integers(len(catches)))]
        self.place = self.model.stocks.index(self.stock)
        self.start, self.high = request["initial_state"][self.stock], self.bounds[self.fleet][1]
        self.price = float(np.mean(list(request["economics"]["prices"].values())))
        self.finite = request | {"horizon": self.horizon or random.uniform(0.25, 1.5) / self.rate}

    def custom(self, growth: dict[str, str] | None = None, **fields: Any) -> Request:
        """The model, written out so that it can be changed. A fleet with a whole catch leaves `fleets`."""
        equations, fleets = self.model.equations, {}
        for fleet, stock, text in equations.catches:
            if fleet not in fields.get("catches", {}):
                fleets.setdefault(fleet, {})[stock] = text
        growth = dict(zip(equations.stocks, equations.growth, strict=True)) | (growth or {})
        return {
            "name": "custom",
            "growth": growth,
            "fleets": fleets,
            "parameters": dict(self.model.parameters),
        } | fields

    def whole_catch(self, effort: str) -> Request:
        own = {
            s: f"({effort})*({text})"
            for fleet, s, text in self.model.equations.catches
            if fleet == self.fleet
        }
        return self.request | {"model": self.custom(catches={self.fleet: own})}

    @property
    def growth(self) -> str:
        return self.model.equations.growth[self.place]

    @property
    def season(self) -> float:
        """A twentieth of the time over which the future fades: a year at a discount rate of 5%."""
        return float(f"{0.05 / self.rate:.2g}")


def _saturating_catch(draw: _Draw) -> Request:
    return draw.whole_catch(f"{draw.fleet}/(1 + {draw.fleet}/{draw.high * draw.random.uniform(0.5, 3):.4g})")


def _power_catch(draw: _Draw) -> Request:
    typical = f"{draw.high / 3:.4g}"
    return draw.whole_catch(f"{typical}*({draw.fleet}/{typical})^{draw.random.uniform(0.5, 0.9):.2f}")


def _effort_cap(draw: _Draw) -> Request:
    total = " + ".join(f"{fleet}/{high:.4g}" for fleet, (_, high) in draw.bounds.items())
    return draw.request | {
        "constraints": [f"{total} <= {len(draw.bounds) * draw.random.uniform(0.15, 0.7):.3f}"]
    }


def _catch_cap(draw: _Draw) -> Request:
    catch = f"{draw.fleet}*({draw.per_effort})"
    at = draw.model.fishery.function("catch", draw.model.fishery.expression(draw.per_effort))
    rates = at(draw.least.states.T, draw.least.effort.T, draw.model.p, 0).full().ravel()
    level = max(
        1.2 * draw.bounds[draw.fleet][0] * rates.max(), rates[0] * draw.high * draw.random.uniform(0.15, 0.6)
    )
    return draw.request | {"constraints": [f"{catch} <= {level:.4g}"]}


def _total_floor(draw: _Draw) -> Request:
    starts = np.array(list(draw.least.states[0]))
    total = " + ".join(f"{stock}/{start:.4g}" for stock, start in zip(draw.model.stocks, starts, strict=True))
    level = (draw.least.states / starts).sum(axis=1).min() * draw.random.uniform(0.5, 0.95)
    return draw.request | {"constraints": [f"{total} >= {level:.4g}"]}


def _closed_season(draw: _Draw) -> Request:
    start, length = draw.random.uniform(0, 0.5), draw.random.uniform(0.15, 0.45)
    closed = [round(start * draw.season, 3), round((start + length) * draw.season, 3)]
    request = draw.request | {
        "model": draw.custom(period=draw.season),
        "closed_seasons": {draw.fleet: [closed]},
    }
    return request | {"horizon": min(draw.horizon, 12 * draw.season)} if draw.horizon else request


def _seasonal_price(draw: _Draw) -> Request:
    economics, swing = draw.request["economics"], draw.random.uniform(0.1, 0.4)
    prices = {
        s: f"{p:.6g}*(1 + {swing:.2f}*sin(2*pi*t/{draw.season}))" for s, p in economics["prices"].items()
    }
    crowding = {fleet: 2 * economics["costs"][fleet] / high for fleet, (_, high) in draw.bounds.items()}
    economics = economics | {"prices": prices, "quadratic_costs": crowding}
    request = draw.request | {"model": draw.custom(period=draw.season), "economics": economics}
    return request | {"horizon": min(draw.horizon, 12 * draw.season)} if draw.horizon else request


def _target_and_bequest(draw: _Draw) -> Request:
    level = draw.least.states[:, draw.place].min() * draw.random.uniform(0.3, 0.9)
    worth = draw.price * draw.start * draw.random.uniform(0.1, 0.6)
    bequest = f"{worth:.4g}*log(1 + {draw.stock}/{draw.start:.4g})"
    return draw.finite | {"terminal_constraints": [f"{draw.stock} >= {level:.4g}"], "terminal_value": bequest}


def _free_end(draw: _Draw) -> Request:
    request = dict(draw.finite)
    longest = request.pop("horizon")
    sale = f"{draw.price * draw.random.uniform(1, 6):.4g}*{draw.stock}"
    return request | {"horizon_range": [longest / 20, longest], "terminal_value": sale}


def _stocking(draw: _Draw) -> Request:
    economics, most = draw.request["economics"], draw.start * draw.rate * draw.random.uniform(0.5, 3)
    costs = {"costs": economics["costs"] | {"stocking": draw.price * draw.random.uniform(0.1, 0.6)}}
    costs["quadratic_costs"] = {"stocking": draw.price / most * draw.random.uniform(0.2, 1)}
    return draw.request | {
        "model": draw.custom({draw.stock: f"{draw.growth} + stocking"}, controls=["stocking"]),
        "economics": economics | costs,
        "effort_bounds": draw.bounds | {"stocking": [0, most]},
    }


def _kink(draw: _Draw) -> Request:
    """A disease that strikes only above some density."""
    deaths, density = draw.rate * draw.random.uniform(1, 4), draw.start * draw.random.uniform(0.5, 1.5)
    above = f"{deaths:.3g}*max({draw.stock} - {density:.4g}, 0)"
    return draw.request | {"model": draw.custom({draw.stock: f"{draw.growth} - {above}"})}


TERMS = (
    _saturating_catch,
    _power_catch,
    _effort_cap,
    _catch_cap,
    _total_floor,
    _closed_season,
    _seasonal_price,
    _target_and_bequest,
    _free_end,
    _stocking,
    _kink,
)


def with_general_terms(request: Request, seed: int, index: int) -> Request:
    random = np.random.default_rng([seed, index, 2])
    return TERMS[int(random.integers(len(TERMS)))](_Draw(request, random))
