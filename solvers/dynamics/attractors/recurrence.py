"""From a path that nearly repeats to where it is really going.

Near a Hopf point a spiral can take millions of turns to settle. If one turn moves the path by d and the
Poincare map has the derivative M, then k turns move it by (1 + M + ... + M^(k-1)) d. So the drift is followed
in jumps, each a small part of the orbit's size. Unlike Newton's method this never moves against the flow, and
so ends only on what attracts the path.
"""

from dataclasses import dataclass

import numpy as np

from solvers.dynamics.attractors.collapses import RISING
from solvers.dynamics.attractors.orbits import SEASONAL_EXTENT, Turn, close, crossings, turn_from
from solvers.dynamics.integration.motion import Motion
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.tolerances import RANK

NEAR_RETURN = 0.05
"""A return counts if it misses by less than this share of the path's extent."""
JUMP = 0.15
"""The longest jump, as a share of the orbit's extent."""
FEWEST_TURNS = 16
"""A drift that covers a whole jump in fewer turns is quicker to simulate."""
DEPARTING = 2.0
"""A turn with a larger multiplier is being left, as in chaos, where its noise could make it seem closed."""
MOST_TURNS = 2**40
MAX_STEPS = 300
MAX_STEPS_IN_PLACE = 14
MOST_DRIFTING_YEARS = 4
"""A longer seasonal return that drifts is one of the endless near returns of a torus."""
SMALLEST_SPAN, LARGEST_SPAN = 1e-6, 300.0
"""In logs. A smaller orbit is a point, and a larger one that still grows may have no bound."""
SAMPLING_MISS = 1e-4
"""Returns whose misses differ by less than this share are equally good: sampling explains the difference."""
HALFWAY = 0.51
"""The latest share of a turn at which a shorter loop can close, allowing for the sampling."""
SMOOTH = 0.01
"""Samples whose second differences are below this share of an orbit's extent show all of it."""
JITTER = 1e-10, 1e-12, 1e-6
"""What is too small to be a swing: in logs, as a share of the logs, and as a share of the largest change."""
_GRID = np.linspace(0.0, 1.0, 4097)


def near_return(motion: Motion, times: Array, logs: Array, active: Mask) -> float | None:
    """The likeliest period after which a path came back to its last point."""
    offsets = (logs[:-1] - logs[-1])[:, active]
    places, misses = _misses(offsets, motion.growth(logs[-1:])[0][active])
    extents = np.maximum.accumulate(np.abs(offsets[::-1]).max(axis=1))[::-1][places.astype(int)]
    periods = times[-1] - np.interp(places, np.arange(len(times)), times)
    return _likeliest(periods[::-1], (misses / extents)[::-1])


def yearly_return(period: float, times: Array, logs: Array, active: Mask) -> float | None:
    """The same for a seasonal path that ends with a year: the period is a whole number of the model's."""
    yearly = logs[ends_of_years(times, period)][::-1, active]
    misses = np.abs(yearly[1 : len(yearly) // 2 + 1] - yearly[0]).max(axis=1, initial=0.0)
    extent = max(np.ptp(logs[len(logs) // 2 :, active], axis=0).max(), SEASONAL_EXTENT)
    return _likeliest(period * np.arange(1.0, len(misses) + 1, dtype=float), misses / extent)


def ends_of_years(times: Array, period: float) -> Mask:
    years = times / period
    return np.abs(years - np.round(years)) <= RANK * years


def _likeliest(periods: Array, misses: Array) -> float | None:
    """The first of the returns that are about as good as the best."""
    if not (misses < NEAR_RETURN).any():
        return None
    return float(periods[(misses <= 2 * misses.min() + SAMPLING_MISS).argmax()])


@dataclass(frozen=True)
class Drift:
    first: Turn
    last: Turn
    """Closed, or as far as the drift could be followed."""
    rising: Mask | None = None
    """Set if the turns grow past any size: whether each active stock's peak is still rising."""


def follow(motion: Motion, logs: Array, period: float, active: Mask) -> Drift | None:
    """None if the path neither closes nor drifts slowly."""
    first = turn = turn_from(motion, logs, period, active)
    reached: Drift | None = None
    turns, in_place = 4, 0
    for _ in range(MAX_STEPS):
        if turn is None or first is None or np.abs(turn.multipliers[0]) > DEPARTING:
            break
        if turn.closed or turn.spans.max() < SMALLEST_SPAN:
            return Drift(first, turn)
        # Fast modes must die out between jumps, or their passing effect would be taken for drift.
        step, taken, limited = _jump(turn, turns if len(turn.gap) > 1 else MOST_TURNS)
        if in_place > MAX_STEPS_IN_PLACE or (limited and taken < FEWEST_TURNS):
            return Drift(first, turn) if reached and limited else reached
        if limited:
            if _years(turn) > MOST_DRIFTING_YEARS:
                return None
            if (
                reached
                and turn.unstable_dimension
                and LARGEST_SPAN < reached.last.spans.max() < turn.spans.max()
            ):
                return Drift(first, turn, (turn.peaks - reached.last.peaks)[active] > RISING)
            reached = Drift(first, turn)
        turns, in_place = (4, 0) if limited else (min(turns * 16, MOST_TURNS), in_place + 1)
        turn = turn.moved(step)
    return reached


def _jump(turn: Turn, most: int) -> tuple[Array, int, bool]:
    """The predicted sum of as many turns as fit in one jump, their number, and whether the jump is full."""
    reach = JUMP * np.maximum(turn.spans, min(turn.spans.max(), 1.0))
    step, power, taken = turn.gap, turn.derivative, 1
    while taken < most and np.abs(power).max() > RANK:
        longer = step + power @ step
        if not (np.abs(turn.plane @ longer) <= reach).all():
            return step, taken, True
        step, power, taken = longer, power @ power, 2 * taken
    return step, taken, False


def single_loop(turn: Turn) -> Turn:
    """The same orbit with its least period, in case the closed turn went round it several times."""
    for loops in _possible_loops(turn):
        ends = turn.motion.run(turn.logs, turn.period / loops)
        if ends is not None and turn.coincide(ends[-1], turn.logs):
            return close(turn_from(turn.motion, turn.logs, turn.period / loops, turn.active)) or turn
    return turn


def _years(turn: Turn) -> int:
    """Zero if the model has no seasons."""
    model = turn.motion.model
    return round(turn.period / model.period) if model.equations.seasonal and model.period else 0


def _possible_loops(turn: Turn) -> list[int]:
    """How many times a closed turn may have gone round its orbit, the most first."""
    motion = turn.motion
    if years := _years(turn):
        return [loops for loops in range(years, 1, -1) if years % loops == 0]
    smooth = np.abs(np.diff(turn.loop[:, turn.active], 2, axis=0)).max() < SMOOTH * turn.spans.max()
    if (rows := turn.loop if smooth else motion.run(turn.logs, turn.period, _GRID)) is None:
        return []
    offsets, normal = rows - turn.logs, motion.growth(turn.logs[None])[0]
    places, misses = _misses(offsets[:, turn.active], normal[turn.active])
    near = (misses < NEAR_RETURN * turn.spans.max()) & (places < HALFWAY * len(rows))
    return [round(len(rows) / place) for place in places[near]]


def _misses(offsets: Array, normal: Array) -> tuple[Array, Array]:
    """Where among the rows a path crosses the plane through a point, and how far from the point."""
    before, fraction = crossings(offsets @ normal)
    hits = offsets[before] + fraction[:, None] * (offsets[before + 1] - offsets[before])
    return before + fraction, np.abs(hits).max(axis=1)


@np.errstate(invalid="ignore")
def swings_of(logs: Array) -> int:
    """About how many times the busiest stock rises and falls, going by the second half."""
    absolute, of_logs, of_changes = JITTER
    counts, noise = [0], absolute + of_logs * np.abs(logs[-1, np.isfinite(logs[-1])]).max(initial=0.0)
    for changes in np.diff(logs[len(logs) // 2 :], axis=0).T:
        changes = changes[np.isfinite(changes)]
        signs = np.sign(changes[np.abs(changes) > noise + of_changes * np.abs(changes).max(initial=0.0)])
        counts.append(int(np.count_nonzero(np.diff(signs))))
    return max(counts)
