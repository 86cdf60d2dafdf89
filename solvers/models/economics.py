"""Prices and costs, and the rent that they give."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import casadi as ca
import numpy as np

from solvers.errors import InputError, pointer_to
from solvers.models.faults import Faults
from solvers.models.fishery import Fishery
from solvers.models.model import Model
from solvers.models.tokens import TIME, tokens
from solvers.numerics.arrays import Array
from solvers.schema import NonNegative, Number, Schema

_BY_STOCK = ("prices", "stock_values")
_BY_FLEET = ("costs", "quadratic_costs")

Term = tuple[str, str, str | None]
"""(field, stock or fleet, its coefficient as an expression or None for a run-time number)."""


class Economics(Schema):
    """rent = prices . catch + stock_values . stocks - costs . effort - quadratic_costs . effort^2"""

    prices: dict[str, Number | str] = {}
    """Per unit caught, by stock: a number, or an expression in parameters, stocks, efforts and t."""
    costs: dict[str, Number | str] = {}
    """Per unit of effort per unit time, by fleet or control: a number or an expression."""
    quadratic_costs: dict[str, NonNegative] = {}
    """Per unit of effort squared per unit time, by fleet or control."""
    stock_values: dict[str, Number | str] = {}
    """Benefit per unit left in the water per unit time, by stock: a number or an expression."""
    objective: str | None = None
    """An expression in stocks, efforts, parameters and t that takes the place of the rent."""
    discount_rate: NonNegative
    """Continuous, per unit of the model's time."""

    def check(self, model: Model) -> None:
        faults = Faults()
        for field in (*_BY_STOCK, *_BY_FLEET):
            check = model.check_stocks if field in _BY_STOCK else model.check_fleets
            with faults.gathered():
                check(getattr(self, field), f"/economics/{field}")
        for field, name, text in self._terms:
            if self.objective is not None:
                detail = (
                    f"An objective replaces the rent, so {field} would be ignored. Remove one of the two."
                )
                faults.add(InputError(f"/economics/{field}", detail))
            elif text is not None:
                with faults.gathered():
                    model.check_expression(text, pointer_to("/economics", field, name))
        if self.objective is not None:
            with faults.gathered():
                model.check_expression(self.objective, "/economics/objective")
        faults.raise_any()

    def check_periodic(self, model: Model) -> None:
        """Refuse prices and costs that do not repeat with the model's period, if it has one."""
        if self.seasonal:
            rent = self.rent(model)
            flow = ca.substitute(rent.flow, rent.coefficients, ca.SX(ca.DM(self.coefficients)))
            model.check_repeats(flow, "The rent does", "/economics")

    @property
    def seasonal(self) -> bool:
        """Whether time appears in any price, cost or the objective."""
        texts = [self.objective, *(text for _, _, text in self._terms)]
        return any(word.text == TIME for text in texts if text is not None for word in tokens(text))

    @property
    def coefficients(self) -> Array:
        """The values of `Rent.coefficients`."""
        return np.array(
            [getattr(self, f)[name] for f, name, text in self._terms if text is None], dtype=float
        )

    def rent(self, model: Model) -> "Rent":
        return _rent_of(model.fishery, self._terms, self.objective)

    @cached_property
    def _terms(self) -> tuple[Term, ...]:
        return tuple(
            (field, name, value if isinstance(value, str) else None)
            for field in (*_BY_STOCK, *_BY_FLEET)
            for name, value in sorted(getattr(self, field).items())
        )


@dataclass(frozen=True, eq=False)
class Rent:
    """Undiscounted benefit per unit time, in the fishery's symbols and `coefficients`.

    There is one instance a structure, whatever the prices, so it works as a cache key.
    """

    fishery: Fishery
    coefficients: ca.SX
    flow: ca.SX
    prices: ca.SX
    """Per unit caught, by stock. Zero under an objective."""

    @cached_property
    def at(self) -> ca.Function:
        """(x, effort, p, t, coefficients) -> rent."""
        return ca.Function("rent", [*self.fishery.arguments, self.coefficients], [self.flow])


@lru_cache(maxsize=32)
def _rent_of(fishery: Fishery, terms: tuple[Term, ...], objective: str | None) -> Rent:
    coefficients = ca.SX.sym("coefficients", sum(text is None for _, _, text in terms))
    numbers = iter(coefficients.elements())
    flow = ca.SX(0) if objective is None else fishery.expression(objective)
    prices = ca.SX.zeros(fishery.x.numel())
    for field, name, text in terms:
        coefficient = next(numbers) if text is None else fishery.expression(text)
        flow += coefficient * _quantity(fishery, field, name)
        if field == "prices":
            prices[fishery.equations.stocks.index(name)] = coefficient
    return Rent(fishery, coefficients, flow, prices)


def _quantity(fishery: Fishery, field: str, name: str) -> ca.SX:
    """What a coefficient of the given field multiplies."""
    symbol = fishery.symbols[name]
    if field == "prices":
        return fishery.catch[fishery.equations.stocks.index(name)]
    return {"stock_values": symbol, "costs": -symbol, "quadratic_costs": -(symbol**2)}[field]
