"""Each analysis as a typed method, and as a function.

Written by `python -m optiharvest.generate`: do not edit.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import optiharvest
from optiharvest import local
from optiharvest.requests import Object
from optiharvest.tables import TableLike

__all__ = [
    "advice",
    "attractors",
    "basins",
    "bifurcations",
    "equilibria",
    "fits",
    "harvest_rules",
    "persistence",
    "policies",
    "projections",
    "reference_points",
    "simulations",
]


class Analyses:
    """A keyword that is left out, or None, takes the request's default."""

    def run(self, analysis: str, request: Mapping[str, Any]) -> Any:
        return local.run(analysis, request)

    def _run(self, analysis: str, arguments: dict[str, Any]) -> Any:
        return self.run(analysis, {name: value for name, value in arguments.items() if name != "self"})

    def equilibria(
        self,
        *,
        model: Object,
        display: Object | None = None,
        effort: Mapping[str, float] | None = None,
        initial_state: Mapping[str, float] | None = None,
    ) -> optiharvest.results.EquilibriaResult:
        """Every non-negative equilibrium under constant effort, with its stability.

        Find every non-negative equilibrium under constant effort, boundary ones too, and its stability.

        Args:
            model: A model of the catalogue, by name, or a custom one given by its equations.
            display: Names, units and calendar years for the figure and the report. It changes no number.
            effort: Each fleet's constant effort and each control's value, in the model's units. One left
                out is 0.
            initial_state: Stock sizes, in the model's units, that fix the totals of any sums which the
                equations conserve.
        """
        return self._run("equilibria", locals())

    def simulations(
        self,
        *,
        model: Object,
        initial_state: Mapping[str, float],
        horizon: float,
        display: Object | None = None,
        effort: Mapping[str, float | Object] | None = None,
        samples: int | None = None,
        economics: Object | None = None,
    ) -> optiharvest.results.SimulationResult:
        """Stocks, catch and present value under constant or scheduled effort.

        Follow the stocks from a start under constant or scheduled effort, and add up catch and rent.

        Args:
            model: A model of the catalogue, by name, or a custom one given by its equations.
            initial_state: Every stock at time 0, in its unit; 0 if it is absent. Only a signed one may be
                negative.
            horizon: The last time, in the model's unit of time.
            display: Names, units and calendar years for the figure and the report. It changes no number.
            effort: A constant or a schedule for each fleet or control, in its unit. One that is left out
                is 0.
            samples: How many evenly spaced times are returned, both ends included. Accuracy does not
                depend on it. Default: 201.
            economics: Needed for a present value.
        """
        return self._run("simulations", locals())

    def policies(
        self,
        *,
        model: Object,
        economics: Object,
        initial_state: Mapping[str, float],
        effort_bounds: Mapping[str, Sequence[float]],
        display: Object | None = None,
        horizon: float | None = None,
        stock_floors: Mapping[str, float] | None = None,
        terminal_floors: Mapping[str, float] | None = None,
        salvage_values: Mapping[str, float] | None = None,
        decision_interval: float | None = None,
        constraints: Sequence[str] | None = None,
        terminal_constraints: Sequence[str] | None = None,
        terminal_value: str | None = None,
        horizon_range: Sequence[float] | None = None,
        closed_seasons: Mapping[str, Sequence[Sequence[float]]] | None = None,
        search: Literal["normal", "thorough"] | None = None,
    ) -> optiharvest.results.PolicyResult:
        """The optimal harvesting policy by the maximum principle, cross-checked by collocation.

        Find the efforts that give the most present value.

        Args:
            model: A model of the catalogue, by name, or a custom one given by its equations.
            economics: Prices, costs and the discount rate.
            initial_state: Every stock at time 0, in the model's units.
            effort_bounds: [low, high] by fleet or control, in units of effort. One that is left out stays
                at zero.
            display: Names, units and calendar years for the figure and the report. It changes no number.
            horizon: In the model's unit of time. Absent for an infinite horizon.
            stock_floors: Levels that stocks must keep at all times, in their units.
            terminal_floors: Levels that stocks must have at the horizon, in their units.
            salvage_values: The worth, at the horizon, of each unit left in the water.
            decision_interval: Also find the best schedule whose effort changes only this often, in the
                model's unit of time.
            constraints: Texts with <= or >= that hold at all times, in stocks, efforts, parameters and t:
                "E1 + E2 <= 1".
            terminal_constraints: The same at the horizon, in stocks and parameters; == is allowed.
            terminal_value: Money earned at the horizon, and discounted: an expression in stocks,
                parameters and t.
            horizon_range: [shortest, longest] in the model's unit of time, in place of `horizon`: the end
                time is chosen too.
            closed_seasons: By fleet, each [from, to] within the model's period (1 if it has none), in its
                unit of time. A season whose `to` is before its `from` runs over the end of the period.
            search: `thorough` tries far more schedules and confirms three stocks too, in up to 100 times
                as long. Default: 'normal'.
        """
        return self._run("policies", locals())

    def attractors(
        self,
        *,
        model: Object,
        initial_state: Mapping[str, float],
        display: Object | None = None,
        effort: Mapping[str, float] | None = None,
    ) -> optiharvest.results.AttractorResult:
        """Where a start ends up: an equilibrium, a cycle or irregular motion.

        Follow a start under constant effort, and measure the equilibrium or motion that it ends in.

        Args:
            model: A model of the catalogue, by name, or a custom one given by its equations.
            initial_state: Every stock at the start, in its own unit. In a seasonal model the start is at
                t = 0.
            display: Names, units and calendar years for the figure and the report. It changes no number.
            effort: Constant effort by fleet, and the level of each control, in the model's units. One
                left out is 0.
        """
        return self._run("attractors", locals())

    def persistence(
        self,
        *,
        model: Object,
        display: Object | None = None,
        effort: Mapping[str, float] | None = None,
        initial_state: Mapping[str, float] | None = None,
    ) -> optiharvest.results.PersistenceResult:
        """Whether every stock survives from every start.

        Freedman's test: can some absent stock invade each equilibrium and cycle that lacks one?

        Args:
            model: A model of the catalogue, by name, or a custom one given by its equations.
            display: Names, units and calendar years for the figure and the report. It changes no number.
            effort: Constant effort by fleet, and the level of each control, in the model's units. One
                left out is 0.
            initial_state: Only for a closed system: a level of every stock, in its own unit, which fixes
                the conserved totals.
        """
        return self._run("persistence", locals())

    def basins(
        self,
        *,
        model: Object,
        ranges: Mapping[str, Sequence[float]],
        display: Object | None = None,
        effort: Mapping[str, float] | None = None,
        initial_state: Mapping[str, float] | None = None,
        starts: int | None = None,
        resolution: int | None = None,
    ) -> optiharvest.results.BasinsResult:
        """Which starts end where, and the smallest shock that changes the outcome.

        Follow many starts in a box under constant effort, and say where they end.

        Args:
            model: A model of the catalogue, by name, or a custom one given by its equations.
            ranges: The box: [low, high] for each stock, in its own unit. Equal ends hold a stock's start
                fixed. A stock that is left out starts at its level in `initial_state`.
            display: Names, units and calendar years for the figure and the report. It changes no number.
            effort: Constant effort by fleet, and the level of each control, in the model's units. One
                left out is 0.
            initial_state: Today's level of every stock, in its own unit. The result then has the smallest
                shock that changes where it ends, and the maps of three or more stocks pass through it.
            starts: How many starts are spread over the box. Four times as many halve the standard errors.
                Default: 4096.
            resolution: Cells along each side of a map. By default 256 for one stock, 64 for two and 32
                for more.
        """
        return self._run("basins", locals())

    def bifurcations(
        self,
        *,
        model: Object,
        parameter: str,
        range: Sequence[float],
        display: Object | None = None,
        effort: Mapping[str, float] | None = None,
        cycles: bool | None = None,
        intervals: bool | None = None,
        second_parameter: Object | None = None,
        initial_state: Mapping[str, float] | None = None,
    ) -> optiharvest.results.BifurcationsResult:
        """How equilibria, cycles and the surviving stocks change with a parameter or an effort.

        Follow every equilibrium, and on request every cycle, as a parameter or an effort varies.

        Args:
            model: A model of the catalogue, by name, or a custom one given by its equations.
            parameter: The parameter to vary, or the fleet or control whose value varies. It needs no
                value of its own.
            range: [low, high], in its unit. It may span many decades, and may start at zero.
            display: Names, units and calendar years for the figure and the report. It changes no number.
            effort: Each fleet's constant effort and each control's value, in the model's units. One left
                out is 0.
            cycles: Also return the periodic orbits. A seasonal model always gets them. Default: False.
            intervals: Say what happens in the long run between the points. Without that, a diagram is
                many times quicker. Default: True.
            second_parameter: Also trace the Hopf, fold and transcritical points in the plane of the two
                parameters.
            initial_state: Stock sizes, in the model's units, that fix the totals of any sums which the
                equations conserve.
        """
        return self._run("bifurcations", locals())

    def fits(
        self,
        *,
        model: Object,
        estimate: Sequence[str],
        tables: TableLike | Sequence[TableLike],
        indices: Mapping[str, Object],
        display: Object | None = None,
        catches: Mapping[str, str | Object] | None = None,
        initial_state: Literal["unfished", "estimate"] | Mapping[str, float] | None = None,
        bounds: Mapping[str, Sequence[float]] | None = None,
        years: Sequence[int] | None = None,
        year_column: str | None = None,
        draws: int | None = None,
        seed: int | None = None,
        method: Literal["observation-error", "state-space"] | None = None,
        priors: Mapping[str, Object] | None = None,
        initial_depletion: Mapping[str, float | Object] | None = None,
        final_depletion: Mapping[str, Object] | None = None,
        process_sigma: Mapping[str, float | Object] | None = None,
        catch_sigma: Mapping[str, float | Object] | None = None,
        fishing_sigma: Mapping[str, float | Object] | None = None,
        retrospective: int | None = None,
        constant_effort: Mapping[str, float] | None = None,
    ) -> optiharvest.results.FitResult:
        """Parameters and stock status from catches and indices, by maximum likelihood.

        The model's unit of time is the year, and its values for estimated parameters are optional
        guesses.

        Args:
            model: A model of the catalogue, by name, or a custom one given by its equations.
            estimate: The parameters to estimate. The others keep the model's values.
            tables: One table or several, joined by year: each a file's path, a pandas frame or columns by
                name.
            indices: By column, or by a name of your choice if `column` is given.
            display: Names, units and calendar years for the figure and the report. It changes no number.
            catches: By stock: the column of its yearly catch. A stock left out is not fished.
            initial_state: The stocks at the start of the first year, in their units. In state space the
                default is `estimate`. Default: 'unfished'.
            bounds: [low, high] for estimated parameters, in their units.
            years: [first, last]: use only these calendar years.
            year_column: Needed only if the column of years has an unusual header.
            draws: How many draws of the parameters and the last stock to return. Default: 200.
            seed: For the draws. The estimates do not depend on it. Default: 0.
            method: `observation-error` puts all the error in the indices. `state-space` also allows for
                noise in growth and error in the catches, and is the better choice for real stocks.
                Default: 'observation-error'.
            priors: By parameter, or by an expression in parameters such as "p + 1". An index's
                catchability is "scale[NAME]", and any key of a result's `priors` is taken too.
            initial_depletion: By stock: its share of the unfished level at the start of the first year,
                as a number or a prior. For that stock it takes the place of `initial_state`.
            final_depletion: By stock: a prior on its share of the unfished level in the last year, at the
                end.
            process_sigma: State space, by stock: the standard deviation of the noise in its logarithm
                over a year. A number holds it, a prior informs it, and if it is left out it is estimated.
            catch_sigma: Likewise, the standard deviation of the log error in a year's catch. 0 takes the
                catches as exact.
            fishing_sigma: Likewise, the standard deviation of the change in log F over a year.
            retrospective: How many last years to peel off, one at a time, for Mohn's rho and the indices'
                hindcast skill. Default: 0.
            constant_effort: Constant controls or efforts that growth depends on, in their units. A
                control left out is 0.
        """
        return self._run("fits", locals())

    def advice(
        self,
        *,
        fit: Object | None = None,
        fit_job: str | None = None,
        fit_result: Object | None = None,
        catches: Mapping[str, Mapping[str, float]] | None = None,
        display: Object | None = None,
    ) -> optiharvest.results.AdviceResult:
        """Stock status and next year's catch options from a fit.

        Give one of `fit`, `fit_job` and `fit_result`.

        Args:
            fit: A fit's request, which is run first.
            fit_job: The id of a finished fit on this server.
            fit_result: A fit's result, as it was returned.
            catches: Further options, by a name of your choice and then by stock: the year's catch, in the
                stock's unit. A fished stock that an option leaves out is fished at its current F.
            display: Names and units for the advice sheet. Without it, those of the fit are used.
        """
        return self._run("advice", locals())

    def reference_points(
        self,
        *,
        model: Object,
        display: Object | None = None,
        economics: Object | None = None,
        effort_bounds: Mapping[str, Sequence[float]] | None = None,
    ) -> optiharvest.results.ReferenceResult:
        """MSY, MEY, open access and the discounted optimal steady states.

        Find the steady states that managers aim for, and the one that open access leads to.

        Args:
            model: A model of the catalogue, by name, or a custom one given by its equations.
            display: Names, units and calendar years for the figure and the report. It changes no number.
            economics: Prices, costs and the discount rate. Without them there is only MSY.
            effort_bounds: [low, high] by fleet or control, in its unit. A fleet left out may use any
                effort, and a control left out is held at 0. [0, 0] closes a fleet.
        """
        return self._run("reference-points", locals())

    def projections(
        self,
        *,
        model: Object,
        initial_state: Mapping[str, float],
        horizon: float,
        strategies: Mapping[str, Object],
        display: Object | None = None,
        uncertainty: Object | None = None,
        limits: Mapping[str, float] | None = None,
        relative_limits: Mapping[str, float] | None = None,
        acceptable_risk: float | None = None,
        replicates: int | None = None,
        seed: int | None = None,
        economics: Object | None = None,
        decision_interval: float | None = None,
    ) -> optiharvest.results.ProjectionResult:
        """Stock, catch, value and risk of harvest strategies under uncertainty.

        Args:
            model: A model of the catalogue, by name, or a custom one given by its equations.
            initial_state: The level of every stock at time 0, in its own unit.
            horizon: How far to project, in the model's unit of time.
            strategies: By a name of your choice.
            display: Names, units and calendar years for the figure and the report. It changes no number.
            uncertainty: What differs between the replicates.
            limits: Levels that stocks should not fall under, in their own units.
            relative_limits: The same as shares of each replicate's own Bmsy, such as 0.3. They suit
                uncertain parameters.
            acceptable_risk: The highest chance of being under a limit, at any one time, that counts as
                safe. Default: 0.05.
            replicates: The number of random futures. Default: 1000.
            seed: Chooses the futures. The same seed gives the same result. Default: 0.
            economics: Needed for a present value.
            decision_interval: The period of noise, control rules and results: a year, in the model's unit
                of time. Default: 1.0.
        """
        return self._run("projections", locals())

    def harvest_rules(
        self,
        *,
        model: Object,
        economics: Object,
        effort_bounds: Mapping[str, Sequence[float]],
        states: Sequence[Mapping[str, float]],
        display: Object | None = None,
        process_noise: float | Mapping[str, float] | None = None,
        draws: Object | None = None,
        decision_interval: float | None = None,
        constraints: Sequence[str] | None = None,
        limits: Mapping[str, float] | None = None,
        limit_penalty: Mapping[str, float] | None = None,
        seed: int | None = None,
    ) -> optiharvest.results.RuleResult:
        """The best effort at each level of the stocks when the future is random, checked in random futures.

        Args:
            model: A model of the catalogue, by name, or a custom one given by its equations.
            economics: What is earned, with a positive discount rate. The horizon is infinite.
            effort_bounds: [low, high] by fleet or control, in its own unit. A fleet left out does not
                fish.
            states: Levels of all the stocks, in their own units, at which to report. The check starts
                from the first.
            display: Names, units and calendar years for the figure and the report. It changes no number.
            process_noise: Sigma of a lognormal factor, with mean 1, on each stock at the end of each
                period: one, or by stock. Default: 0.0.
            draws: A fit's `draws`, as they are. They give any noise that `process_noise` does not, and
                the rule is also tried on them, from the first of `states`.
            decision_interval: The period for which an effort is held, in the model's unit of time.
                Default: 1.0.
            constraints: Texts such as "q*E*x <= 3", kept throughout each period wherever some effort can
                keep them.
            limits: Levels not to fall under, in the stocks' units. The result has the risk;
                `limit_penalty` prices it.
            limit_penalty: By stock: the money lost each time that a period ends with it under its limit.
            seed: Chooses the random futures of the check. A projection with this seed meets the same
                ones. Default: 0.
        """
        return self._run("harvest-rules", locals())


_HERE = Analyses()
equilibria = _HERE.equilibria
simulations = _HERE.simulations
policies = _HERE.policies
attractors = _HERE.attractors
persistence = _HERE.persistence
basins = _HERE.basins
bifurcations = _HERE.bifurcations
fits = _HERE.fits
advice = _HERE.advice
reference_points = _HERE.reference_points
projections = _HERE.projections
harvest_rules = _HERE.harvest_rules
