"""One year of fishing from the end of a fit, for its estimate and for each of its draws.

    dx/dt = growth(x) - F x,    with a constant F, whose catch is the integral of F x over the year

The F that takes a given catch is found by Newton's method in log F. No F above HIGHEST_MORTALITY is tried,
so a catch that would empty a stock is not reached.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.assessment.fits.shooting.flows import Flow, Scheme
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.newton import StoppingRule, newton_from_many, newton_steps

HIGHEST_MORTALITY = 10.0
"""Per year. It leaves under 0.1% of a stock."""
_SCHEME = Scheme(16, implicit=True)
_RULE = StoppingRule(tolerance=1e-7, iterations=25)


@dataclass(frozen=True)
class Year:
    """Arrays have a row a case. Mortalities and catches have a column for each of `fished`."""

    model: Model
    """Growth alone."""
    fished: list[int]
    parameters: Array
    states: Array

    @property
    def estimate(self) -> "Year":
        """The first case alone."""
        return replace(self, parameters=self.parameters[:1], states=self.states[:1])

    def fish(self, mortality: Array, rows: Indices | slice = slice(None)) -> tuple[Array, Array, Array]:
        """The stocks at the year's end, the catches, and their slopes in the mortalities."""
        n, m = self.states.shape[1], len(self.fished)
        starts = np.hstack([self.states[rows], np.zeros(mortality.shape)])
        parameters = np.hstack([self.parameters[rows], mortality])
        states, slopes = self._flow(starts, parameters, np.zeros(n + m), np.zeros(1))
        return states[:, -1, :n], states[:, -1, n:], slopes[:, -1, n:, n + m :]

    def mortality_for(self, catches: Array, given: Mask, others: Array) -> Array:
        """Those that take the `given` ones of `catches`, while the other stocks have the F in `others`."""
        sought = given & (catches > 0)
        fixed, ceiling = np.where(given, 0.0, others), np.log(HIGHEST_MORTALITY)

        def steps_at(logs: Array, rows: Indices) -> Array:
            mortality = np.where(sought, np.exp(logs), fixed[rows])
            _, taken, slopes = self.fish(mortality, rows)
            errors = np.log(taken / catches)
            moving = sought & ((logs < ceiling) | (errors > 0))
            elasticities = slopes * mortality[:, None] / taken[..., None]
            jacobians = np.where(moving[:, None] & moving[..., None], elasticities, np.eye(len(catches)))
            steps = newton_steps(np.where(moving, errors, 0.0), jacobians).clip(-1, 1)
            return np.asarray(np.minimum(steps, ceiling - logs))

        guesses = np.where(sought, np.minimum(np.log(catches / self.states[:, self.fished]), ceiling), 0.0)
        fixed = np.broadcast_to(fixed, guesses.shape)
        return np.where(sought, np.exp(newton_from_many(steps_at, guesses, _RULE)[0]), fixed)

    @cached_property
    def _flow(self) -> Flow:
        """The mortalities are further parameters, and the catches so far are further stocks."""
        old = self.model.equations
        prefix = "F" * max(map(len, (*old.stocks, *old.parameters)))  # so that no name is taken
        removals = {i: f"{prefix}_{i}*{old.stocks[i]}" for i in self.fished}
        growth = [f"{text} - {removals[i]}" if i in removals else text for i, text in enumerate(old.growth)]
        equations = replace(
            old,
            stocks=(*old.stocks, *(f"#{i}" for i in self.fished)),
            parameters=(*old.parameters, *(f"{prefix}_{i}" for i in self.fished)),
            growth=(*growth, *removals.values()),
        )
        places = tuple(range(len(old.parameters), len(equations.parameters)))
        return Flow(Model(equations, {}).fishery, places, (0.0, 1.0), _SCHEME)
