"""A strategy as the numbers that the replicates' equations take."""

import casadi as ca
import numpy as np

from solvers.assessment.projections.equations import Structure, equations_of
from solvers.assessment.projections.strategies import ConstantCatch, HockeyStick, Strategy
from solvers.control.problem.scales import coordinates_of
from solvers.dynamics.integration import Course
from solvers.dynamics.integration.efforts import Efforts
from solvers.dynamics.magnitudes import natural_scales
from solvers.errors import InputError, pointer_to
from solvers.models.economics import Economics
from solvers.models.model import Model
from solvers.numerics.arrays import Array

REMNANT = 1e-4
"""A stock counts as fished out under this share of its start, or of a period's quota if that is less."""
_SEASONAL_SAMPLES = 98
_NO_ECONOMICS = Economics(discount_rate=0)


class Plan:
    def __init__(
        self, model: Model, strategy: Strategy, state: Array, times: Array, economics: Economics | None
    ) -> None:
        """`state` is a typical start, which is zero only for stocks that no replicate starts with."""
        self.model, self.strategy, self.times, self.economics = model, strategy, times, economics
        fixed = {} if isinstance(strategy, ConstantCatch | HockeyStick) else strategy.effort
        self.efforts = Efforts.of(model, fixed, times[-1])
        self.scale = np.where(state > 0, state, natural_scales(model, self.typical_effort))
        kinds = self._coordinates(state)
        self.present = [i for i, kind in enumerate(kinds) if kind != "absent"]
        self.quota = np.zeros(len(state))
        if isinstance(strategy, ConstantCatch):
            self.quota[self.present] = [strategy.catch.get(model.stocks[i], 0.0) for i in self.present]
        self.remnant = REMNANT * np.minimum(
            self.scale, np.where(self.quota > 0, self.quota * times[1], np.inf)
        )
        exhaustible = [i for i, kind in enumerate(self._coordinates(self.scale)) if kind == "linear"]
        at_risk = [i for i in self.present if i in exhaustible or self.quota[i] > 0]
        refillable = [i for i in at_risk if self._is_refillable(i)]
        self.mortal = [self.present.index(i) for i in at_risk if i not in refillable]
        """Places among the present stocks of those that can be fished out for good."""
        self.equations = equations_of(
            Structure(
                model.fishery,
                None if economics is None else economics.rent(model),
                tuple(self.present),
                () if len(self.present) == len(state) else tuple(model.p.tolist()),
                tuple((i, self._fleet_for(i)) for i in self.present if self.quota[i] > 0),
                tuple(exhaustible),
                tuple(refillable),
                tuple(np.flatnonzero(self.typical_effort).tolist()),
                len(self.efforts.starts) > 1 or bool(self.efforts.slopes.any()),
                bool(self.efforts.slopes.any()),
            )
        )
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
            if fleet is not None and not all(self._per_effort(time)[stock, fleet] > 0 for time in moments):
                raise InputError(
                    pointer_to(pointer, "catch", model.stocks[stock]),
                    f"Fleet {model.fleets[fleet]} has times at which it catches no {model.stocks[stock]}, "
                    "so it cannot take a quota evenly. Check its catchability, or use an effort strategy.",
                )

    @property
    def typical_effort(self) -> Array:
        if isinstance(self.strategy, HockeyStick):
            return self.model.effort_vector(self.strategy.effort)
        lengths = np.diff(self.efforts.starts, append=self.times[-1])[:, None]
        return np.maximum(self.efforts.levels, self.efforts.levels + self.efforts.slopes * lengths).max(
            axis=0
        )

    def _coordinates(self, state: Array) -> tuple[str, ...]:
        return coordinates_of(self.model, _NO_ECONOMICS, state, self.typical_effort, self.times[-1])

    def _is_refillable(self, stock: int) -> bool:
        state = np.zeros(len(self.scale))
        state[self.present] = self.scale[self.present]
        state[stock] = 0
        return self._coordinates(state)[stock] != "absent"

    def _fleet_for(self, stock: int) -> int | None:
        assert isinstance(self.strategy, ConstantCatch)
        fleet = self.strategy.fleet_for(self.model, self.model.stocks[stock])
        return None if fleet is None else self.model.fleets.index(fleet)

    def _money(self) -> float:
        """The size of a period's rent, so that its total neither swamps nor escapes the error control."""
        if self.economics is None:
            return 1.0
        model, economics, per_effort = self.model, self.economics, self._per_effort(0.0)
        for_quotas = (self.quota[:, None] / np.where(per_effort > 0, per_effort, np.inf)).max(axis=0)
        rent, effort = economics.rent(model), self.typical_effort + for_quotas
        parts = ca.vertcat(rent.flow, ca.dot(rent.prices, ca.DM(self.quota)))
        evaluate = ca.Function("money", [*model.fishery.arguments, rent.coefficients], [parts])
        probes = ((self.scale, 0.0), (self.scale / 2, 0.382 * self.times[1]))  # rent may be zero at one
        sizes = [
            evaluate(state, effort, model.p, time, economics.coefficients).full() for state, time in probes
        ]
        return float(np.nan_to_num(np.abs(sizes), posinf=0).max() * self.times[1]) or 1.0

    def _per_effort(self, time: float) -> Array:
        fishery = self.model.fishery
        function = fishery.function("per_effort", fishery.catch_per_effort)
        return np.array(function(self.scale, 0, self.model.p, time))
