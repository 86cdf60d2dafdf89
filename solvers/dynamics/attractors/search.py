"""Simulate window after window, until the path rests, repeats, escapes or has had long enough."""

import math

import numpy as np

from solvers.dynamics.attractors.collapses import NEGLIGIBLE, RARE, VANISHED
from solvers.dynamics.attractors.fates import Cycle, Fate, Rest
from solvers.dynamics.attractors.orbits import Orbit, Turn, is_neutral
from solvers.dynamics.attractors.recurrence import (
    SMALLEST_SPAN,
    Drift,
    feels_rare_stocks,
    follow,
    near_returns,
    single_loop,
    true_swings,
)
from solvers.dynamics.attractors.rest import (
    NEAR,
    ZERO,
    banish,
    circles,
    depends_on_ratios,
    equilibrium_near,
    is_fading,
    is_marginal,
    modes,
    rest_at,
)
from solvers.dynamics.attractors.trail import Trail
from solvers.dynamics.faces import VectorField
from solvers.dynamics.integration.motion import OutOfSteps
from solvers.errors import NoSolution
from solvers.numerics.arrays import Array, Mask
from solvers.schema import Progress, no_progress

FIRST_WINDOW = 20.0
"""In units of the model's fastest time scale at the start."""
SHORTENING = 16
"""How much shorter a window is after one that ran out of steps."""
MAX_CUTS = 8
MAX_WINDOWS = 300
MAX_SWINGS = 3000
FULL_BUDGET_STOCKS = 5
"""Larger models are followed for fewer swings, down to a fifth."""
SWINGS_A_WINDOW = 100
STEPS_A_SWING = 1500
"""Sets the budget of integrator steps. A smooth swing takes heyoka a few dozen, and CVODES a few hundred."""
FEWEST_SAMPLES, SAMPLES = 1024, 8192
GLANCE_STRIDE = 32
DRIFT_COST = 200
"""What following a drift takes from the budget of swings."""
NUDGE = 1e-4
SMALL_ORBIT = 0.1


class Search:
    def __init__(self, field: VectorField, state: Array, swings: int = MAX_SWINGS) -> None:
        self._field, self._allowed = field, swings * max(min(1.0, FULL_BUDGET_STOCKS / field.size), 0.2)
        self._spent = 0
        self.trail = Trail(field, state, swings * STEPS_A_SWING)

    @np.errstate(all="ignore")
    def run(self, progress: Progress = no_progress) -> Fate:
        try:
            fate = self._rest_at_start() or self._follow(progress)
        except OutOfSteps:
            fate = self.trail.wandering("cut-short")
        self.trail.budget.steps = math.inf  # measuring an attractor repeats work that has been afforded
        return self.trail.wandering("too-deep") if self._would_recover(fate) else fate

    def _follow(self, progress: Progress) -> Fate:
        trail = self.trail
        span, swings, samples = FIRST_WINDOW / trail.pace, 0, FEWEST_SAMPLES
        for _ in range(MAX_WINDOWS):
            progress(min(self._spent / self._allowed, 1.0), "following the path")
            span = trail.affordable(span) if swings < SWINGS_A_WINDOW / 4 else span
            if (fate := trail.extend(span, samples)) is not None:
                return fate
            if trail.budget.spent:
                raise OutOfSteps
            times, logs = trail.latest
            if trail.interrupted:
                span, samples = span / SHORTENING, SAMPLES
                continue
            swings = true_swings(trail.motion, times, logs[:, trail.motion.present])
            sampled = swings < len(times) / 16
            if sampled and (fate := self._judge() or trail.collapsing()) is not None:
                return fate
            self._spent += min(swings, 2 * SWINGS_A_WINDOW)
            if self._spent > self._allowed:
                return trail.runaway(trail.latest[1].min(axis=0)) or trail.wandering("recurrent")
            if trail.cuts > MAX_CUTS:
                break
            span *= min(4.0, SWINGS_A_WINDOW / max(swings, 1))
            samples = min(max(4 * swings * SAMPLES // SWINGS_A_WINDOW, FEWEST_SAMPLES), SAMPLES)
        return trail.wandering("unsettled")

    def _would_recover(self, fate: Fate) -> bool:
        """Whether a stock that was set to zero, for being too small to compute, grows on the attractor."""
        if not self.trail.underflows or not isinstance(fate, Rest | Cycle):
            return False
        states = [fate.state] if isinstance(fate, Rest) else fate.orbit.states[:-1:GLANCE_STRIDE]
        rates = np.mean([self._field.invasion_rates(state) for state in states], axis=0)
        return bool((rates[self.trail.underflows] > ZERO * self.trail.pace).any())

    def _rest_at_start(self) -> Rest | None:
        motion, none = self.trail.motion, np.zeros(self.trail.motion.size, dtype=bool)
        if not motion.present.all() and not self._field.face(motion.present).invariant:
            return None
        found = equilibrium_near(motion, self.trail.logs[motion.present], none, reach=1e-13)
        return None if found is None or not motion.size else rest_at(motion, *found, none, self.trail.pace)

    def _judge(self) -> Fate | None:
        motion, (times, logs) = self.trail.motion, self.trail.latest
        if (np.isfinite(logs[len(logs) // 2 :]) != motion.present).any():
            return None
        if not motion.size:
            return Rest(np.zeros(len(self.trail.logs)), motion.catch(np.zeros((1, 0)))[0], False, 0.0)
        dying = self.trail.dying(RARE)
        if dying.any() and depends_on_ratios(motion, logs[-1, motion.present], dying, self.trail.pace):
            dying = self.trail.dying(VANISHED)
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
        logs = self.trail.latest[1][:, self.trail.motion.present]
        if (is_marginal(self.trail.motion, point, self.trail.pace) & dying & ~is_fading(logs)).any():
            return None
        rest = rest_at(self.trail.motion, point, precision, dying, self.trail.pace)
        if rest is None or not rest.unstable:
            return rest
        rates, vectors = modes(self.trail.motion, point, dying)
        fastest = int(rates.real.argmax())
        if rates[fastest].imag:  # a spiral outwards, whose first turns are too small to measure
            nudged = logs[-1].copy()
            nudged[~dying] += NUDGE * vectors[:, fastest].real
            self.trail.jump_to(nudged)
            return None
        stayed = np.ptp(logs[:, ~dying], axis=0).max() < NEAR
        return rest if stayed and rates[fastest].real * span > 2 * NEGLIGIBLE else None

    def _after(self, drift: Drift, dying: Mask) -> Fate | None:
        turn, motion = drift.last, self.trail.motion
        if drift.rising is not None:
            return self._swelling(turn, np.flatnonzero(motion.present)[~dying][drift.rising].tolist())
        if escape := self.trail.runaway(motion.all_logs(turn.logs - turn.spans.max())):
            return escape
        if ((turn.end - turn.logs)[dying] > turn.noise).any() or feels_rare_stocks(turn):
            return None
        if not turn.closed and turn.spans.max() >= SMALLEST_SPAN:
            self._spent += DRIFT_COST
            self.trail.jump_to(np.where(dying, self.trail.logs[motion.present], turn.logs))
            return None
        turn = single_loop(turn) if turn.closed else turn
        neutral = turn.closed and not drift.shrank and is_neutral(turn)
        if not neutral and not (turn.closed and turn.resolved):
            return self._too_small(drift, dying)
        if turn.unstable_dimension:
            return None
        # Which orbit of a family is reached depends on the whole approach, so that must not be cut short.
        settled = (
            drift.first.residual < 100 * drift.first.noise and (self.trail.dying(NEGLIGIBLE) == dying).all()
        )
        if neutral and not settled and self._spent < self._allowed / 2:
            return None
        return Cycle(Orbit(turn), neutral)

    def _swelling(self, turn: Turn, rising: list[int]) -> Fate | None:
        """Turns that keep growing, though they are already very deep."""
        self._spent += DRIFT_COST
        self.trail.jump_to(turn.logs)
        fate = self.trail.extend(4 * turn.period, SAMPLES)
        return fate or self.trail.confirmed(self.trail.latest[1], rising)

    def _too_small(self, drift: Drift, dying: Mask) -> Fate | None:
        """A turn whose drift is lost in the noise: round an equilibrium, or else at a fold of cycles."""
        turn = drift.last
        if not (found := equilibrium_near(self.trail.motion, turn.logs, dying, SMALL_ORBIT)):
            return Cycle(Orbit(single_loop(turn)), neutral=False) if turn.closed else None
        rest = rest_at(self.trail.motion, *found, dying, self.trail.pace)
        if rest is None or not rest.unstable or drift.shrank:
            return rest
        self.trail.jump_to(
            np.where(dying, self.trail.logs[self.trail.motion.present], 3 * turn.logs - 2 * found[0])
        )
        return None


def fate_of(field: VectorField, state: Array) -> Fate | None:
    """A shorter search, for analyses that choose their own starts. None if the equations break down."""
    try:
        return Search(field, state, MAX_SWINGS // 4).run()
    except NoSolution:
        return None
