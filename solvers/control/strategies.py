"""The ways in which a fishery can be run."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field
from scipy import ndimage

from solvers.dynamics.simulations.request import Effort
from solvers.errors import InputError, pointer_to, suggestion
from solvers.models.model import Model, check_names
from solvers.models.schedule import Schedule
from solvers.numerics.arrays import Array, Mask
from solvers.schema import NonNegative, Number, Positive, Schema

Rule = Callable[[int, Array], Array]
"""From the number of a period and rows of observed stocks, to rows of efforts."""
MAX_RULE_STOCKS = 6
_ROUNDING = 1e-9
"""Of a count of periods."""


def _fleets_on(model: Model, stock: str) -> list[str]:
    return [fleet for fleet, caught in model.equations.targets if caught == stock]


class _Tunable(Schema):
    tune: Annotated[bool, Field(strict=True)] = False
    """Scale the efforts or catches by the one factor that earns most within `acceptable_risk`."""

    def _check_tuning(self, amounts: dict[str, float], model: Model, pointer: str) -> None:
        if self.tune and not any(amount for name, amount in amounts.items() if name not in model.controls):
            raise InputError(pointer, "Tuning scales these, and all are zero. Give a positive first guess.")


def _scaled(amounts: dict[str, float], factor: float, model: Model) -> dict[str, float]:
    """A control, such as a tax, is no effort and stays as it is."""
    return {name: amount * (1 if name in model.controls else factor) for name, amount in amounts.items()}


class ConstantEffort(_Tunable):
    """The same effort at all times."""

    kind: Literal["constant-effort"]
    """The kind of strategy."""
    effort: dict[str, Number] = {}
    """By fleet or control, in its own unit. A fleet left out does not fish."""

    def check(self, model: Model, pointer: str) -> None:
        model.check_effort(self.effort, f"{pointer}/effort")
        self._check_tuning(self.effort, model, f"{pointer}/effort")

    def scaled(self, factor: float, model: Model) -> Self:
        return self.model_copy(update={"effort": _scaled(self.effort, factor, model), "tune": False})


class Scheduled(Schema):
    """Effort by a timetable, whatever the stocks do."""

    kind: Literal["schedule"]
    """The kind of strategy."""
    effort: dict[str, Effort]
    """A constant or a schedule for each fleet, such as a policy's `schedule`."""

    def check(self, model: Model, pointer: str) -> None:
        model.check_effort(self.effort, f"{pointer}/effort")


class ConstantCatch(_Tunable):
    """A quota, taken evenly with whatever effort it needs until the stock is gone."""

    kind: Literal["constant-catch"]
    """The kind of strategy."""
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
        self._check_tuning(self.catch, model, f"{pointer}/catch")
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

    def scaled(self, factor: float, model: Model) -> Self:
        return self.model_copy(update={"catch": _scaled(self.catch, factor, model), "tune": False})


class HockeyStick(_Tunable):
    """Full effort above the trigger, none below the limit, and a straight line between. Set each period."""

    kind: Literal["hockey-stick"]
    """The kind of strategy."""
    effort: dict[str, Number]
    """Full effort, by fleet, in its own unit. A control named here keeps its value at all stock levels."""
    trigger: dict[str, NonNegative] = Field(min_length=1)
    """Levels, each in its stock's unit. A stock governs the fleets that catch it, or all if none does; the
    strictest wins."""
    limit: dict[str, NonNegative] = {}
    """Levels, each in its stock's unit, and 0 if left out."""

    def check(self, model: Model, pointer: str) -> None:
        model.check_effort(self.effort, f"{pointer}/effort")
        self._check_tuning(self.effort, model, f"{pointer}/effort")
        model.check_stocks(self.trigger, f"{pointer}/trigger")
        model.check_stocks(self.limit, f"{pointer}/limit")
        for stock, limit in self.limit.items():
            if stock not in self.trigger or limit > self.trigger[stock]:
                raise InputError(
                    pointer_to(pointer, "trigger", stock),
                    f"Give {stock} a trigger that is at least its limit of {limit:g}.",
                )

    def scaled(self, factor: float, model: Model) -> Self:
        return self.model_copy(update={"effort": _scaled(self.effort, factor, model), "tune": False})

    def rule(self, model: Model, interval: float) -> Rule:
        full = model.effort_vector(self.effort)
        limit, trigger = np.array(
            [[given.get(s, 0.0) for s in model.stocks] for given in (self.limit, self.trigger)]
        )
        governs = governed_fleets(model, full > 0) & np.isin(model.stocks, list(self.trigger))[:, None]
        return lambda _, observed: full * hockey_stick_shares(observed, limit, trigger, governs)


def governed_fleets(model: Model, fishing: Mask) -> Mask:
    """By stock and fleet: which of the `fishing` fleets a trigger on that stock would slow."""
    fishing = fishing & ~np.isin(model.fleets, model.controls)
    catching = np.array([np.isin(model.fleets, _fleets_on(model, stock)) for stock in model.stocks]) & fishing
    return np.where(catching.any(axis=1, keepdims=True), catching, fishing)


@np.errstate(divide="ignore", invalid="ignore")
def hockey_stick_shares(observed: Array, limit: Array, trigger: Array, governs: Mask) -> Array:
    """Of full effort, with a row for each row of observed stocks. Limits and triggers may have rows too."""
    by_stock = np.where(observed >= trigger, 1.0, np.clip((observed - limit) / (trigger - limit), 0, 1))
    shares = np.ones((len(observed), governs.shape[1]))
    for stock, fleet in zip(*np.nonzero(governs), strict=True):
        np.minimum(shares[:, fleet], by_stock[:, stock], out=shares[:, fleet])
    return shares


class LookUpTable(Schema):
    """Effort at listed stock levels, as a harvest rule gives it. Set each period.

    Beyond the levels, it keeps its last value.
    """

    kind: Literal["look-up-table"]
    """The kind of strategy."""
    stocks: list[str] = Field(min_length=1, max_length=MAX_RULE_STOCKS)
    """Those that the effort depends on."""
    levels: list[Annotated[list[Number], Field(min_length=2)]]
    """For each of `stocks`, rising levels in its own unit."""
    effort: dict[str, list[Number]]
    """By fleet or control, in its own unit: for each season, at each combination of levels, with the last
    stock changing fastest. A fleet left out does not fish."""
    seasons: Annotated[int, Field(strict=True, ge=1)] = 1
    """The number of decisions after which the rule repeats."""
    interpolation: Literal["linear", "nearest"] = "linear"
    """Between the levels: straight lines, or the nearest entry, which suits fishing in pulses."""
    decision_interval: Positive = 1.0
    """The time for which each effort is meant to be held, in the model's unit of time."""

    def check(self, model: Model, pointer: str) -> None:
        for place, stock in enumerate(self.stocks):
            try:
                check_names([stock], model.stocks, "stock", pointer)
            except InputError as error:
                raise InputError(pointer_to(pointer, "stocks", place), error.detail) from None
        if len(self.levels) != len(self.stocks):
            raise InputError(f"{pointer}/levels", "Give one list of levels for each of the table's stocks.")
        for place, levels in enumerate(self.levels):
            if (np.diff(levels) <= 0).any():
                raise InputError(pointer_to(pointer, "levels", place), "Put the levels in rising order.")
        for fleet, efforts in self.effort.items():
            if len(efforts) != math.prod(self.shape):
                raise InputError(
                    pointer_to(pointer, "effort", fleet),
                    f"There are {len(efforts)} efforts. Give {math.prod(self.shape)}: one for each season at "
                    "each combination of levels.",
                )
        model.check_effort(
            {fleet: min(efforts) for fleet, efforts in self.effort.items()}, f"{pointer}/effort"
        )

    @property
    def shape(self) -> tuple[int, ...]:
        """Of each list of efforts, read as an array."""
        return self.seasons, *map(len, self.levels)

    def rule(self, model: Model, interval: float) -> Rule:
        watched = [model.stocks.index(stock) for stock in self.stocks]
        tables = {
            model.fleets.index(f): np.reshape(efforts, self.shape) for f, efforts in self.effort.items()
        }

        def efforts(period: int, observed: Array) -> Array:
            season = int(period * interval / self.decision_interval + _ROUNDING) % self.seasons
            places, rows = self.places(observed[:, watched]), np.zeros((len(observed), len(model.fleets)))
            for fleet, table in tables.items():
                rows[:, fleet] = self.interpolated(table[season], places)
            return rows

        return efforts

    def places(self, states: Array) -> list[Array]:
        """Where rows of levels of `stocks` lie along each axis."""
        return [
            np.interp(seen, axis, np.arange(len(axis)))
            for seen, axis in zip(states.T, self._axes, strict=True)
        ]

    def interpolated(self, entries: Array, places: list[Array]) -> Array:
        return ndimage.map_coordinates(
            entries, places, order=int(self.interpolation == "linear"), mode="nearest"
        )

    @cached_property
    def _axes(self) -> list[Array]:
        return [np.array(levels) for levels in self.levels]


Tunable = ConstantEffort | ConstantCatch | HockeyStick
Feedback = HockeyStick | LookUpTable
"""The strategies that look at the stocks."""
Strategy = Annotated[
    ConstantEffort | ConstantCatch | Scheduled | HockeyStick | LookUpTable, Field(discriminator="kind")
]


def effort_range(strategy: Strategy, model: Model) -> tuple[Array, Array]:
    """The lowest and the highest of each effort that a strategy sets. Those that quotas need are left out."""
    ends = np.zeros((2, len(model.fleets)))
    for fleet, given in ({} if isinstance(strategy, ConstantCatch) else strategy.effort).items():
        levels = (
            [given] if isinstance(given, float | int) else given if isinstance(given, list) else given.values
        )
        rests = isinstance(strategy, HockeyStick) or (isinstance(given, Schedule) and given.times[0] > 0)
        ends[:, model.fleets.index(fleet)] = min(levels + [0.0] * rests), max(levels + [0.0] * rests)
    return ends[0], ends[1]
