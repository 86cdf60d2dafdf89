"""The limit set of a path of du/dt = g(u), where u holds log stocks and g is growth per head.

The path is simulated in ever longer windows. After each, it is tested for an equilibrium (`steady`), a cycle
(`recurrence`, `orbits`) and ever deeper collapses (`collapses`). What passes none in time is irregular.
"""

import math

import numpy as np

from solvers.dynamics.attractors.coordinates import NEGLIGIBLE, RARE, VANISHED, motion_of
from solvers.dynamics.attractors.limit_sets import (
    Cause,
    LimitSet,
    SteadyState,
    limit_set_on,
    mean_invasion_rates,
)
from solvers.dynamics.attractors.orbits import SAME_TURN, Orbit, Turn, is_neutral
from solvers.dynamics.attractors.path import SimulatedPath
from solvers.dynamics.attractors.recurrence import (
    SMALLEST_SPAN,
    Drift,
    follow,
    near_return,
    single_loop,
    swings_of,
    yearly_return,
)
from solvers.dynamics.attractors.steady import (
    FACE_DEPTH,
    NEAR,
    ZERO_RATE,
    circles,
    depends_on_ratios,
    equilibrium_near,
    is_fading,
    is_marginal,
    keep_declining,
    mean_growth,
    modes,
    onto_face,
    steady_state_at,
)
from solvers.dynamics.equilibria.conserved import conserved_sums, holding_totals
from solvers.dynamics.faces import VectorField
from solvers.dynamics.integration.motion import OutOfSteps
from solvers.errors import NoSolution
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.tolerances import ROUNDING
from solvers.schema import Progress, no_progress

FIRST_WINDOW = 100.0
"""In units of the model's fastest time scale at the start."""
SHORTENING = 16
"""How much shorter a window is after one that ran out of steps."""
MAX_WINDOWS = 300
MAX_SWINGS = 3000
OVERTIME = 4
"""How many times longer a path is followed while it still has a trend."""
FULL_BUDGET_STOCKS = 5
"""Larger models are followed for fewer swings, down to a fifth."""
SWINGS_A_WINDOW = 100
STEPS_A_SWING = 1500
"""Sets the budget of integrator steps. A smooth swing takes heyoka a few dozen, and CVODES a few hundred."""
FEWEST_SAMPLES, SAMPLES = 1024, 8192
DRIFT_COST = 200
"""What following a drift takes from the budget of swings."""
IRREGULAR_COST = 4
"""For callers with a budget of searches: one that ends in irregular motion counts as this many."""
AT_REST = 10 * ROUNDING
"""A start this near to an equilibrium, in logs, is that equilibrium as closely as it can be typed."""
NUDGE = 1e-4
"""How far, in logs, a path is moved out from an unstable focus."""
SMALL_ORBIT = 0.1
"""How near to a turn, in logs, the equilibrium inside it is sought."""


class Search:
    """Where the equations conserve sums of stocks, the search holds them at the start's totals."""

    def __init__(
        self, field: VectorField, state: Array, swings: int = MAX_SWINGS, is_open: bool = False
    ) -> None:
        """`is_open` says that no sum is conserved, which saves the test."""
        self.conserved, self.held = np.empty((0, field.size)) if is_open else conserved_sums(field), None
        if 0 < len(self.conserved) < field.size:
            self.held = holding_totals(field, self.conserved, state)
            field = VectorField(self.held.model, field.effort, scales=field.scales)
        self.field, self._allowed = field, swings * max(min(1.0, FULL_BUDGET_STOCKS / field.size), 0.2)
        self._spent = 0
        self.path = SimulatedPath(field, state, swings * STEPS_A_SWING)

    @np.errstate(all="ignore")
    def run(self, progress: Progress = no_progress) -> LimitSet:
        try:
            end = self._steady_at_start() or self._follow(progress)
        except OutOfSteps:
            end = self.path.irregular("cut-short")
        self.path.budget.steps = math.inf  # measuring an attractor repeats work that has been afforded
        return self.path.irregular("too-deep") if self._would_recover(end) else end

    def _follow(self, progress: Progress) -> LimitSet:
        path = self.path
        span, samples = FIRST_WINDOW / path.rate_scale, FEWEST_SAMPLES
        for _ in range(MAX_WINDOWS):
            progress(min(self._spent / self._allowed, 1.0), "following the path")
            if (end := path.extend(span, samples)) is not None:
                return end
            if path.budget.spent:
                raise OutOfSteps
            times, logs = path.latest
            if path.interrupted:
                span, samples = span / SHORTENING, SAMPLES
                continue
            swings = swings_of(logs[:, path.motion.present])
            sampled = swings < len(times) / 16 or path.period
            if sampled and (end := self._recognise() or path.collapsing()) is not None:
                return end
            years = round((times[-1] - times[0]) / path.period) if path.period else 0
            self._spent += min(max(swings, years), 2 * SWINGS_A_WINDOW)
            if self._spent > self._allowed * (OVERTIME if path.has_trend else 1):
                cause: Cause = "unsettled" if path.has_trend else "recurrent"
                return path.runaway(path.logs, np.ptp(logs, axis=0)) or path.irregular(cause)
            span *= min(4.0, SWINGS_A_WINDOW / max(swings, 1))
            samples = min(max(4 * swings * SAMPLES // SWINGS_A_WINDOW, FEWEST_SAMPLES), SAMPLES)
        return path.irregular("unsettled")

    def _would_recover(self, end: LimitSet) -> bool:
        """Whether a stock that was set to zero, for being too small to compute, grows on the attractor."""
        if not self.path.underflows or not isinstance(end, SteadyState | Orbit):
            return False
        field, path = self.field, self.path
        if not (mean_invasion_rates(field, end)[path.underflows] > ZERO_RATE * path.rate_scale).any():
            return False
        # Those rates are of one stock at a time, and stocks that collapse together may hold each other down.
        logs = path.irregular("too-deep").logs[-1]
        present = np.isfinite(logs)
        dying = ~end.present[present]
        return not keep_declining(motion_of(field, present), logs[present], dying, path.rate_scale)

    def _steady_at_start(self) -> SteadyState | None:
        motion, none = self.path.motion, np.zeros(self.path.motion.size, dtype=bool)
        if self.path.period or not (motion.present.all() or self.field.face(motion.present).invariant):
            return None
        found = equilibrium_near(motion, self.path.logs[motion.present], none, reach=AT_REST)
        return (
            None
            if found is None or not motion.size
            else steady_state_at(motion, *found, none, self.path.rate_scale)
        )

    def _recognise(self) -> LimitSet | None:
        motion, (times, logs) = self.path.motion, self.path.latest
        if (np.isfinite(logs[len(logs) // 2 :]) != motion.present).any():
            return None
        if not motion.size:
            return self._extinction()
        dying = self._dying()
        real = np.isfinite(logs[:, motion.present]).all(axis=1)
        times, logs = times[real], logs[real][:, motion.present]
        if self.path.period:
            if dying.all():
                return None if self._recovers_from_extinction() else self._extinction()
            period = yearly_return(self.path.period, times, logs, ~dying)
        else:
            found = equilibrium_near(motion, logs[-1], dying, NEAR)
            if found and not circles(motion, logs[-1], found[0], dying):
                return self._steady(*found, dying, times[-1] - times[0])
            period = near_return(motion, times, logs, ~dying) if sum(~dying) > 1 else None
        drift = follow(motion, onto_face(logs[-1], dying), period, ~dying) if period else None
        return self._after(drift, dying) if drift else None

    def _dying(self) -> Mask:
        path = self.path
        dying, logs = path.dying(RARE), path.logs[path.motion.present]
        if not dying.any() or not depends_on_ratios(path.motion, logs, dying, path.rate_scale):
            return dying
        # Windows of whole years cannot grow without limit, so a slow decline would never get that deep.
        if path.period and keep_declining(path.motion, logs, dying, path.rate_scale):
            return dying
        dying = path.dying(VANISHED)
        at_rest = not path.period and equilibrium_near(path.motion, logs, dying, NEAR)
        return dying & (not at_rest or keep_declining(path.motion, logs, dying, path.rate_scale))

    def _extinction(self) -> SteadyState:
        none = np.zeros(self.field.size)
        return SteadyState(none, none > 0, none, False, 0.0)

    def _recovers_from_extinction(self) -> bool:
        growth = mean_growth(self.path.motion, self.path.logs[self.path.motion.present] - FACE_DEPTH)
        return bool((growth > ZERO_RATE * self.path.rate_scale).any())

    def _steady(self, point: Array, precision: float, dying: Mask, span: float) -> SteadyState | None:
        logs = self.path.latest[1][:, self.path.motion.present]
        if (is_marginal(self.path.motion, point, self.path.rate_scale) & dying & ~is_fading(logs)).any():
            return None
        steady = steady_state_at(self.path.motion, point, precision, dying, self.path.rate_scale)
        if steady is None or not steady.unstable:
            return steady
        rates, vectors = modes(self.path.motion, point, dying)
        fastest = int(rates.real.argmax())
        if rates[fastest].imag:  # a spiral outwards, whose first turns are too small to measure
            nudged = logs[-1].copy()
            nudged[~dying] += NUDGE * vectors[:, fastest].real
            self.path.jump_to(nudged)
            return None
        stayed = np.ptp(logs[:, ~dying], axis=0).max() < NEAR
        return steady if stayed and rates[fastest].real * span > 2 * NEGLIGIBLE else None

    def _after(self, drift: Drift, dying: Mask) -> LimitSet | None:
        turn, motion = drift.last, self.path.motion
        if drift.rising is not None:
            return self._growing_oscillation(
                turn, np.flatnonzero(motion.present)[~dying][drift.rising].tolist()
            )
        if unbounded := self.path.runaway(motion.all_logs(turn.logs), turn.spans.max()):
            return unbounded
        if dying.any() and not _are_dying_out(turn):
            return None
        if not turn.closed and turn.spans.max() >= SMALLEST_SPAN:
            self._spent += DRIFT_COST
            self.path.jump_to(np.where(dying, self.path.logs[motion.present], turn.logs))
            return None
        turn = single_loop(turn) if turn.closed else turn
        neutral = turn.closed and is_neutral(turn)
        if not neutral and not (turn.closed and turn.resolved):
            return self._too_small(turn, dying)
        if turn.unstable_dimension:
            return None
        # Which orbit of a family is reached depends on the whole approach, so that must not be cut short.
        settled = (
            drift.first.residual < SAME_TURN * drift.first.noise
            and (self.path.dying(NEGLIGIBLE) == dying).all()
        )
        if neutral and not settled and self._spent < self._allowed / 2:
            return None
        return limit_set_on(Orbit(turn, neutral))

    def _growing_oscillation(self, turn: Turn, rising: list[int]) -> LimitSet | None:
        """Turns that keep growing, though they are already very deep."""
        self._spent += DRIFT_COST
        self.path.jump_to(turn.logs)
        end = self.path.extend(4 * turn.period, SAMPLES)
        return end or self.path.confirmed(self.path.latest[1], rising)

    def _too_small(self, turn: Turn, dying: Mask) -> LimitSet | None:
        """A turn whose drift is lost in the noise: round an equilibrium, or else at a fold of cycles."""
        if self.path.period or not (
            found := equilibrium_near(self.path.motion, turn.logs, dying, SMALL_ORBIT)
        ):
            return limit_set_on(Orbit(turn)) if turn.closed else None
        return steady_state_at(self.path.motion, *found, dying, self.path.rate_scale)


def _are_dying_out(turn: Turn) -> bool:
    """Whether the stocks that are not active decline over a turn, and it is the same if they are rarer still.

    A stock that is rare between its outbreaks is part of the motion, however deep it falls.
    """
    if ((turn.end - turn.logs)[~turn.active] > turn.noise).any():
        return False
    rows = turn.motion.run(onto_face(turn.logs, ~turn.active), turn.period)
    return rows is not None and turn.coincide(rows[-1], turn.end)


def limit_set_of(field: VectorField, state: Array, progress: Progress = no_progress) -> LimitSet | None:
    """A shorter search, for analyses that choose their own starts. None if the equations break down."""
    try:
        return Search(field, state, MAX_SWINGS // 4).run(progress)
    except NoSolution:
        return None
