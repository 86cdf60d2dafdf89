"""From an XLSX workbook to rows."""

import datetime
import io
import warnings as python_warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from openpyxl import load_workbook

from solvers.assessment.tables.cells import Raw, folded, is_number, tidy
from solvers.assessment.tables.rows import FILE, Row, check_size, collect
from solvers.errors import InputError, suggestion
from solvers.limits import MAX_MAGNITUDE, MAX_TABLE_CELLS, MAX_UNPACKED_BYTES
from solvers.schema import Notice

_FORMULA = "\0"
"""Stands for a formula until its saved value is read."""
_MOST_SCANNED = 20 * MAX_TABLE_CELLS
"""Cells, the empty ones included: formatting alone can stretch a sheet to billions."""
_LAST_ROW = 2**20


def read_workbook(data: bytes, sheet: str | None, warnings: list[Notice]) -> list[Row]:
    try:
        _check_unpacked_size(data)
        with python_warnings.catch_warnings(action="ignore"):  # about styles and extensions that are skipped
            title, rows = _choose_sheet(_open(data, saved_values=False), sheet, warnings)
            if any(_FORMULA in row.cells for row in rows):
                return _with_saved_values(rows, _open(data, saved_values=True)[title])
            return rows
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(
            FILE, "The file is a zip archive, but not a readable XLSX workbook. Save it again as XLSX or CSV."
        ) from error


def _check_unpacked_size(data: bytes) -> None:
    # zipfile never yields more than a member's declared size, so the declaration can be trusted.
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                FILE,
                f"The workbook unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MiB. "
                "Save the sheet that you need on its own.",
            )


def _open(data: bytes, saved_values: bool) -> Any:
    return load_workbook(io.BytesIO(data), read_only=True, data_only=saved_values, keep_links=False)


def _choose_sheet(book: Any, wanted: str | None, warnings: list[Notice]) -> tuple[str, list[Row]]:
    titles = [sheet.title for sheet in book.worksheets]
    if wanted is not None:
        choices = {str(i): title for i, title in enumerate(titles, 1)} | {folded(t): t for t in titles}
        if (title := choices.get(folded(wanted))) is None:
            raise InputError("/sheet", f"The workbook has no sheet '{wanted}'. {suggestion(wanted, titles)}")
        return title, collect(_rows(book[title]))
    visible = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"] or titles
    title = next((t for t in visible if _holds_data(book[t])), visible[0])
    if others := [f"'{t}'" for t in visible if t != title and _holds_data(book[t])]:
        message = f"Sheet '{title}' was read. To read {' or '.join(others[:10])}, set `sheet`."
        warnings.append(Notice(code="other-sheets", message=message))
    return title, collect(_rows(book[title]))


def _holds_data(sheet: Any) -> bool:
    """Unlike a cover sheet, a table soon has two rows running that hold a number and something else."""
    previous = False
    for _, row in zip(range(100), _rows(sheet), strict=False):
        current = len(row.filled) > 1 and any(map(is_number, row.cells))
        if previous and current:
            return True
        previous = current
    return False


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare the wrong size
    scanned = 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        scanned += len(cells)
        if scanned > _MOST_SCANNED or number > _LAST_ROW:
            check_size(number, number, scanned // number)
        if any(cell.value is not None for cell in cells):
            yield Row(number, [_FORMULA if cell.data_type == "f" else _raw(cell.value) for cell in cells])


def _raw(value: object) -> Raw:
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) <= MAX_MAGNITUDE:
        return float(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return tidy(str(value))


def _with_saved_values(rows: list[Row], sheet: Any) -> list[Row]:
    formulas = {row.number: row for row in rows if _FORMULA in row.cells}
    sheet.reset_dimensions()
    for number, saved in enumerate(sheet.iter_rows(max_row=max(formulas)), 1):
        cells = formulas[number].cells if number in formulas else []
        for column in (c for c, cell in enumerate(cells) if cell == _FORMULA):
            if saved[column].value is None and saved[column].data_type != "str":
                raise InputError(
                    FILE,
                    f"Row {number}, column {column + 1} is a formula with no saved value. Open the workbook "
                    "in a spreadsheet program and save it again.",
                )
            cells[column] = _raw(saved[column].value)
    return collect(rows)
