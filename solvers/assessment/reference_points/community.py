"""The steady-state conditions of a fishery in which a given set of stocks is present.

With g = rate / stock, the growth per head net of fishing,

    g = 0 for each stock that is present,   g <= 0 for each absent one, which then cannot invade.

A signed state is always present, and its g is its rate over its typical size. Each kink is held on a side
s, which makes everything smooth, and adds the condition -s a <= 0 on its switching expression a.
"""

from dataclasses import dataclass
from functools import lru_cache

import casadi as ca
import numpy as np

from solvers.control.problem.scales import Scales
from solvers.dynamics.integration.logarithms import LogForm, logs_of, states_of
from solvers.models.economics import Economics, Rent
from solvers.models.idle import NEGLIGIBLE
from solvers.models.model import Model
from solvers.numerics.arrays import Array
from solvers.numerics.evaluation import Evaluator
from solvers.numerics.kinks import has_kinks, sided

CATCH, RENT = 0, 1
"""The first two rows of a community's values."""
SLIGHT_EFFORT = 1e-8
"""Where a slope at no effort is infinite, as that of E^0.6 is, it is taken at this share of a typical one."""


@dataclass(frozen=True)
class Point:
    """Every stock and every decision, in the user's units."""

    state: Array
    effort: Array

    def with_stock(self, stock: int, size: float) -> "Point":
        state = self.state.copy()
        state[stock] = size
        return Point(state, self.effort)


class Community:
    """variables = [each present stock, efforts]

    values = [total catch, rent, growth per head of each present stock, invasion rate of each absent one,
    -s a for each kink, profit per unit of each fleet's effort, catch of each stock]
    """

    def __init__(self, model: Model, economics: Economics, present: tuple[int, ...], scales: Scales) -> None:
        self._stocks, self.present, self.size = len(model.stocks), list(present), len(present)
        self.absent = [i for i in range(self._stocks) if i not in present]
        self.signed = model.signed[self.present]
        self.unit = self.variables(Point(scales.stock, scales.effort))
        """The typical size of each variable."""
        self._numbers = np.concatenate([model.p, economics.coefficients])
        parameters = tuple(model.p.tolist()) if self.absent else ()
        self._evaluate, self._switching = _conditions(economics.rent(model), present, parameters)
        self.growth = slice(2, 2 + self.size)
        self.invasion = slice(self.growth.stop, 2 + self._stocks)
        self.kinks = slice(self.invasion.stop, self.invasion.stop + self._switching.results[0].size)
        self.profit = slice(self.kinks.stop, self.kinks.stop + len(model.fleets))
        self.catch = slice(self.profit.stop, None)

    def __call__(self, variables: Array, sides: Array | None = None) -> tuple[Array, Array]:
        """The values and their Jacobian, on the given sides of the kinks or else on the true ones."""
        sides = self.sides(variables) if sides is None else sides
        values, jacobian = self._evaluate(variables, self._numbers, self.unit, sides)
        if not np.isfinite(jacobian).all() and not variables[self.size :].all():
            idle = (variables == 0) & (np.arange(len(variables)) >= self.size)
            limits = self._evaluate(variables + NEGLIGIBLE * idle)[0]
            slopes = self._evaluate(variables + SLIGHT_EFFORT * self.unit * idle)[1]
            values = np.where(np.isnan(values), limits, values)
            jacobian = np.where(np.isfinite(jacobian), jacobian, slopes)
        return values, jacobian.reshape(len(values), len(variables))

    def sides(self, variables: Array) -> Array:
        if self.kinks.start == self.kinks.stop:
            return np.empty(0)
        return np.where(self._switching(variables, self._numbers)[0] < 0, -1.0, 1.0)

    def variables(self, point: Point) -> Array:
        return np.concatenate([point.state[self.present], point.effort])

    def point(self, variables: Array) -> Point:
        state = np.zeros(self._stocks)
        state[self.present] = variables[: self.size]
        return Point(state, variables[self.size :].copy())

    def logs(self, point: Point) -> Array:
        """Of the stocks over their typical sizes, so that no step makes one negative."""
        return logs_of(point.state[self.present] / self.unit[: self.size], self.signed)

    def stocks(self, logs: Array) -> Array:
        return self.unit[: self.size] * states_of(
            np.where(self.signed, logs, logs.clip(-100, 100)), self.signed
        )


@lru_cache(maxsize=64)
def _conditions(
    rent: Rent, present: tuple[int, ...], parameters: tuple[float, ...]
) -> tuple[Evaluator, Evaluator]:
    """The values with their Jacobian, and the kinks' switching expressions."""
    fishery = rent.fishery
    form = LogForm(fishery, present, parameters)
    stocks = ca.SX.sym("stock", len(present))
    variables, numbers = ca.vertcat(stocks, fishery.effort), ca.vertcat(fishery.p, rent.coefficients)
    unit, logs, growth = ca.SX.sym("unit", variables.numel()), ca.log(stocks), ca.SX(form.growth)
    for place in np.flatnonzero(form.signed).tolist():
        logs[place], growth[place] = stocks[place], growth[place] / unit[place]
    invasions = ca.vertcat(ca.SX(0, 1), *(_invasion(form, stock) for stock in form.absent))
    catch = form.rewrite(fishery.catch)
    conditions, others = ca.substitute(
        [
            ca.vertcat(ca.sum1(catch), form.rewrite(rent.flow), growth, invasions),
            ca.vertcat(_profits(rent, form), catch),
        ],
        [form.logs, fishery.t],
        [logs, ca.SX(0)],
    )
    held = sided([conditions], variables)
    values = ca.densify(ca.vertcat(*held.expressions, -held.sides * held.switching, others))
    outputs = [values, ca.densify(ca.jacobian(values, variables))]
    return (
        Evaluator(ca.Function("conditions", [variables, numbers, unit, held.sides], outputs)),
        Evaluator(ca.Function("switching", [variables, numbers], [held.true_switching])),
    )


def _invasion(form: LogForm, stock: int) -> ca.SX:
    """A stock that is being stocked is not absent, so this leaves out the decisions that stock it."""
    rate, size = form.fishery.rate[stock], form.fishery.x[stock]
    per_head = form.rewrite(rate / size)
    if not per_head.is_constant() or float(per_head) < np.inf:
        return per_head
    inflow = form.rewrite(rate)
    efforts = [ca.SX(0) if ca.depends_on(inflow, e) else e for e in form.fishery.effort.elements()]
    return form.rewrite(ca.substitute(rate, form.fishery.effort, ca.vertcat(*efforts)) / size)


def _profits(rent: Rent, form: LogForm) -> ca.SX:
    """What a unit of each fleet's effort lands at the going prices, less its average cost.

    A stock's value in the water is no part of it. Under an objective it is the fleet's average contribution.
    """
    fishery, profits = rent.fishery, []
    rest = rent.flow - ca.dot(rent.prices, fishery.catch)
    for fleet, effort in enumerate(fishery.effort.elements()):
        revenue = form.rewrite(ca.dot(rent.prices, ca.densify(fishery.catch_per_effort[:, fleet])))
        if not fishery.equations.proportional:  # a catch over its effort is 0/0 at no effort
            revenue = ca.substitute(revenue, effort, ca.fmax(effort, NEGLIGIBLE))
        whole = form.rewrite(rest)
        average = (whole - ca.substitute(whole, effort, ca.SX(0))) / effort
        marginal = ca.jacobian(whole, effort)
        if ca.is_quadratic(whole, effort) and not has_kinks(whole):
            # Exact, and free of cancellation at a small effort.
            profits.append(revenue + ca.substitute(marginal, effort, effort / 2))
        else:
            profits.append(revenue + ca.if_else(effort > 0, average, marginal))
    return ca.vertcat(*profits)
