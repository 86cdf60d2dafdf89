"""Periodic orbits by shooting: Newton's method for P(u) = u, where P is the Poincare map.

u holds log stocks, and P follows du/dt = g(u) from a plane across the flow until it returns to it. The
eigenvalues of dP/du, from the variational equation, are the Floquet multipliers (Kuznetsov, Elements of
Applied Bifurcation Theory). In a seasonal model P is the period map: it follows du/dt = g(u, t) from t = 0
for a whole number of the model's periods, and needs no plane.

Only the `active` stocks have to return. The others are too rare to matter and are carried along, so that
their change over one period measures whether they can invade.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.dynamics.integration.motion import Motion
from solvers.dynamics.stability import Spectrum
from solvers.errors import SolverFailure
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.newton import StoppingRule, newton
from solvers.numerics.tolerances import ROUNDING

NEUTRAL = 1e3
"""How many times the noise of a turn its multipliers may be in error."""
SAFETY = 10.0
"""The noise of a turn is this many times the difference between two integrations of it."""
SAME_TURN = 100.0
"""Two turns that end within this many times the noise are the same."""
SAME_RETURN = 1e-6
"""So are two that end within this share of their extent."""
SHOOTING = StoppingRule(tolerance=ROUNDING**2, iterations=15)
"""The gap decides when a turn is closed, and the step is then zero."""
RESOLVED = 0.05
"""The share of its extent to which an orbit's position must be certain."""
SEASONAL_EXTENT = 0.3
"""The least extent, in logs, by which steps of the period map are measured. Weak seasons hardly show."""
MEASURABLE = 1e-9
"""The least extent, in logs, of an orbit that is more than a point."""
ARRIVAL = 1e-7
"""The share of a sampling interval to which a return is located, before a last linear step."""
ARRIVAL_STEPS = 40
SAMPLES = (1024, 8192, 65536)
MEAN_TOLERANCE = 1e-9
"""More samples are taken until halving them changes no mean by more than this share."""
SAMPLING_TOLERANCE = 1e-6
"""If the most samples leave more than this, the range and means are called rough."""
TINY_MULTIPLIER, LEGIBLE_MULTIPLIER = 1e-4, 1e-7
"""Below the first, Liouville's formula is the more accurate, if all the others are above the second."""
_SEARCH = np.linspace(0.0, 1.5, 193)
_WHOLE = np.linspace(0.0, 1.0, 129)
_ZOOM = np.linspace(-1.0, 1.0, 129)


@dataclass(frozen=True)
class Turn:
    """From `logs` back to the plane through `logs` at right angles to the flow, and that map's derivative."""

    motion: Motion
    active: Mask
    logs: Array
    period: float
    end: Array
    loop: Array
    """Rows of logs at even times on the way."""
    spans: Array
    """The range of each active stock's logarithm."""
    plane: Array
    """Orthonormal columns."""
    derivative: Array
    noise: float
    """How far `end` can be trusted, from two integrations with different steps."""

    @cached_property
    def gap(self) -> Array:
        return self.plane.T @ (self.end - self.logs)[self.active]

    @cached_property
    def peaks(self) -> Array:
        return self.loop.max(axis=0)

    @cached_property
    def residual(self) -> float:
        return float(np.abs(self.gap).max())

    @property
    def closed(self) -> bool:
        return self.residual <= self.noise

    @cached_property
    def multipliers(self) -> Spectrum:
        """Without the trivial one, largest first."""
        values = np.linalg.eigvals(self.derivative).astype(complex)
        return values[np.argsort(-np.abs(values), kind="stable")]

    @property
    def blur(self) -> float:
        """A multiplier this near to 1 cannot be told from it. Rounding tilts a tiny orbit's plane."""
        return float(NEUTRAL * self.noise + ROUNDING / self.spans.max())

    @property
    def unstable_dimension(self) -> int:
        return int((np.abs(self.multipliers) > 1 + self.blur).sum())

    @property
    def margin(self) -> float:
        """How near a multiplier is to 1, at which the orbit is no longer isolated."""
        return float(np.abs(self.multipliers - 1).min())

    @property
    def resolved(self) -> bool:
        """Whether the noise leaves the position of an isolated orbit certain, compared with its size."""
        return bool(self.noise < RESOLVED * self.spans.max() * self.margin)

    def coincide(self, one: Array, other: Array) -> bool:
        miss = np.abs(one - other)[self.active].max()
        return bool(miss < SAME_RETURN * self.spans.max() + SAME_TURN * self.noise)

    def moved(self, step: Array) -> "Turn | None":
        """The turn from a point that is `step` away in the plane."""
        logs = self.logs.copy()
        logs[self.active] += self.plane @ step
        return turn_from(self.motion, logs, self.period, self.active)


def crossings(heights: Array) -> tuple[Indices, Array]:
    """After which samples a series rises through zero, and at what fraction of the way to the next."""
    (before,) = ((heights[:-1] < 0) & (heights[1:] >= 0)).nonzero()
    return before, heights[before] / (heights[before] - heights[before + 1])


def turn_from(motion: Motion, logs: Array, period: float, active: Mask | None = None) -> Turn | None:
    """The turn that comes nearest to `period`, or None if there is none within half of it."""
    active = np.ones(motion.size, dtype=bool) if active is None else active
    if motion.model.equations.seasonal:
        if (loop := motion.run(logs, period, _WHOLE)) is None:
            return None
        end, plane, normal = loop[-1], np.eye(active.sum()), None
    else:
        normal = motion.growth(logs[None])[0] * active
        if active.sum() < 2 or not normal.any() or not (found := _return(motion, logs, period, normal)):
            return None
        (loop, end, period), normal = found, normal[active]
        plane = np.linalg.svd(normal[None])[2][1:].T
    tangents = np.zeros((plane.shape[1], motion.size))
    tangents[:, active] = plane.T
    carried = [result for tangent in tangents if (result := motion.carry(logs, tangent, period))]
    if len(carried) < len(tangents):
        return None
    ends, images = np.array(carried).swapaxes(0, 1)[:, :, active]
    spans = np.ptp(loop[:, active], axis=0)
    if normal is None:
        spans = np.maximum(spans, SEASONAL_EXTENT)
    else:
        velocity = motion.growth(end[None])[0][active]
        images = images - np.outer(images @ normal, velocity) / (normal @ velocity)
    if not np.isfinite(derivative := plane.T @ images.T).all():
        return None
    rounding = motion.precision * (1 + np.abs(loop[:, active]).max()) * (1 + np.abs(derivative).max())
    noise = float(rounding + SAFETY * np.abs(ends - end[active]).max())
    return Turn(motion, active, logs, period, end, loop, spans, plane, derivative, noise)


def _return(motion: Motion, logs: Array, period: float, normal: Array) -> tuple[Array, Array, float] | None:
    """Rows of logs on the way back to the plane, the logs there, and the time taken."""
    if (rows := motion.run(logs, period, _SEARCH)) is None:
        return None
    before, fractions = crossings((rows - logs) @ normal)
    if not len(before) or before[nearest := np.abs(_SEARCH[before] - 1).argmin()] < len(_SEARCH) // 3:
        return None
    start, interval = int(before[nearest]), period * _SEARCH[1]
    arrival = _arrive(motion, rows[start], logs, normal, interval, fractions[nearest])
    return (rows[: start + 1], arrival[1], interval * (start + arrival[0])) if arrival else None


def _arrive(
    motion: Motion, before: Array, anchor: Array, normal: Array, interval: float, share: float
) -> tuple[float, Array] | None:
    """The share of an interval after which a path meets the plane, and the logs there.

    Newton's method refines the given share, with bisection where a step would leave the bracket.
    """
    low, high = 0.0, 1.0
    for _ in range(ARRIVAL_STEPS):
        if (rows := motion.run(before, share * interval)) is None:
            return None
        height, velocity = (rows[-1] - anchor) @ normal, interval * motion.growth(rows[-1:])[0]
        if abs(step := -height / (normal @ velocity)) < ARRIVAL or high - low < ARRIVAL:
            return share + step, rows[-1] + step * velocity
        low, high = (share, high) if height < 0 else (low, share)
        share = share + step if low < share + step < high else (low + high) / 2
    return None


def close(turn: Turn | None) -> Turn | None:
    """Newton's method from a turn that nearly closes. It finds unstable orbits as well as stable ones."""

    def move(turn: Turn | None, step: Array, damping: float) -> Turn | None:
        return turn.moved(step) if turn and step.any() else turn

    turn, converged = newton(_shooting_step, turn, SHOOTING, move=move)
    return turn if converged and turn and turn.closed else None


def _shooting_step(turn: Turn | None) -> Array | None:
    if turn is None or turn.closed:
        return None if turn is None else 0 * turn.gap
    left, sizes, right = np.linalg.svd(np.eye(len(turn.gap)) - turn.derivative)
    usable = sizes > turn.blur  # stay put along a family
    return right[usable].T @ (left[:, usable].T @ turn.gap / sizes[usable])


def is_neutral(turn: Turn) -> bool:
    """Whether a closed turn is one of a family, as in the Lotka-Volterra model."""
    if turn.margin > turn.blur:
        return False
    along = np.linalg.svd(np.eye(len(turn.gap)) - turn.derivative)[2][-1]
    offset = RESOLVED * min(turn.spans.max(), 1.0)
    neighbour = close(turn.moved(offset * along))
    return neighbour is not None and bool(np.linalg.norm(neighbour.logs - turn.logs) > offset / 2)


class Orbit:
    """The measurements of a closed turn. Arrays hold every stock, with zero for those not active."""

    def __init__(self, turn: Turn, neutral: bool = False) -> None:
        """A `neutral` orbit is one of a family."""
        self.turn, self.neutral, self.period, self._motion = turn, neutral, turn.period, turn.motion
        self.present = self._motion.present.copy()
        self.present[self._motion.present] = turn.active
        self.state = self._motion.states(turn.logs) * self.present

    @cached_property
    def logs(self) -> Array:
        """At even `times` over one period."""
        for count in SAMPLES:
            logs = self._run(np.linspace(0.0, 1.0, count + 1))
            if _mean_is_within(MEAN_TOLERANCE, self._motion.states(logs) * self.present):
                break
        return logs

    @cached_property
    def times(self) -> Array:
        return np.linspace(0.0, self.period, len(self.logs))

    @cached_property
    def states(self) -> Array:
        return self._motion.states(self.logs) * self.present

    @cached_property
    def mean(self) -> Array:
        return self.states[:-1].mean(axis=0)

    @property
    def well_sampled(self) -> bool:
        """False if the orbit has a burst too brief for the samples."""
        return _mean_is_within(SAMPLING_TOLERANCE, self.states)

    @property
    def is_constant(self) -> bool:
        """Whether it is a fixed point of the period map that the seasons do not move."""
        return bool(np.ptp(self.logs[:, self.turn.active], axis=0).max() < MEASURABLE)

    @cached_property
    def minimum(self) -> Array:
        return self._extremes[0]

    @cached_property
    def maximum(self) -> Array:
        return self._extremes[1]

    @cached_property
    def mean_catch(self) -> Array:
        catch = self._motion.catch(self.logs[:-1], self.times[:-1]).mean(axis=0)
        return np.where(self._motion.present & ~self.present, 0.0, catch)

    @cached_property
    def multipliers(self) -> Spectrum:
        """By falling size, rare stocks' included. The trivial 1 comes first, unless the model is seasonal."""
        turn, values = self.turn, self.turn.multipliers.copy()
        sizes = np.abs(values)
        if sizes[-1] < TINY_MULTIPLIER and values[-1].imag == 0 and (sizes[:-1] > LEGIBLE_MULTIPLIER).all():
            # Rounding hides a tiny multiplier, but Liouville's formula gives the product of them all.
            diagonals = np.einsum("kii->ki", self._motion.jacobian(self.logs[:-1], self.times[:-1]))
            values[-1] = (
                np.exp(self.period * diagonals[:, turn.active].sum(axis=1).mean()) / values[:-1].prod().real
            )
        values = np.concatenate([values, np.exp((turn.end - turn.logs)[~turn.active])])
        trivial = [] if self._motion.model.equations.seasonal else [1.0]
        return np.concatenate([trivial, values[np.argsort(-np.abs(values), kind="stable")]])

    @cached_property
    def _extremes(self) -> Array:
        """A row of minima and one of maxima, from two ever finer grids round the extreme samples."""
        stocks, signs = np.flatnonzero(self.turn.active), np.array([-1.0, 1.0])[:, None, None]
        centres = (signs * self.logs[:, stocks].T).argmax(axis=2, keepdims=True) / (len(self.logs) - 1)
        for width in self.times[1] / self.period * np.array([1.0, _ZOOM[1] - _ZOOM[0]]):
            grid = np.round((centres + width * _ZOOM) % 1, 13)
            fractions, places = np.unique(np.append(grid, 0.0), return_inverse=True)
            logs = self._run(fractions)[places[:-1].reshape(grid.shape), stocks[:, None]]
            best = (signs * logs).argmax(axis=2, keepdims=True)
            centres = np.take_along_axis(grid, best, axis=2)
        extremes = np.full((2, self._motion.size), -np.inf)
        extremes[:, stocks] = np.take_along_axis(logs, best, axis=2)[..., 0]
        return self._motion.states(extremes)

    def _run(self, fractions: Array) -> Array:
        if (rows := self._motion.run(self.turn.logs, self.period, fractions)) is None:
            raise SolverFailure(
                "A periodic orbit could not be followed a second time. Change the start a little."
            )
        return rows


def _mean_is_within(tolerance: float, states: Array) -> bool:
    """On a periodic function the plain average converges faster than any power of the spacing."""
    change = np.abs(states[:-1:2].mean(axis=0) - states[:-1].mean(axis=0))
    return bool((change <= tolerance * np.abs(states).mean(axis=0)).all())
