"""The stages of reading a table."""

from solvers.assessment.tables.cells import YEAR, as_text, folded, is_number
from solvers.assessment.tables.decoding import decode
from solvers.assessment.tables.delimited import split
from solvers.assessment.tables.layout import Layout, bare_year, find_layout, standard, years_across
from solvers.assessment.tables.rows import FILE, Row, listed
from solvers.assessment.tables.schema import Delimiter, Table, TableOptions
from solvers.assessment.tables.values import read_columns
from solvers.assessment.tables.workbook import read_workbook
from solvers.errors import InputError
from solvers.schema import Notice

_ZIP = b"PK\x03\x04"
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an XLS or password-protected workbook",
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "compressed with gzip",
}


def read_table(data: bytes, options: TableOptions | None = None) -> Table:
    """The columns of a CSV, TSV or XLSX file. Raises InputError where the file is ambiguous or no table."""
    options = options or TableOptions()
    warnings: list[Notice] = []
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(FILE, f"The file is {kind}. Save it as plain CSV, TSV or XLSX.")
    delimiter = None
    if data.startswith(_ZIP):
        rows = read_workbook(data, options.sheet, warnings)
    else:
        rows, delimiter = split(decode(data, options.encoding, warnings), options.delimiter)
    layout = find_layout(rows, options.header_row, delimiter, warnings)
    if delimiter:
        _check_row_lengths(layout, delimiter, warnings)
    if years := years_across(layout.header):
        layout = _turned(layout, years, warnings)
    return Table(columns=read_columns(layout, options, delimiter, warnings), warnings=warnings)


def _check_row_lengths(layout: Layout, delimiter: Delimiter, warnings: list[Notice]) -> None:
    """A row of another length than the header may have its values under the wrong names."""
    width = len(layout.header.cells)
    if not width:
        return
    named = max(layout.header.filled) + 1
    for row in layout.body:
        if row.filled[-1] >= width or (delimiter == "space" and len(row.cells) < width):
            raise InputError(
                FILE,
                f"Row {row.number} has {len(row.cells)} cells, and the header in row {layout.header.number} "
                f"has {width}. Put quotation marks round any value that holds a {delimiter}, and name every "
                "column.",
            )
    if short := [row.number for row in layout.body if len(row.cells) < named]:
        message = f"There are fewer cells than headers in {listed(short)}. The last ones were taken as blank."
        warnings.append(Notice(code="short-rows", message=message))


def _turned(layout: Layout, years: list[int], warnings: list[Notice]) -> Layout:
    """A table with a column a year, as one with a row a year. It stays as it is without distinct labels."""
    labels = [" ".join(as_text(row[c]) for c in row.filled if c < min(years)) for row in layout.body]
    names = [YEAR, *map(standard, labels)]
    if len({folded(name) for name in names if name and not is_number(name)}) < len(names):
        return layout
    message = f"The years run across row {layout.header.number}, so each row below it became a column."
    warnings.append(Notice(code="table-turned", message=message))
    body = [
        Row(i, [bare_year(layout.header[c]), *(row[c] for row in layout.body)])
        for i, c in enumerate(years, 1)
    ]
    return Layout(dict(enumerate(names)), body, layout.header)
