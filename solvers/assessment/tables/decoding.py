"""From bytes to text."""

import codecs
import re

from solvers.assessment.tables.code_pages import guess_code_page
from solvers.assessment.tables.rows import FILE
from solvers.errors import InputError
from solvers.schema import Notice

_MARKS = (  # UTF-32 first: its little-endian mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAMPLE = 20_000
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b\ud800-\udfff]")
_NOT_CODE_PAGES = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined"}


def decode(data: bytes, encoding: str | None, warnings: list[Notice]) -> str:
    """The file's text, with every line ending as a line feed."""
    known = next((name for mark, name in _MARKS if data.startswith(mark)), encoding) or _wide_encoding(data)
    try:
        if known and codecs.lookup(known).name in _NOT_CODE_PAGES:
            raise LookupError(known)
        text = data.decode(known or "utf-8")
    except UnicodeDecodeError as error:
        row = data.count(b"\n", 0, error.start) + 1
        if known:
            raise InputError(
                "/encoding",
                f"Row {row} is not valid {known}. Name another encoding, or save the file as UTF-8.",
            ) from None
        text = _decode_legacy(data, row, warnings)
    except (LookupError, ValueError):
        raise InputError("/encoding", f"'{known}' is not an encoding. Try utf-8, cp1252 or cp1251.") from None
    text = text.rstrip("\0").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        row = text.count("\n", 0, control.start()) + 1
        raise InputError(
            FILE, f"Row {row} holds a control character. Remove it, or send a CSV, TSV or XLSX file."
        )
    return text


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 without a mark shows in its digits, of which every other byte is zero."""
    sample = data[:_SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > max(len(sample) // 4, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_legacy(data: bytes, row: int, warnings: list[Notice]) -> str:
    encoding = guess_code_page(data[:_SAMPLE])
    lenient = data[:_SAMPLE].decode("utf-8", errors="replace")
    if sum(not c.isascii() for c in lenient) > 4 * lenient.count("\N{REPLACEMENT CHARACTER}") > 0:
        encoding = "utf-8"  # with a stray byte
    warnings.append(
        Notice(
            code="encoding-guessed",
            message=f"Row {row} is not valid UTF-8. The file was read as {encoding}. Numbers are not "
            "affected. If names look wrong, set `encoding`.",
        )
    )
    return data.decode(encoding, errors="replace")
