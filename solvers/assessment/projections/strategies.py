"""The ways in which a fishery can be run."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from solvers.dynamics.simulations.request import Effort
from solvers.errors import InputError, pointer_to, suggestion
from solvers.models.model import Model
from solvers.numerics.arrays import Array
from solvers.schema import NonNegative, Schema


def _fleets_on(model: Model, stock: str) -> list[str]:
    return [fleet for fleet, caught, _ in model.equations.catches if caught == stock]


class ConstantEffort(Schema):
    kind: Literal["constant-effort"]
    effort: dict[str, NonNegative] = {}
    """By fleet. A fleet left out does not fish."""

    def check(self, model: Model, pointer: str) -> None:
        model.check_fleets(self.effort, f"{pointer}/effort")


class Scheduled(Schema):
    kind: Literal["schedule"]
    effort: dict[str, Effort]
    """A constant or a schedule for each fleet, such as a policy's `schedule`."""

    def check(self, model: Model, pointer: str) -> None:
        model.check_fleets(self.effort, f"{pointer}/effort")


class ConstantCatch(Schema):
    """A quota, taken evenly with whatever effort it needs until the stock is gone."""

    kind: Literal["constant-catch"]
    catch: dict[str, NonNegative]
    """Per unit time, by stock."""
    fleets: dict[str, str] = {}
    """The fleet that takes each stock's quota. Needed only where several fleets catch the stock."""

    def fleet_for(self, model: Model, stock: str) -> str | None:
        """None if no fleet catches the stock. Its quota is then removed at no cost."""
        return self.fleets.get(stock) or next(iter(_fleets_on(model, stock)), None)

    def check(self, model: Model, pointer: str) -> None:
        model.check_stocks(self.catch, f"{pointer}/catch")
        model.check_stocks(self.fleets, f"{pointer}/fleets")
        taken: dict[str, str] = {}
        for stock in (stock for stock, quota in self.catch.items() if quota > 0):
            able, fleet = _fleets_on(model, stock), self.fleet_for(model, stock)
            if fleet is None:
                continue
            if fleet not in able or (len(able) > 1 and stock not in self.fleets):
                raise InputError(
                    pointer_to(pointer, "fleets", stock),
                    f"Name the fleet that takes the quota of {stock}. {suggestion('', able)}",
                )
            if fleet in taken:
                raise InputError(
                    pointer_to(pointer, "catch", stock),
                    f"One effort of fleet {fleet} cannot meet quotas of both {taken[fleet]} and {stock}. "
                    "Give one of them, and the other is caught alongside.",
                )
            taken[fleet] = stock


class HockeyStick(Schema):
    """Full effort above the trigger, none below the limit, and a straight line between. Set each period."""

    kind: Literal["hockey-stick"]
    effort: dict[str, NonNegative]
    """Full effort, by fleet."""
    trigger: dict[str, NonNegative] = Field(min_length=1)
    """By stock. A stock governs the fleets that catch it, or all of them if none does; the strictest wins."""
    limit: dict[str, NonNegative] = {}
    """By stock, and 0 if left out."""

    def check(self, model: Model, pointer: str) -> None:
        model.check_fleets(self.effort, f"{pointer}/effort")
        model.check_stocks(self.trigger, f"{pointer}/trigger")
        model.check_stocks(self.limit, f"{pointer}/limit")
        for stock, limit in self.limit.items():
            if stock not in self.trigger or limit > self.trigger[stock]:
                raise InputError(
                    pointer_to(pointer, "trigger", stock),
                    f"Give {stock} a trigger that is at least its limit of {limit:g}.",
                )

    def efforts(self, model: Model, observed: Array) -> Array:
        """One row of efforts for each row of observed stocks."""
        shares = np.ones((len(observed), len(model.fleets)))
        fishing = [fleet for fleet, effort in self.effort.items() if effort > 0]
        for stock, trigger in self.trigger.items():
            seen, limit = observed[:, model.stocks.index(stock)], self.limit.get(stock, 0.0)
            share = np.interp(seen, [limit, trigger], [0, 1]) if limit < trigger else seen >= trigger
            governed = [fleet for fleet in _fleets_on(model, stock) if fleet in fishing] or fishing
            for column in map(model.fleets.index, governed):
                shares[:, column] = np.minimum(shares[:, column], share)
        return shares * model.effort_vector(self.effort)


Strategy = Annotated[ConstantEffort | ConstantCatch | Scheduled | HockeyStick, Field(discriminator="kind")]
