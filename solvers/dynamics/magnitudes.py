"""Sizes read from a model's own terms, so that no tolerance or search range depends on units.

A stock's turnover is its rate with every term taken as positive. The natural scales s minimise the sum of
(log |term(s)| - their mean)^2 over terms that are added together, as in the scaling of Morgan (1987).
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import casadi as ca
import numpy as np

from solvers.models.expressions import Call, Chain, Node, apply, build
from solvers.models.fishery import Equations, Fishery
from solvers.models.model import Model
from solvers.numerics.arrays import Array
from solvers.numerics.tolerances import FLAT_DIRECTION

LARGEST_LOG_SCALE = 150.0
WEAK_POWER = 0.5
DOUBLE_CANCELLATION = 1e-2
"""The weight of what cancels in both factors: (x - a)*(x - b) is more exact than its expansion."""


@lru_cache(maxsize=32)
def _rate_trees(equations: Equations) -> tuple[Node, ...]:
    """Each stock's growth less its catches."""
    catches: dict[str, list[tuple[str, Node]]] = {stock: [] for stock in equations.stocks}

    def tree(text: str) -> Node:
        return equations.parse(text).bound(equations.declared)

    for fleet, stock, text in equations.catches:
        catches[stock].append(("-", Chain(fleet, (("*", tree(text)),))))
    for _, stock, text in equations.whole_catches:
        catches[stock].append(("-", tree(text)))
    trees: list[Node] = []
    for stock, text in zip(equations.stocks, equations.growth, strict=True):
        growth = tree(text)
        trees.append(Chain(growth, tuple(catches[stock])) if catches[stock] else growth)
    return tuple(trees)


def names_a_kink(equations: Equations) -> bool:
    """Whether min, max or abs is written out. CasADi also makes a kink of sqrt(z^2)."""

    def within(node: Node) -> bool:
        if isinstance(node, Call):
            return node.function in ("min", "max", "abs") or any(map(within, node.arguments))
        return isinstance(node, Chain) and any(map(within, [node.first, *(term for _, term in node.rest)]))

    return any(map(within, _rate_trees(equations)))


class _Term(NamedTuple):
    net: ca.SX
    gross: ca.SX
    cancels: bool = False
    """Whether it holds a sum, so that `net` can be far smaller than `gross`."""

    @property
    def cancelled(self) -> ca.SX:
        return self.gross - ca.fabs(self.net)


@lru_cache(maxsize=32)
def turnover(fishery: Fishery) -> ca.SX:
    """Each stock's gains plus its losses: its rate with nothing cancelled, and the yardstick for zero."""
    leaves = {name: _Term(symbol, ca.fabs(symbol)) for name, symbol in fishery.symbols.items()}
    stocks = set(fishery.equations.stocks) - set(fishery.equations.signed)
    leaves |= {name: _Term(fishery.symbols[name], fishery.symbols[name]) for name in stocks}
    return ca.vertcat(*(_term(tree, leaves).gross for tree in _rate_trees(fishery.equations)))


def _term(node: Node, leaves: Mapping[str, _Term]) -> _Term:
    if isinstance(node, str):
        return leaves[node]
    if isinstance(node, Call):
        return _call(node.function, [_term(argument, leaves) for argument in node.arguments])
    if not isinstance(node, Chain):
        return _Term(ca.SX(node), ca.SX(abs(node)))
    term = _term(node.first, leaves)
    for symbol, operand in node.rest:
        term = _combine(term, symbol, _term(operand, leaves))
    return term


def _call(function: str, terms: list[_Term]) -> _Term:
    net, inner = apply(function, [term.net for term in terms]), terms[0]
    if function in ("min", "max"):
        gross = inner.gross  # of the branch that holds
        for term in terms[1:]:
            gross = ca.if_else(term.net == net, term.gross, gross)
        return _Term(net, gross, any(term.cancels for term in terms))
    if function == "exp":
        return _Term(net, net)
    if function in ("sqrt", "tanh", "abs"):
        return _Term(net, apply(function, [inner.gross]), inner.cancels)
    return _Term(net, ca.sqrt(1 + net**2), True)


def _combine(a: _Term, symbol: str, b: _Term) -> _Term:
    if symbol == "*":
        gross = a.gross * b.gross
        if a.cancels and b.cancels:
            gross -= (1 - DOUBLE_CANCELLATION) * a.cancelled * b.cancelled
        return _Term(a.net * b.net, gross, a.cancels or b.cancels)
    if symbol == "/":
        return _Term(a.net / b.net, a.gross / ca.fabs(b.net), a.cancels)
    if symbol == "^":
        net = a.net**b.net
        return _Term(net, ca.if_else(b.net > 0, a.gross**b.net, ca.fabs(net)), a.cancels)
    net = a.net + b.net if symbol == "+" else a.net - b.net
    return _Term(net, a.gross + b.gross, b.cancels if a.net.is_zero() else True)


def natural_scales(model: Model, effort: Array, also: Sequence[str] = ()) -> Array:
    """The stock sizes at which terms that are added together are most alike in size.

    The logarithm of a term is about linear in those of the stocks, so this is linear least squares.
    A stock that nothing in the equations sizes gets 1.
    The sizes of the parameters or efforts named in `also` are found too, and follow those of the stocks.
    """
    sizes = _LogSizes(model, effort, (*model.stocks, *also))
    for tree in _rate_trees(model.equations):
        sizes.of(tree)
    if not sizes.mismatches:
        return np.ones(len(model.stocks) + len(also))
    rows = np.nan_to_num(np.array(sizes.mismatches), nan=0, posinf=0, neginf=0)
    logs = np.linalg.lstsq(rows[:, :-1], -rows[:, -1], rcond=FLAT_DIRECTION)[0]
    return np.exp(np.clip(logs, -LARGEST_LOG_SCALE, LARGEST_LOG_SCALE))


class _LogSizes:
    """A term's log size is `c[:-1] @ log(unknowns) + c[-1]`; None stands for a term that is zero."""

    def __init__(self, model: Model, effort: Array, unknowns: Sequence[str]) -> None:
        *axes, self._unit = np.eye(len(unknowns) + 1)
        self._unknowns = dict(zip(unknowns, axes, strict=True))
        self._numbers = {**model.parameters, **model.by_fleet(effort)}
        self.mismatches: list[Array] = []

    def of(self, node: Node) -> Array | None:
        if isinstance(node, Call):
            return self._call(node)
        if isinstance(node, Chain):
            terms = (node.first, *(operand for _, operand in node.rest))
            return self._alike(terms) if node.rest[0][0] in "+-" else self._product(node)
        if isinstance(node, str) and node in self._unknowns:
            return self._unknowns[node]
        value = self._number(node)
        return self._unit * math.log(abs(value)) if value else None

    def _call(self, node: Call) -> Array | None:
        if node.function in ("min", "max", "abs"):
            return self._alike(node.arguments)
        inner = self.of(node.arguments[0])
        if node.function == "sqrt":
            return None if inner is None else inner / 2
        if inner is not None:
            self.mismatches.append(inner)  # the other functions bend where their argument is about 1
        return 0 * self._unit

    def _alike(self, terms: Sequence[Node]) -> Array | None:
        """The size of terms that are added or compared."""
        sizes = [size for size in map(self.of, terms) if size is not None]
        if not sizes:
            return None
        mean = sum(sizes[1:], sizes[0]) / len(sizes)
        self.mismatches += [size - mean for size in sizes]
        return mean

    def _product(self, node: Chain) -> Array | None:
        size = self.of(node.first)
        for symbol, operand in node.rest:
            if size is None:
                return None
            if symbol == "^":
                power = self._number(operand)
                if abs(power) < WEAK_POWER and isinstance(node.first, Chain):
                    self.mismatches.append(size)  # (x/K)^p then acts like a logarithm
                size = size * power
            elif (other := self.of(operand)) is None:
                return None
            else:
                size = size + other if symbol == "*" else size - other
        return size

    def _number(self, node: Node) -> float:
        """The value of a number or an exponent, in which a stock counts as 1."""
        if isinstance(node, str):
            return self._numbers.get(node, 1.0)
        if isinstance(node, float):
            return node
        symbols = defaultdict(lambda: ca.SX(1), {name: ca.SX(v) for name, v in self._numbers.items()})
        value = float(build(node, symbols))
        return value if math.isfinite(value) else 1.0
