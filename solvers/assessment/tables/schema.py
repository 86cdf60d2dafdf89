"""What goes into the table reader and what comes out."""

from typing import Literal

from pydantic import Field

from solvers.schema import Notice, Schema

Cell = int | float | str | None
Delimiter = Literal["comma", "semicolon", "tab", "pipe", "space"]
DecimalMark = Literal["point", "comma"]


class TableOptions(Schema):
    """Each settles something that is otherwise worked out from the file."""

    decimal: DecimalMark | None = None
    """The decimal mark. The other mark may then group thousands."""
    delimiter: Delimiter | None = None
    """What separates the cells of a text file."""
    encoding: str | None = Field(default=None, max_length=40)
    """Of a text file without a byte-order mark, such as cp1251 or shift_jis."""
    sheet: str | None = Field(default=None, max_length=100)
    """A workbook's sheet, by name or by position from 1."""
    header_row: int | None = Field(default=None, ge=1)
    """The row that holds the column names, counted from 1 as an editor shows it."""
    missing: str | None = Field(default=None, max_length=40)
    """One more way in which the file marks a blank, such as -999."""


class Table(Schema):
    """A file's columns, ready for a fit's `tables`."""

    columns: dict[str, list[Cell]]
    """By header, in the file's order and units. A blank is null, never 0."""
    warnings: list[Notice]
    """What was guessed or left out."""
