"""A motion in coordinates that are free of units, so that one tolerance serves every model.

A stock x has u = log x, as in `Motion`. A signed state with the natural size s has u = asinh(x / s), which is
linear near zero and a logarithm far from it. Then du/dt = f(x) / (dx/du), with dx/du = s cosh u.
"""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from solvers.dynamics.faces import VectorField
from solvers.dynamics.integration import Budget
from solvers.dynamics.integration.logarithms import logs_of, states_of
from solvers.dynamics.integration.motion import Motion
from solvers.numerics.arrays import Array, Mask

RARE, NEGLIGIBLE, VANISHED = math.log(1e6), math.log(1e12), math.log(1e100)
"""Depths below a stock's reference size."""
_ALL = slice(None)


def to_logs(field: VectorField, states: Array) -> Array:
    """The coordinates of a state, or of rows of them. An absent stock has minus infinity."""
    return from_plain(field, logs_of(states, field.signed))


def to_states(field: VectorField, logs: Array) -> Array:
    return states_of(to_plain(field, logs), field.signed)


def to_plain(field: VectorField, logs: Array, stocks: Mask | slice = _ALL) -> Array:
    """With each signed state as its value, which is how the integrators take it."""
    signed, scales = field.signed[stocks], field.scales[stocks]
    return np.where(signed, scales * np.sinh(np.where(signed, logs, 0.0)), logs) if signed.any() else logs


def from_plain(field: VectorField, plain: Array, stocks: Mask | slice = _ALL) -> Array:
    signed, scales = field.signed[stocks], field.scales[stocks]
    return np.where(signed, np.arcsinh(plain / scales), plain) if signed.any() else plain


def natural_logs(field: VectorField) -> Array:
    """The coordinates of the natural sizes. A signed state's are centred on zero."""
    return np.where(field.signed, 0.0, np.log(field.scales))


def displaced(field: VectorField, state: Array | None, offsets: Array) -> Array:
    """A state, or with None the natural sizes, moved by offsets in these coordinates. Zero stays zero."""
    return to_states(field, (natural_logs(field) if state is None else to_logs(field, state)) + offsets)


def motion_of(field: VectorField, present: Mask, budget: Budget | None = None) -> Motion:
    if field.signed.any():
        return _SignedMotion(field, present | field.signed, budget)
    return Motion(field.model, field.effort, present, budget)


class _SignedMotion(Motion):
    def __init__(self, field: VectorField, present: Mask, budget: Budget | None) -> None:
        super().__init__(field.model, field.effort, present, budget)
        self._plain, self._compressed = (partial(f, field, stocks=present) for f in (to_plain, from_plain))
        self._scales = field.scales[present]

    def _stretch(self, logs: Array) -> Array:
        return np.where(self.signed, np.hypot(self._plain(logs), self._scales), 1.0)

    def growth(self, logs: Array, times: ArrayLike = 0.0) -> Array:
        return super().growth(self._plain(logs), times) / self._stretch(logs)

    def jacobian(self, logs: Array, times: ArrayLike = 0.0) -> Array:
        stretch = self._stretch(logs)
        slopes = super().jacobian(self._plain(logs), times) * stretch[:, None, :] / stretch[:, :, None]
        np.einsum("kii->ki", slopes)[...] -= self.signed * self.growth(logs, times) * np.tanh(logs)
        return slopes

    def catch(self, logs: Array, times: ArrayLike = 0.0) -> Array:
        return super().catch(self._plain(logs), times)

    def states(self, logs: Array) -> Array:
        return super().states(self._plain(logs))

    def run(self, logs: Array, span: float, fractions: ArrayLike = (0.0, 1.0)) -> Array | None:
        rows = super().run(self._plain(logs), span, fractions)
        if rows is None:
            return None
        # Rounding on the way there and back could pass for a crossing of the plane through the start.
        return np.vstack([logs, self._compressed(rows[1:])])

    def carry(self, logs: Array, tangent: Array, span: float) -> tuple[Array, Array] | None:
        if (carried := super().carry(self._plain(logs), tangent * self._stretch(logs), span)) is None:
            return None
        end = self._compressed(carried[0])
        return end, carried[1] / self._stretch(end)
