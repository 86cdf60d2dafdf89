"""A parser for users' equations. Their text never reaches `eval`.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom [("^" | "**") signed]
atom    = number | name | function "(" sum {"," sum} ")" | "(" sum ")"
"""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce

import casadi as ca

from solvers.limits import MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_LENGTH

TIME = "t"
RESERVED = ("exp", "log", "sqrt", "sin", "cos", "tanh")
"""No model may declare these. The other functions are functions only where a bracket follows."""
FUNCTIONS = (*RESERVED, "ln", "log10", "abs", "min", "max")
CONSTANTS = {"pi": math.pi, "e": math.e}
"""Unless the model declares the name."""
NAME = re.compile(r"[^\W\d]\w*")

_OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
}
_OF_ONE = {name: getattr(ca, name) for name in RESERVED} | {"abs": ca.fabs}
_OF_SEVERAL = {"min": ca.fmin, "max": ca.fmax}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})|(?P<symbol>\*\*|[-+*/^(),])|(?P<stray>\S)"
)
_STRAY_HINTS = {
    "=": "Give the right-hand side alone.",
    "\N{MINUS SIGN}": "Type a plain - for minus.",
    "\N{EN DASH}": "Type a plain - for minus.",
}


class ExpressionError(ValueError):
    """The text is not an expression; the message says where and why."""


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
    columns: Mapping[str, int]
    """Where each name first stands, counted from 1."""

    @property
    def names(self) -> frozenset[str]:
        return frozenset(self.columns)

    def symbolic(self, symbols: Mapping[str, ca.SX]) -> ca.SX:
        return build(self.bound(symbols), symbols)

    def bound(self, declared: Container[str]) -> Node:
        """The tree with the values of the constants that are not among the declared names."""
        free = {name: value for name, value in CONSTANTS.items() if name not in declared}
        return _bind(self.tree, free) if self.names & free.keys() else self.tree


@lru_cache(maxsize=1024)
def parse(text: str) -> Expression:
    if len(text) > MAX_EXPRESSION_LENGTH:
        raise ExpressionError(f"The expression is over the limit of {MAX_EXPRESSION_LENGTH} characters.")
    return _Parser(text).expression()


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    column: int


def _tokens(text: str) -> Iterator[_Token]:
    for match in _TOKEN.finditer(text):
        token = _Token(match.lastgroup or "", match.group().replace("**", "^"), match.start() + 1)
        if token.kind == "stray":
            hint = _STRAY_HINTS.get(token.text, "Use numbers, names, + - * / ^ and round brackets.")
            raise ExpressionError(f"Unexpected {token.text!r} at character {token.column}. {hint}")
        yield token
    yield _Token("end", "", len(text) + 1)


class _Parser:
    def __init__(self, text: str) -> None:
        self._tokens = _tokens(text)
        self._next = next(self._tokens)
        self._columns: dict[str, int] = {}
        self._depth = 0

    def expression(self) -> Expression:
        tree = self._sum()
        self._close("")
        return Expression(tree, self._columns)

    def _take(self) -> _Token:
        token, self._next = self._next, next(self._tokens, self._next)
        return token

    def _close(self, expected: str) -> None:
        token = self._take()
        if token.text == expected:
            return
        if token.kind == "end":
            raise ExpressionError("A bracket is still open at the end: add ')'.")
        if token.text == ",":
            raise ExpressionError(f"Unexpected ',' at character {token.column}. Write decimals with a point.")
        if token.text == ")":
            raise ExpressionError(f"The ')' at character {token.column} closes nothing: remove it.")
        raise ExpressionError(
            f"An operator is missing before '{token.text}' at character {token.column}: write * to multiply."
        )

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
            if self._next.text == "^":
                node = Chain(node, ((self._take().text, self._signed()),))
        self._depth -= 1
        return node

    def _atom(self) -> Node:
        token = self._take()
        if token.kind == "number":
            if not math.isfinite(float(token.text)):
                raise ExpressionError(f"The number at character {token.column} is too large.")
            return float(token.text)
        if token.kind == "name":
            return self._name_or_call(token)
        if token.text == "(":
            return self._bracketed()
        found = "the end" if token.kind == "end" else f"'{token.text}' at character {token.column}"
        raise ExpressionError(f"Expected a number, a name or '(' but found {found}.")

    def _name_or_call(self, name: _Token) -> Node:
        called = self._next.text == "("
        if called and name.text in FUNCTIONS:
            return self._call(name)
        if name.text in RESERVED:
            raise ExpressionError(f"'{name.text}' is a function: write {name.text}(...).")
        if called:
            raise ExpressionError(
                f"'{name.text}' at character {name.column} is not a function. To multiply, write "
                f"{name.text}*(...). The functions are {', '.join(FUNCTIONS)}."
            )
        self._columns.setdefault(name.text, name.column)
        return name.text

    def _call(self, name: _Token) -> Node:
        self._take()
        arguments = [self._sum()]
        while name.text in _OF_SEVERAL and self._next.text == ",":
            self._take()
            arguments.append(self._sum())
        self._close(")")
        if name.text in _OF_SEVERAL and len(arguments) < 2:
            raise ExpressionError(
                f"'{name.text}' at character {name.column} compares two or more values: {name.text}(a, b)."
            )
        if name.text == "log10":
            return Chain(Call("log", tuple(arguments)), (("/", math.log(10)),))
        return Call("log" if name.text == "ln" else name.text, tuple(arguments))

    def _bracketed(self) -> Node:
        node = self._sum()
        self._close(")")
        return node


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
    if function in _OF_SEVERAL:
        return reduce(_OF_SEVERAL[function], arguments)
    return _OF_ONE[function](*arguments)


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
