"""Taylor coefficients of an expression graph, as heyoka's expressions. Importing this module imports heyoka.

    (a b)_k = sum of a_j b_(k-j)        if c' = d a', then c_k = sum of j a_j d_(k-j) / k

These are the recurrences of Moore (1966). A comparison is decided at order 0, and so holds for a whole step.
"""

import operator
from collections.abc import Callable, Iterable
from functools import partial, reduce
from typing import Any

import casadi as ca
import heyoka as hy

from solvers.dynamics.integration.translation import OPERATIONS

Series = list[Any]
"""Coefficients by order. None is zero."""

_ZERO = hy.expression(0.0)
_STEPWISE = (ca.OP_SIGN, ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE, ca.OP_NOT)


def value(coefficient: Any) -> Any:
    return _ZERO if coefficient is None else coefficient


def total(terms: Iterable[Any]) -> Any:
    """One by one, so that each product is fused with its sum. A convolution's ends are ready last."""
    present = [term for term in terms if term is not None]
    order = sorted(range(len(present)), key=lambda place: abs(2 * place + 1 - len(present)))
    return reduce(operator.add, [present[place] for place in order]) if present else None


def product(a: Any, b: Any) -> Any:
    return None if a is None or b is None else a * b


class Expansion:
    """Series that grow together, one order at a time. `operations` is a table for `graph.replay`."""

    def __init__(self) -> None:
        self._rules: list[tuple[Series, Callable[[int], Any]]] = []
        self._multiples: dict[int, Any] = {}
        """k a_k by the id of a_k, where that was made from it."""
        one = self.constant(1.0)
        self.operations: dict[int, Callable[..., Series]] = {
            ca.OP_ADD: self._add,
            ca.OP_SUB: lambda a, b: self._add(a, self._scaled(b, -1.0)),
            ca.OP_NEG: lambda a: self._scaled(a, -1.0),
            ca.OP_TWICE: lambda a: self._scaled(a, 2.0),
            ca.OP_MUL: self._multiply,
            ca.OP_SQ: lambda a: self._multiply(a, a),
            ca.OP_DIV: self._divide,
            ca.OP_INV: partial(self._divide, one),
            ca.OP_POW: self._power,
            ca.OP_CONSTPOW: self._power,
            ca.OP_SQRT: lambda a: self._smooth(hy.sqrt, a, lambda c: self._divide(self.constant(0.5), c)),
            ca.OP_EXP: lambda a: self._smooth(hy.exp, a, lambda c: c),
            ca.OP_EXPM1: lambda a: self._smooth(hy.expm1, a, partial(self._add, one)),
            ca.OP_LOG: self._log,
            ca.OP_LOG1P: lambda a: self._smooth(hy.log1p, a, lambda _: self._divide(one, self._add(one, a))),
            ca.OP_SIN: lambda a: self._wave(hy.sin, hy.cos, a),
            ca.OP_COS: lambda a: self._wave(hy.cos, lambda angle: -hy.sin(angle), a),
            ca.OP_TANH: lambda a: self._smooth(
                hy.tanh, a, lambda c: self._add(one, self._scaled(self._multiply(c, c), -1.0))
            ),
            ca.OP_FMIN: lambda a, b: self._either(lambda: hy.lt(a[0], b[0]), a, b),
            ca.OP_FMAX: lambda a, b: self._either(lambda: hy.lt(a[0], b[0]), b, a),
            ca.OP_FABS: lambda a: self._either(lambda: hy.lt(a[0], _ZERO), self._scaled(a, -1.0), a),
            ca.OP_IF_ELSE_ZERO: lambda test, a: self._either(lambda: test[0], a, self.constant(0.0)),
            **{code: partial(self._stepwise, OPERATIONS[code]) for code in _STEPWISE},
        }

    def series(self, rule: Callable[[int], Any]) -> Series:
        """`rule(k)` may use order k of the series made before this one, and the lower orders of all."""
        self._rules.append(([], rule))
        return self._rules[-1][0]

    def constant(self, level: Any) -> Series:
        return self.series(lambda k: None if k else hy.expression(level))

    def integral(self, start: Callable[[], Any], slope: Callable[[int], Any]) -> Series:
        """From the value at order 0, and each coefficient of the derivative."""

        def rule(k: int) -> Any:
            coefficient = product(multiple := slope(k - 1), 1 / k)
            self._multiples[id(coefficient)] = multiple
            return coefficient

        return self.series(lambda k: rule(k) if k else start())

    def expand(self, order: int) -> None:
        for k in range(order + 1):
            for coefficients, rule in self._rules:
                coefficients.append(rule(k))

    def _stepwise(self, operation: Callable[..., Any], *operands: Series) -> Series:
        return self.series(lambda k: None if k else operation(*(a[0] for a in operands)))

    def _either(self, test: Callable[[], Any], a: Series, b: Series) -> Series:
        return self.series(
            lambda k: None if a[k] is b[k] is None else hy.select(test(), value(a[k]), value(b[k]))
        )

    def _add(self, a: Series, b: Series) -> Series:
        return self.series(lambda k: total([a[k], b[k]]))

    def _scaled(self, a: Series, factor: float) -> Series:
        return self.series(lambda k: product(a[k], factor))

    def _multiply(self, a: Series, b: Series) -> Series:
        return self.series(lambda k: total(product(a[j], b[k - j]) for j in range(k + 1)))

    def _divide(self, a: Series, b: Series) -> Series:
        def rule(k: int) -> Any:
            known = total(product(b[j], c[k - j]) for j in range(1, k + 1))
            return product(total([a[k], product(known, -1.0)]), 1.0 / b[0]) if k else a[0] / b[0]

        return (c := self.series(rule))

    def _smooth(self, function: Callable[[Any], Any], a: Series, slope: Callable[[Series], Series]) -> Series:
        """`slope` takes the series of the function to that of its derivative."""
        c = self.integral(lambda: function(a[0]), lambda k: self._along(d, a, k))
        d = slope(c)
        return c

    def _log(self, a: Series) -> Series:
        return self._smooth(hy.log, a, lambda _: self._divide(self.constant(1.0), a))

    def _wave(self, wave: Callable[[Any], Any], slope: Callable[[Any], Any], a: Series) -> Series:
        return self._smooth(wave, a, lambda c: self._smooth(slope, a, lambda _: self._scaled(c, -1.0)))

    def _power(self, a: Series, b: Series) -> Series:
        c = self.integral(
            lambda: a[0] ** b[0], lambda k: total([self._along(by_a, a, k), self._along(by_b, b, k)])
        )
        by_a, by_b = self._multiply(b, self._divide(c, a)), self._multiply(c, self._log(a))
        return c

    def _along(self, d: Series, a: Series, k: int) -> Any:
        """Order k of d a'."""
        slopes = (self._multiples.get(id(own), product(own, j + 1.0)) for j, own in enumerate(a[1 : k + 2]))
        return total(product(slope, d[k - j]) for j, slope in enumerate(slopes))
