"""Kolmogorov's conditions on dH/dt = H F(H, P), dP/dt = P G(H, P), as Bhandari (1994) lists them.

Together they guarantee a stable equilibrium or a stable limit cycle.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from solvers.dynamics.attractors.steady import ZERO_RATE
from solvers.dynamics.faces import VectorField
from solvers.dynamics.integration.motion import Motion
from solvers.dynamics.persistence.interactions import effects
from solvers.dynamics.persistence.result import Kolmogorov, KolmogorovCondition
from solvers.numerics.arrays import Array
from solvers.numerics.tolerances import ROUNDING

GRID = np.linspace(-9.0, 9.0, 37)
"""The logs of sizes, relative to each stock's scale, at which signs are tested."""
AXIS = np.linspace(-30.0, 30.0, 241)
VANISHING = -150.0
"""The log size that stands for an absent stock."""


@np.errstate(all="ignore")
def kolmogorov(field: VectorField) -> Kolmogorov | None:
    """None unless the model has two stocks, of which one feeds on the other, and no seasons."""
    if field.size != 2 or field.signed.any() or field.model.equations.seasonal:
        return None
    helps, harms = effects(field)
    for prey, predator in ((0, 1), (1, 0)):
        if (
            harms[prey, predator]
            and helps[predator, prey]
            and not (harms[predator, prey] and helps[prey, predator])
        ):
            pair = _Pair(field, [prey, predator])
            conditions = [
                KolmogorovCondition(number=number, **fields)
                for number, fields in enumerate([*pair.signs(), *pair.thresholds()], start=1)
            ]
            return Kolmogorov(
                prey=field.model.stocks[prey],
                predator=field.model.stocks[predator],
                satisfied=all(condition.holds for condition in conditions),
                conditions=conditions,
            )
    return None


class _Pair:
    """Points are (log H, log P), relative to the stocks' scales."""

    def __init__(self, field: VectorField, order: list[int]) -> None:
        self._field, self._order = field, order
        self._scales = np.log(field.scales)
        self._motion = Motion(field.model, field.effort, np.ones(2, dtype=bool))

    def _logs(self, points: Array) -> Array:
        return points[:, self._order] + self._scales

    def _growth(self, prey: Array | float, predator: Array | float) -> Array:
        """Rows of (F, G)."""
        points = np.column_stack(np.broadcast_arrays(np.atleast_1d(prey), predator))
        return self._motion.growth(self._logs(points))[:, self._order]

    def signs(self) -> list[dict]:
        logs = self._logs(np.array(np.meshgrid(GRID, GRID)).reshape(2, -1).T)
        logs = logs[np.argsort(np.abs(logs - self._scales).sum(axis=1), kind="stable")]
        slopes = self._motion.jacobian(logs)[:, self._order][:, :, self._order]
        (f_h, f_p), (g_h, g_p) = slopes.transpose(1, 2, 0)
        turnover = self._field.linearise(np.exp(logs)).turnover / np.exp(logs)
        prey_noise, predator_noise = ZERO_RATE * turnover.T[self._order]
        tests = {
            "dF/dP < 0": (-f_p, prey_noise),
            "H*dF/dH + P*dF/dP < 0": (-f_h - f_p, prey_noise),
            "dG/dP < 0": (-g_p, predator_noise),
            "H*dG/dH + P*dG/dP > 0": (g_h + g_p, predator_noise),
        }
        conditions = []
        for statement, (margins, noise) in tests.items():
            broken = margins < -noise
            witness = self._field.model.by_stock(np.exp(logs[broken.argmax()])) if broken.any() else None
            strict = not broken.any() and bool((margins > noise).any())
            conditions.append(_condition(statement, not broken.any(), strict) | {"counterexample": witness})
        return conditions

    def thresholds(self) -> list[dict]:
        prey, predator = self._scales[self._order]
        bare, nearly = self._growth(np.array([VANISHING, VANISHING / 2]), 2 * VANISHING)[:, 0]
        a = _root(lambda logs: self._growth(VANISHING, logs)[:, 0], predator)
        b = _root(lambda logs: self._growth(logs, VANISHING)[:, 0], prey, last=True)
        c = _root(lambda logs: -self._growth(logs, VANISHING)[:, 1], prey)
        # A predator whose capacity is in proportion to its prey starves only as the prey reaches zero.
        if c is None and self._growth(0.0, VANISHING)[0, 1] > 0 > self._growth(VANISHING, 0.0)[0, 1]:
            c = 0.0
        return [
            _condition("F(0, 0) > 0", bare > 0) | {"value": bare if math.isclose(bare, nearly) else None},
            _condition("F(0, A) = 0 for some A > 0", a is not None) | {"value": a},
            _condition("F(B, 0) = 0 for some B > 0", b is not None) | {"value": b},
            _condition("G(C, 0) = 0 for some C > 0", c is not None, bool(c)) | {"value": c},
            _condition("B > C", b is not None and c is not None and b > c * (1 + ZERO_RATE)),
        ]


def _condition(statement: str, holds: bool, strict: bool = True) -> dict:
    return {"statement": statement, "holds": bool(holds), "strict": bool(holds and strict)}


def _root(growth: Callable[[Array], Array], scale: float, last: bool = False) -> float | None:
    """The size at which `growth` first, or last, falls through zero."""
    values = growth(AXIS)
    falls = np.flatnonzero((values[:-1] > 0) & (values[1:] <= 0))
    if not len(falls):
        return None
    k = falls[-1 if last else 0]
    return math.exp(
        scale + brentq(lambda log: growth(np.array([log]))[0], AXIS[k], AXIS[k + 1], xtol=ROUNDING)
    )
