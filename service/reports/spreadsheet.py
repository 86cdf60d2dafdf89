"""CSV that R, pandas and spreadsheets all read, and in which no text becomes a formula."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from itertools import chain, islice, repeat
from typing import Any

Block = dict[str, Any]
"""Some rows, by column. A list runs down them, and any other value is repeated in each."""

# Where the list separator is a semicolon or a tab, a cell can also begin in the middle of ours.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@\uff1d\uff0b\uff0d\uff20])")


def by_name(quantity: str, values: Mapping[str, Any] | None) -> Block:
    """Columns such as `state.cod` and `state.herring`."""
    return {f"{quantity}.{name}": value for name, value in (values or {}).items()}


def with_years(blocks: list[Block], start_year: int | None) -> list[Block]:
    """Beside each `time`, its `year` in the calendar, if that is known."""
    if start_year is None:
        return blocks

    def years(times: Any) -> Any:
        return [start_year + time for time in times] if isinstance(times, list) else start_year + times

    return [{"year": years(block["time"])} | block if "time" in block else block for block in blocks]


def as_csv(blocks: list[Block]) -> bytes:
    """The blocks, one under another. A column that a block lacks is blank there."""
    header = list(dict.fromkeys(chain.from_iterable(blocks)))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, header))
    for block in blocks:
        length = max((len(column) for column in block.values() if isinstance(column, list)), default=1)
        writer.writerows(islice(zip(*(_cells(block.get(name)) for name in header), strict=False), length))
    content = text.getvalue()
    # Excel needs the byte-order mark to see UTF-8, and some readers trip on it, so it comes only if needed.
    return content.encode("ascii" if content.isascii() else "utf-8-sig")


def _cells(column: Any) -> Iterable[Any]:
    return chain(map(_cell, column), repeat(None)) if isinstance(column, list) else repeat(_cell(column))


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return _FORMULA.sub(r"\1'", value.replace("\0", "\ufffd"))
    return str(value).lower() if isinstance(value, bool) else value


def heading(*columns: str) -> Block:
    """No rows. It fixes the first columns, even of a table that stays empty."""
    return {column: [] for column in columns}
