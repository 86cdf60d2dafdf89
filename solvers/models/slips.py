"""Finds every slip in an expression's words, and what was likely meant.

Nothing ambiguous is accepted: "rx", "r x" and "1,5" are refused, with "r*x" and "1.5" as the remedy.
"""

import re
import unicodedata
from collections.abc import Collection, Sequence
from difflib import get_close_matches

from solvers.errors import suggestion
from solvers.limits import MAX_NAME_LENGTH
from solvers.models.tokens import CLOSING, COMPARING, FUNCTIONS, RESERVED, TIME, Token, plain

MOST_SLIPS = 10
"""In one expression."""
_LISTED = f" The functions are {', '.join(FUNCTIONS)}."
_GREEK = {code: unicodedata.name(chr(code)).split()[-1].lower() for code in range(0x3B1, 0x3CA)}
_GREEK[ord("λ")] = "lambda"
_STRAY_HINTS = {
    "=": "Give the right-hand side alone.",
    "|": "Write abs(...) for an absolute value.",
    "√": "Write sqrt(...) for a root.",
    "%": "Write a share: 0.05 for 5%.",
    "\\": "Write it as plain text, and not as LaTeX.",
}


class Review:
    """`tokens` are repaired as well as can be, so that the parser can go on to find what else is wrong.

    Names are checked only if `known` is given.
    """

    def __init__(self, text: str, tokens: Sequence[Token], known: Collection[str] | None) -> None:
        self._text, self._given, self._known = text, tokens, known
        self.tokens: list[Token] = []
        self.slips: list[str] = []
        self._edits: list[tuple[int, int, str]] = []
        self._unknown: set[str] = set()
        self._unexplained = False
        self._opened: list[int] = []
        place = 0
        while place < len(tokens) and len(self.slips) < MOST_SLIPS:
            place += self._read(place)
        self.complete = place >= len(tokens)

    @property
    def meaning(self) -> list[str]:
        """A sentence with the text as it was likely meant, if every slip has a likely repair."""
        if not self._edits or self._unexplained or not self.complete:
            return []
        text = self._text
        for start, end, new in sorted(self._edits, reverse=True):
            text = text[:start] + new + text[end:]
        said = any(f"Did you mean '{text.strip()}'?" in slip for slip in self.slips)
        return [] if said else [f"It likely means: {text.strip()}."]

    def _read(self, place: int) -> int:
        """Take in the token at `place`, and say how many were used."""
        token, following = self._given[place], self._given[place + 1 : place + 4]
        if place and token.text in (",", ".", ";") and following[0].kind == "end":
            self._slip(
                f"Remove the '{token.text}' at character {token.column}.", (token.end - 1, token.end, "")
            )
            return 1
        if token.kind == "stray":
            hint = _STRAY_HINTS.get(token.text, "Use numbers, names, + - * / ^ and brackets.")
            self._slip(f"Unexpected {token.text!r} at character {token.column}. {hint}")
            self.tokens.append(token._replace(kind="symbol", text="+"))
            if following[0].kind == "end" or following[0].text in (*CLOSING.values(), "*", "/", "^"):
                self.tokens.append(token._replace(kind="number", text="1"))
            return 1
        if token.text == ",":
            return self._comma(place)
        if token.text in CLOSING:
            self._opened.append(place)
        elif token.text in CLOSING.values() and self._opened:
            self._opened.pop()
        if place and (token.kind in ("number", "name") or token.text in CLOSING):
            self._check_operator(self._given[place - 1], token)
        self.tokens.append(token)
        return self._name(token, following) if token.kind == "name" else 1

    def _slip(self, message: str, *edits: tuple[int, int, str]) -> None:
        self.slips.append(message)
        self._edits += edits
        self._unexplained |= not edits

    def _check_operator(self, before: Token, token: Token) -> None:
        last = self.tokens[-1]
        if not (last.kind in ("number", "name", "power") or last.text in CLOSING.values()):
            return
        if last.text in RESERVED or (token.text in CLOSING and last.text in FUNCTIONS):
            return
        self.tokens.append(token._replace(kind="symbol", text="*"))
        edit = before.end, token.column - 1, "*"
        if before.kind == "number" and re.fullmatch(r"\d{3}(\.\d*)?", token.text):
            message = (
                f"There is a gap in the number before character {token.column}: write thousands without one."
            )
            self._slip(message, (before.end, token.column - 1, ""))
        elif before.kind != "name" or token.text not in CLOSING:
            where = f"'{token.text}' at character {token.column}"
            self._slip(f"An operator is missing before {where}: write * to multiply.", edit)
        elif before.text in self._unknown:
            self._edits.append(edit)
        else:
            self._slip(
                f"'{before.text}' at character {before.column} is not a function. To multiply, write "
                f"{before.text}*(...).{'' if self._known else _LISTED}",
                edit,
            )

    def _comma(self, place: int) -> int:
        before, comma, after = self._given[max(place - 1, 0)], *self._given[place : place + 2]
        in_number = before.kind == after.kind == "number" and before.end + 2 == after.column
        opened = self._opened[-1] if self._opened else 0
        # In min(0,5*x, 3) the spaces tell that the first comma is a decimal one.
        if opened and self._given[opened - 1].text in COMPARING and not (in_number and self._spaced(opened)):
            self.tokens.append(comma)
            return 1
        where = f"Unexpected ',' at character {comma.column}."
        if not in_number:
            self._slip(f"{where} Only min and max take more than one value.")
            self.tokens.append(comma._replace(text="+"))
            return 1
        thousands = re.fullmatch(r"[1-9]\d{0,2}|\d{3}", before.text) and re.match(r"\d{3}(?!\d)", after.text)
        meant = f"{before.text}.{after.text}" + (f", or {before.text}{after.text}" if thousands else "")
        edit = before.end, comma.end, "" if thousands else "."
        self._slip(f"{where} Write decimals with a point, and thousands with nothing: {meant}.", edit)
        return 2

    def _spaced(self, opened: int) -> bool:
        """Whether a comma of the call that opens here is followed by a space."""
        depth = 0
        for token in self._given[opened:]:
            if not (depth := depth + (token.text in CLOSING) - (token.text in CLOSING.values())):
                break
            if depth == 1 and token.text == "," and self._text[token.end : token.end + 1].isspace():
                return True
        return False

    def _name(self, token: Token, following: Sequence[Token]) -> int:
        name, called = token.text, following[0].text in CLOSING
        if called and name in FUNCTIONS:
            return 1
        if name in RESERVED or (self._known is not None and name in FUNCTIONS and name not in self._known):
            self._slip(f"'{name}' at character {token.column} is a function: write {name}(...).")
            self.tokens[-1] = token._replace(kind="number", text="1")
            if following[0].kind in ("name", "number"):
                self.tokens.append(token._replace(kind="symbol", text="*"))
            return 1
        if self._known is not None and name not in self._known:
            self._unknown_name(token, called, self._known)
        elif [word.text for word in following] == ["(", TIME, ")"]:
            message = f"'{name}(t)' at character {token.column} is not a function. Write {name}, or {name}*t."
            self._slip(message, (token.end, following[2].end, ""))
            return 4
        return 1

    def _unknown_name(self, token: Token, called: bool, known: Collection[str]) -> None:
        name, last = token.text, self.tokens[-2].text if len(self.tokens) > 1 else ""
        meant = _same_name(name, [*known, *(FUNCTIONS if called else ())]) or "*".join(_factors(name, known))
        edits = [
            (token.column - 1, token.end, f"({meant})" if "*" in meant and last in ("/", "^") else meant)
        ]
        if called and meant in FUNCTIONS:
            self.tokens[-1] = token._replace(text=meant)
        if name in self._unknown:
            self._edits += edits
            return
        self._unknown.add(name)
        close = [meant] if meant else get_close_matches(name, list(known), n=1)
        remedy = "".join(f"Did you mean '{other}'? " for other in close)
        if called and not meant:
            remedy += f"Nor is it a function.{_LISTED}"
        else:
            remedy += "If it is a parameter, give its value in the parameters of a custom model."
        message = f"'{name}' is not a name that this expression can use (character {token.column}). {remedy}"
        self._slip(message, *(edits if meant else ()))

    @property
    def choices(self) -> list[str]:
        """A sentence that lists the names, if one was unknown."""
        return [suggestion("", self._known or ())] if self._unknown else []


def _same_name(name: str, known: Sequence[str]) -> str | None:
    """One that differs only in case, in underscores, or in spelling a Greek letter out."""
    key = _spelled(name)
    return next((other for other in known if _spelled(other) == key), None)


def _spelled(name: str) -> str:
    return plain(name).lower().translate(_GREEK).replace("_", "")


def _factors(name: str, known: Collection[str]) -> list[str]:
    """The fewest known names that make up `name`; none if there is no such split."""
    if name in _GREEK.values():
        return []
    splits: dict[int, list[str]] = {0: []}
    for end in range(1, min(len(name), MAX_NAME_LENGTH) + 1):
        options = [[*split, name[start:end]] for start, split in splits.items() if name[start:end] in known]
        if options:
            splits[end] = min(options, key=len)
    return splits.get(len(name), [])
