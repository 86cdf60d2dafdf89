"""The tables of a request, joined by year into catches and observations."""

from dataclasses import dataclass

import numpy as np

from solvers.assessment.fits.request import CatchSeries, FitRequest, IndexSeries
from solvers.assessment.fits.series import Tables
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
    indices = [_index(request, name, series, years, warnings) for name, series in observed.items()]
    return Data(years[0], removals, indices, warnings)


def _unbroken(stock: str, catches: Series, years: range) -> list[float]:
    if gaps := [year for year in years if year not in catches]:
        raise InputError(
            pointer_to("/catches", stock),
            f"There is a gap in the catches of {stock}: no value for {_listed(gaps)}. A blank is not a zero. "
            "Write 0 if nothing was caught, fill in an estimate, or shorten the fit with `years`.",
        )
    return [catches[year] for year in years]


def _index(request: FitRequest, name: str, series: Series, years: range, warnings: list[Notice]) -> Index:
    given, pointer = request.indices[name], pointer_to("/indices", name)
    used = {y: value for y, value in series.items() if years.start <= y + given.timing <= years.stop}
    if zeros := [year for year, value in used.items() if value == 0]:
        raise InputError(
            pointer,
            f"Index '{name}' is zero in {_listed(zeros)}, which a lognormal error cannot give. Leave it "
            "blank (null) if there was no survey, or write the smallest value that could have been detected.",
        )
    needed = 1 + (given.scale is None) + (given.sigma is None)
    if len(used) < needed:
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
    return Index(name, given, stock, np.array(list(used)) - years.start, np.array(list(used.values())))


def _listed(years: list[int]) -> str:
    return ", ".join(map(str, years[:10])) + (f" and {len(years) - 10} more years" if len(years) > 10 else "")
