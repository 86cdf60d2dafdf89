"""From delimited text to rows."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from solvers.assessment.tables.cells import is_number, tidy
from solvers.assessment.tables.rows import FILE, Row, check_size, collect
from solvers.assessment.tables.schema import Delimiter
from solvers.errors import InputError
from solvers.limits import MAX_TABLE_COLUMNS, MAX_TABLE_ROWS

# In order of preference: a comma or a space may also stand inside a number.
_CHARACTERS: dict[Delimiter, str] = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.IGNORECASE)  # as Excel understands it
_COMMENT = re.compile(r"^[ \t]*(?:#(?!N/A)|//).*", re.MULTILINE)
_SAMPLE_CHARACTERS, _SAMPLE_ROWS = 100_000, 200
_EMPTY_ALLOWANCE = 40
"""Spreadsheets export runs of empty rows and columns, so those may pass the limits by this factor."""


class _BrokenRow(InputError):
    """A fault that may come from trying the wrong delimiter."""


def split(text: str, delimiter: Delimiter | None) -> tuple[list[Row], Delimiter]:
    if declared := _DECLARED.match(text):
        delimiter = delimiter or next((n for n, c in _CHARACTERS.items() if c == declared[1]), None)
        text = text[declared.end() - 1 :]
    if (lines := text.count("\n")) > _EMPTY_ALLOWANCE * MAX_TABLE_ROWS:
        check_size(lines, lines, 1)
    text = _COMMENT.sub(_unless_header, text)
    delimiter = delimiter or max(_CHARACTERS, key=lambda name: _merit(text[:_SAMPLE_CHARACTERS], name))
    return collect(_rows(text, delimiter)), delimiter


def _unless_header(comment: re.Match[str]) -> str:
    """NumPy and gnuplot files carry their header as a comment, which begins with the year's name."""
    line = comment[0].lstrip(" \t#")
    return line if re.match(r"year *[,;\t|]", line, re.IGNORECASE) else ""


def _merit(sample: str, delimiter: Delimiter) -> tuple[int, int]:
    """The right delimiter sets the most numbers free; failing that, it splits the most rows."""
    rows: list[Row] = []
    try:
        for row in islice(_rows(sample, delimiter), _SAMPLE_ROWS):
            rows.append(row)
    except _BrokenRow:
        pass  # the rows before the fault still count, and the fault is reported if this delimiter wins
    numbers = sum(is_number(cell) for row in rows for cell in row.cells)
    split_rows = sum(len(row.cells) > 1 for row in rows)
    return numbers, split_rows if delimiter != "space" else 0


def _rows(text: str, delimiter: Delimiter) -> Iterator[Row]:
    character = _CHARACTERS[delimiter]
    lines = (line.strip() + "\n" if delimiter == "space" else line for line in io.StringIO(text + "\n\0"))
    reader = csv.reader(lines, delimiter=character, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if len(cells) > _EMPTY_ALLOWANCE * MAX_TABLE_COLUMNS:
                check_size(number, 1, len(cells))
            if cells == ["\0"]:
                return
            if cells and "\0" in cells[-1]:  # the end marker was swallowed by an open quotation
                raise csv.Error
            if any(cells):
                yield Row(number, [tidy(cell) for cell in cells])
            number = reader.line_num + 1
    except csv.Error:
        raise _BrokenRow(
            FILE, f"Row {number} opens a quotation that is never closed, or has a cell of very great length."
        ) from None
