"""Which rows are the header and the data, among titles, units, totals and footnotes."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from solvers.assessment.tables import cells
from solvers.assessment.tables.cells import YEAR, Raw, as_text, folded, is_number, is_text, is_year
from solvers.assessment.tables.rows import FILE, Row, listed, quoted
from solvers.assessment.tables.schema import Delimiter
from solvers.errors import InputError
from solvers.schema import Notice

_STANDARD_HEADERS = {YEAR, "catch", "index", "cpue", "effort", "landings", "species"}
_SUMMARY = re.compile(
    r"\b(?:(?:sub|grand )?total(?:s|e|es|t)?|totaal|sum|summe|summa|suma|soma|gesamt|insgesamt|mean|average"
    r"|all|razem|ogółem|celkem|spolu|összesen|ukupno|i alt|yhteensä|toplam|итого|всего|合計|合计)\b"
)
_SAMPLE_ROWS = 300
_FEWEST_YEARS, _WIDEST_GAP = 3, 5
"""In a header. The shortest run may have no gap, so that a row of catches near 2,000 is not taken for one."""
_MARKED_YEAR = re.compile(r"[XY](\d{4})|\[(\d{4})\]")


@dataclass(frozen=True)
class Layout:
    names: dict[int, str]
    """By position, for the columns that hold anything."""
    body: list[Row]
    header: Row


def find_layout(
    rows: list[Row], header_row: int | None, delimiter: Delimiter | None, warnings: list[Notice]
) -> Layout:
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
    if delimiter and _has_row_names(header, body, delimiter):
        header, body = _beside_row_names(header, body, warnings)
    body = _without_totals(header, body) or body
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
    """The positions of a run of years that ends the row but for a total, oldest first."""
    filled = [column for column in row.filled if not (column and _is_summary(row[column]))]
    run = [column for column in filled if is_year(bare_year(row[column]))]
    if (
        len(run) < _FEWEST_YEARS
        or run != filled[-len(run) :]
        or any(is_number(row[c]) for c in range(run[0]))
    ):
        return []
    for order in (run, run[::-1]):
        years = [max(cells.readings(bare_year(row[column])).values()) for column in order]
        widest = _WIDEST_GAP if len(run) > _FEWEST_YEARS else 1
        if all(0 < later - earlier <= widest for earlier, later in pairwise(years)):
            return order
    return []


def bare_year(cell: Raw) -> Raw:
    """A header such as R's X2015 or FAO's [2015] as its year, and any other as it is."""
    marked = _MARKED_YEAR.fullmatch(cell) if isinstance(cell, str) else None
    return marked[1] or marked[2] if marked else cell


def _is_summary(cell: Raw) -> bool:
    return isinstance(cell, str) and _SUMMARY.search(folded(cell)) is not None


def _without_notes(header: Row, rows: list[Row], numeric: set[int]) -> list[Row]:
    """Without repeats of the header, units under it, totals and footnotes."""
    titles = [folded(as_text(header[column])) for column in header.filled]

    def is_note(row: Row) -> bool:
        first = row[row.filled[0]]
        if not is_text(first):
            return False
        if [folded(as_text(row[column])) for column in row.filled] == titles:
            return True
        if row.filled[0] in numeric and _is_summary(first):
            return True
        has_digits = len(row.filled) > 1 and any(c.isdigit() for c in as_text(first)[:1])
        return bool(numeric) and not has_digits and not any(map(is_number, row.cells))

    return [row for row in rows if not is_note(row)]


def _without_totals(header: Row, body: list[Row]) -> list[Row]:
    """A total over the years is no year's value. One with a year of its own is a series like any other."""
    if years_across(header):
        return body
    year = next((c for c in header.filled if cells.is_year_header(header[c])), None)
    if year is not None and 2 * sum(is_number(row[year]) for row in body) >= len(body):
        return [row for row in body if is_number(row[year]) or not any(map(_is_summary, row.cells))]
    label = folded(as_text(body[-1][body[-1].filled[0]]))
    return (
        body[:-1] if _SUMMARY.fullmatch(label.rstrip(":")) and not any(map(is_year, body[-1].cells)) else body
    )


def _has_row_names(header: Row, body: list[Row], delimiter: Delimiter) -> bool:
    """As R's write.table gives: each row begins with a name of its own, for which the header has no cell.

    An unquoted comma in every row looks the same, so with commas the years must show where the columns are.
    """
    names = [row[0] for row in body]
    if header[0] == "" or {len(row.cells) for row in body} != {len(header.cells) + 1}:
        return False
    if "" in names or len(set(names)) < len(names):
        return False
    years = [[row[c + 1] for row in body] for c in header.filled if cells.is_year_header(header[c])]
    return (
        _are_years(years[0])
        if years
        else delimiter != "comma" or _are_years(names) or bool(years_across(header))
    )


def _beside_row_names(header: Row, body: list[Row], warnings: list[Notice]) -> tuple[Row, list[Row]]:
    """Row numbers are dropped. Any other names become a column without a header."""
    names = [row[0] for row in body]
    has_year = any(map(cells.is_year_header, header.cells))
    if not all(as_text(name).isdigit() for name in names) or (_are_years(names) and not has_year):
        return Row(header.number, ["", *header.cells]), body
    message = "Each row begins with a number that has no header, as R writes them. Those were left out."
    warnings.append(Notice(code="row-numbers-skipped", message=message))
    return header, [Row(row.number, row.cells[1:]) for row in body]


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
