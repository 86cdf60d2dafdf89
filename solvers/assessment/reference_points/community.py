"""The steady-state conditions of a fishery in which a given set of stocks is present."""

from dataclasses import dataclass
from functools import lru_cache

import casadi as ca
import numpy as np

from solvers.dynamics.integration.logarithms import LogForm
from solvers.models.economics import Economics, Rent
from solvers.models.model import Model
from solvers.numerics.arrays import Array
from solvers.numerics.evaluation import Evaluator

CATCH, RENT = 0, 1
"""The first two rows of a community's values."""


@dataclass(frozen=True)
class Point:
    """Every stock and every fleet, in the user's units."""

    state: Array
    effort: Array

    @property
    def present(self) -> tuple[int, ...]:
        return tuple(np.flatnonzero(self.state > 0).tolist())

    def with_stock(self, stock: int, size: float) -> "Point":
        state = self.state.copy()
        state[stock] = size
        return Point(state, self.effort)


class Community:
    """variables = [each present stock, efforts]

    values = [total catch, rent, growth per head of each present stock, invasion rate of each absent one,
    profit per unit of each fleet's effort, catch of each stock]
    """

    def __init__(self, model: Model, economics: Economics, present: tuple[int, ...]) -> None:
        self._stocks, self.present, self.size = len(model.stocks), list(present), len(present)
        self.absent = [i for i in range(self._stocks) if i not in present]
        self.growth = slice(2, 2 + self.size)
        self.invasion = slice(self.growth.stop, 2 + self._stocks)
        self.profit = slice(self.invasion.stop, self.invasion.stop + len(model.fleets))
        self.catch = slice(self.profit.stop, None)
        self._numbers = np.concatenate([model.p, economics.coefficients])
        self._evaluate = _conditions(
            economics.rent(model), present, tuple(model.p.tolist()) if self.absent else ()
        )

    def __call__(self, variables: Array) -> tuple[Array, Array]:
        """The values and their Jacobian."""
        values, jacobian = self._evaluate(variables, self._numbers)
        return values, jacobian.reshape(len(values), len(variables))

    def variables(self, point: Point) -> Array:
        return np.concatenate([point.state[self.present], point.effort])

    def point(self, variables: Array) -> Point:
        state = np.zeros(self._stocks)
        state[self.present] = variables[: self.size]
        return Point(state, variables[self.size :].copy())


@lru_cache(maxsize=64)
def _conditions(rent: Rent, present: tuple[int, ...], parameters: tuple[float, ...]) -> Evaluator:
    fishery = rent.fishery
    form = LogForm(fishery, present, parameters)
    invasions = [fishery.rate[i] / fishery.x[i] for i in range(fishery.x.numel()) if i not in present]
    catch = form.rewrite(fishery.catch)
    values = ca.vertcat(
        ca.sum1(catch),
        form.rewrite(rent.flow),
        form.growth,
        form.rewrite(ca.vertcat(ca.SX(0, 1), *invasions)),
        _profits(rent, form),
        catch,
    )
    stocks = ca.SX.sym("stock", len(present))
    values = ca.substitute(values, ca.vertcat(form.logs, fishery.t), ca.vertcat(ca.log(stocks), 0))
    variables = ca.vertcat(stocks, fishery.effort)
    outputs = [ca.densify(values), ca.densify(ca.jacobian(values, variables))]
    return Evaluator(
        ca.Function("conditions", [variables, ca.vertcat(fishery.p, rent.coefficients)], outputs)
    )


def _profits(rent: Rent, form: LogForm) -> ca.SX:
    """What a unit of each fleet's effort lands at the going prices, less its average cost.

    A stock's value in the water is no part of it. Under an objective it is the fleet's average contribution.
    """
    fishery, profits = rent.fishery, []
    rest = rent.flow - ca.dot(rent.prices, fishery.catch)
    for fleet, effort in enumerate(fishery.effort.elements()):
        revenue = form.rewrite(ca.dot(rent.prices, ca.densify(fishery.catch_per_effort[:, fleet])))
        whole = form.rewrite(rest)
        average = (whole - ca.substitute(whole, effort, ca.SX(0))) / effort
        marginal = ca.jacobian(whole, effort)
        if ca.is_quadratic(whole, effort):  # exact, and free of cancellation at a small effort
            profits.append(revenue + ca.substitute(marginal, effort, effort / 2))
        else:
            profits.append(revenue + ca.if_else(effort > 0, average, marginal))
    return ca.vertcat(*profits)
