"""The tables of a request, joined by year into catches and observations."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.assessment.fits.request import FitRequest
from solvers.assessment.fits.series import Tables
from solvers.assessment.fits.sources import CatchSeries, IndexSeries, SigmaSeries
from solvers.errors import InputError, pointer_to
from solvers.limits import MAX_FIT_YEARS
from solvers.numerics.arrays import Array, Indices
from solvers.schema import Notice

Series = dict[int, float]


@dataclass(frozen=True)
class Index:
    name: str
    given: IndexSeries
    stock: int
    years: Indices
    """Counted from the first year of the fit."""
    values: Array
    relative_sigmas: Array
    """Each observation's sigma as a multiple of the index's."""

    def until(self, length: int) -> "Index":
        kept = self.years < length
        return replace(
            self, years=self.years[kept], values=self.values[kept], relative_sigmas=self.relative_sigmas[kept]
        )


@dataclass(frozen=True)
class Observations:
    """Those of all the indices, end to end."""

    owner: Indices
    """The index to which each belongs."""
    stocks: Indices
    years: Indices
    timings: Array
    """Within that year, from 0 to 1. One at the very start or end of the fit is placed inside it."""
    logs: Array
    relative_sigmas: Array


@dataclass(frozen=True)
class Data:
    first_year: int
    catches: Array
    """One row a year, with a column for each stock."""
    indices: list[Index]
    warnings: list[Notice]

    @property
    def length(self) -> int:
        return len(self.catches)

    @cached_property
    def observations(self) -> Observations:
        owner = np.repeat(np.arange(len(self.indices)), [len(index.years) for index in self.indices])
        years = np.concatenate([index.years for index in self.indices])
        inside = years.clip(0, self.length - 1)
        return Observations(
            owner,
            np.array([index.stock for index in self.indices])[owner],
            inside,
            np.array([index.given.timing for index in self.indices])[owner] + (years - inside),
            np.log(np.concatenate([index.values for index in self.indices])),
            np.concatenate([index.relative_sigmas for index in self.indices]),
        )

    def until(self, length: int) -> "Data":
        """The first `length` years, without the indices that this leaves too short."""
        indices = [index.until(length) for index in self.indices]
        return Data(
            self.first_year,
            self.catches[:length],
            [i for i in indices if len(i.years) >= i.given.fewest_values],
            [],
        )


def join(request: FitRequest) -> Data:
    model, tables = request.resolved, Tables(request.tables, request.year_column)

    def within(series: Series, pointer: str) -> Series:
        first, last = request.years or (min(series, default=0), max(series, default=0))
        if not (kept := {year: value for year, value in series.items() if first <= year <= last}):
            raise InputError(
                pointer, "This series has no complete value in the years of the fit. Check `years`."
            )
        return kept

    catches, observed = {}, {}
    for stock, given in request.catches.items():
        pointer = pointer_to("/catches", stock)
        source = CatchSeries(column=given) if isinstance(given, str) else given
        catches[stock] = within(tables.series(source.column, source, pointer, source.sum_rows), pointer)
    for name, index in request.indices.items():
        pointer = pointer_to("/indices", name)
        observed[name] = within(tables.series(index.column or name, index, pointer), pointer)

    spanned = [year for series in (catches or observed).values() for year in series]
    years = range(min(spanned), max(spanned) + 1)
    if len(years) > MAX_FIT_YEARS:
        raise InputError(
            "/tables",
            f"The data run from {years[0]} to {years[-1]}, past the limit of {MAX_FIT_YEARS} years. "
            "Look for a mistyped year.",
        )
    removals = np.zeros((len(years), len(model.stocks)))
    for stock, series in catches.items():
        removals[:, model.stocks.index(stock)] = _unbroken(stock, series, years)
    warnings: list[Notice] = []
    indices = [_index(request, tables, name, series, years, warnings) for name, series in observed.items()]
    return Data(years[0], removals, indices, warnings)


def _unbroken(stock: str, catches: Series, years: range) -> list[float]:
    if gaps := [year for year in years if year not in catches]:
        raise InputError(
            pointer_to("/catches", stock),
            f"There is a gap in the catches of {stock}: no value for {_listed(gaps)}. A blank is not a zero. "
            "Write 0 if nothing was caught, fill in an estimate, or shorten the fit with `years`.",
        )
    return [catches[year] for year in years]


def _index(
    request: FitRequest, tables: Tables, name: str, series: Series, years: range, warnings: list[Notice]
) -> Index:
    given, pointer = request.indices[name], pointer_to("/indices", name)
    used = {y: value for y, value in series.items() if years.start <= y + given.timing <= years.stop}
    if zeros := [year for year, value in used.items() if value == 0]:
        raise InputError(
            pointer,
            f"Index '{name}' is zero in {_listed(zeros)}, which a lognormal error cannot give. Leave it "
            "blank (null) if there was no survey, or write the smallest value that could have been detected.",
        )
    if len(used) < (needed := given.fewest_values):
        raise InputError(
            pointer,
            f"Index '{name}' needs at least {needed} values within the years of the fit, {years[0]} to "
            f"{years[-1]}, and has {len(used)}. Remove it, or give its scale and sigma.",
        )
    if unused := sorted(series.keys() - used.keys()):
        message = (
            f"Index '{name}' was not used in {_listed(unused)}, because the catches cover only {years[0]} to "
            f"{years[-1]}. Add those years' catches, with 0 where there was none."
        )
        warnings.append(Notice(code="observations-unused", message=message))
    stock = request.resolved.stocks.index(given.stock)
    values, relative = np.array(list(used.values())), _relative_sigmas(tables, given, list(used), pointer)
    return Index(name, given, stock, np.array(list(used)) - years.start, values, relative)


def _relative_sigmas(tables: Tables, index: IndexSeries, years: list[int], pointer: str) -> Array:
    if (source := index.relative_sigma) is None:
        return np.ones(len(years))
    if isinstance(source, str):
        source = SigmaSeries(column=source, where=index.where, table=index.table)
    cvs = tables.series(source.column, source, f"{pointer}/relative_sigma")
    if lacking := [year for year in years if not cvs.get(year)]:
        raise InputError(
            f"{pointer}/relative_sigma",
            f"Column '{source.column}' is blank or zero in {_listed(lacking)}, where the index has a value. "
            "Write a CV above zero there, such as the mean of the others.",
        )
    return np.array([cvs[year] for year in years]) / np.mean(list(cvs.values()))


def _listed(years: list[int]) -> str:
    return ", ".join(map(str, years[:10])) + (f" and {len(years) - 10} more years" if len(years) > 10 else "")
