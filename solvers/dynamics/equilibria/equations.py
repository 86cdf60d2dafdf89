"""The equations of an equilibrium, in unknowns and residuals that are free of units.

    unknowns    y = log(x / scale) for a stock, and asinh(x / scale) for a signed state
    residuals   log(gains / losses) / 2 = atanh(rate / turnover) = 0

The logarithm keeps a search on its own face, and the residuals are nearly linear in it far from a root.
A parameter that is set free adds an unknown s, with value = unit * sinh(offset + pitch * s).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import casadi as ca
import numpy as np

from solvers.dynamics.faces import Face
from solvers.dynamics.magnitudes import turnover
from solvers.models.fishery import Fishery
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.batched import RowEvaluator
from solvers.numerics.continuation import DEEPEST

ALMOST_ONE = 1 - 1e-13
"""Keeps the residual finite for a stock that only gains or only loses."""


@dataclass(frozen=True)
class Coordinates:
    """Between states and the unknowns y, for a state or rows of them. An absent stock's y is 0."""

    scales: Array
    signed: Mask

    def states(self, y: Array, present: Mask) -> Array:
        return self.scales * np.where(self.signed, np.sinh(y), np.exp(y)) * present

    def of(self, states: Array, absent: float = 0.0) -> Array:
        shares = states / self.scales
        logs = np.log(shares, where=shares > 0, out=np.full(shares.shape, absent))
        return np.where(self.signed, np.arcsinh(shares), logs)

    def slopes(self, states: Array) -> Array:
        """dx/dy."""
        return np.where(self.signed, np.hypot(states, self.scales), states)


def setting_of(face: Face, scales: Array, inputs: Array, axes: Sequence[Sequence[float]] = ()) -> Array:
    """All but y. `inputs` are the efforts, then the parameters. An axis is (unit, offset, pitch)."""
    return np.concatenate([face.present, face.present | face.leaks, face.stand_in, scales, inputs, *axes])


@lru_cache(maxsize=32)
def imbalance(fishery: Fishery, free: tuple[int, ...] = ()) -> RowEvaluator:
    """(y, setting) -> the residuals and their Jacobian. `free` numbers the inputs that are unknowns too."""
    scales, gross = ca.SX.sym("scales", fishery.x.numel()), turnover(fishery)
    for k in np.flatnonzero(fishery.signed).tolist():  # its terms all vanish at zero, where it may well rest
        gross = gross + scales[k] * ca.fabs(ca.jacobian(fishery.rate, fishery.x[k]))
    residuals = ca.if_else(gross == 0, 0, ca.atanh(ALMOST_ONE * fishery.rate / gross))
    return _in_coordinates(fishery, free, residuals, scales)


@lru_cache(maxsize=32)
def velocity(fishery: Fishery, free: tuple[int, ...]) -> RowEvaluator:
    """(y, setting, t) -> dy/dt and its Jacobian."""
    scales = ca.SX.sym("scales", fishery.x.numel())
    return _in_coordinates(fishery, free, fishery.rate / _slopes(fishery, fishery.x, scales), scales)


def _by_kind(fishery: Fishery, of_stocks: ca.SX, of_signed: ca.SX) -> ca.SX:
    return ca.vertcat(*((of_signed if signed else of_stocks)[k] for k, signed in enumerate(fishery.signed)))


def _slopes(fishery: Fishery, states: ca.SX, scales: ca.SX) -> ca.SX:
    return _by_kind(fishery, states, ca.sqrt(states**2 + scales**2))


def _in_coordinates(fishery: Fishery, free: tuple[int, ...], values: ca.SX, scales: ca.SX) -> RowEvaluator:
    """One function serves every face: an absent stock's equation is y = 0, unless it leaks."""
    size, inputs = fishery.x.numel(), ca.vertcat(fishery.effort, fishery.p)
    slopes = ca.jacobian(values, ca.vertcat(fishery.x, *(inputs[k] for k in free)))
    plain = ca.Function("plain", [fishery.x, inputs, scales, fishery.t], [values, slopes])

    y, axes = ca.SX.sym("y", size + len(free)), ca.SX.sym("axes", 3, len(free))
    present, rows, stand_in = (ca.SX.sym(name, size) for name in ("present", "rows", "stand_in"))
    shares = _by_kind(fishery, ca.exp(ca.fmax(y[:size], -DEEPEST)), ca.sinh(y[:size]))
    states, varied = ca.if_else(present, scales * shares, stand_in), ca.SX(inputs)
    chain = [_slopes(fishery, states, scales)]
    for k, index in enumerate(free):
        unit, offset, pitch = ca.vertsplit(axes[:, k])
        varied[index] = unit * ca.sinh(offset + pitch * y[size + k])
        chain.append(unit * pitch * ca.cosh(offset + pitch * y[size + k]))
    values, slopes = plain(states, varied, scales, fishery.t)
    slopes = slopes @ ca.diag(ca.vertcat(*chain))
    live = ca.project(rows @ ca.vertcat(present, ca.DM.ones(len(free))).T, slopes.sparsity())
    slopes = ca.if_else(live, slopes, 0) + ca.horzcat(ca.diag(1 - rows), ca.SX(size, len(free)))
    arguments = [y, ca.vertcat(present, rows, stand_in, scales, inputs, ca.vec(axes)), fishery.t]
    results = [ca.densify(ca.if_else(rows, values, y[:size])), ca.densify(slopes)]
    function = ca.Function("in_coordinates", arguments, results, {"cse": True})
    return RowEvaluator(function)
