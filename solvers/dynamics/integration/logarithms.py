"""A fishery's expressions in the logarithms of the stocks that are present.

Logarithms keep stocks positive, and accurate however small they become. To keep x*f(x)/x finite after
x has underflowed, each expression is held as a sum of coefficient * product of powers of stocks, and
the powers cancel exactly. Absent stocks share one vanishing factor, whose leading power gives the limit.

A signed state has no logarithm. It always counts as present, and its entry of `logs` is its plain value.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from types import MappingProxyType
from typing import Any

import casadi as ca
import numpy as np

from solvers.models.fishery import Fishery
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.graph import nodes, replay
from solvers.numerics.kinks import KINKS, has_kinks

Powers = tuple[tuple[int, float], ...]
"""(place among the present stocks, or VANISHING; its power), sorted and without zeros."""
Terms = dict[Powers, ca.SX]

VANISHING = -1
LOGARITHMIC = 1e-6
"""A logarithm diverges more slowly than any power that a model would use."""
EXPONENTIAL = 1e6
_FLATTENING = (ca.OP_TANH, ca.OP_EXP, ca.OP_POW, ca.OP_CONSTPOW, ca.OP_SQ)
"""What can round to a constant over a whole range."""


@np.errstate(divide="ignore", invalid="ignore")
def logs_of(states: Array, signed: Mask | bool = False) -> Array:
    return np.where(signed, states, np.log(states))


@np.errstate(over="ignore")
def states_of(logs: Array, signed: Mask | bool = False) -> Array:
    return np.where(signed, logs, np.exp(logs))


class LogForm:
    """`parameters` are needed only to settle limits, so they may be left out when no stock is absent.

    An effort with an entry in `floors` is read as no less than that.
    """

    def __init__(
        self,
        fishery: Fishery,
        present: Sequence[int],
        parameters: Sequence[float] = (),
        floors: Mapping[int, float] = MappingProxyType({}),
    ) -> None:
        self.fishery = fishery
        self.present = list(present)
        self.absent = [i for i in range(fishery.x.numel()) if i not in present]
        self.signed = fishery.signed[self.present]
        self.logs = ca.SX.sym("log", len(present))
        self.true_logs = self.logs[np.flatnonzero(~self.signed).tolist(), 0]
        """Without the signed states."""
        self._floors = {fishery.effort[k].element_hash(): floor for k, floor in floors.items()}
        self._parameters = parameters
        self._premises: list[ca.SX] = []
        self._monomials: dict[Powers, ca.SX] = {(): ca.SX(1)}
        places = {stock: place for place, stock in enumerate(present)}
        self._stocks: list[Terms] = [
            {(): self.logs[places[i]]} if signed else {((places.get(i, VANISHING), 1.0),): ca.SX(1)}
            for i, signed in enumerate(fishery.signed)
        ]
        rates = self._terms_of(fishery.rate[self.present, 0])
        shares = [
            rate if fishery.signed[i] else self._divide(rate, self._stocks[i])
            for rate, i in zip(rates, present, strict=True)
        ]
        self.growth = ca.vertcat(ca.SX(0, 1), *map(self._limit, shares))
        """The rate of change of `logs`: growth per head, net of fishing, or a signed state's own rate."""

    def rewrite(self, expressions: ca.SX) -> ca.SX:
        """A column of expressions with `logs` in place of the stocks. Other symbols stay as they are."""
        return ca.vertcat(ca.SX(0, 1), *map(self._limit, self._terms_of(expressions)))

    def log_size(self, expression: ca.SX) -> ca.SX | None:
        """log |expression|, which cannot overflow, if it is a constant times powers of present stocks."""
        powers, coefficient = self._factor(self._terms_of(expression)[0])
        if not powers or _order(powers) or not self._is_steady(coefficient):
            return None
        return ca.log(coefficient**2) / 2 + self._log_of(powers)

    def premises(self) -> ca.Function:
        """parameters -> all that has settled the limits. Parameters that agree on it share this form."""
        return ca.Function("premises", [self.fishery.p], [ca.densify(ca.vertcat(0, *self._premises))])

    def _is_steady(self, coefficient: ca.SX) -> bool:
        return not ca.depends_on(coefficient, ca.vertcat(self.logs, self.fishery.effort, self.fishery.t))

    def _terms_of(self, expressions: ca.SX) -> list[Terms]:
        stocks = {stock.element_hash() for stock in self.fishery.x.elements()}
        others = [symbol for symbol in ca.symvar(expressions) if symbol.element_hash() not in stocks]
        arguments = [self.fishery.x, ca.vertcat(ca.SX(0, 1), *others)]
        function = ca.Function("expressions", arguments, [ca.densify(expressions)])
        values: list[list[Terms]] = [self._stocks, [{(): self._floored(symbol)} for symbol in others]]
        return replay(function, values, lambda number: _plain(ca.SX(number)), self._operations())[0]

    def _floored(self, symbol: ca.SX) -> ca.SX:
        floor = self._floors.get(symbol.element_hash())
        return symbol if floor is None else ca.fmax(symbol, floor)

    def _operations(self) -> dict[int, Callable[..., Any]]:
        return {
            ca.OP_ADD: _add,
            ca.OP_SUB: lambda a, b: _add(a, _negate(b)),
            ca.OP_NEG: _negate,
            ca.OP_TWICE: lambda a: self._multiply(a, _plain(ca.SX(2))),
            ca.OP_MUL: self._multiply,
            ca.OP_DIV: self._divide,
            ca.OP_INV: lambda a: self._raise(a, -1.0),
            ca.OP_SQ: lambda a: self._raise(a, 2.0),
            ca.OP_SQRT: lambda a: self._raise(a, 0.5),
            ca.OP_FABS: self._abs,
            ca.OP_FMIN: partial(self._extreme, ca.OP_FMIN),
            ca.OP_FMAX: partial(self._extreme, ca.OP_FMAX),
            ca.OP_POW: self._power,
            ca.OP_CONSTPOW: self._power,
            ca.OP_EXP: self._exp,
            ca.OP_LOG: self._log,
            ca.OP_SIN: lambda a: a if self._order(a) > 0 else _plain(ca.sin(self._limit(a))),
            ca.OP_COS: lambda a: _plain(ca.cos(self._limit(a))),
            ca.OP_TANH: self._tanh,
        }

    def _multiply(self, a: Terms, b: Terms) -> Terms:
        if len(a) > 1 and len(b) > 1:
            a, b = dict([self._factor(a)]), dict([self._factor(b)])
        return {_combine(p, q): c * d for p, c in a.items() for q, d in b.items()}

    def _divide(self, a: Terms, b: Terms) -> Terms:
        return self._multiply(a, self._raise(b, -1.0))

    def _raise(self, a: Terms, exponent: float) -> Terms:
        powers, coefficient = self._factor(a)
        return {_combine((), powers, exponent): _raised(coefficient, ca.SX(exponent))}

    def _power(self, a: Terms, b: Terms) -> Terms:
        exponent = self._limit(b)
        if exponent.is_constant():
            return self._raise(a, float(exponent))
        powers, coefficient = self._factor(a)
        order = _order(powers) and _order(powers) * self._number(exponent)
        if powers and self._is_steady(coefficient):
            # In one piece, because in (x/K)^p both x^p and K^-p can leave the range of floats.
            return {_vanishing(order): ca.exp(exponent * (ca.log(coefficient) + self._log_of(powers)))}
        return {_vanishing(order): _raised(coefficient, exponent) * ca.exp(exponent * self._log_of(powers))}

    def _abs(self, a: Terms) -> Terms:
        powers, coefficient = self._factor(a)
        return {powers: ca.fabs(coefficient)} if a else {}

    def _extreme(self, code: int, a: Terms, b: Terms) -> Terms:
        """min or max. One that vanishes beside the other is chosen, or not, by the other's sign."""
        a, b = sorted(map(self._leading, (a, b)), key=lambda terms: self._order(terms) if terms else math.inf)
        if not a:
            return {}
        if b and self._order(a) < self._order(b):
            if self._order(a) < 0 or self._is_steady(self._factor(a)[1]):
                return a if (self._sign(a) > 0) == (code == ca.OP_FMAX) else b
            b = {}
        shared = reduce(_shared, [*a, *b])
        return {shared: ca.SX.binary(code, self._without(shared, a), self._without(shared, b))}

    def _exp(self, a: Terms) -> Terms:
        order = self._order(a)
        if order < 0:
            return {_vanishing(-EXPONENTIAL * self._sign(a)): ca.SX(1)}
        return _add(_plain(ca.SX(1)), a) if order > 0 else _plain(ca.exp(self._limit(a)))

    def _log(self, a: Terms) -> Terms:
        if () in a and a[()].is_one() and len(a) > 1:
            rest = {powers: coefficient for powers, coefficient in a.items() if powers}
            if (order := self._order(rest)) >= 0:
                return rest if order > 0 else _plain(ca.log1p(self._limit(rest)))
        powers, coefficient = self._factor(a)
        if _order(powers):
            return {_vanishing(-LOGARITHMIC): ca.SX(-_order(powers))}
        return _plain(ca.log(coefficient) + self._log_of(powers))

    def _tanh(self, a: Terms) -> Terms:
        order = self._order(a)
        return a if order > 0 else _plain(ca.SX(self._sign(a)) if order < 0 else ca.tanh(self._limit(a)))

    def _leading(self, a: Terms) -> Terms:
        """The terms that dominate as the absent stocks vanish."""
        if not any(map(_order, a)):
            return a
        for order in sorted(set(map(_order, a))):
            terms = {powers: coefficient for powers, coefficient in a.items() if _order(powers) == order}
            if not all(map(self._is_zero, terms.values())):
                return terms
        return {}

    def _order(self, a: Terms) -> float:
        return _order(next(iter(self._leading(a)), ()))

    def _factor(self, a: Terms) -> tuple[Powers, ca.SX]:
        """The leading terms as one: the powers that they share, and the sum of what is left."""
        terms = self._leading(a)
        shared = reduce(_shared, terms) if terms else ()
        return shared, self._without(shared, terms)

    def _without(self, shared: Powers, a: Terms) -> ca.SX:
        return self._sum({_combine(p, shared, -1.0): c for p, c in a.items()})

    def _limit(self, a: Terms) -> ca.SX:
        order = self._order(a)
        if order:
            return ca.SX(0 if order > 0 else math.inf * self._sign(a))
        return self._sum(self._leading(a))

    def _sum(self, a: Terms) -> ca.SX:
        for powers in a.keys() - self._monomials.keys():
            self._monomials[powers] = ca.exp(self._log_of(powers))
        return sum((coefficient * self._monomials[powers] for powers, coefficient in a.items()), ca.SX(0))

    def _log_of(self, powers: Powers) -> ca.SX:
        return sum((power * self.logs[place] for place, power in powers if place != VANISHING), ca.SX(0))

    def _sign(self, a: Terms) -> float:
        return math.copysign(1.0, self._number(ca.sign(self._factor(a)[1])))

    def _is_zero(self, coefficient: ca.SX) -> bool:
        """Everywhere. One point tells, unless the coefficient can be flat there, as max(0, t - 4) is."""
        if self._number(coefficient != 0):
            return False
        p = self.fishery.p
        self._premises += [symbol for symbol in p.elements() if ca.depends_on(coefficient, symbol)]
        return next(nodes(self._valued(coefficient), *KINKS, *_FLATTENING), None) is None

    def _valued(self, expression: ca.SX) -> ca.SX:
        return ca.substitute(expression, self.fishery.p, ca.SX(ca.DM(list(self._parameters))))

    def _number(self, expression: ca.SX) -> float:
        """The value at a point where nothing is zero by accident."""
        others = (symbol for symbol in ca.symvar(expression) if not ca.depends_on(symbol, self.fishery.p))
        symbols = ca.vertcat(ca.SX(0, 1), *others)
        generic = np.random.default_rng(0).uniform(0.5, 1, symbols.numel())
        self._premises.append(ca.substitute(expression, symbols, ca.SX(ca.DM(generic))))
        return float(ca.evalf(self._valued(self._premises[-1])))


def _raised(base: ca.SX, exponent: ca.SX) -> ca.SX:
    """A root has no series, and no slope, where a kink holds its base at zero."""
    if (exponent.is_constant() and float(exponent).is_integer()) or not has_kinks(base):
        return base**exponent
    return ca.if_else(base == 0, ca.SX(0) ** exponent, base**exponent)


def _plain(coefficient: ca.SX) -> Terms:
    return {} if coefficient.is_zero() else {(): coefficient}


def _negate(a: Terms) -> Terms:
    return {powers: -coefficient for powers, coefficient in a.items()}


def _add(a: Terms, b: Terms) -> Terms:
    total = dict(a)
    for powers, coefficient in b.items():
        total[powers] = _plus(total[powers], coefficient) if powers in total else coefficient
        if total[powers].is_zero():
            del total[powers]
    return total


def _plus(a: ca.SX, b: ca.SX) -> ca.SX:
    """a + b, with 1 - exp(z) and exp(z) - 1 written so that they stay accurate for a tiny z."""
    for one, other in ((a, b), (b, a)):
        if one.is_minus_one() and other.is_op(ca.OP_EXP):
            return ca.expm1(other.dep(0))
        if one.is_one() and other.is_op(ca.OP_NEG) and other.dep(0).is_op(ca.OP_EXP):
            return -ca.expm1(other.dep(0).dep(0))
    return a + b


def _order(powers: Powers) -> float:
    return powers[0][1] if powers and powers[0][0] == VANISHING else 0.0


def _vanishing(order: float) -> Powers:
    return ((VANISHING, order),) if order else ()


def _combine(p: Powers, q: Powers, weight: float = 1.0) -> Powers:
    """The powers of p * q^weight."""
    total = dict(p)
    for place, power in q:
        total[place] = total.get(place, 0.0) + weight * power
    return tuple(sorted(item for item in total.items() if item[1]))


def _shared(p: Powers, q: Powers) -> Powers:
    other = dict(q)
    return tuple((i, min(k, other[i], key=abs)) for i, k in p if k * other.get(i, 0.0) > 0)
