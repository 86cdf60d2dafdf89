"""Profile-likelihood intervals: both ends of every coordinate are walked to at once."""

import numpy as np

from solvers.assessment.fits.descent import Descent, Objective, descend
from solvers.assessment.fits.search import Optima
from solvers.assessment.fits.uncertainty import Curvature
from solvers.numerics.arrays import Array, Indices, Mask

ROUNDS = 30
BETTER = 0.01
_CLOSE = 0.02
"""In the root of the deviance, whose target is about 2."""
_JUMP = 1.0
"""A root this far past its target is taken for a slip out of the valley, and not for the profile."""
_PUSHES = np.outer(10.0 ** np.arange(-6, -0.9, 0.25), [1, -1]).ravel()
_STEEP_AXES = 4


class Profiles:
    """A walker for each coordinate and side stands at the furthest point known to be inside the interval."""

    def __init__(self, objective: Objective, optima: Optima, curvature: Curvature) -> None:
        size = optima.points.shape[1]
        self._objective, self._axes, self._least = objective, curvature.axes, optima.scores[0]
        axis = self._axis = np.tile(np.arange(size), 2)
        self._side, self._target = np.repeat([-1.0, 1.0], size), curvature.threshold[axis]
        self._fixed = np.eye(size, dtype=bool)[axis]
        self._walls = np.where(self._side < 0, objective.lower[axis], objective.upper[axis])

        roots = np.sqrt(2 * (optima.scores - self._least))
        reach = np.where(roots[:, None] < 0.9 * self._target, self._side * optima.points[:, axis], -np.inf)
        self._points, self._roots = optima.points[reach.argmax(axis=0)], roots[reach.argmax(axis=0)]
        deviations = np.sqrt(np.diag(curvature.covariance))[axis]
        self._slopes = curvature.covariance[axis] / deviations[:, None] ** 2
        self._bends, self._last_moves = np.zeros(self._slopes.shape), np.zeros(len(axis))
        self._strides = np.minimum(0.5 * self._target * deviations, 0.5)
        self._shortest = 1e-3 * np.minimum(deviations, 1)
        self._ends, self._located = self._points[self._fixed], np.zeros(len(axis), dtype=bool)

    @property
    def ends(self) -> Array:
        return self._ends.reshape(2, -1)

    @property
    def located(self) -> Mask:
        return self._located.reshape(2, -1)

    def trace(self) -> Array | None:
        """Find the ends, or stop at a point that fits better than the optimum and return it."""
        live = np.arange(len(self._axis))
        for _ in range(ROUNDS):
            room = np.abs(self._walls - self._points[self._fixed])
            walled = live[room[live] < 1e-9]
            self._ends[walled], self._located[walled] = self._side[walled] * np.inf, True
            if not (live := live[~self._located[live] & (self._strides > self._shortest / 10)[live]]).size:
                break
            moves = (self._side * np.minimum(self._strides, room))[live]
            found = descend(
                self._objective, self._guesses(live, moves), 15, 1e-2, self._fixed[live], self._axes
            )
            if found.scores.min() < self._least - BETTER:
                return found.points[found.scores.argmin()]
            self._advance(live, moves, found)
            # Right against a point at which a stock runs out, the interval ends whatever the deviance.
            self._located[live] |= np.isinf(found.scores) & (np.abs(moves) < self._shortest[live])
        return None

    def _advance(self, live: Indices, moves: Array, found: Descent) -> None:
        points, roots = found.points, np.sqrt(2 * np.maximum(found.scores - self._least, 0))
        target, here = self._target[live], self._points[self._fixed][live]
        # How far along the move the target lies, if the root is linear in it.
        share = (target - self._roots[live]) / np.maximum(roots - self._roots[live], 1e-9)
        inside = roots < target
        moved, steps = live[inside], moves[inside, None]
        chords = (points[inside] - self._points[moved]) / steps
        self._bends[moved] = (chords - self._slopes[moved]) / (steps + self._last_moves[moved, None])
        self._slopes[moved], self._last_moves[moved] = chords, moves[inside]
        self._points[moved], self._roots[moved] = points[inside], roots[inside]
        done = (np.abs(roots - target) < _CLOSE) & (share < 1.5) & found.converged
        self._ends[live] = here + moves * np.where(done, share, inside)
        self._located[live] = done
        shrink = np.where(roots > target + _JUMP, 0.4, np.clip(share, 0.25, 0.9))
        self._strides[live] = np.abs(moves) * np.where(inside, np.clip(share - 1, 0.1, 2.0), shrink)

    def _guesses(self, live: Indices, moves: Array) -> Array:
        """On the parabola through each walker's last points, or pushed back to where no stock runs out."""
        objective, moves = self._objective, moves[:, None]
        straight = self._points[live] + moves * self._slopes[live]
        bent = straight + moves * (moves + self._last_moves[live, None]) * self._bends[live]
        pushes = np.vstack(list(_PUSHES[:, None, None] * self._axes[:_STEEP_AXES]))
        guesses = np.clip([bent, straight], objective.lower, objective.upper)
        scores = objective.scores(np.vstack(list(guesses))).reshape(2, -1)
        best = guesses[scores.argmin(axis=0), np.arange(len(live))]
        for row in np.flatnonzero(np.isinf(scores.min(axis=0))):
            tries = np.clip(best[row] + pushes * ~self._fixed[live[row]], objective.lower, objective.upper)
            best[row] = tries[np.isfinite(objective.scores(tries)).argmax()]  # the least push that is enough
        return best
