"""The result of the `basins` analysis."""

from solvers.dynamics.attractors.limit_sets import Kind
from solvers.dynamics.equilibria.result import ConservedSum
from solvers.schema import Result, Schema


class Basin(Schema):
    """An attractor, and the starts that end there."""

    kind: Kind
    """As in `attractors`."""
    mean: dict[str, float] | None
    """The average of each stock on the attractor, in its own unit. Null if unbounded."""
    period: float | None
    """Of a single cycle, in the model's unit of time."""
    family: bool
    """Whether this stands for many attractors of one kind and with the same stocks, of which each start
    reaches its own, as in a closed system. `mean` is then averaged over the starts."""
    lost_stocks: list[str]
    """The stocks that die out, or that collapse again and again without limit."""
    share: float
    """Of the box's volume, from 0 to 1. It is 0 if only a map or `initial_state` led here."""
    standard_error: float
    """Of the share."""
    example_start: dict[str, float]
    """A start that ends here, with each stock in its own unit."""


class BasinMap(Schema):
    """Where the starts at the centres of a grid's cells end."""

    axes: dict[str, list[float]]
    """One stock or two, with the level at each cell's centre, in the stock's own unit."""
    fixed: dict[str, float]
    """The level at which each of the other stocks starts, in its own unit."""
    attractors: list[list[int | None]]
    """Places in the result's `attractors`, or null where undecided. Each row runs along the first axis, and
    there is a row for each level of the second."""


class Shock(Schema):
    """The least sudden change of the stocks, within the box, after which they end somewhere else."""

    size: float
    """The root of the summed squares of the changes, each as a share of the stock's level: 0.3 could be a
    loss of 30% of one stock. A stock at zero, or a signed state, is measured against its range."""
    change: dict[str, float]
    """What is added to each stock, in its own unit."""
    state: dict[str, float]
    """The stocks just after the shock, in their own units."""
    attractor: int
    """Where they then end, as a place in `attractors`."""


class BasinsResult(Result):
    effort: dict[str, float]
    """The effort of every fleet and the level of every control, as used, in their units."""
    attractors: list[Basin]
    """The largest basin first."""
    survival: float
    """The share of the box, from 0 to 1, that is known to lose no stock."""
    survival_standard_error: float
    """Of that share."""
    survival_by_stock: dict[str, float]
    """The share of the box from which each stock is known to last."""
    undecided: float
    """The share of the box whose end was not found. It never counts as surviving."""
    starts: int
    """How many starts the shares rest on."""
    maps: list[BasinMap]
    """One for a box of one or two stocks. Beyond that, a slice for each pair of the first three."""
    initial_attractor: int | None = None
    """Where `initial_state` ends, as a place in `attractors`. Null if it was not given, or is undecided."""
    smallest_shock: Shock | None = None
    """Null without `initial_state`, or if every start that was tried ends where it does."""
    conserved: list[ConservedSum] = []
    """The sums of stocks that the equations keep constant. Each start keeps its own totals."""
