"""From raw cells to numbers, with the decimal mark that the file itself shows."""

from solvers.assessment.tables.cells import Raw, as_text, folded, is_blank, plain, readings
from solvers.assessment.tables.layout import Layout
from solvers.assessment.tables.rows import listed, quoted
from solvers.assessment.tables.schema import Cell, DecimalMark, Delimiter, TableOptions
from solvers.errors import InputError
from solvers.schema import Notice

Readings = dict[DecimalMark, float]


def read_columns(
    layout: Layout, options: TableOptions, delimiter: Delimiter | None, warnings: list[Notice]
) -> dict[str, list[Cell]]:
    numbers = [row.number for row in layout.body]
    raw = {
        name: [_unless_missing(row[column], options.missing) for row in layout.body]
        for column, name in layout.names.items()
    }
    read = {name: [readings(cell) for cell in column] for name, column in raw.items()}
    numeric = [name for name in raw if 2 * sum(map(bool, read[name])) >= sum(c != "" for c in raw[name])]
    shown = {name: {mark for r in read[name] if len(r) == 1 for mark in r} for name in numeric}
    columns: dict[str, list[Cell]] = {n: [as_text(c) or None for c in column] for n, column in raw.items()}
    for name in numeric:
        marks = {options.decimal} if options.decimal else shown[name] or set().union(*shown.values())
        mark: DecimalMark = next(iter(marks)) if len(marks) == 1 else "point"
        doubtful = next((i for i, r in enumerate(read[name]) if len(set(r.values())) > 1), None)
        if doubtful is not None and len(marks) != 1:
            where = f"Row {numbers[doubtful]}, column '{name}'"
            mark = _usual_mark(
                where, raw[name][doubtful], None if marks else delimiter, bool(marks), warnings
            )
        columns[name] = [
            _value(*pair, mark, options.decimal) for pair in zip(raw[name], read[name], strict=True)
        ]
        _warn_of_text(name, columns[name], numbers, warnings)
    return columns


def _unless_missing(cell: Raw, missing: str | None) -> Raw:
    if is_blank(cell):
        return ""
    if missing is None:
        return cell
    same_number = set(readings(cell).values()) & set(readings(missing).values())
    return "" if same_number or folded(as_text(cell)) == folded(missing) else cell


def _usual_mark(
    where: str, cell: Raw, delimiter: Delimiter | None, mixed: bool, warnings: list[Notice]
) -> DecimalMark:
    """For numbers such as 1.234 or 1,234 when no other cell shows which mark is the decimal one."""
    written: DecimalMark = "point" if "." in str(cell) else "comma"
    usual: DecimalMark = "comma" if delimiter == "semicolon" else "point"
    both = readings(cell)
    doubt = f"{where}: {quoted(cell)} is {both['point']:g} with a decimal point and {both['comma']:g} with a"
    if mixed or written != usual:
        raise InputError("/decimal", f"{doubt} decimal comma. Set `decimal` to point or comma.")
    if delimiter != "comma":
        message = f"{doubt} decimal comma. The {usual} was taken; set `decimal` if that is wrong."
        warnings.append(Notice(code="decimal-mark-guessed", message=message))
    return usual


def _value(cell: Raw, read: Readings, mark: DecimalMark, required: DecimalMark | None) -> Cell:
    if mark in read:
        return plain(read[mark])
    if read and not required:
        return plain(*read.values())
    return as_text(cell) or None


def _warn_of_text(name: str, column: list[Cell], numbers: list[int], warnings: list[Notice]) -> None:
    if texts := {number: cell for number, cell in zip(numbers, column, strict=True) if isinstance(cell, str)}:
        message = (
            f"Column '{name}' holds numbers, but has text such as {quoted(next(iter(texts.values())))} in "
            f"{listed(list(texts))}. A fit cannot use it: correct it, or set `missing` if it marks a blank."
        )
        warnings.append(Notice(code="text-among-numbers", message=message))
