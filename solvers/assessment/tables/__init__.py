"""Files as people save them, read into columns: bytes -> rows -> header and body -> values."""

from solvers.assessment.tables.reader import read_table
from solvers.assessment.tables.schema import Cell, Table, TableOptions

__all__ = ["Cell", "Table", "TableOptions", "read_table"]
