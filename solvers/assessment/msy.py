"""The maximum sustainable yield when each fished stock has its own F, and how it moves with the parameters.

    maximise the sum of g_i(x) over the target stocks i,    where g_j(x) = F_j x_j for the other stocks

The reference-points analysis finds the highest maximum for the model's own parameters. For any others,
Newton's method follows that maximum on Lagrange's conditions, for all of them at once.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

import casadi as ca
import numpy as np

from solvers.assessment.coordinates import KINK_WIDTH, Coordinates, Kind, Kinds, rates_of
from solvers.assessment.reference_points.community import CATCH, RENT
from solvers.assessment.reference_points.landscape import Landscape
from solvers.assessment.reference_points.maxima import maximum
from solvers.dynamics.magnitudes import natural_scales
from solvers.models.economics import Economics
from solvers.models.fishery import Fishery
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Indices
from solvers.numerics.batched import Batched
from solvers.numerics.kinks import has_kinks
from solvers.numerics.newton import StoppingRule, newton_from_many, newton_steps

Basis = Literal["joint", "conditional"]
_RULE = StoppingRule(tolerance=1e-6, iterations=40)
NARROWER_KINKS = (2e-3, 2e-4, 2e-5)
"""A limit needs no slopes, so its maximum is followed on while each kink is sharpened to these widths."""


class Followed(NamedTuple):
    """A row for each set of parameters, of NaN where the maximum was lost."""

    variables: Array
    """The stocks' coordinates, and then Lagrange's multipliers."""
    logs: Array
    """(target, 2): of Bmsy and Fmsy."""
    variable_slopes: Array
    log_slopes: Array
    """Along one more axis, in the parameters that vary."""


@dataclass(frozen=True)
class Maximum:
    model: Model
    """Growth alone."""
    places: tuple[int, ...]
    """Of the parameters that vary."""
    basis: Basis
    targets: tuple[int, ...]
    state: Array
    mortality: Array
    """Of every stock."""

    @cached_property
    def coordinates(self) -> Coordinates:
        kinds = (
            Kind.THROUGH_ZERO if signed else Kind.POSITIVE if x > 0 else Kind.ABSENT
            for x, signed in zip(self.state, self.model.signed, strict=True)
        )
        sized = (self.state > 0) & ~self.model.signed
        return Coordinates(tuple(kinds), np.where(sized, self.state, natural_scales(self.model, np.zeros(0))))

    @cached_property
    def centre(self) -> Followed:
        """At the model's own parameters. It differs from `state` where a kink is rounded."""
        guess = np.append(self.coordinates.encode(self.state), np.zeros(len(self.state) - len(self.targets)))
        return self._follow(self.model.p[None], guess[None])

    def follow(self, parameters: Array, moves: Array) -> Followed:
        """`moves` are the changes in the parameters that vary, or a better guide to those in the stocks."""
        return self._follow(parameters, self.centre.variables + moves @ self.centre.variable_slopes[0].T)

    def states(self, parameters: Array, moves: Array) -> Array:
        """The stocks at the maximum of the true growth, with its kinks. Arguments are as in `follow`."""
        variables = self.follow(parameters, moves).variables
        for width in NARROWER_KINKS if has_kinks(self.model.fishery.growth) else ():
            sharper = self._follow(parameters, variables, width).variables
            variables = np.where(np.isnan(sharper), variables, sharper)
        return self.coordinates.decode(variables[:, : len(self.state)])

    def _follow(self, parameters: Array, guesses: Array, width: float = KINK_WIDTH) -> Followed:
        (count, size), targets, n, k = guesses.shape, list(self.targets), len(self.state), len(self.places)
        conditions = _conditions_of(
            self.model.fishery, self.coordinates.kinds, self.targets, self.places, width
        )
        shared = np.concatenate([self.coordinates.units, self.mortality, [self.state @ self.mortality]])
        radii, last = np.ones(count), np.zeros((count, len(targets)))

        def steps_at(variables: Array, rows: Indices) -> Array:
            errors, jacobians, *_ = conditions(variables, parameters[rows], shared)
            steps = newton_steps(errors, jacobians.reshape(len(rows), size, size))
            if len(targets) == n:  # with no constraint the errors are the gradient, so uphill is known
                steps *= np.where((steps * errors).sum(axis=1) < 0, -1, 1)[:, None]
            # Halving the reach at each reversal closes in on a kink, across which whole steps would swing.
            radii[rows] /= np.where((steps[:, targets] * last[rows]).sum(axis=1) < 0, 2, 1)
            last[rows] = steps[:, targets]
            return np.asarray(steps / np.maximum(np.abs(steps[:, :n]).max(axis=1) / radii[rows], 1)[:, None])

        variables, found = newton_from_many(steps_at, guesses, _RULE)
        _, jacobians, forcing, logs, slopes = conditions(variables, parameters, shared)
        jacobians, tangents = jacobians.reshape(count, size, size), np.full((count, size, k), np.nan)
        found &= np.isfinite(logs).all(axis=1) & np.isfinite(newton_steps(variables, jacobians)).all(axis=1)
        tangents[found] = -np.linalg.solve(jacobians[found], forcing.reshape(count, size, k)[found])
        variables[~found], logs[~found] = np.nan, np.nan
        slopes = slopes.reshape(count, len(targets), 2, size + k)
        slopes = slopes[..., :size] @ tangents[:, None] + slopes[..., size:]
        return Followed(variables, logs.reshape(count, len(targets), 2), tangents, slopes)


@lru_cache(maxsize=16)
def _conditions_of(
    fishery: Fishery, kinds: Kinds, targets: tuple[int, ...], places: tuple[int, ...], width: float
) -> Batched:
    rates, n = rates_of(fishery, kinds, True, width), len(kinds)
    others = [stock for stock in range(n) if stock not in targets]
    mortality, total, multipliers = ca.SX.sym("F", n), ca.SX.sym("total"), ca.SX.sym("mu", len(others))
    still = rates.drift(mortality, ca.SX(n, 1), ca.SX(n, 1)) - rates.absent * rates.y
    lagrangian = sum(rates.growth[i] for i in targets) / total
    lagrangian += sum(multipliers[k] * still[stock] for k, stock in enumerate(others))
    variables = ca.vertcat(rates.y, multipliers)
    varying = ca.vertcat(ca.SX(0, 1), *(rates.p[i] for i in places))
    errors = ca.gradient(lagrangian, variables)
    logs = ca.log(ca.vertcat(*(ca.vertcat(rates.x[i], rates.growth[i] / rates.x[i]) for i in targets)))
    slopes = ca.jacobian(logs, ca.vertcat(variables, varying))
    return Batched(
        "msy",
        [variables, rates.p, ca.vertcat(rates.units, mortality, total)],
        [errors, ca.jacobian(errors, variables), ca.jacobian(errors, varying), logs, slopes],
    )


def growth_alone(model: Model, effort: Mapping[str, float]) -> Model:
    """Without fleets or controls. Each becomes one more parameter, in case growth depends on it."""
    old = model.equations
    parameters = (*old.parameters, *old.fleets)
    equations = replace(old, fleets=(), parameters=parameters, catches=(), whole_catches=(), controls=())
    values = {**model.parameters, **{name: effort.get(name, 0.0) for name in old.fleets}}
    return replace(model, equations=equations, parameters=values)


def maxima_of(model: Model, fished: list[int], held: Array, places: tuple[int, ...]) -> list[Maximum]:
    """The joint maximum, or if it loses or spares a stock, each one's own with the others' F `held`."""
    if not fished or model.equations.seasonal:
        return []
    catches = tuple((f"#{model.stocks[i]}", model.stocks[i], model.stocks[i]) for i in fished)
    fishery = replace(
        model, equations=replace(model.equations, fleets=tuple(c[0] for c in catches), catches=catches)
    )

    def highest(basis: Basis, targets: list[int]) -> list[Maximum]:
        lower, upper = np.where(np.isin(fished, targets), np.array([[0], [np.inf]]), held)
        prices = (
            Economics(prices={model.stocks[targets[0]]: 1}, discount_rate=0) if basis != "joint" else None
        )
        top = maximum(Landscape(fishery, prices, lower, upper), RENT if prices else CATCH)
        if top is None or top.boundless:
            return []
        state, mortality = top.point.state, np.zeros(len(model.stocks))
        mortality[fished] = top.point.effort
        fishable = (state[targets] > 0).all() and mortality[targets].all()
        return [Maximum(model, places, basis, tuple(targets), state, mortality)] if fishable else []

    joint = highest("joint", fished)
    return (
        joint if joint or len(fished) == 1 else [top for i in fished for top in highest("conditional", [i])]
    )


@np.errstate(all="ignore")
def bmsy_of(model: Model, fished: list[int], parameters: Array) -> Array:
    """(row, stock): the stocks at the MSY of each row of the model's parameters, or NaN where there is none.

    The conditional MSY of a stock is that with the others unfished. Efforts and controls in growth are zero.
    """
    alone, levels = growth_alone(model, {}), np.full((len(parameters), len(model.stocks)), np.nan)
    rows = np.hstack([parameters, np.zeros((len(parameters), len(model.fleets)))])
    places = np.flatnonzero((rows != alone.p).any(axis=0))
    moves = np.nan_to_num(alone.p * np.log(rows / alone.p).clip(-3, 3))[
        :, places
    ]  # stocks go as powers of them
    for top in maxima_of(alone, fished, np.zeros(len(fished)), tuple(places.tolist())):
        own = slice(None) if top.basis == "joint" else list(top.targets)
        levels[:, own] = top.states(rows, moves)[:, own]
    return levels
