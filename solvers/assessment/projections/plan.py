"""A strategy as the numbers that the replicates' equations take."""

from dataclasses import replace

import casadi as ca
import numpy as np

from solvers.assessment.projections.equations import Structure, equations_of
from solvers.control.strategies import ConstantCatch, Feedback, Strategy, effort_range
from solvers.dynamics.integration import Course
from solvers.dynamics.integration.absence import absent_stocks
from solvers.dynamics.integration.batches.sizes import Sizes
from solvers.dynamics.integration.efforts import Efforts
from solvers.dynamics.magnitudes import natural_scales
from solvers.errors import InputError, pointer_to
from solvers.models.economics import Economics
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Mask

REMNANT = 1e-4
"""A stock counts as fished out under this share of its start, or of a period's quota if that is less."""
_SEASONAL_SAMPLES = 98
_TRIED_EFFORTS = np.geomspace(1e-12, 1e12, 97)
_MOMENT = 1e-6
"""A share of the horizon. A stock that can gain within it is filled from the start."""
_NO_ECONOMICS = Economics(discount_rate=0)


class Plan:
    def __init__(
        self, model: Model, strategy: Strategy, state: Array, times: Array, economics: Economics | None
    ) -> None:
        """`state` is a typical start, which is zero only for stocks that no replicate starts with."""
        self.model, self.strategy, self.times, self.economics = model, strategy, times, economics
        self.efforts = Efforts.of(
            model, {} if isinstance(strategy, ConstantCatch | Feedback) else strategy.effort, times[-1]
        )
        lower, upper = self._range = effort_range(strategy, model)
        self.typical_effort = np.where(upper >= -lower, upper, lower)
        self.scale = np.where(state > 0, state, natural_scales(model, self.typical_effort))
        absent = self._absent(state)
        self.present = np.flatnonzero(~absent).tolist()
        self.plain = model.signed | (self._empty_at_first(state) & ~absent)
        """The stocks that are not followed in logarithms: signed ones, and those that wait at zero."""
        self.quota = np.zeros(len(state))
        if isinstance(strategy, ConstantCatch):
            self.quota[self.present] = [strategy.catch.get(model.stocks[i], 0.0) for i in self.present]
        self.remnant = REMNANT * np.minimum(
            self.scale, np.where(self.quota > 0, self.quota * times[1], np.inf)
        )
        exhaustible = Sizes(model, _NO_ECONOMICS, self.scale, lower, upper, times[-1], None).exhaustible
        at_risk = np.flatnonzero((exhaustible | (self.quota > 0)) & ~absent & ~model.signed).tolist()
        refillable = [
            i for i in at_risk if not self._absent(~absent * (np.arange(len(state)) != i) * self.scale)[i]
        ]
        self.mortal = [self.present.index(i) for i in at_risk if i not in refillable]
        """Places among the present stocks of those that can be fished out for good."""
        plain = tuple(stock for stock, is_plain in zip(model.stocks, self.plain, strict=True) if is_plain)
        written = replace(model, equations=replace(model.equations, signed=plain)) if plain else model
        self.equations = equations_of(
            Structure(
                written.fishery,
                None if economics is None else economics.rent(written),
                tuple(self.present),
                tuple(model.p.tolist()) if absent.any() else (),
                tuple((i, self._fleet_for(i)) for i in self.present if self.quota[i] > 0),
                tuple(at_risk),
                tuple(refillable),
                tuple(np.flatnonzero(self.typical_effort).tolist()),
                tuple(np.flatnonzero(lower < 0).tolist()),
                len(self.efforts.starts) > 1 or bool(self.efforts.slopes.any()),
                bool(self.efforts.slopes.any()),
            )
        )
        self.first_efforts = self.typical_effort + self._quota_efforts()
        self.money = self._money()

    def constants(self, parameters: Array, efforts: Array) -> Array:
        """A column for each row of parameters. Efforts have as many rows, or are shared."""
        economics = self.economics or _NO_ECONOMICS
        numbers = [self.quota, np.log(self.remnant), self.scale, [economics.discount_rate, self.money]]
        (rows,) = self.equations.constants(
            parameters, efforts, np.concatenate([economics.coefficients, *numbers])
        )
        return rows.T

    def course(self, first: int, last: int) -> Course:
        """From one of `times` to a later one, cut wherever a schedule bends."""
        ends, efforts = self.times[first : last + 1], self.efforts
        pieces = slice(
            np.searchsorted(efforts.starts, ends[0], "right") - 1, efforts.starts.searchsorted(ends[-1])
        )
        starts = np.maximum(efforts.starts[pieces], ends[0])
        times = np.union1d(ends, starts)
        inputs = np.column_stack([efforts.starts[pieces], efforts.levels[pieces], efforts.slopes[pieces]])
        return Course(times, inputs, np.searchsorted(times, starts))

    def check_quotas(self, pointer: str) -> None:
        model = self.model
        moments = np.linspace(0, self.times[-1], _SEASONAL_SAMPLES if model.equations.seasonal else 1)
        for stock in np.flatnonzero(self.quota).tolist():
            fleet = self._fleet_for(stock)
            if fleet is not None and not (self._catch(stock, fleet, np.ones(1), moments) > 0).all():
                raise InputError(
                    pointer_to(pointer, "catch", model.stocks[stock]),
                    f"Fleet {model.fleets[fleet]} has times at which it catches no {model.stocks[stock]}, "
                    "so it cannot take a quota evenly. Check its catchability, or use an effort strategy.",
                )

    def _absent(self, state: Array) -> Mask:
        return absent_stocks(self.model, state, *self._range, self.times[-1])

    def _empty_at_first(self, state: Array) -> Mask:
        """A logarithm needs a positive start, which a stock that has to wait would multiply meanwhile."""
        first = self._range[0] if isinstance(self.strategy, Feedback) else self.efforts.levels[0]
        return absent_stocks(self.model, state, first, first, _MOMENT * self.times[-1])

    def _fleet_for(self, stock: int) -> int | None:
        assert isinstance(self.strategy, ConstantCatch)
        fleet = self.strategy.fleet_for(self.model, self.model.stocks[stock])
        return None if fleet is None else self.model.fleets.index(fleet)

    def _money(self) -> float:
        """The size of a period's rent, so that its total neither swamps nor escapes the error control."""
        if self.economics is None:
            return 1.0
        model, economics, effort = self.model, self.economics, self.first_efforts
        rent = economics.rent(model)
        parts = ca.vertcat(rent.flow, ca.dot(rent.prices, ca.DM(self.quota)))
        evaluate = ca.Function("money", [*model.fishery.arguments, rent.coefficients], [parts])
        probes = ((self.scale, 0.0), (self.scale / 2, 0.382 * self.times[1]))  # rent may be zero at one
        sizes = [
            evaluate(state, effort, model.p, time, economics.coefficients).full() for state, time in probes
        ]
        return float(np.nan_to_num(np.abs(sizes), posinf=0).max() * self.times[1]) or 1.0

    def _quota_efforts(self) -> Array:
        """About the efforts that take the quotas at the start or, if none does, half of the most."""
        efforts = np.zeros(len(self.model.fleets))
        for stock in np.flatnonzero(self.quota).tolist():
            if (fleet := self._fleet_for(stock)) is not None:
                catches = np.nan_to_num(self._catch(stock, fleet, _TRIED_EFFORTS, np.zeros(1)))
                efforts[fleet] = _TRIED_EFFORTS[
                    np.argmax(catches >= min(self.quota[stock], catches.max() / 2))
                ]
        return efforts

    def _catch(self, stock: int, fleet: int, efforts: Array, times: Array) -> Array:
        """Of one fleet alone, at the typical state, for several efforts or several times."""
        fishery = self.model.fishery
        function = fishery.function("catch", fishery.catch_by_fleet[stock, fleet])
        alone = np.outer(np.arange(len(self.model.fleets)) == fleet, efforts)
        return function(self.scale, alone, self.model.p, times[None]).full().ravel()
