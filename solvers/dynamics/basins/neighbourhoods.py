"""The surroundings of an attractor, inside which a path need be followed no further.

A path is inside if the attractor's stocks are within a radius of it, in log stocks u, and the other stocks
are rare and falling. At an equilibrium of du/dt = g(u) with Jacobian J, the radius r is one at which the
nonlinear part |g(u + d) - J d|, for |d| = r, is well below the slowest decay. Round a cycle it shrinks as a
Floquet multiplier nears 1. Both keep a neighbouring saddle, and so the basin's border, outside.
The bound is that of the proof of stability by linearisation, tested in sampled directions.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from solvers.dynamics.attractors.coordinates import motion_of, to_logs
from solvers.dynamics.attractors.limit_sets import Bounded, Irregular, LimitSet, SteadyState
from solvers.dynamics.attractors.orbits import Orbit
from solvers.dynamics.attractors.steady import depends_on_ratios
from solvers.dynamics.faces import VectorField
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.tolerances import FLAT_DIRECTION

RADII = 0.03 / 2.0 ** np.arange(12)
"""Those that are tried, in log stocks."""
NONLINEAR = 0.5
"""The most that the nonlinear part may be, as a share of the slowest decay."""
PROBES = 32
MOST_POINTS = 50_000
RARE, RARE_IF_SINGULAR = 1e-4, 1e-20
"""Shares of a stock's size. Where the ratios of rare stocks matter, a long decline can still turn round."""


@dataclass(frozen=True)
class Neighbourhood:
    field: VectorField
    present: Mask
    tree: KDTree | None
    """Of points on the attractor, in units of `radii`. None if it holds no stock."""
    radii: Array
    rare: Array
    """The level below which each stock counts as rare."""
    floors: Array
    """The levels below which the batches cannot tell a fall from a rise."""

    def is_near(self, states: Array) -> Mask:
        near = np.all((states <= self.rare)[:, ~self.present], axis=1)
        if self.tree is not None:
            points = to_logs(self.field, states)[:, self.present] / self.radii
            near &= np.all(np.isfinite(points), axis=1)
            near[near] = np.isfinite(self.tree.query(points[near], distance_upper_bound=1.0)[0])
        return near

    def holds(self, before: Array, after: Array) -> Mask:
        """Which paths were inside at two times running."""
        inside = np.all((after <= np.maximum(before, self.floors))[:, ~self.present], axis=1)
        for states in (before, after):
            inside[inside] = self.is_near(states[inside])
        return inside


def neighbourhood_of(field: VectorField, end: LimitSet, sizes: Array, floors: Array) -> Neighbourhood | None:
    """None unless the limit set attracts all that is near it, which one of a continuum does not."""
    if isinstance(end, SteadyState) and not end.unstable:
        points, radius = to_logs(field, end.state[None]), _linear_radius(field, end)
    elif isinstance(end, Orbit) and not end.neutral:
        points = to_logs(field, end.states)
        radius = RADII[0] * min(2 * (1 - np.abs(end.turn.multipliers).max()), 1.0)
    elif isinstance(end, Irregular) and end.cause == "recurrent":
        points, radius = end.logs, RADII[0]
    else:
        return None
    if not radius > 0:
        return None
    points = points[:, end.present]
    spans = np.ptp(points, axis=0)
    radii = radius * np.maximum(spans / 4, min(spans.max(initial=0.0) or 1.0, 1.0))
    tree = KDTree(_seen_by_batches(field, end, points / radii)) if end.present.any() else None
    rare = np.maximum(sizes * (RARE_IF_SINGULAR if _is_singular(field, end) else RARE), floors)
    return Neighbourhood(field, end.present, tree, radii, rare, floors)


def _seen_by_batches(field: VectorField, end: Bounded, points: Array) -> Array:
    """The points at the start of a year if there are seasons; else points closely spaced along the path."""
    if isinstance(end, SteadyState):
        return points
    times = end.times
    if field.model.equations.seasonal and field.model.period:
        years = np.arange(math.ceil(times[0] / field.model.period), times[-1] / field.model.period + 0.5)
        along, wanted = times, years * field.model.period
    else:
        along = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
        wanted = np.linspace(0.0, along[-1], int(min(2 * along[-1] + 2, MOST_POINTS)))
    return np.column_stack([np.interp(wanted, along, column) for column in points.T])


def _linear_radius(field: VectorField, steady: SteadyState) -> float:
    """Zero at an equilibrium that is not hyperbolic within its face."""
    if not steady.present.any() or field.model.equations.seasonal:
        return float(RADII[2])
    motion, centre = motion_of(field, steady.present), to_logs(field, steady.state)[steady.present]
    jacobian = motion.jacobian(centre[None])[0]
    if not np.isfinite(jacobian).all():
        return 0.0
    decays = -np.linalg.eigvals(jacobian).real
    if decays.min() <= FLAT_DIRECTION * np.abs(jacobian).max():
        return 0.0
    directions = np.random.default_rng(0).standard_normal((PROBES, motion.size))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    for radius in RADII:
        rest = motion.growth(centre + radius * directions) - radius * directions @ jacobian.T
        if np.linalg.norm(rest, axis=1).max() <= NONLINEAR * decays.min() * radius:
            return float(radius)
    return 0.0


def _is_singular(field: VectorField, end: Bounded) -> bool:
    if end.present.all():
        return False
    motion = motion_of(field, np.ones(field.size, dtype=bool))
    logs = to_logs(field, np.where(end.present, end.state, field.scales))
    return depends_on_ratios(motion, logs, ~end.present, np.abs(motion.jacobian(logs[None])).max())
