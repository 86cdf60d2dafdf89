"""Where a series stands in the tables, and its values by year."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from solvers.assessment.tables.cells import as_text, folded, is_blank, is_year_header, tidy
from solvers.errors import InputError, pointer_to, suggestion
from solvers.limits import MAX_TABLE_ROWS
from solvers.schema import Number, Schema

Column = Annotated[list[Number | str | None], Field(max_length=MAX_TABLE_ROWS)]
Columns = dict[str, Column]
_LARGEST_YEAR = 1e6


class Selection(Schema):
    """Which rows of which table hold a series."""

    where: dict[str, Number | str | list[Number | str]] = {}
    """For long tables: use only the rows with these values (or any of a list), in each column's unit."""
    table: Annotated[int, Field(strict=True, ge=0)] | None = None
    """A position in `tables`, from 0. Needed only if tables disagree about a column of the same name."""


@dataclass(frozen=True)
class _Entry:
    table: int
    row: int
    value: float


class Tables:
    """Headers and the values in `where` match whatever their letter case or spacing."""

    def __init__(self, tables: Sequence[Columns], year_column: str | None) -> None:
        self._tables, self._year_column = tables, year_column
        for place, table in enumerate(tables):
            lengths = {name: len(column) for name, column in table.items()}
            if len(set(lengths.values())) > 1:
                short = min(lengths, key=lengths.__getitem__)
                raise InputError(
                    pointer_to("/tables", place, short),
                    f"Column '{short}' has {lengths[short]} values and another has {max(lengths.values())}. "
                    "Write null for each blank.",
                )

    def series(self, column: str, selection: Selection, pointer: str, add: bool = False) -> dict[int, float]:
        """Values by year, without the blanks. `add` sums the rows of a year; a blank among them blanks it."""
        entries: dict[int, list[_Entry]] = {}
        blanks: set[int] = set()
        for place in self._holding(column, selection, pointer):
            for year, row, value in self._rows(place, column, selection):
                if value is None:
                    blanks.add(year)
                else:
                    entries.setdefault(year, []).append(_Entry(place, row, value))
        if not entries:
            raise InputError(
                pointer, f"Column '{column}' has no values{self._filter_hint(column, selection)}"
            )
        years = sorted(entries.keys() - blanks if add else entries)
        return {year: self._one_value(column, year, entries[year], pointer, add) for year in years}

    def _holding(self, column: str, selection: Selection, pointer: str) -> list[int]:
        places = list(range(len(self._tables)))
        if selection.table is not None:
            if selection.table not in places:
                raise InputError(f"{pointer}/table", f"Tables are numbered from 0 to {places[-1]}.")
            places = [selection.table]
        for name, at in ((column, pointer), *((n, pointer_to(pointer, "where", n)) for n in selection.where)):
            headers = dict.fromkeys(header for place in places for header in self._tables[place])
            places = [place for place in places if self._header(place, name) is not None]
            if not places:
                raise InputError(at, f"There is no column '{name}' to use. {suggestion(name, headers)}")
        return places

    def _header(self, place: int, name: str | None) -> str | None:
        table = self._tables[place]
        if name is None:
            return next(filter(is_year_header, table), None)
        return name if name in table else next((h for h in table if folded(h) == folded(name)), None)

    def _column(self, place: int, name: str) -> Column:
        header = self._header(place, name)
        return [] if header is None else self._tables[place][header]

    def _rows(self, place: int, column: str, selection: Selection) -> Iterator[tuple[int, int, float | None]]:
        table, year_header = self._tables[place], self._header(place, self._year_column)
        if (year_header := year_header or self._header(place, None)) is None:
            raise InputError(
                pointer_to("/tables", place),
                f"This table has no column '{self._year_column or 'year'}'. Name the column of years in "
                f"`year_column`. {suggestion('year', table)}",
            )
        filters = [(self._column(place, name), _keys(wanted)) for name, wanted in selection.where.items()]
        header = self._header(place, column) or column
        for row, (year, cell) in enumerate(zip(table[year_header], table[header], strict=True)):
            if not all(_key(cells[row]) in wanted for cells, wanted in filters):
                continue
            value = None if cell is None or is_blank(tidy(as_text(cell))) else cell
            if year is None and value is None:
                continue
            if not isinstance(year, float) or not year.is_integer() or abs(year) > _LARGEST_YEAR:
                raise InputError(
                    pointer_to("/tables", place, year_header, row),
                    f"Row {row + 1} has {'a blank' if year is None else repr(year)} for its year. Write a "
                    "whole number; an index's time within the year is its `timing`.",
                )
            if isinstance(value, str) or (value is not None and value < 0):
                raise InputError(
                    pointer_to("/tables", place, header, row),
                    f"Column '{header}' has {value!r} in {year:.0f}. Write a number that is not negative, "
                    "or null if there is no value.",
                )
            yield int(year), row, value

    def _one_value(self, column: str, year: int, entries: list[_Entry], pointer: str, add: bool) -> float:
        first = entries[0]
        same_table = [entry for entry in entries if entry.table == first.table]
        if len(same_table) > 1 and not add:
            table, second = self._tables[first.table], same_table[1]
            labels = [
                n for n, c in table.items() if isinstance(c[first.row], str) and c[first.row] != c[second.row]
            ]
            remedy = "Remove one of them"
            if labels:
                remedy = f"Choose among them with `where`, by {' and '.join(map(repr, labels[:5]))}"
            raise InputError(
                pointer,
                f"Column '{column}' has more than one value for {year}: rows {first.row + 1} and "
                f"{second.row + 1}. {remedy}. Parts of a total catch can be added with `sum_rows`.",
            )
        totals: dict[int, float] = {}
        for entry in entries:
            totals[entry.table] = totals.get(entry.table, 0.0) + entry.value
        if len(set(totals.values())) > 1:
            raise InputError(
                pointer,
                f"Tables {list(totals)} disagree about '{column}' in {year}. Choose one with `table`.",
            )
        return totals[first.table]

    def _filter_hint(self, column: str, selection: Selection) -> str:
        for name, wanted in selection.where.items():
            cells = [cell for place in range(len(self._tables)) for cell in self._column(place, name)]
            if not _keys(wanted) & set(map(_key, cells)):
                known = dict.fromkeys(as_text(cell) for cell in cells if cell is not None)
                return f": no row has {wanted!r} under '{name}'. {suggestion(str(wanted), known)}"
        return " in the rows that `where` selects." if selection.where else "."


def _key(cell: float | str | None) -> str:
    return "" if cell is None else folded(as_text(cell))


def _keys(wanted: float | str | list[float | str]) -> set[str]:
    return set(map(_key, wanted if isinstance(wanted, list) else [wanted]))
