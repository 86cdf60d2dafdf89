"""Tables, going in and coming out."""

import os
from collections.abc import Callable, Iterable, Mapping
from html import escape
from pathlib import Path
from typing import Any, Protocol

from optiharvest.errors import invalid

SHOWN_ROWS = 10


class Frame(Protocol):
    """A pandas DataFrame."""

    def reset_index(self) -> Any: ...


File = str | os.PathLike[str]
TableLike = File | Frame | Mapping[str, Iterable[Any]]
"""The path of a CSV, TSV or XLSX file, a pandas frame, or columns by name."""


class Table(dict[str, list[Any]]):
    """Columns of one length, by name. A blank is None."""

    def to_pandas(self) -> Any:
        try:
            import pandas
        except ImportError:
            raise ImportError(
                "A frame needs pandas: pip install pandas. A table is a dict as it is."
            ) from None
        return pandas.DataFrame(self)

    def __repr__(self) -> str:
        rows = self._shown()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
        return "\n".join([*lines, f"[{self._length} rows]"])

    def _repr_html_(self) -> str:
        header, *rows = self._shown()
        cells = [[f"<th>{escape(name)}</th>" for name in header]]
        cells += [[f"<td>{escape(cell)}</td>" for cell in row] for row in rows]
        lines = "".join(f"<tr>{''.join(row)}</tr>" for row in cells)
        return f"<table>{lines}</table><p>{self._length} rows</p>"

    @property
    def _length(self) -> int:
        return max(map(len, self.values()), default=0)

    def _shown(self) -> list[list[str]]:
        """The header, and the first and last rows."""
        rows, half = list(zip(*self.values(), strict=False)), SHOWN_ROWS // 2
        if len(rows) > SHOWN_ROWS:
            rows[half:-half] = [("...",) * len(self)]
        return [list(self), *([_text(cell) for cell in row] for row in rows)]


def _text(cell: Any) -> str:
    return "" if cell is None else f"{cell:.6g}" if isinstance(cell, float) else str(cell)


def bytes_of(file: File) -> bytes:
    try:
        return Path(file).expanduser().read_bytes()
    except OSError as error:
        raise invalid("", f"Cannot read {Path(file).absolute()}: {error.strerror}.") from None


def columns_of(table: Any, read: Callable[[File], Table]) -> Any:
    """What a request holds for a table. What is no table is left for the request's check to refuse."""
    if isinstance(table, str | os.PathLike):
        return read(table)
    if hasattr(table, "reset_index"):
        table = _frame_columns(table)
    if not isinstance(table, Mapping):
        return table
    # NaN, which alone differs from itself, is how NumPy marks a blank.
    return {
        str(name): [None if cell != cell else cell for cell in cells]
        if isinstance(cells, Iterable)
        else cells
        for name, cells in table.items()
    }


def _frame_columns(frame: Any) -> dict[str, list[Any]]:
    # An index may hold the years. One without a name that is not calendar years only numbers the rows.
    if any(frame.index.names) and not set(frame.index.names) & set(frame.columns):
        frame = frame.reset_index()
    elif frame.index.dtype.kind == "i" and (frame.index > 1000).all() and "year" not in _lower(frame.columns):
        frame = frame.reset_index(names="year")
    if frame.columns.has_duplicates:
        raise invalid(
            "/tables", f"The frame has two columns '{frame.columns[frame.columns.duplicated()][0]}'."
        )
    return frame.astype(object).where(frame.notna(), None).to_dict("list")


def _lower(names: Iterable[Any]) -> set[str]:
    return {str(name).lower() for name in names}
