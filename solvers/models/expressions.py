"""A parser for users' equations. Their text never reaches `eval`.

text    = ["dx/dt =" | "x' ="] sum
sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom [raised digits] ["^" signed]
atom    = number | name | function "(" sum {"," sum} ")" | "(" sum ")"

Brackets may be round, square or curly.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Container, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, reduce

import casadi as ca

from solvers.limits import MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_LENGTH
from solvers.models.slips import Review
from solvers.models.tokens import CLOSING, COMPARING, RESERVED, Token, left_side, tokens

CONSTANTS = {"pi": math.pi, "e": math.e}
"""Unless the model declares the name."""

_OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
}
_FUNCTIONS = {name: getattr(ca, name) for name in RESERVED} | {"abs": ca.fabs, "min": ca.fmin, "max": ca.fmax}


class ExpressionError(ValueError):
    """The text is not an expression; the message says where and why, for every fault."""


@dataclass(frozen=True)
class Call:
    function: str
    arguments: tuple[Node, ...]


@dataclass(frozen=True)
class Chain:
    """Operations applied from left to right. Flat, so that a long sum is not a deep tree."""

    first: Node
    rest: tuple[tuple[str, Node], ...]


Node = float | str | Call | Chain


@dataclass(frozen=True)
class Expression:
    tree: Node
    names: frozenset[str]

    def symbolic(self, symbols: Mapping[str, ca.SX]) -> ca.SX:
        return build(self.bound(symbols), symbols)

    def bound(self, declared: Container[str]) -> Node:
        """The tree with the values of the constants that are not among the declared names."""
        free = {name: value for name, value in CONSTANTS.items() if name not in declared}
        return _bind(self.tree, free) if self.names & free.keys() else self.tree


@lru_cache(maxsize=1024)
def parse(
    text: str, declared: frozenset[str] = frozenset(), known: tuple[str, ...] | None = None
) -> Expression:
    """`declared` names are read as they stand. If `known` is given, any other name is a fault."""
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise ExpressionError(f"The expression is over the limit of {MAX_EXPRESSION_LENGTH} characters.")
    words = list(tokens(text, declared, left_side(text)[1]))
    review = Review(text, words, None if known is None else dict.fromkeys(known))
    try:
        expression = _Parser(review.tokens).expression() if review.complete else None
    except ExpressionError as error:
        raise ExpressionError(" ".join([*review.slips, str(error), *review.choices])) from None
    if expression is None or review.slips:
        raise ExpressionError(" ".join([*review.slips, *(review.meaning or review.choices)]))
    return expression


class _Parser:
    def __init__(self, words: Sequence[Token]) -> None:
        self._tokens = iter(words)
        self._next = next(self._tokens)
        self._names: set[str] = set()
        self._depth = 0

    def expression(self) -> Expression:
        tree = self._sum()
        if self._next.kind != "end":
            raise ExpressionError(f"The {_described(self._next)} closes nothing: remove it.")
        return Expression(tree, frozenset(self._names))

    def _take(self) -> Token:
        token, self._next = self._next, next(self._tokens, self._next)
        return token

    def _chain(self, symbols: tuple[str, ...], operand: Callable[[], Node]) -> Node:
        first, rest = operand(), []
        while self._next.text in symbols:
            rest.append((self._take().text, operand()))
        return Chain(first, tuple(rest)) if rest else first

    def _sum(self) -> Node:
        return self._chain(("+", "-"), self._product)

    def _product(self) -> Node:
        return self._chain(("*", "/"), self._signed)

    def _signed(self) -> Node:
        if self._depth > MAX_EXPRESSION_DEPTH:
            raise ExpressionError(
                f"The expression is nested past the limit of {MAX_EXPRESSION_DEPTH} levels."
            )
        self._depth += 1
        node: Node
        if self._next.text in ("+", "-"):
            node = Chain(0.0, ((self._take().text, self._signed()),))
        else:
            node = self._atom()
            if self._next.kind == "power":
                node = Chain(node, (("^", _number(self._take())),))
            if self._next.text == "^":
                node = Chain(node, ((self._take().text, self._signed()),))
            if self._next.kind == "power":
                raise ExpressionError(f"There are two powers at character {self._next.column}: add brackets.")
        self._depth -= 1
        return node

    def _atom(self) -> Node:
        token = self._take()
        if token.kind == "number":
            return _number(token)
        if token.kind == "name" and self._next.text in CLOSING:
            return self._call(token)
        if token.kind == "name":
            self._names.add(token.text)
            return token.text
        if token.text in CLOSING:
            return self._bracketed(token)[0]
        raise ExpressionError(f"Expected a number, a name or '(' but found {_described(token)}.")

    def _call(self, name: Token) -> Node:
        arguments = self._bracketed(self._take())
        if name.text in COMPARING and len(arguments) < 2:
            raise ExpressionError(f"{_described(name)} compares two or more values: {name.text}(a, b).")
        if name.text == "log10":
            return Chain(Call("log", arguments), (("/", math.log(10)),))
        return Call("log" if name.text == "ln" else name.text, arguments)

    def _bracketed(self, opening: Token) -> tuple[Node, ...]:
        """The review has left commas only in min and max."""
        nodes = [self._sum()]
        while (token := self._take()).text == ",":
            nodes.append(self._sum())
        if token.text != CLOSING[opening.text]:
            raise ExpressionError(
                f"The {_described(opening)} is still open: it needs '{CLOSING[opening.text]}' before "
                f"{_described(token)}."
            )
        return tuple(nodes)


def _described(token: Token) -> str:
    return "the end" if token.kind == "end" else f"'{token.text}' at character {token.column}"


def _number(token: Token) -> float:
    if not math.isfinite(value := float(token.text)):
        raise ExpressionError(f"The number at character {token.column} is too large.")
    return value


def _bind(node: Node, constants: Mapping[str, float]) -> Node:
    if isinstance(node, Call):
        return Call(node.function, tuple(_bind(argument, constants) for argument in node.arguments))
    if isinstance(node, Chain):
        rest = tuple((symbol, _bind(operand, constants)) for symbol, operand in node.rest)
        if node.first == "e" and "e" in constants and rest[0][0] == "^":
            return Call("exp", (rest[0][1],))
        return Chain(_bind(node.first, constants), rest)
    return constants.get(node, node) if isinstance(node, str) else node


def apply(function: str, arguments: list[ca.SX]) -> ca.SX:
    return (
        reduce(_FUNCTIONS[function], arguments) if function in COMPARING else _FUNCTIONS[function](*arguments)
    )


def build(node: Node, symbols: Mapping[str, ca.SX]) -> ca.SX:
    if isinstance(node, str):
        return symbols[node]
    if isinstance(node, Call):
        return apply(node.function, [build(argument, symbols) for argument in node.arguments])
    if isinstance(node, Chain):
        value = build(node.first, symbols)
        for symbol, operand in node.rest:
            value = _OPERATORS[symbol](value, build(operand, symbols))
        return value
    return ca.SX(node)
