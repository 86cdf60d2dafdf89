"""Simulate window after window, until the path rests, repeats, escapes or has had long enough."""

import math
from collections import Counter
from collections.abc import Collection

import numpy as np

from solvers.dynamics.attractors.collapses import NEGLIGIBLE, RARE, VANISHED, deepening_stock, rising_stocks
from solvers.dynamics.attractors.fates import Cause, Cycle, Escape, Fate, Rest, Wandering
from solvers.dynamics.attractors.recurrence import (
    SMALLEST_SPAN,
    Drift,
    follow,
    near_returns,
    single_loop,
    true_swings,
)
from solvers.dynamics.attractors.rest import (
    NEAR,
    banish,
    circles,
    depends_on_ratios,
    equilibrium_near,
    is_fading,
    is_marginal,
    modes,
    rest_at,
)
from solvers.dynamics.faces import VectorField
from solvers.dynamics.logarithms import logs_of
from solvers.dynamics.motion import TRIAL_PARTS, Motion
from solvers.dynamics.orbits import Orbit, is_neutral
from solvers.errors import NoSolution
from solvers.models.model import Array, Mask
from solvers.schema import Progress, no_progress

FIRST_WINDOW = 20.0
"""In units of the model's fastest time scale at the start."""
LONG_WINDOW = 3e4
MAX_CUTS = 8
MAX_WINDOWS = 300
MAX_SWINGS = 3000
FULL_BUDGET_STOCKS = 5
"""Larger models are followed for fewer swings, down to a fifth."""
SWINGS_A_WINDOW = 100
SAMPLES = 8192
DRIFT_COST = 200
"""What following a drift takes from the budget of swings."""
MAX_REFILLS = 20
RUNAWAY = math.log(1e9)
"""A stock that creeps this far above its start and its natural size, as others swing, is unbounded."""
NUDGE = 1e-4
SMALL_ORBIT = 0.1


class Search:
    """`history` holds the windows that were really simulated from the start, before any jump."""

    def __init__(self, field: VectorField, state: Array, swings: int = MAX_SWINGS) -> None:
        self._field, self._budget = field, swings * max(min(1.0, FULL_BUDGET_STOCKS / field.size), 0.2)
        self._logs = logs_of(state)
        self._peaks = self._logs.copy()
        self._ceilings = np.maximum(self._logs, np.log(field.scales)) + RUNAWAY
        self._motion = Motion(field.model, field.effort, state > 0)
        self._pace = self._pace_at(self._logs[state > 0])
        self._time, self._spent, self._cuts = 0.0, 0, 0
        self._windows: list[tuple[Array, Array]] = []
        self._extinctions: Counter[int] = Counter()
        self.history = self._windows
        self.underflows: list[int] = []

    @np.errstate(all="ignore")
    def run(self, progress: Progress = no_progress) -> Fate:
        if (rest := self._rest_at_start()) is not None:
            return rest
        span, swings = FIRST_WINDOW / self._pace, 0
        for _ in range(MAX_WINDOWS):
            progress(min(self._spent / self._budget, 1.0), "following the path")
            span = self._affordable(span) if swings < SWINGS_A_WINDOW / 4 else span
            if (fate := self._simulate(span, SAMPLES if swings > 4 else SAMPLES // 8)) is not None:
                return fate
            times, logs = self._latest
            swings = true_swings(self._motion, times, logs[:, self._motion.present])
            sampled = swings < len(times) / 16
            if sampled and (fate := self._judge() or self._collapsing()) is not None:
                return fate
            self._spent += min(swings, 2 * SWINGS_A_WINDOW)
            if self._spent > self._budget:
                return self._runaway(self._latest[1].min(axis=0)) or self._wandering("recurrent")
            if self._cuts > MAX_CUTS:
                break
            span *= min(4.0, SWINGS_A_WINDOW / max(swings, 1))
        return self._wandering("unsettled")

    def _affordable(self, span: float) -> float:
        """Windows grow long while the path is quiet, so end this one where quick swings would resume."""
        while span * self._pace > LONG_WINDOW and self._motion.size:
            share = self._motion.affordable(self._logs[self._motion.present], span)
            self._cuts += 0 < share < 1
            if share:
                return share * span
            span /= TRIAL_PARTS
        return span

    def _pace_at(self, logs: Array) -> float:
        """The fastest rate at the start, or at the model's natural sizes if that is slower."""
        motion, paces = self._motion, []
        for point in (logs, np.log(self._field.scales[motion.present])) if motion.size else ():
            paces.append(
                max(np.abs(motion.growth(point[None])).max(), np.abs(motion.jacobian(point[None])).max())
            )
        return float(min((pace for pace in paces if 1e-100 < pace < 1e100), default=1.0))

    def _rest_at_start(self) -> Rest | None:
        motion, none = self._motion, np.zeros(self._motion.size, dtype=bool)
        if not motion.present.all() and not self._field.face(motion.present).invariant:
            return None
        found = equilibrium_near(motion, self._logs[motion.present], none, reach=1e-13)
        return None if found is None or not motion.size else rest_at(motion, *found, none, self._pace)

    def _simulate(self, span: float, samples: int) -> Fate | None:
        path = self._motion.simulate(self._logs[self._motion.present], np.linspace(0.0, span, samples + 1))
        underflows = [stock for stock, _ in path.underflows]
        if underflows and (fate := self._collapsing(underflows)):
            return fate
        self._latest = self._time + path.times, path.logs
        self._windows.append(self._latest)
        self._time, self._logs = self._time + span, path.logs[-1].copy()
        self._peaks = np.maximum(self._peaks, path.logs.max(axis=0))
        self.underflows += underflows
        if (np.isfinite(self._logs) != self._motion.present).any():
            self._motion = Motion(self._field.model, self._field.effort, np.isfinite(self._logs))
        self._extinctions.update(stock for stock, _ in path.extinctions)
        if max(self._extinctions.values(), default=0) > MAX_REFILLS:
            return self._wandering("intermittent")
        return Escape(path.unbounded) if path.unbounded else None

    @property
    def _references(self) -> Array:
        return np.minimum(self._peaks, np.log(self._field.scales))

    def _dying(self, depth: float) -> Mask:
        """The present stocks that stayed below this depth, and declined, in the latest half window."""
        present = self._motion.present
        *_, third, fourth = np.array_split(self._latest[1][:, present], 4)
        earlier, later = third.max(axis=0, initial=-np.inf), fourth.max(axis=0, initial=-np.inf)
        return (earlier < self._references[present] - depth) & (later < earlier - 1e-6)

    def _judge(self) -> Fate | None:
        motion, (times, logs) = self._motion, self._latest
        if (np.isfinite(logs[len(logs) // 2 :]) != motion.present).any():
            return None
        if not motion.size:
            return Rest(np.zeros(len(self._logs)), motion.catch(np.zeros((1, 0)))[0], False, 0.0)
        dying = self._dying(RARE)
        if dying.any() and depends_on_ratios(motion, logs[-1, motion.present], dying, self._pace):
            dying = self._dying(VANISHED)
        steady = np.isfinite(logs[:, motion.present]).all(axis=1)
        times, logs = times[steady], logs[steady][:, motion.present]
        found = equilibrium_near(motion, logs[-1], dying, NEAR)
        if found and not circles(motion, logs[-1], found[0], dying):
            return self._resting(*found, dying, times[-1] - times[0])
        if (~dying).sum() < 2:
            return None
        anchor, periods = near_returns(motion, times, logs, ~dying)
        for period in periods:
            if drift := follow(motion, banish(anchor, dying), period, ~dying):
                return self._after(drift, dying)
        return None

    def _resting(self, point: Array, precision: float, dying: Mask, span: float) -> Rest | None:
        logs = self._latest[1][:, self._motion.present]
        if (is_marginal(self._motion, point, self._pace) & dying & ~is_fading(logs)).any():
            return None
        rest = rest_at(self._motion, point, precision, dying, self._pace)
        if rest is None or not rest.unstable:
            return rest
        rates, vectors = modes(self._motion, point, dying)
        fastest = int(rates.real.argmax())
        if rates[fastest].imag:  # a spiral outwards, whose first turns are too small to measure
            nudged = logs[-1].copy()
            nudged[~dying] += NUDGE * vectors[:, fastest].real
            self._jump_to(nudged)
            return None
        stayed = np.ptp(logs[:, ~dying], axis=0).max() < NEAR
        return rest if stayed and rates[fastest].real * span > 2 * NEGLIGIBLE else None

    def _after(self, drift: Drift, dying: Mask) -> Fate | None:
        turn, motion = drift.last, self._motion
        if drift.rising is not None:
            stocks = np.flatnonzero(motion.present)[~dying][drift.rising].tolist()
            if stocks:
                return Escape(stocks)
            self._jump_to(turn.logs)
            return self._simulate(4 * turn.period, SAMPLES) or self._wandering("heteroclinic")
        if escape := self._runaway(motion.all_logs(turn.logs - turn.spans.max())):
            return escape
        if ((turn.end - turn.logs)[dying] > turn.noise).any():
            return None
        if not turn.closed and turn.spans.max() >= SMALLEST_SPAN:
            self._spent += DRIFT_COST
            self._jump_to(np.where(dying, self._logs[motion.present], turn.logs))
            return None
        neutral = turn.closed and not drift.shrank and is_neutral(turn := single_loop(turn))
        if not neutral and not (turn.closed and turn.resolved):
            return self._too_small(drift, dying)
        if turn.unstable_dimension:
            return None
        # Which orbit of a family is reached depends on the whole approach, so that must not be cut short.
        settled = drift.first.residual < 100 * drift.first.noise and (self._dying(NEGLIGIBLE) == dying).all()
        if neutral and not settled and self._spent < self._budget / 2:
            return None
        return Cycle(Orbit(single_loop(turn)), neutral)

    def _too_small(self, drift: Drift, dying: Mask) -> Fate | None:
        """A turn whose drift is lost in the noise: round an equilibrium, or else at a fold of cycles."""
        turn = drift.last
        if not (found := equilibrium_near(self._motion, turn.logs, dying, SMALL_ORBIT)):
            return Cycle(Orbit(single_loop(turn)), neutral=False) if turn.closed else None
        rest = rest_at(self._motion, *found, dying, self._pace)
        if rest is None or not rest.unstable or drift.shrank:
            return rest
        self._jump_to(np.where(dying, self._logs[self._motion.present], 3 * turn.logs - 2 * found[0]))
        return None

    def _runaway(self, lows: Array) -> Escape | None:
        stocks = np.flatnonzero(lows > self._ceilings).tolist()
        return Escape(stocks) if stocks else None

    def _jump_to(self, logs: Array) -> None:
        self._logs, self._windows = self._motion.all_logs(logs), []

    def _collapsing(self, at_limit: Collection[int] = ()) -> Fate | None:
        if not self._windows or not (at_limit or (self._latest[1] < self._references - VANISHED).any()):
            return None
        depths = self._references - np.concatenate([logs for _, logs in self._windows])
        if (stock := deepening_stock(depths, at_limit)) is None:
            return None
        rising = rising_stocks(depths, stock)
        return Escape(rising) if rising else self._wandering("heteroclinic")

    def _wandering(self, cause: Cause) -> Wandering:
        windows = self._windows[len(self._windows) // 2 :] or [self._latest]
        times, logs = (np.concatenate(part) for part in zip(*windows, strict=True))
        lost = ~np.isfinite(logs).any(axis=0)
        if cause == "recurrent":
            lost |= (logs.max(axis=0) < self._references - RARE) & (logs[-1] < logs[0])
        return Wandering(self._motion, times, logs, lost, cause)


def fate_of(field: VectorField, state: Array) -> Fate | None:
    """A shorter search, for analyses that choose their own starts. None if the equations break down."""
    try:
        return Search(field, state, MAX_SWINGS // 4).run()
    except NoSolution:
        return None
