"""Numbers, lists and quantities as a sentence wants them, in the user's names, units and years."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import chain, repeat

from solvers.analyses import ANALYSES
from solvers.models.display import Display
from solvers.schema import Notice, Schema

MAX_LISTED = 6
_SYMBOL = re.compile(r"(?<![\w.])[^\W\d]\w*")
_SIGNS = (
    {"*": "\u00d7"} | dict.fromkeys(("<=", "=<", "<"), "\u2264") | dict.fromkeys((">=", "=>", ">"), "\u2265")
)
_SIGN = re.compile("|".join(map(re.escape, _SIGNS)))
_TIME = re.compile(
    r"(?:(?<=[Aa]t )|(?<=[Bb]y )|(?<=rom )|(?<=til ))(?:time|t =) (\d+(?:\.\d+)?(?:e[-+]?\d+)?)"
)
_LARGE = re.compile(r"(?<= )\d(?:\.\d{1,3})?e\+0\d\b")
_FIELD = re.compile(r"`([a-z_-]+)`|(?<![\w'\"])[a-z]+(?:_[a-z]+)+\b")


def number(value: float, digits: int = 4, longest: float = 1e9) -> str:
    """From `longest` on, with an exponent."""
    if 10 ** (digits - 1) <= abs(value) < longest:
        return f"{value:,.0f}".replace("-", "\u2212")
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value + 0.0:,.{digits}g}").replace("-", "\u2212")


def rounded(value: float, digits: int = 4) -> str:
    """14,420 for 14,423.7: no more digits than an estimate can bear."""
    return number(float(f"{value:.{digits}g}"), digits, longest=1e12)


def percent(share: float) -> str:
    """Only what is certain is called 100%."""
    return "over 99%" if 0.995 <= share < 1 else f"{rounded(100 * share, 2)}%"


def counted(count: int, one: str, several: str = "") -> str:
    return f"{count:,} {one if count == 1 else several or one + 's'}"


def joined(items: Iterable[str], most: int = MAX_LISTED) -> str:
    """cod, hake and ling"""
    every = list(items)
    if every[most:]:
        every[most - 1 :] = [f"{len(every) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(every[:-1]), *every[-1:]]))


def first_few(sentences: Iterable[str], most: int = MAX_LISTED) -> list[str]:
    """The first sentences of many, and a word on where the rest are."""
    every = list(sentences)
    if every[most:]:
        every[most - 1 :] = [f"{len(every) - most + 1} more are in the full result."]
    return every


def _with(text: str, unit: str | None) -> str:
    return f"{text}\u00a0{unit}" if unit else text


def _in_words(field: re.Match[str]) -> str:
    """A field that a message names, as a reader who never saw the JSON would have it."""
    name = field[1] or field[0]
    known = field[1] or any(name in row.request.model_fields for row in ANALYSES.values())
    return f'"{name.replace("_", " ")}"' if known else name


@dataclass(frozen=True)
class Wording:
    display: Display = field(default_factory=Display)

    @classmethod
    def of(cls, request: Schema) -> "Wording":
        """A request that holds a fit's request speaks as that one does, unless it has words of its own."""
        displays = (getattr(part, "display", None) for part in (request, getattr(request, "fit", None)))
        return cls(next((given for given in displays if given and given.model_fields_set), Display()))

    @property
    def stock_unit(self) -> str | None:
        return self.display.stock_unit

    @property
    def time_unit(self) -> str | None:
        return self.display.time_unit if self.display.start_year is None else "year"

    @property
    def per_time(self) -> str:
        return f"per {self.time_unit or 'unit time'}"

    @property
    def units(self) -> str:
        """All that is known of them, in sentences."""
        display = self.display
        known = {
            "Stocks and catches are in {}.": display.stock_unit,
            "Effort is in {}.": display.effort_unit,
            "Money is in {}.": display.money_unit,
            "Time 0 is the start of {}.": display.start_year,
        }
        return " ".join(text.format(unit) for text, unit in known.items() if unit is not None)

    def name(self, symbol: str) -> str:
        return self.display.names.get(symbol, symbol)

    def names(self, symbols: Iterable[str]) -> str:
        return joined(map(self.name, symbols))

    def renamed(self, sentence: str) -> str:
        """A solver's sentence with the user's names, except within a formula or a name already given."""
        names = self.display.names
        if not names:
            return sentence
        known = "|".join(map(re.escape, sorted({*names, *names.values()}, key=len, reverse=True)))
        alone = rf"(?<![^\s(])(?<![-+*/^] )(?:{known})(?=[.,;:)]*(?:\s|$)|'s)(?! [-+*/^] )"
        return re.sub(alone, lambda found: self.name(found[0]), sentence)

    def formula(self, text: str) -> str:
        """A constraint as one would print it, with the user's names."""
        signed = _SIGN.sub(lambda found: f" {_SIGNS[found[0].strip()]} ", text.replace("**", "^"))
        return " ".join(_SYMBOL.sub(lambda found: self.name(found[0]), signed).split())

    def warning(self, notice: Notice) -> str:
        """With the user's names and years, and fields in words."""
        text = _LARGE.sub(lambda found: rounded(float(found[0])), _FIELD.sub(_in_words, notice.message))
        if self.display.start_year is not None:
            text = _TIME.sub(lambda found: self.moment(float(found[1])), text)
        return self.renamed(text)

    def warnings(self, notices: Iterable[Notice]) -> list[str]:
        return list(dict.fromkeys([*self.display.caveats, *map(self.warning, notices)]))

    def stock(self, value: float) -> str:
        """A stock's size, or a catch in total."""
        return _with(rounded(value), self.stock_unit)

    def catch(self, value: float) -> str:
        """A catch per unit time."""
        return f"{self.stock(value)} {self.per_time}"

    def effort(self, value: float) -> str:
        return _with(rounded(value), self.display.effort_unit)

    def money(self, value: float, digits: int = 4) -> str:
        return _with(rounded(value, digits), self.display.money_unit)

    def stocks(self, sizes: Mapping[str, float]) -> str:
        """cod = 12.5 t and herring = 40 t"""
        return self._each(sizes, self.stock)

    def each(self, verb: str, sizes: Mapping[str, float]) -> str:
        """cod settles at 12.5 t and herring at 40 t"""
        verbs = chain([f" {verb}"], repeat(""))
        return joined(
            f"{self.name(stock)}{next(verbs)} at {self.stock(size)}" for stock, size in sizes.items()
        )

    def efforts(self, levels: Mapping[str, float]) -> str:
        return self._each(levels, self.effort)

    def duration(self, time: float) -> str:
        unit = self.time_unit
        return _with(rounded(time), unit and (unit if time == 1 else f"{unit}s"))

    def moment(self, time: float, digits: int = 4) -> str:
        """time 0.384, or 2016.38"""
        start = self.display.start_year
        return f"time {rounded(time, digits)}" if start is None else f"{round(start + time, 2):.10g}"

    def period(self, start: float) -> str:
        """The unit of time that begins at `start`: 2016, or year 1, or period 1."""
        year, whole = self.display.start_year, math.floor(start)
        return f"{self.time_unit or 'period'} {whole + 1}" if year is None else str(year + whole)

    def heading(self, quantity: str) -> str:
        """Of a column of stocks or catches."""
        return f"{quantity} ({self.stock_unit})" if self.stock_unit else quantity

    def _each(self, values: Mapping[str, float], write: Callable[[float], str]) -> str:
        return joined(f"{self.name(symbol)}\u00a0=\u00a0{write(value)}" for symbol, value in values.items())
