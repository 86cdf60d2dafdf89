"""The path of a search, simulated window after window within a budget of steps."""

import math
from collections import Counter
from collections.abc import Collection

import numpy as np

from solvers.dynamics.attractors.collapses import (
    RUNAWAY,
    deepening_stock,
    dwells_at_saddles,
    is_unchecked,
    last_loop,
    rising_stocks,
)
from solvers.dynamics.attractors.coordinates import (
    RARE,
    VANISHED,
    from_plain,
    motion_of,
    natural_logs,
    to_logs,
    to_plain,
)
from solvers.dynamics.attractors.limit_sets import Cause, Irregular, LimitSet, Unbounded
from solvers.dynamics.attractors.recurrence import ends_of_years
from solvers.dynamics.faces import VectorField
from solvers.dynamics.integration import Budget
from solvers.dynamics.integration.events import LOG_UNBOUNDED, Breakdown
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.tolerances import RANK

WINDOW_SHARE = 0.25
"""The most that one window may take of the budget."""
HUGE_SHARE = 0.1
"""What is left of that once a stock is huge. Rounding then makes steps tiny, and little is to be learnt."""
MAX_REFILLS = 20
FEWEST_FOR_TREND = 4
MOST_YEARS, SAMPLES_A_YEAR = 128, 32
"""Of a seasonal window."""
WILDEST_RATE = 1e100
"""A rate beyond this or its inverse comes of a pole or a zero, and sets no time scale."""
DECLINE = 1e-6
"""The least fall in a log, from one quarter of a window to the next, that counts."""


class SimulatedPath:
    """`history` holds the windows that were really simulated from the start, before any jump.

    In a seasonal model every window is a whole number of years, so that the next starts at t = 0 again.
    """

    def __init__(self, field: VectorField, state: Array, steps: float) -> None:
        self._field, self.budget, self._window_steps = field, Budget(steps), WINDOW_SHARE * steps
        self.logs = to_logs(field, state)
        self._peaks = self.logs.copy()
        self._ceilings = np.maximum(self._heights(self.logs), natural_logs(field)) + RUNAWAY
        self.motion = motion_of(field, np.isfinite(self.logs), self.budget)
        self.rate_scale = self._rate_scale_at(self.logs[self.motion.present])
        self.period = field.model.period if field.model.equations.seasonal else None
        self._time = 0.0
        self.latest = np.zeros(1), self.logs[None].copy()
        self.interrupted = False
        """Whether the latest window ran out of steps."""
        self._windows: list[tuple[Array, Array]] = []
        self._window_peaks: list[Array] = []
        self._extinctions: Counter[int] = Counter()
        self.history = self._windows
        self.underflows: list[int] = []

    def _rate_scale_at(self, logs: Array) -> float:
        """The fastest rate at the start, or at the model's natural sizes if that is slower."""
        motion, rates = self.motion, []
        for point in (logs, natural_logs(self._field)[motion.present]) if motion.size else ():
            rates.append(
                max(np.abs(motion.growth(point[None])).max(), np.abs(motion.jacobian(point[None])).max())
            )
        return float(
            min(
                (rate_scale for rate_scale in rates if 1 / WILDEST_RATE < rate_scale < WILDEST_RATE),
                default=1.0,
            )
        )

    def extend(self, span: float, samples: int) -> LimitSet | None:
        """Simulate one more window. It gives a limit set only if the path can go no further."""
        huge = (self._heights(self.logs) > self._ceilings).any()
        allowed = min(self._window_steps * (HUGE_SHARE if huge else 1), self.budget.steps)
        if self.period:
            years = min(math.ceil(span / self.period), MOST_YEARS)
            span, samples = years * self.period, years * max(math.ceil(samples / years), SAMPLES_A_YEAR)
        field, steps = self._field, Budget(allowed)
        start = to_plain(field, self.logs)[self.motion.present]
        try:
            window = self.motion.simulate(start, np.linspace(0.0, span, samples + 1), steps)
        except Breakdown as breakdown:
            if unbounded := self.outgrown(from_plain(field, breakdown.logs), since=self.logs):
                return unbounded
            raise
        self.budget.steps -= allowed - steps.steps
        times, logs = window.times, from_plain(field, window.logs)
        self.interrupted = times[-1] < span * (1 - RANK)
        if self.period and self.interrupted and not window.unbounded:
            kept = np.flatnonzero(ends_of_years(times, self.period))[-1] + 1
            times, logs = times[:kept], logs[:kept]
        underflows = [stock for stock, _ in window.underflows]
        if underflows and (end := self.collapsing(underflows)):
            return end
        self.latest = self._time + times, logs
        self._windows.append(self.latest)
        self._time, self.logs = self._time + times[-1], logs[-1].copy()
        self._window_peaks.append(logs.max(axis=0))
        self._peaks = np.maximum(self._peaks, self._window_peaks[-1])
        self.underflows += underflows
        if (np.isfinite(self.logs) != self.motion.present).any():
            self.motion = motion_of(field, np.isfinite(self.logs), self.budget)
        self._extinctions.update(stock for stock, _ in window.extinctions)
        if max(self._extinctions.values(), default=0) > MAX_REFILLS:
            return self.irregular("intermittent")
        if stocks := window.unbounded or np.flatnonzero(self._heights(self.logs) > LOG_UNBOUNDED).tolist():
            return self._unbounded(stocks)
        return self.outgrown(self.logs, since=logs[0]) if self.interrupted else None

    def jump_to(self, logs: Array) -> None:
        self.logs, self._windows = self.motion.all_logs(logs), []

    @property
    def references(self) -> Array:
        """The sizes against which stocks count as rare. A signed state never does."""
        return np.where(self._field.signed, -np.inf, np.minimum(self._peaks, natural_logs(self._field)))

    @property
    def ever_present(self) -> Mask:
        return np.isfinite(self._peaks)

    def _heights(self, logs: Array) -> Array:
        """A signed state can run away in either direction."""
        return np.where(self._field.signed, np.abs(logs), logs)

    def dying(self, depth: float) -> Mask:
        """The present stocks that stayed below this depth, and declined, in the latest half window."""
        present = self.motion.present
        *_, third, fourth = np.array_split(self.latest[1][:, present], 4)
        earlier, later = third.max(axis=0, initial=-np.inf), fourth.max(axis=0, initial=-np.inf)
        return (earlier < self.references[present] - depth) & (later < earlier - DECLINE)

    @property
    def has_trend(self) -> bool:
        """Whether some stock peaked ever lower, or ever higher, in the later windows: a slow transient."""
        count = max(len(self._window_peaks) // 2, FEWEST_FOR_TREND)
        changes = np.diff(self._window_peaks[-count:], axis=0)
        return bool(((changes > DECLINE).all(axis=0) | (changes < -DECLINE).all(axis=0)).any())

    def runaway(self, logs: Array, swing: Array | float) -> Unbounded | None:
        """A stock that has crept up to a huge size, as others swing, is unbounded."""
        stocks = np.flatnonzero(self._heights(logs) - swing > self._ceilings).tolist()
        return self._unbounded(stocks) if stocks else None

    def outgrown(self, logs: Array, since: Array) -> Unbounded | None:
        """The likely end of a path that can go no further, if some stocks are huge and rising."""
        stocks = np.flatnonzero(
            self._heights(logs) > np.maximum(self._ceilings, self._heights(since))
        ).tolist()
        return self._unbounded(stocks, sure=False) if stocks else None

    def _unbounded(self, stocks: list[int], sure: bool = True) -> Unbounded:
        late = self.latest[1][len(self.latest[1]) // 2 :]
        return Unbounded(stocks, ~(late.min(axis=0) > self.references - RARE), sure)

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
            return self._unbounded(rising)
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
        return Irregular(self._field, self.motion, times, logs, lost, cause)
