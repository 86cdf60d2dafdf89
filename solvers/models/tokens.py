"""The words of an expression, in the spellings that people type or paste from a paper."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from typing import Literal, NamedTuple

TIME = "t"
RESERVED = ("exp", "log", "sqrt", "sin", "cos", "tanh")
"""No model may declare these. The other functions are functions only where a bracket follows."""
COMPARING = ("min", "max")
FUNCTIONS = (*RESERVED, "ln", "log10", "abs", *COMPARING)
NAME = re.compile(r"[^\W\d]\w*")
CLOSING = {"(": ")", "[": "]", "{": "}"}

_SPELLINGS = {
    "**": "^",
    **dict.fromkeys("\N{MINUS SIGN}\N{EN DASH}\N{EM DASH}\N{HYPHEN}\N{NON-BREAKING HYPHEN}", "-"),
    **dict.fromkeys("\N{MIDDLE DOT}\N{MULTIPLICATION SIGN}\N{DOT OPERATOR}\N{BULLET OPERATOR}", "*"),
    **dict.fromkeys("\N{BULLET}\N{ASTERISK OPERATOR}", "*"),
    **dict.fromkeys("\N{DIVISION SIGN}\N{DIVISION SLASH}\N{FRACTION SLASH}", "/"),
}
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+\N{MINUS SIGN}]?[0-9]+)?)"
    rf"|(?P<power>⁻?[{_RAISED}]+)|(?P<name>[^\W\d][^\W{_RAISED}]*)"
    rf"|(?P<symbol>\*\*|[-+*/^,()\[\]{{}}{''.join(_SPELLINGS)}])|(?P<stray>\S)"
)
_DOT = "\N{COMBINING DOT ABOVE}"
_OF_TIME = r"\s*(?:\(\s*t\s*\)\s*)?"
_LEFT_SIDE = re.compile(
    rf"\s*(?:[d∂]\s*(?P<leibniz>{NAME.pattern}){_OF_TIME}/\s*[d∂]\s*t\s*"
    rf"|(?P<lagrange>{NAME.pattern})\s*['\N{{PRIME}}\N{{RIGHT SINGLE QUOTATION MARK}}]{_OF_TIME}"
    rf"|(?P<newton>[\w{_DOT}]+){_OF_TIME})="
)


class Token(NamedTuple):
    kind: Literal["number", "name", "symbol", "power", "stray", "end"]
    text: str
    """In the plain spelling."""
    column: int
    """Counted from 1."""
    end: int
    """Where it ends in the text, counted from 0."""


def left_side(text: str) -> tuple[str | None, int]:
    """The stock in a leading "dx/dt =", "x' =" or "ẋ =", if there is one, and where the right side starts."""
    if not (match := _LEFT_SIDE.match(text)):
        return None, 0
    if match["newton"] is None:
        return match["leibniz"] or match["lagrange"], match.end()
    dotted = unicodedata.normalize("NFD", match["newton"])
    return (
        (unicodedata.normalize("NFC", dotted.replace(_DOT, "")), match.end()) if _DOT in dotted else (None, 0)
    )


def tokens(text: str, declared: Collection[str] = (), start: int = 0) -> Iterator[Token]:
    """A declared name is taken as it stands, even if it ends in a raised digit."""
    while match := _TOKEN.search(text, start):
        name = NAME.match(text, match.start())
        if name and name.group() in declared:
            yield Token("name", name.group(), name.start() + 1, start := name.end())
            continue
        kind, word, start = match.lastgroup, match.group(), match.end()
        if kind in ("number", "power") or (kind == "name" and word not in declared):
            word = plain(word).replace("\N{MINUS SIGN}", "-")
        if kind == "name" and not word.isascii() and word not in declared:
            # A keyboard's micro sign and a paper's mu look alike.
            word = min((other for other in declared if plain(other) == word), default=word)
        if word == "π" and word not in declared and "pi" not in declared:
            word = "pi"
        yield Token(kind, _SPELLINGS.get(word, word), match.start() + 1, start)  # type: ignore[arg-type]
    yield Token("end", "", len(text) + 1, len(text))


def plain(word: str) -> str:
    """Without mathematical italics or lowered digits."""
    return unicodedata.normalize("NFKC", word)
