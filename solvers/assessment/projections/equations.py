"""The equations of one replicate.

    states = [log of each present stock, total catch of each caught stock, any present value]
    inputs = [the replicate's constants | a schedule's start, effort levels and slopes on the current piece]

Each state is over its scale, and a signed stock has no logarithm. The inputs after the bar are the same for
all replicates.
"""

from dataclasses import dataclass
from functools import lru_cache

import casadi as ca
import numpy as np

from solvers.dynamics.integration import Ode
from solvers.dynamics.integration.logarithms import LogForm
from solvers.dynamics.integration.pacing import log_pacing, sentinel_rate
from solvers.dynamics.integration.products import with_fewer_products
from solvers.models.economics import Rent
from solvers.models.fishery import Fishery
from solvers.models.idle import idle_floors
from solvers.numerics.batched import RowEvaluator

TAPER = 4
"""A removal that could empty a stock is scaled by 1 / (1 + (remnant / stock)^TAPER).

That keeps the logarithm finite and the equations smooth, so that a batch can integrate through a collapse.
"""
NEWTON_STEPS, LONGEST_STEP = 7, 1.0
"""In the logarithm of the effort that takes a quota, where the catch is not in proportion to it.

So the effort stays within a factor of about 1,000 of its first value, even if the quota is out of reach.
"""


@dataclass(frozen=True)
class Structure:
    """Everything that decides the form of the equations. Stocks and fleets are given by position."""

    fishery: Fishery
    rent: Rent | None
    present: tuple[int, ...]
    parameters: tuple[float, ...]
    """Empty unless a stock is absent, when they settle the limits of ratios."""
    quotas: tuple[tuple[int, int | None], ...]
    """(stock, the fleet that takes its quota)."""
    exhaustible: tuple[int, ...]
    """The stocks that a quota, or the model's own terms, can take to zero in finite time."""
    refillable: tuple[int, ...]
    """The stocks that can come back from zero."""
    fishing: tuple[int, ...]
    """The fleets that the strategy gives any effort."""
    negative: tuple[int, ...]
    """The controls that it takes below zero."""
    scheduled: bool
    ramps: bool


class ReplicateEquations:
    def __init__(self, structure: Structure) -> None:
        fishery, rent, present = structure.fishery, structure.rent, list(structure.present)
        floors = {k: floor for k, floor in idle_floors(fishery, rent).items() if k not in structure.negative}
        self._structure, self._form = structure, LogForm(fishery, present, structure.parameters, floors)
        n, m = fishery.x.numel(), fishery.effort.numel()
        self._quota, self._log_remnant, scale = (ca.SX.sym(name, n) for name in ("quota", "remnant", "scale"))
        discount, money, start = (ca.SX.sym(name) for name in ("discount", "money", "start"))
        own, level, slope = (ca.SX.sym(name, m) for name in ("own", "level", "slope"))

        effort, fishing = ca.SX.zeros(m), list(structure.fishing)
        if fishing:
            ramp = slope * (fishery.t - start) if structure.ramps else 0
            effort[fishing] = (level + ramp if structure.scheduled else own)[fishing]
        effort = self._with_quotas(effort, own)
        growth, catch, value = (ca.substitute(e, fishery.effort, effort) for e in self._balance())
        self.caught = [stock for place, stock in enumerate(present) if not catch[place].is_zero()]
        rates = [growth, *(catch[present.index(stock)] / scale[stock] for stock in self.caught)]
        self.valued = rent is not None or not present  # an integrator needs some state
        rates += [ca.exp(-discount * fishery.t) * value / money] * self.valued
        rates.append(sentinel_rate(self._form, ca.SX(0, 1) if rent is None else rent.flow))
        rate = ca.cse(ca.substitute(ca.vertcat(*rates), fishery.effort, effort))

        logs, unscaled = self._form.logs, self._form.logs + ca.log(scale[present, 0])
        for place in np.flatnonzero(self._form.signed).tolist():
            unscaled[place] = logs[place] * scale[present[place]]
            rate[place] /= scale[present[place]]
        rate = ca.substitute(rate, logs, unscaled)

        coefficients = ca.SX(0, 1) if rent is None else rent.coefficients
        numbers = ca.vertcat(coefficients, self._quota, self._log_remnant, scale, discount, money)
        rate, symbols, constants = ca.extract_parametric(
            rate, ca.vertcat(fishery.p, own, numbers), {"extract_trivial": True}
        )
        rate = with_fewer_products(rate, ca.vertcat(logs, fishery.t))
        states = ca.vertcat(logs, ca.SX.sym("total", rate.numel() - len(present)))
        pacing = log_pacing(self._form.true_logs, rate[: len(present), 0], fishery.t)
        self.ode = Ode(states, ca.vertcat(*symbols, start, level, slope), fishery.t, rate, pacing)
        self.constants = RowEvaluator(
            ca.Function(
                "constants", [fishery.p, own, numbers], [ca.densify(ca.vertcat(ca.SX(0, 1), *constants))]
            )
        )
        """(parameters, efforts, [coefficients, quotas, log remnants, scales, discount rate, money]) -> ..."""

    def _taper(self, stock: int) -> ca.SX:
        if stock not in self._structure.exhaustible:
            return ca.SX(1)
        log = self._form.logs[self._structure.present.index(stock)]
        if self._structure.fishery.signed[stock]:
            return 1 - 1 / (1 + (log / ca.exp(self._log_remnant[stock])) ** TAPER)
        return 1 / (1 + ca.exp(TAPER * (self._log_remnant[stock] - log)))

    def _with_quotas(self, others: ca.SX, first: ca.SX) -> ca.SX:
        """`first` has the efforts that take the quotas at the start."""
        effort, fishery = ca.SX(others), self._structure.fishery
        for stock, fleet in self._structure.quotas:
            if fleet is None:
                continue
            own, per_effort = fishery.effort[fleet], fishery.catch_per_effort[stock, fleet]
            if not ca.depends_on(per_effort, fishery.effort):
                effort[fleet] = self._quota[stock] * self._taper(stock) * self._form.rewrite(1 / per_effort)
                continue
            miss = self._form.rewrite(ca.log(self._quota[stock] / fishery.catch_by_fleet[stock, fleet]))
            step = LONGEST_STEP * ca.tanh(-miss / (own * ca.jacobian(miss, own)) / LONGEST_STEP)
            trial = ca.SX(first)
            for _ in range(NEWTON_STEPS):
                trial[fleet] *= ca.exp(ca.substitute(step, fishery.effort, trial))
            effort[fleet] = trial[fleet] * self._taper(stock)
        return effort

    def _balance(self) -> tuple[ca.SX, ca.SX, ca.SX]:
        """The rates of the logarithms, the catch and the rent, in the fishery's effort symbols."""
        structure, form = self._structure, self._form
        fishery, rent, present = structure.fishery, structure.rent, list(structure.present)
        heads = ca.vertcat(ca.SX(0, 1), *(1 if fishery.signed[i] else fishery.x[i] for i in present))
        caught = fishery.catch[present, 0]
        births, deaths = form.rewrite(fishery.growth[present, 0] / heads), form.rewrite(caught / heads)
        planned = form.rewrite(caught)
        catch = ca.SX(planned)
        for place, stock in enumerate(present):
            has_quota = [fleet for target, fleet in structure.quotas if target == stock]
            if not has_quota:
                catch[place] *= self._taper(stock)
                deaths[place] *= self._taper(stock)
            if has_quota == [None]:
                removal = self._quota[stock] * self._taper(stock)
                catch[place] += removal
                deaths[place] += removal * form.rewrite(1 / heads[place])
            if stock not in structure.refillable:
                births[place] *= self._taper(stock)
        if rent is None:
            return births - deaths, catch, ca.SX(0)
        absent = [i for i in range(fishery.x.numel()) if i not in present]
        unlanded = sum((rent.prices[i] * fishery.catch[i] for i in absent), ca.SX(0))
        adjustment = ca.dot(form.rewrite(rent.prices[present, 0]), catch - planned)
        return births - deaths, catch, form.rewrite(rent.flow - unlanded) + adjustment


@lru_cache(maxsize=16)
def equations_of(structure: Structure) -> ReplicateEquations:
    return ReplicateEquations(structure)
