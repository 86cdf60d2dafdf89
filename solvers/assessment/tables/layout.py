"""Which rows are the header and the data, among titles, units, totals and footnotes."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from solvers.assessment.tables import cells
from solvers.assessment.tables.cells import YEAR, Raw, as_text, folded, is_number, is_text, is_year
from solvers.assessment.tables.rows import FILE, Row, listed, quoted
from solvers.errors import InputError
from solvers.schema import Notice

_STANDARD_HEADERS = {YEAR, "catch", "index", "cpue", "effort", "landings", "species"}
_SUMMARIES = ("total", "sum", "mean", "average", "grand total")
_SAMPLE_ROWS = 300


@dataclass(frozen=True)
class Layout:
    names: dict[int, str]
    """By position, for the columns that hold anything."""
    body: list[Row]
    header: Row


def find_layout(rows: list[Row], header_row: int | None, warnings: list[Notice]) -> Layout:
    rows = [row for row in rows if not _is_comment(row) or row.number == header_row]
    if not rows:
        raise InputError(FILE, "The file holds no table. Send the bytes of a CSV, TSV or XLSX file.")
    numeric = _numeric_columns(rows)
    if header_row is None:
        header, start = _find_header(rows, numeric)
    else:
        start = next((i + 1 for i, row in enumerate(rows) if row.number == header_row), 0)
        if not start:
            raise InputError("/header_row", f"Row {header_row} is empty. Name the row of the column names.")
        header = rows[start - 1]
    body = _without_notes(header, rows[start:], numeric)
    if not body:
        raise InputError(FILE, f"No data follow the header in row {header.number}. Send the whole table.")
    kept = {header.number, *(row.number for row in body)}
    if skipped := [row.number for row in rows if row.number not in kept]:
        message = (
            f"Left out as titles, notes or totals: {listed(skipped)}. If that is wrong, set `header_row`."
        )
        warnings.append(Notice(code="rows-skipped", message=message))
    above = next((row for row in reversed(rows[:start]) if row.number < header.number), None)
    return Layout(_names(header, above, body, warnings), body, header)


def _is_comment(row: Row) -> bool:
    first = row[row.filled[0]]
    return isinstance(first, str) and first.startswith("#") and len(row.filled) == 1 and is_text(first)


def _numeric_columns(rows: list[Row]) -> set[int]:
    """Judged from the first row with a number on, since titles and headers are text in every column."""
    first = next((i for i, row in enumerate(rows) if any(map(is_number, row.cells))), len(rows))
    balance: Counter[int] = Counter()
    for row in rows[first : first + _SAMPLE_ROWS]:
        for column in row.filled:
            balance[column] += 2 * is_number(row[column]) - is_text(row[column])
    return {column for column, count in balance.items() if count > 0}


def _is_data(row: Row, numeric: set[int]) -> bool:
    numbers = sum(is_number(row[column]) for column in numeric)
    leading = is_number(row[min(numeric)]) if numeric else True
    return leading or numbers > sum(is_text(row[column]) for column in numeric)


def _find_header(rows: list[Row], numeric: set[int]) -> tuple[Row, int]:
    """The header, and the position of the first row after it that may be data."""
    head = rows[:_SAMPLE_ROWS]
    for i, (row, following) in enumerate(pairwise(head)):
        named = len(row.filled) > 1 and any(map(cells.is_year_header, row.cells))
        if (named and _is_data(following, numeric) and not _is_year_note(row)) or years_across(row):
            return row, i + 1
    if not numeric:
        i = max(range(len(head)), key=lambda i: len(head[i].filled))
        return head[i], i + 1
    data = [_is_data(row, numeric) for row in head]
    start = next((i for i in range(len(head)) if all(data[i : i + 2])), data.index(True) if any(data) else 1)
    if start == 0:
        return Row(0, []), 0
    # A row of units is as full as the header above it, but a row of group names over the header is not.
    return max(reversed(head[:start]), key=lambda row: (not _is_units(row), len(row.filled))), start


def _is_year_note(row: Row) -> bool:
    """Such as 'Year, 2024' in a block of details above the table."""
    return len(row.filled) == 2 and is_year(row[row.filled[1]])


def _is_units(row: Row) -> bool:
    return all(as_text(row[column]).startswith(("(", "[")) for column in row.filled)


def years_across(row: Row) -> list[int]:
    """The positions of a run of consecutive years that ends the row, as in a table turned on its side."""
    run = [column for column in row.filled if is_year(row[column])]
    if len(run) < 4 or run != row.filled[-len(run) :] or any(is_number(row[c]) for c in range(run[0])):
        return []
    years = [max(cells.readings(row[column]).values()) for column in run]
    return run if all(0 < later - earlier <= 5 for earlier, later in pairwise(years)) else []


def _without_notes(header: Row, rows: list[Row], numeric: set[int]) -> list[Row]:
    """Without repeats of the header, units under it, totals and footnotes."""
    titles = [folded(as_text(header[column])) for column in header.filled]

    def is_note(row: Row) -> bool:
        first = row[row.filled[0]]
        if not is_text(first):
            return False
        if [folded(as_text(row[column])) for column in row.filled] == titles:
            return True
        if row.filled[0] in numeric and folded(as_text(first)).startswith(_SUMMARIES):
            return True
        has_digits = len(row.filled) > 1 and any(c.isdigit() for c in as_text(first)[:1])
        return bool(numeric) and not has_digits and not any(map(is_number, row.cells))

    return [row for row in rows if not is_note(row)]


def _names(header: Row, above: Row | None, body: list[Row], warnings: list[Notice]) -> dict[int, str]:
    used = sorted({column for row in (header, *body) for column in row.filled})
    given = {column: standard(as_text(header[column])) for column in used}
    counts = Counter(map(folded, given.values()))
    has_year = any(map(cells.is_year_header, given.values()))
    names: dict[int, str] = {}
    for column, name in given.items():
        if not name and not has_year and _are_years([row[column] for row in body]):
            name, has_year = YEAR, True
            message = f"Column {column + 1} has no header and holds years, so it is called '{YEAR}'."
            warnings.append(Notice(code="year-column-named", message=message))
        elif not name:
            name = f"column {column + 1}"
            message = f"Column {column + 1} has no header, so it is called '{name}'."
            warnings.append(Notice(code="column-named", message=message))
        elif counts[folded(name)] > 1 and above is not None and len(above.filled) > 1:
            group = [above[c] for c in above.filled if c <= column]
            name = f"{as_text(group[-1])} {name}" if group else name
        if folded(name) in map(folded, names.values()):
            raise InputError(
                FILE,
                f"Row {header.number} has the header {quoted(name)} twice. Give each column its own name.",
            )
        names[column] = name
    return names


def standard(name: str) -> str:
    """The usual headers in lower case. Others keep their spelling, since case can carry a unit: Mt or mt."""
    return folded(name) if folded(name) in _STANDARD_HEADERS else name


def _are_years(column: list[Raw]) -> bool:
    filled = [cell for cell in column if cell != ""]
    return bool(filled) and all(map(is_year, filled))
