"""What either method hands on: the best fit, and its uncertainty."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from solvers.assessment.fits.problem import Problem
from solvers.models.model import Model, named
from solvers.numerics.arrays import Array
from solvers.schema import Notice

SIGNIFICANT = 1.92
"""A gain in log likelihood that the data can tell at the 5% level: half of chi-squared for one freedom."""
RIDGE = 0.2
"""The least rise in the score between two optima that makes them separate."""
FLATTEST = 1e-2
"""The least curvature of a score, so that a direction which the data leave flat gets a deviation of 10."""


class Path(NamedTuple):
    """Arrays are (year, stock), after any leading axis of draws."""

    states: Array
    """At the start of each year, and at the end of the last."""
    means: Array
    mortality: Array
    """The year's catch over its mean stock."""

    def row(self, place: int) -> "Path":
        return Path(*(part[place] for part in self))


@dataclass(frozen=True)
class Fit:
    problem: Problem
    point: Array
    """It begins with the coordinates of the estimated parameters."""
    path: Path
    scales: Array
    sigmas: Array
    """By index."""
    residuals: Array
    """log(observed / fitted), for each observation."""
    log_likelihood: float
    log_posterior: float
    """Up to a constant."""
    freedoms: int
    """How many quantities were estimated."""
    converged: bool
    exact: bool
    """Whether the steps of the integration were fine enough."""
    noise: dict[str, dict[str, float]] = field(default_factory=dict)
    """The result's process_sigma, catch_sigma and fishing_sigma."""

    @cached_property
    def model(self) -> Model:
        model, (values,) = self.problem.model, self.problem.unknowns.model_parameters(self.point[None])
        return replace(model, parameters=named(model.equations.parameters, values))


@dataclass(frozen=True)
class Sample:
    """Draws from the uncertainty, one a row."""

    points: Array
    path: Path
    process_sigmas: Array | None = None


@dataclass(frozen=True)
class Uncertainty:
    """Ends of intervals are (lower and then upper, quantity), and infinite where they are open."""

    parameter_ends: Array
    """In the coordinates of the estimated parameters."""
    start_ends: Array
    """In the coordinates of the stocks whose start is free."""
    status_ends: Array
    """In the logarithms of `ReferencePoints.status`."""
    posteriors: dict[str, tuple[float, float]]
    """By prior: its residual at the estimate, and the standard deviation of that."""
    sample: Sample
    forecast_errors: Array
    """The standardised one-step-ahead residual of each observation, or NaN where there is no forecast."""
    catch_forecast_errors: dict[str, Array]
    """Likewise, by stock and year."""
    rival: Array | None
    """A separate optimum that the data cannot rule out."""
    warnings: list[Notice]
