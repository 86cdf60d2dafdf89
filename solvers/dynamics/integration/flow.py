"""The equations that a simulation integrates while a given set of stocks is present.

states = [log of each present stock, totals / their scales, arrivals, sentinels]
inputs = [unit of time, discount rate, scales, sizes, parameters, rent's coefficients, start, levels, slopes]

A signed state is held as its value over its size. The totals are each stock's catch, if anything is fished,
and then the present value, if there is a rent. Each empty stock that could be refilled has an entry among
the arrivals, which leaves zero with its first inflow. So no inflow is missed, however brief.
"""

from collections import deque
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import casadi as ca
import numpy as np

from solvers.dynamics.integration import Ode
from solvers.dynamics.integration.efforts import Efforts
from solvers.dynamics.integration.logarithms import LogForm
from solvers.dynamics.integration.pacing import log_pacing, sentinel_rate
from solvers.dynamics.integration.switches import squared_sizes
from solvers.models.economics import Economics, Rent
from solvers.models.fishery import Fishery
from solvers.models.idle import idle_floors
from solvers.numerics.arrays import Array
from solvers.numerics.batched import RowEvaluator
from solvers.numerics.evaluation import Evaluator
from solvers.numerics.tolerances import ROUNDING

LEAST_INFLOW = 1e-60
"""Less would seed a stock so small that the series of its reciprocal would overflow."""
CLEAR_INFLOW = 1e3 * ROUNDING
"""An inflow counts from this share of its terms. Below it, as in the tail of 1 + tanh(z), it is noise."""


@dataclass(frozen=True)
class Plan:
    """What decides the structure of a simulation's equations, apart from the stocks that are present."""

    fishery: Fishery
    rent: Rent | None
    fishing: bool
    ramps: bool
    floors: tuple[tuple[int, float], ...] = ()
    """Those of `idle_floors` that the efforts reach."""

    @classmethod
    def of(cls, fishery: Fishery, rent: Rent | None, efforts: Efforts, totals: bool = True) -> Self:
        ramps = bool(efforts.slopes.any())
        fishing = totals and bool(ramps or efforts.levels.any() or fishery.equations.whole_catches)
        idle = (efforts.lowest >= 0) & (efforts.lowest <= ROUNDING * efforts.highest)
        return cls(
            fishery, rent, fishing, ramps, tuple(f for f in idle_floors(fishery, rent).items() if idle[f[0]])
        )

    @cached_property
    def caught(self) -> list[int]:
        """The stocks whose catch is totalled."""
        equations = self.fishery.equations
        targets = {stock for _, stock in equations.targets} if self.fishing else set()
        return [i for i, stock in enumerate(equations.stocks) if stock in targets]

    @property
    def totals(self) -> int:
        return len(self.caught) + (self.rent is not None)

    @property
    def scales(self) -> slice:
        return slice(2, 2 + self.totals)

    @property
    def sizes(self) -> slice:
        return slice(self.scales.stop, self.scales.stop + len(self.fishery.equations.signed))

    def inputs(self, unit: float, parameters: Array, economics: Economics | None, efforts: Efforts) -> Array:
        """One row for each piece of the efforts, with every scale and size at 1."""
        discount = 0.0 if economics is None else economics.discount_rate
        coefficients = np.empty(0) if economics is None else economics.coefficients
        fixed = np.concatenate([[unit, discount], np.ones(self.sizes.stop - 2), parameters, coefficients])
        repeated = np.repeat(fixed[None], len(efforts.starts), axis=0)
        return np.concatenate([repeated, efforts.starts[:, None], efforts.levels, efforts.slopes], axis=1)

    def catch(self, parameters: Array, logs: Array, effort: Array, times: Array) -> Array:
        """Each stock's catch per unit time along a path, on which the stocks that are present may change."""
        catch, effort = np.zeros_like(logs), np.broadcast_to(effort, (len(logs), effort.shape[1]))
        changes = np.flatnonzero(np.diff(np.isfinite(logs), axis=0).any(axis=1)) + 1
        for part in np.split(np.arange(len(logs)), changes):
            flow = flow_of(self, logs[part[0]], parameters)
            (catch[part],) = flow.catch_at(
                logs[part][:, flow.present], effort[part], parameters, times[part, None]
            )
        return catch


class Flow:
    def __init__(
        self, plan: Plan, present: tuple[int, ...], parameters: Array, watched: tuple[int, ...]
    ) -> None:
        fishery = plan.fishery
        form = LogForm(fishery, present, parameters.tolist(), dict(plan.floors))
        self.present, self.absent, self.signed = form.present, form.absent, form.signed
        self.watched = list(watched)
        """The absent stocks that could be refilled."""
        unit, discount, clock, start = (ca.SX.sym(name) for name in ("unit", "discount", "clock", "start"))
        scales, slopes = ca.SX.sym("scale", plan.totals), ca.SX.sym("slope", fishery.effort.numel())
        coefficients = ca.SX(0, 1) if plan.rent is None else plan.rent.coefficients
        sizes = ca.SX.sym("size", len(fishery.equations.signed))
        inputs = ca.vertcat(
            unit, discount, scales, sizes, fishery.p, coefficients, start, fishery.effort, slopes
        )
        time = unit * clock
        effort = fishery.effort + slopes * (time - start) if plan.ramps else fishery.effort

        def timed(expression: ca.SX) -> ca.SX:
            return ca.substitute(expression, ca.vertcat(fishery.effort, fishery.t), ca.vertcat(effort, time))

        catch, rent = _landings(plan, form)
        gains = timed(ca.vertcat(catch[plan.caught, 0], ca.exp(-discount * fishery.t) * rent))
        growth, inflow = timed(form.growth), timed(form.rewrite(fishery.rate[self.watched, 0]))
        sentinels = timed(sentinel_rate(form, ca.SX(0, 1) if plan.rent is None else plan.rent.flow, unit))
        squares = squared_sizes(inflow)
        arriving = ca.fmax(ca.fmax(inflow, 0) ** 2 - CLEAR_INFLOW**2 * squares - LEAST_INFLOW**2, 0)
        rate = unit * ca.vertcat(growth, gains / scales, arriving, sentinels)
        pacing = log_pacing(form.true_logs, growth, clock)
        if signed := np.flatnonzero(form.signed).tolist():
            rate[signed] /= sizes
            rate, pacing = ca.substitute([rate, pacing], [form.logs[signed]], [form.logs[signed] * sizes])
        states = ca.vertcat(form.logs, ca.SX.sym("total", rate.numel() - len(present)))
        self.ode = Ode(states, inputs, clock, rate, pacing)
        self.logs, self.growth = form.logs, growth
        outputs = [ca.densify(output) for output in (growth, inflow, ca.sqrt(squares), gains)]
        self.rates = ca.Function("rates", [form.logs, inputs, clock], outputs)
        """Growth per head, the inflow to watched stocks, the size of its terms, and the totals' rates."""
        self.rates_at = Evaluator(self.rates)
        self.catch_at = RowEvaluator(ca.Function("catch", [form.logs, *fishery.arguments[1:]], [catch]))
        self._premises = Evaluator(form.premises())
        self._settled = self._premises(parameters)[0].tobytes()

    def suits(self, parameters: Array) -> bool:
        """Whether these parameters give the same limits for the absent stocks as those it was made with."""
        return self._premises(parameters)[0].tobytes() == self._settled


@lru_cache(maxsize=64)
def _known_flows(*_: Hashable) -> deque[Flow]:
    return deque(maxlen=4)


def flow_of(plan: Plan, logs: Array, parameters: Array, watched: tuple[int, ...] = ()) -> Flow:
    """The flow of the stocks whose logarithm is finite."""
    present = tuple(np.flatnonzero(logs > -np.inf).tolist())
    known = _known_flows(plan, present, watched)
    if (flow := next((flow for flow in known if flow.suits(parameters)), None)) is None:
        known.appendleft(flow := Flow(plan, present, parameters, watched))
    return flow


def _landings(plan: Plan, form: LogForm) -> tuple[ca.SX, ca.SX]:
    """Catch and rent. A quota on an empty stock lands only what migrates in."""
    fishery, catch, shortfall = plan.fishery, form.rewrite(plan.fishery.catch), ca.SX(0)
    for i in form.absent:
        if not catch[i].is_zero():
            arrivals = form.rewrite(fishery.growth[i])
            landed = arrivals if arrivals.is_zero() else ca.fmin(ca.fmax(arrivals, 0), catch[i])
            if plan.rent is not None:
                shortfall += form.rewrite(plan.rent.prices[i]) * (catch[i] - landed)
            catch[i] = landed
    return catch, ca.SX(0, 1) if plan.rent is None else form.rewrite(plan.rent.flow) - shortfall
