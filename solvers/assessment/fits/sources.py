"""A fit's catches and indices, as a request names them."""

from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from solvers.assessment.fits.series import Selection
from solvers.schema import Positive


class CatchSeries(Selection):
    """Where a stock's yearly catches stand."""

    column: str
    """The column of catches, in the stock's unit per year."""
    sum_rows: bool = False
    """Add up the rows of a year, such as one for each area."""


class SigmaSeries(Selection):
    """Where an index's yearly CVs stand, if that is not beside the index."""

    column: str
    """The column of CVs."""


def form_of(value: Any) -> str:
    return "name" if isinstance(value, str) else "details"


class IndexSeries(Selection):
    """index = scale * stock(year + timing) * exp(normal error)"""

    stock: str
    """The stock that it measures."""
    timing: Annotated[float, Field(strict=True, ge=0, le=1)] = 0.5
    """When in its year the index is measured: 0 is the start and 1 the end."""
    scale: Positive | None = None
    """Units of the index for each unit of the stock. Estimated unless given. Give 1 for an absolute one."""
    sigma: Annotated[float, Field(strict=True, ge=1e-6, le=100)] | None = None
    """The standard deviation of the log error. Estimated unless given."""
    column: str | None = None
    """Needed only if it is not the index's name, as when several indices share a column."""
    relative_sigma: (
        Annotated[
            Annotated[str, Tag("name")] | Annotated[SigmaSeries, Tag("details")], Discriminator(form_of)
        ]
        | None
    ) = None
    """A column of each year's CV. A year's sigma is `sigma` times that value over the column's mean."""

    @property
    def fewest_values(self) -> int:
        return 1 + (self.scale is None) + (self.sigma is None)
