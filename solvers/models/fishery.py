"""The one symbolic form of a model, from which every solver takes its derivatives."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import casadi as ca
import numpy as np

from solvers.models.expressions import Expression, parse
from solvers.models.tokens import TIME
from solvers.numerics.kinks import has_kinks


@dataclass(frozen=True)
class Equations:
    """A model's structure without its numbers: the key under which compiled forms are cached."""

    stocks: tuple[str, ...]
    fleets: tuple[str, ...]
    """Every decision: fleets with a catch per unit effort, those with a whole catch, then the controls."""
    parameters: tuple[str, ...]
    growth: tuple[str, ...]
    """One expression a stock."""
    catches: tuple[tuple[str, str, str], ...]
    """(fleet, stock, catch per unit effort)."""
    whole_catches: tuple[tuple[str, str, str], ...] = ()
    """(fleet, stock, catch per unit time)."""
    controls: tuple[str, ...] = ()
    signed: tuple[str, ...] = ()

    @cached_property
    def declared(self) -> frozenset[str]:
        return frozenset((*self.stocks, *self.fleets, *self.parameters))

    def parse(self, text: str) -> Expression:
        return parse(text, self.declared)

    @cached_property
    def names(self) -> frozenset[str]:
        """Those that the expressions use."""
        texts = (*self.growth, *(text for _, _, text in (*self.catches, *self.whole_catches)))
        return frozenset().union(*(self.parse(text).names for text in texts))

    @cached_property
    def targets(self) -> tuple[tuple[str, str], ...]:
        """(fleet, stock) for every catch, of either kind."""
        return tuple((fleet, stock) for fleet, stock, _ in (*self.catches, *self.whole_catches))

    @cached_property
    def proportional(self) -> bool:
        """Whether efforts act only through catches that are in proportion to them."""
        return not self.whole_catches and self.names.isdisjoint(self.fleets)

    @cached_property
    def seasonal(self) -> bool:
        """Whether time appears in the equations."""
        return TIME in self.names


class Fishery:
    """dx/dt = growth(x, effort, p, t) - catch(x, effort, p, t), as CasADi expressions.

    Parameters and efforts are symbols, so whatever is built from these serves any numbers.
    `fishery_of` gives one instance a structure, which therefore works as a cache key.
    """

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self.x = ca.SX.sym("x", len(equations.stocks))
        self.effort = ca.SX.sym("effort", len(equations.fleets))
        self.p = ca.SX.sym("p", len(equations.parameters))
        self.signed = np.array([stock in equations.signed for stock in equations.stocks])
        self.t = ca.SX.sym(TIME)
        names = (*equations.stocks, *equations.fleets, *equations.parameters, TIME)
        self.symbols = dict(zip(names, ca.vertsplit(ca.vertcat(*self.arguments)), strict=True))

        self.growth = ca.vertcat(*(self.expression(text) for text in equations.growth))
        self.catch_per_effort = ca.SX(len(equations.stocks), len(equations.fleets))
        """By stock and fleet. For a whole catch it is the mean, catch/effort: undefined at no effort."""
        self.catch_by_fleet = ca.SX(len(equations.stocks), len(equations.fleets))
        """Per unit time, by stock and fleet."""
        for whole, catches in ((False, equations.catches), (True, equations.whole_catches)):
            for fleet, stock, text in catches:
                entry = equations.stocks.index(stock), equations.fleets.index(fleet)
                given, effort = self.expression(text), self.symbols[fleet]
                self.catch_per_effort[entry] = given / effort if whole else given
                self.catch_by_fleet[entry] = given if whole else given * effort
        self.catch = ca.densify(ca.mtimes(self.catch_by_fleet, ca.SX.ones(len(equations.fleets))))
        self.rate = self.growth - self.catch

    @property
    def arguments(self) -> list[ca.SX]:
        return [self.x, self.effort, self.p, self.t]

    def expression(self, text: str) -> ca.SX:
        return self.equations.parse(text).symbolic(self.symbols)

    def function(self, name: str, *outputs: ca.SX) -> ca.Function:
        """A numerical function of (x, effort, p, t). Columns of arguments give columns of results."""
        return ca.Function(name, self.arguments, [ca.densify(output) for output in outputs])

    @cached_property
    def kinked(self) -> bool:
        """Whether min, max or abs appears in the rates."""
        return has_kinks(self.rate)

    @cached_property
    def rate_at(self) -> ca.Function:
        return self.function("rate", self.rate)

    @cached_property
    def catch_at(self) -> ca.Function:
        return self.function("catch", self.catch)


@lru_cache(maxsize=32)
def fishery_of(equations: Equations) -> Fishery:
    return Fishery(equations)
