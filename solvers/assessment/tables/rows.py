"""Rows of raw cells, numbered as an editor shows them and held within the size limits."""

from collections.abc import Iterable
from dataclasses import dataclass

from solvers.assessment.tables.cells import Raw
from solvers.errors import InputError
from solvers.limits import MAX_TABLE_CELLS, MAX_TABLE_COLUMNS, MAX_TABLE_ROWS

FILE = ""
"""The JSON pointer of the whole upload."""


@dataclass(frozen=True)
class Row:
    number: int
    cells: list[Raw]

    def __getitem__(self, column: int) -> Raw:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if cell != ""]


def collect(rows: Iterable[Row]) -> list[Row]:
    """The rows that hold anything. Reading stops as soon as a limit is passed."""
    kept: list[Row] = []
    width = 0
    for row in rows:
        if not (filled := row.filled):
            continue
        width = max(width, filled[-1] + 1)
        kept.append(Row(row.number, row.cells[:MAX_TABLE_COLUMNS]))
        check_size(row.number, len(kept) - 1, width)
    return kept


def check_size(number: int, rows: int, columns: int) -> None:
    for count, limit, what in (
        (rows, MAX_TABLE_ROWS, "rows"),
        (columns, MAX_TABLE_COLUMNS, "columns"),
        (rows * columns, MAX_TABLE_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                FILE,
                f"At row {number} the table passes the limit of {limit} {what}. Send only the part you need.",
            )


def quoted(cell: Raw) -> str:
    """A cell as a message shows it."""
    text = str(cell)
    return f"'{text}'" if len(text) <= 40 else f"'{text[:37]}...'"


def listed(numbers: list[int]) -> str:
    shown = ", ".join(map(str, numbers[:8])) + (", ..." if len(numbers) > 8 else "")
    return f"row{'s' * (len(numbers) > 1)} {shown}"
