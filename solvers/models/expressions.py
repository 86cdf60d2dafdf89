"""A parser for users' equations. Their text never reaches `eval`.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom [("^" | "**") signed]
atom    = number | name | function "(" sum ")" | "(" sum ")"
"""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import casadi as ca

from solvers.limits import MAX_EXPRESSION_DEPTH, MAX_EXPRESSION_LENGTH

TIME = "t"
FUNCTIONS = {"exp": ca.exp, "log": ca.log, "sqrt": ca.sqrt, "sin": ca.sin, "cos": ca.cos, "tanh": ca.tanh}
NAME = re.compile(r"[^\W\d]\w*")

_OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})|(?P<symbol>\*\*|[-+*/^()])|(?P<stray>\S)"
)
_STRAY_HINTS = {
    ",": "Write decimals with a point; functions take one argument.",
    "=": "Give the right-hand side alone.",
    "\N{MINUS SIGN}": "Type a plain - for minus.",
    "\N{EN DASH}": "Type a plain - for minus.",
}


class ExpressionError(ValueError):
    """The text is not an expression; the message says where and why."""


@dataclass(frozen=True)
class Call:
    function: str
    argument: Node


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
        return _build(self.tree, symbols)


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
        self._names: set[str] = set()
        self._depth = 0

    def expression(self) -> Expression:
        tree = self._sum()
        self._close("")
        return Expression(tree, frozenset(self._names))

    def _take(self) -> _Token:
        token, self._next = self._next, next(self._tokens, self._next)
        return token

    def _close(self, expected: str) -> None:
        token = self._take()
        if token.text == expected:
            return
        if token.kind == "end":
            raise ExpressionError("A bracket is still open at the end: add ')'.")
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
        if name.text in FUNCTIONS:
            if not called:
                raise ExpressionError(f"'{name.text}' is a function: write {name.text}(...).")
            self._take()
            return Call(name.text, self._bracketed())
        if called:
            raise ExpressionError(
                f"'{name.text}' at character {name.column} is not a function. To multiply, write "
                f"{name.text}*(...). The functions are {', '.join(FUNCTIONS)}."
            )
        self._names.add(name.text)
        return name.text

    def _bracketed(self) -> Node:
        node = self._sum()
        self._close(")")
        return node


def _build(node: Node, symbols: Mapping[str, ca.SX]) -> ca.SX:
    if isinstance(node, str):
        return symbols[node]
    if isinstance(node, Call):
        return FUNCTIONS[node.function](_build(node.argument, symbols))
    if isinstance(node, Chain):
        value = _build(node.first, symbols)
        for symbol, operand in node.rest:
            value = _OPERATORS[symbol](value, _build(operand, symbols))
        return value
    return ca.SX(node)
