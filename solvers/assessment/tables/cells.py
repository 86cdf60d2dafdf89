"""What one cell's text means."""

import re
import unicodedata

from solvers.assessment.tables.schema import DecimalMark
from solvers.limits import MAX_MAGNITUDE

YEAR = "year"
_YEAR_HEADERS = {YEAR, "years", "yr", "año", "ano", "anno", "année", "annee", "jahr", "jaar", "år", "год"}
_FIRST_YEAR, _LAST_YEAR = 1500, 2200

_BLANKS = {"", "na", "n/a", "n.a.", "nan", "null", "none", "nd", "n.d.", "#n/a", "<na>", "\\n", "?"}
_BLANKS |= {"-", "--", ".", "..", "...", ":", "\N{EN DASH}", "\N{EM DASH}", "\N{HORIZONTAL ELLIPSIS}"}
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff\x1a]")
_LONGEST_NUMBER = 64
_LARGEST_EXACT_INTEGER = 2**53


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    marks = f"{thousands} '\N{RIGHT SINGLE QUOTATION MARK}"
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{marks}][0-9]{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?")


_PATTERNS: dict[DecimalMark, re.Pattern[str]] = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}
_PLAIN = {
    "point": str.maketrans("", "", ", '\N{RIGHT SINGLE QUOTATION MARK}"),
    "comma": str.maketrans(",", ".", ". '\N{RIGHT SINGLE QUOTATION MARK}"),
}

Raw = str | float
"""A cell as the file holds it. Only workbooks hold numbers; an empty cell is ''."""


def tidy(text: str) -> str:
    """Without invisible characters, and with every run of white space as one plain space."""
    if not text.isascii() or "\x1a" in text:
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def folded(text: str) -> str:
    """The form in which names are compared, so that spacing and letter case do not matter."""
    return unicodedata.normalize("NFKC", tidy(text)).casefold()


def is_blank(cell: Raw) -> bool:
    return isinstance(cell, str) and cell.casefold() in _BLANKS


def readings(cell: Raw) -> dict[DecimalMark, float]:
    """The cell's value under each decimal mark with which it is a number."""
    if not isinstance(cell, str):
        return {"point": cell, "comma": cell}
    if len(cell) > _LONGEST_NUMBER:
        return {}
    if not cell.isascii():
        cell = "".join(map(_as_ascii, cell))
    values = {mark: float(cell.translate(_PLAIN[mark])) for mark, p in _PATTERNS.items() if p.fullmatch(cell)}
    return {mark: value for mark, value in values.items() if abs(value) <= MAX_MAGNITUDE}


def _as_ascii(character: str) -> str:
    """Digits of any script, and full-width marks. A footnote's superscript must not become a digit."""
    if unicodedata.east_asian_width(character) == "F":
        return unicodedata.normalize("NFKC", character)
    return "-" if character == "\N{MINUS SIGN}" else str(unicodedata.decimal(character, character))


def is_number(cell: Raw) -> bool:
    return bool(readings(cell))


def is_text(cell: Raw) -> bool:
    return not is_blank(cell) and not is_number(cell)


def plain(value: float) -> int | float:
    """Whole numbers as integers, so that a year reads 1990."""
    return int(value) if value.is_integer() and abs(value) < _LARGEST_EXACT_INTEGER else value


def as_text(cell: Raw) -> str:
    return cell if isinstance(cell, str) else str(plain(cell))


def is_year(cell: Raw) -> bool:
    return any(v.is_integer() and _FIRST_YEAR <= v <= _LAST_YEAR for v in readings(cell).values())


def is_year_header(cell: Raw) -> bool:
    return isinstance(cell, str) and folded(cell) in _YEAR_HEADERS
