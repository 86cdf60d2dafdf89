"""The path of a search, simulated window after window within a budget of steps."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from solvers.dynamics.attractors.collapses import (
    RARE,
    RUNAWAY,
    VANISHED,
    deepening_stock,
    dwells_at_saddles,
    is_unchecked,
    last_loop,
    rising_stocks,
)
from solvers.dynamics.attractors.limit_sets import Cause, Irregular, LimitSet, Unbounded
from solvers.dynamics.faces import VectorField
from solvers.dynamics.integration import Budget
from solvers.dynamics.integration.events import Breakdown
from solvers.dynamics.integration.logarithms import logs_of
from solvers.dynamics.integration.motion import Motion
from solvers.numerics.arrays import Array, Mask

WINDOW_SHARE = 0.25
"""The most that one window may take of the budget."""
HUGE_SHARE = 0.1
"""What is left of that once a stock is huge. Rounding then makes steps tiny, and little is to be learnt."""
MAX_REFILLS = 20
DECLINE = 1e-6
"""The least fall in a log, from one quarter of a window to the next, that counts."""


class SimulatedPath:
    """`history` holds the windows that were really simulated from the start, before any jump."""

    def __init__(self, field: VectorField, state: Array, steps: float) -> None:
        self._field, self.budget, self._window_steps = field, Budget(steps), WINDOW_SHARE * steps
        self.logs = logs_of(state)
        self._peaks = self.logs.copy()
        self._ceilings = np.maximum(self.logs, np.log(field.scales)) + RUNAWAY
        self.motion = Motion(field.model, field.effort, state > 0, self.budget)
        self.rate_scale = self._rate_scale_at(self.logs[state > 0])
        self._time = 0.0
        self.latest = np.zeros(1), self.logs[None].copy()
        self.interrupted = False
        """Whether the latest window ran out of steps."""
        self._windows: list[tuple[Array, Array]] = []
        self._extinctions: Counter[int] = Counter()
        self.history = self._windows
        self.underflows: list[int] = []

    def _rate_scale_at(self, logs: Array) -> float:
        """The fastest rate at the start, or at the model's natural sizes if that is slower."""
        motion, rates = self.motion, []
        for point in (logs, np.log(self._field.scales[motion.present])) if motion.size else ():
            rates.append(
                max(np.abs(motion.growth(point[None])).max(), np.abs(motion.jacobian(point[None])).max())
            )
        return float(min((rate_scale for rate_scale in rates if 1e-100 < rate_scale < 1e100), default=1.0))

    def extend(self, span: float, samples: int) -> LimitSet | None:
        """Simulate one more window. It gives a limit set only if the path can go no further."""
        huge = (self.logs > self._ceilings).any()
        allowed = min(self._window_steps * (HUGE_SHARE if huge else 1), self.budget.steps)
        steps, times = Budget(allowed), np.linspace(0.0, span, samples + 1)
        try:
            window = self.motion.simulate(self.logs[self.motion.present], times, steps)
        except Breakdown as breakdown:
            if unbounded := self.outgrown(breakdown.logs, since=self.logs):
                return unbounded
            raise
        self.budget.steps -= allowed - steps.steps
        self.interrupted = window.times[-1] < span
        underflows = [stock for stock, _ in window.underflows]
        if underflows and (end := self.collapsing(underflows)):
            return end
        self.latest = self._time + window.times, window.logs
        self._windows.append(self.latest)
        self._time, self.logs = self._time + window.times[-1], window.logs[-1].copy()
        self._peaks = np.maximum(self._peaks, window.logs.max(axis=0))
        self.underflows += underflows
        if (np.isfinite(self.logs) != self.motion.present).any():
            self.motion = Motion(self._field.model, self._field.effort, np.isfinite(self.logs), self.budget)
        self._extinctions.update(stock for stock, _ in window.extinctions)
        if max(self._extinctions.values(), default=0) > MAX_REFILLS:
            return self.irregular("intermittent")
        if window.unbounded:
            return Unbounded(window.unbounded)
        return self.outgrown(self.logs, since=window.logs[0]) if self.interrupted else None

    def jump_to(self, logs: Array) -> None:
        self.logs, self._windows = self.motion.all_logs(logs), []

    @property
    def references(self) -> Array:
        return np.minimum(self._peaks, np.log(self._field.scales))

    def dying(self, depth: float) -> Mask:
        """The present stocks that stayed below this depth, and declined, in the latest half window."""
        present = self.motion.present
        *_, third, fourth = np.array_split(self.latest[1][:, present], 4)
        earlier, later = third.max(axis=0, initial=-np.inf), fourth.max(axis=0, initial=-np.inf)
        return (earlier < self.references[present] - depth) & (later < earlier - DECLINE)

    def runaway(self, lows: Array) -> Unbounded | None:
        """A stock that has crept up to a huge size, as others swing, is unbounded."""
        stocks = np.flatnonzero(lows > self._ceilings).tolist()
        return Unbounded(stocks) if stocks else None

    def outgrown(self, logs: Array, since: Array) -> Unbounded | None:
        """The likely end of a path that can go no further, if some stocks are huge and rising."""
        stocks = np.flatnonzero((logs > self._ceilings) & (logs > since)).tolist()
        return Unbounded(stocks, sure=False) if stocks else None

    def collapsing(self, at_limit: Collection[int] = ()) -> LimitSet | None:
        """Where ever deeper collapses lead. The stocks `at_limit` are about to sink too deep to compute."""
        if not self._windows or not (at_limit or (self.latest[1] < self.references - VANISHED).any()):
            return None
        logs = np.concatenate([logs for _, logs in self._windows])
        depths = self.references - logs
        if (stock := deepening_stock(depths, at_limit)) is None:
            return None
        end = self.confirmed(logs[last_loop(depths, stock)], rising_stocks(depths, stock))
        return end or (self.irregular("too-deep") if at_limit else None)

    def confirmed(self, loop: Array, rising: list[int]) -> LimitSet | None:
        """Where loops that keep growing lead, unless they may yet level off on a cycle."""
        if rising and is_unchecked(self.motion, loop, self.references):
            return Unbounded(rising)
        return (
            self.irregular("heteroclinic") if dwells_at_saddles(self.motion, loop, self.references) else None
        )

    def irregular(self, cause: Cause) -> Irregular:
        windows = self._windows[len(self._windows) // 2 :] or [self.latest]
        if cause == "too-deep":  # what follows an underflow is an artefact
            windows = self._windows or self.history
        times, logs = (np.concatenate(part) for part in zip(*windows, strict=True))
        if cause == "too-deep" and (real := np.isfinite(logs[:, self.underflows]).all(axis=1)).any():
            times, logs = times[real], logs[real]
        lost = ~np.isfinite(logs).any(axis=0)
        if cause == "recurrent":
            lost |= (logs.max(axis=0) < self.references - RARE) & (logs[-1] < logs[0])
        return Irregular(self.motion, times, logs, lost, cause)
