"""The one symbolic form of a model, from which every solver takes its derivatives."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import casadi as ca

from solvers.models.expressions import TIME, parse


@dataclass(frozen=True)
class Equations:
    """A model's structure without its numbers: the key under which compiled forms are cached."""

    stocks: tuple[str, ...]
    fleets: tuple[str, ...]
    parameters: tuple[str, ...]
    growth: tuple[str, ...]
    """One expression a stock."""
    catches: tuple[tuple[str, str, str], ...]
    """(fleet, stock, catch per unit effort)."""

    @cached_property
    def seasonal(self) -> bool:
        """Whether time appears in the equations."""
        return any(TIME in parse(text).names for text in (*self.growth, *(c[2] for c in self.catches)))


class Fishery:
    """dx/dt = growth(x, p, t) - catch_per_effort(x, p, t) @ effort, as CasADi expressions.

    Parameters and efforts are symbols, so whatever is built from these serves any numbers.
    `fishery_of` gives one instance a structure, which therefore works as a cache key.
    """

    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self.x = ca.SX.sym("x", len(equations.stocks))
        self.effort = ca.SX.sym("effort", len(equations.fleets))
        self.p = ca.SX.sym("p", len(equations.parameters))
        self.t = ca.SX.sym(TIME)
        names = (*equations.stocks, *equations.fleets, *equations.parameters, TIME)
        self.symbols = dict(zip(names, ca.vertsplit(ca.vertcat(*self.arguments)), strict=True))

        self.growth = ca.vertcat(*(self.expression(text) for text in equations.growth))
        self.catch_per_effort = ca.SX(len(equations.stocks), len(equations.fleets))
        for fleet, stock, text in equations.catches:
            entry = equations.stocks.index(stock), equations.fleets.index(fleet)
            self.catch_per_effort[entry] = self.expression(text)
        self.catch = ca.densify(ca.mtimes(self.catch_per_effort, self.effort))
        self.rate = self.growth - self.catch

    @property
    def arguments(self) -> list[ca.SX]:
        return [self.x, self.effort, self.p, self.t]

    def expression(self, text: str) -> ca.SX:
        return parse(text).symbolic(self.symbols)

    def function(self, name: str, *outputs: ca.SX) -> ca.Function:
        """A numerical function of (x, effort, p, t). Columns of arguments give columns of results."""
        return ca.Function(name, self.arguments, [ca.densify(output) for output in outputs])

    @cached_property
    def rate_at(self) -> ca.Function:
        return self.function("rate", self.rate)

    @cached_property
    def catch_at(self) -> ca.Function:
        return self.function("catch", self.catch)


@lru_cache(maxsize=32)
def fishery_of(equations: Equations) -> Fishery:
    return Fishery(equations)
