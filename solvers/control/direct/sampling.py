"""Score many cheap schedules, and keep the best of each distinct outcome.

A schedule holds each effort constant between a few switches. Its outcome is the set of stocks that it leaves
scarce. After a random round, later rounds vary the best schedule of each outcome, as in MAP-Elites (Mouret
and Clune 2015), so that a basin is judged by a good schedule and not by a lucky one.
"""

from dataclasses import dataclass

import numpy as np

from solvers.control.direct.starts import HARD_FISHING, Start, held_guess
from solvers.control.problem.constraints import excess
from solvers.control.problem.scaled import Problem
from solvers.dynamics.integration.batches.held import HeldFlow
from solvers.numerics.arrays import Array, Indices


@dataclass(frozen=True)
class Thoroughness:
    rounds: int
    schedules: int
    """In each round."""
    outcomes: int
    switches: int
    reach: float
    """An outcome is kept if its best schedule is within this share of the best of all."""


NORMAL = Thoroughness(rounds=2, schedules=320, outcomes=3, switches=3, reach=0.4)
THOROUGH = Thoroughness(rounds=8, schedules=4000, outcomes=10, switches=5, reach=np.inf)

_AGE = 5.0
_LONGEST = 300.0
"""Schedules are followed for `_AGE`/delta, but at most this long. The rent is then taken to stay as it is."""
_JUDGED_AT = 0.7
"""The share of that time at which the outcome is read: before the end of a horizon sways the policy."""
_SCARCE = 0.1
"""A stock is scarce under this share of the most that schedules commonly leave of it."""
_PENALTY = 10.0
"""Times the range of values, for breaking a constraint by its own size."""
_ROUGHLY = 1e-3
"""The relative error of a step. It need only rank the basins."""
_GENTLEST = 0.06
"""The gentlest schedules reach this share of the hardest fishing."""
_LEAST, _HARDEST = 0, 1
_MUTATION, _REDRAWN = 0.12, 0.15


def sampled_starts(sampler: "Sampler") -> list[Start]:
    """The best schedule of each outcome, best first, and the hardest fishing if that pays."""
    problem, plan, random = sampler.problem, sampler.plan, np.random.default_rng(0)
    shape = (plan.schedules, sampler.genes)
    genes = random.random(shape)
    genes[[_LEAST, _HARDEST], plan.switches + 1 :] = [[0.0], [1.0]]
    values, breaches, states = sampler.score(genes)
    if not (followed := np.isfinite(values)).any():
        return []
    penalty = _PENALTY * max(float(np.ptp(np.quantile(values[followed], [0.1, 1.0]))), problem.least_value)
    plenty = np.maximum(np.quantile(np.abs(states[followed]), 0.97, axis=0), np.abs(problem.start))

    def best_of_each() -> Indices:
        order = np.argsort(-(values - penalty * breaches))[: np.isfinite(values).sum()]
        scarce = np.packbits(states[order] < np.where(problem.signed, 0.0, _SCARCE * plenty), axis=1)
        firsts = np.unique(scarce.view(f"V{scarce.shape[1]}"), return_index=True)[1]
        return order[np.sort(firsts)]

    for _ in range(plan.rounds - 1):
        parents = genes[np.resize(best_of_each()[: 2 * plan.outcomes], plan.schedules)]
        varied = (parents + random.normal(0, _MUTATION, shape)).clip(0, 1)
        children = np.where(random.random(shape) < _REDRAWN, random.random(shape), varied)
        pairs = zip((genes, values, breaches, states), (children, *sampler.score(children)), strict=True)
        genes, values, breaches, states = map(np.concatenate, pairs)
    best, scores = best_of_each()[: plan.outcomes], values - penalty * breaches
    top = scores[best[0]]
    best = best[scores[best] >= top - plan.reach * max(abs(top), top - np.nanmedian(values))]
    # Fishing out is a basin's policy, but is never the best of its outcome where rebuilding first would pay.
    chosen = dict.fromkeys([*best.tolist(), *[_HARDEST] * bool(scores[_HARDEST] > 0)])
    return [sampler.start(genes[i], scores[i], breaches[i] == 0) for i in chosen]


class Sampler:
    """A schedule's genes lie in [0, 1]: its horizon, its switch times, its efforts, and their reach."""

    def __init__(self, problem: Problem, plan: Thoroughness) -> None:
        self.problem, self.plan = problem, plan
        self.genes = 2 + plan.switches + (plan.switches + 1) * problem.m
        self.span = min(problem.horizon, _AGE / problem.delta if problem.delta else np.inf, _LONGEST)
        terms, model = problem.terms, problem.model
        self.flow = HeldFlow(
            model,
            problem.economics,
            problem.typical,
            terms.lower,
            terms.upper,
            self.span / problem.scales.rate,
            constraints=excess(terms.constraints, model.fishery),
            absent=problem.absent,
            tolerance=_ROUGHLY,
            compiled=True,
        )
        # Closed seasons are spread over the year: they cannot change which basin is reached.
        year = (np.arange(256) + 0.5) / 256 * problem.period
        self.open_share = 1 - problem.closures.closed(year, problem.m).mean(axis=0)

    def _schedules(self, genes: Array) -> tuple[Array, Array, Array]:
        """Each one's horizon, the times that bound its pieces, and its efforts on them."""
        problem, switches = self.problem, self.plan.switches
        horizons = np.full(len(genes), problem.horizon)
        if problem.free_end:
            horizons = problem.shortest * (problem.horizon / problem.shortest) ** genes[:, 0]
        ends = np.minimum(horizons, self.span)[:, None]
        earliest = np.minimum(0.3, ends / 30)
        changes = np.sort(earliest * (ends / earliest) ** genes[:, 1 : 1 + switches], axis=1)
        # A quarter of all efforts are the least and a fifth the hardest; the rest lean towards light ones.
        shares = (
            ((genes[:, 1 + switches : -1] - 0.25) / 0.55).clip(0, 1).reshape(len(genes), switches + 1, -1)
        )
        # Half may fish hard. The others are gentle throughout, as a cap or a floor may demand.
        low, high = problem.efforts_within(
            HARD_FISHING * _GENTLEST ** (1 - 2 * genes[:, -1:, None]).clip(min=0)
        )
        return (
            horizons,
            np.hstack([0 * ends, changes, ends]),
            low + (high - low) * shares ** np.where(low < 0, 1, 2),
        )

    def score(self, genes: Array) -> tuple[Array, Array, Array]:
        """Each schedule's value (NaN if it cannot be followed), its worst breach, and its late stocks."""
        problem, scales, rows = self.problem, self.problem.scales, np.arange(len(genes))
        horizons, times, u = self._schedules(genes)
        judged = _JUDGED_AT * times[:, -1:]
        place = (times < judged).sum(axis=1)
        pieces = np.arange(u.shape[1] + 1)
        u = u[rows[:, None], pieces - (pieces >= place[:, None])] * self.open_share
        times = np.sort(np.hstack([times, judged]), axis=1)
        states, earned, margins = self.flow.follow(
            problem.terms.initial_state, times / scales.rate, u * scales.effort
        )

        x, ends = states[..., problem.hamiltonian.present] / scales.stock, times[:, -1]
        values, breaches = earned[:, -1] / scales.value, margins.clip(min=0)
        if (horizons > ends).any():
            rents = problem.hamiltonian.dynamics(
                problem.to_coordinates(x[:, -1]), u[:, -1], ends[:, None], problem.theta
            )[1]
            delta = max(problem.delta, 1e-9 / horizons.max())
            values += rents[:, 0] * np.exp(-delta * ends) * -np.expm1(-delta * (horizons - ends)) / delta
        if not problem.infinite:
            worth, breach = problem.ending(x[:, -1], horizons)
            values, breaches = values + worth, np.maximum(breaches, breach)
        return np.where(np.isfinite(values + breaches), values, np.nan), breaches, x[rows, place]

    def start(self, genes: Array, score: float, feasible: bool) -> Start:
        problem = self.problem
        horizon, times, u = (a[0] for a in self._schedules(genes[None]))

        def stocks_at(at: Array) -> Array:
            # One row for each time, with the schedule cut off there.
            cut = np.minimum(times, at[:, None]) / problem.scales.rate
            efforts = np.tile(u * self.open_share * problem.scales.effort, (len(at), 1, 1))
            return self.flow.follow(problem.terms.initial_state, cut, efforts).states[:, -1]

        end = problem.collocation_end if problem.infinite else float(horizon)
        exact = feasible and not problem.closures.spans
        return Start(held_guess(problem, times, u, stocks_at), end, score, (times[:-1], u) if exact else None)
