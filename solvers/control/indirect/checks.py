"""Each condition of the maximum principle, measured along an extremal."""

import math
import sys
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.control.indirect.extremal import Extremal
from solvers.control.indirect.second_order import second_order_along
from solvers.control.indirect.structure import Kind
from solvers.control.indirect.transversality import ending_of, value_of_waiting
from solvers.control.policies.result import Check
from solvers.control.tolerances import INSTANT, RESIDUAL
from solvers.numerics.arrays import Array, Indices, Mask

_TRIAL_EFFORTS = np.linspace(0.0, 1.0, 9)

_CONDITIONS = {
    "state-equations": "x' = dH/dm",
    "adjoint-equations": "m' = delta*m - dH/dx, with each constraint's multiplier in H",
    "maximum-condition": "No effort within the bounds gives a higher H: s <= 0 at min, s >= 0 at max",
    "stationarity": "s = 0 wherever effort is between its bounds",
    "effort-bounds": "Singular, interior and constrained efforts lie within the bounds",
    "junctions": "H is continuous at each switch",
    "transversality": "m(T) is the slope of the terminal value unless a constraint binds; an "
    "infinite path has no growing mode",
    "legendre-clebsch": "d2H/du2 <= 0 on interior arcs, and d(s'')/du >= 0 on singular ones",
    "goh": "Where several fleets are singular, no effort appears in any s'",
    "floors": "Stocks stay at or above their floors, and on them along boundary arcs",
    "floor-multipliers": "Multipliers and shadow-price jumps at floors are not negative",
    "constraints": "The path keeps every constraint, and stays on it along boundary arcs",
    "constraint-multipliers": "Multipliers and shadow-price jumps at constraints are not negative",
    "kinks": "Each arc stays on its own side of every min, max and abs",
    "horizon": "A free horizon is in its range, and ending sooner or later would not pay",
    "value-identity": "delta*value = H(0), less the discounted H(T) at a finite horizon",
}


@dataclass(frozen=True)
class Audit:
    """Violations have a row for each surveyed point and a column for each channel."""

    extremal: Extremal

    @cached_property
    def rows(self) -> Mask:
        """The surveyed points of phases that have any length."""
        return (self.extremal.lengths > INSTANT)[self.extremal.survey.phase]

    @cached_property
    def times(self) -> Array:
        return self.extremal.survey.t[self.rows]

    @cached_property
    def kinds(self) -> Array:
        return np.array([system.kinds for system in self.extremal.systems])[self._phases]

    @cached_property
    def _phases(self) -> Indices:
        return self.extremal.survey.phase[self.rows]

    def _among(self, *kinds: Kind) -> Mask:
        by_phase = np.array([[kind in kinds for kind in own.kinds] for own in self.extremal.systems])
        return by_phase[self._phases]

    @cached_property
    def _levels(self) -> Array:
        """(s, c, kinks). The switching function counts against the size of its terms, if that is large."""
        problem, survey = self.extremal.problem, self.extremal.survey
        levels = survey.conditions[self.rows, : self.kinds.shape[1]].copy()
        x, m, u = self._points[:3]
        sizes = np.maximum(1.0, np.abs(x * m).sum(axis=1, keepdims=True))
        levels[:, : problem.m] /= sizes
        if (near := (u < problem.lower + RESIDUAL) & ~np.array(problem.hamiltonian.quadratic)).any():
            levels[:, : problem.m][near] = self._levels_at_low_bound(near)[near]
        if levels.shape[1] > problem.m + problem.k:
            levels[:, problem.m + problem.k :] /= problem.influence.kink_sizes(problem.hamiltonian)
        return levels

    def _levels_at_low_bound(self, near: Mask) -> Array:
        """Where H holds a root of effort, s has no bound as the effort vanishes.

        It counts as zero if it changes sign within `RESIDUAL` of the bound.
        """
        problem, (x, m, u, eta, t) = self.extremal.problem, self._points

        def switching(above: float, prices: Array) -> Array:
            efforts = np.where(near, problem.lower + above, u)
            return problem.hamiltonian.point(x, prices, efforts, eta, t, problem.theta)[1]

        at_bound = switching(0.0, m) / np.maximum(1.0, np.abs(switching(0.0, 0 * m)))
        return at_bound.clip(max=0) + switching(RESIDUAL, m).clip(min=0)

    @cached_property
    def _points(self) -> tuple[Array, Array, Array, Array, Array]:
        problem, survey = self.extremal.problem, self.extremal.survey
        w, m = np.split(survey.y[self.rows], 2, axis=1)
        u, eta = np.split(survey.controls[self.rows], [problem.m], axis=1)
        return problem.to_stocks(w), m, u, eta, self.times[:, None]

    @property
    def efforts(self) -> Array:
        return self._points[2]

    @cached_property
    def wrong_sign(self) -> Array:
        """At a bound, how far s has the wrong sign; elsewhere, how far a constraint or a kink is passed."""
        problem = self.extremal.problem
        signs = self._among("min", "below") * 1.0 - self._among("max", "off", "above")
        signs[:, : problem.m] *= problem.movable
        return np.where(signs != 0, signs * self._levels, 0.0).clip(min=0)

    @cached_property
    def too_low(self) -> Array:
        """How far a free effort is below its bound, or a constraint's multiplier below zero."""
        problem, (_, _, u, eta, _) = self.extremal.problem, self._points
        # An effort that is solved in logarithms stops at zero, with s still negative.
        stopped = np.where(u <= problem.lower + RESIDUAL, -self._levels[:, : problem.m], 0.0)
        efforts = np.where(self.kinds[:, : problem.m] == "free", np.maximum(problem.lower - u, stopped), 0.0)
        return np.hstack([efforts, -eta * ~problem.equalities[: problem.k]]).clip(min=0)

    @cached_property
    def too_high(self) -> Array:
        problem = self.extremal.problem
        return (self.efforts - problem.upper).clip(min=0) * (self.kinds[:, : problem.m] == "free")

    @cached_property
    def at_end(self) -> tuple[Array, Array]:
        """By constraint: how far it is broken at the horizon, and how far its multiplier is below zero."""
        problem, end = self.extremal.problem, self.extremal.end
        on_stocks = np.append(~problem.mixed, np.ones(len(problem.terminal_constraints), dtype=bool))
        return (-end.values[1:] * on_stocks).clip(min=0), (-end.multipliers * ~problem.equalities).clip(min=0)

    @cached_property
    def horizon_fault(self) -> float:
        """How far a chosen horizon is out of its range, or how much it would pay to leave a limit."""
        extremal, problem, end = self.extremal, self.extremal.problem, self.extremal.bounds[-1]
        gain = value_of_waiting(extremal) / self._hamiltonian_size
        at_limit = gain * (end <= problem.shortest) - gain * (end >= problem.horizon)
        return float(max(problem.shortest / end - 1, end / problem.horizon - 1, at_limit))

    def _better_effort(self) -> float:
        """Where H is not linear in effort, s alone does not show that its maximum is the highest."""
        problem, best = self.extremal.problem, 0.0
        x, m, u, eta, t = self._points
        current = self.extremal.hamiltonians[self.rows]
        for fleet in np.flatnonzero(
            (~problem.linear | problem.influence.kinked.any(axis=0)) & problem.movable
        ):
            allowed = self.kinds[:, fleet] != "closed"
            for share in _TRIAL_EFFORTS:
                trial = u.copy()
                trial[:, fleet] = problem.lower[fleet] + share * (problem.upper - problem.lower)[fleet]
                gain = problem.hamiltonian.point(x, m, trial, eta, t, problem.theta)[0][:, 0] - current
                if problem.holders[:, fleet].any():
                    breaches = problem.breaches(problem.slack(x, trial, t))
                    gain[(breaches[:, problem.holders[:, fleet]] > 0).any(axis=1)] = 0.0
                best = max(best, float(np.nan_to_num(allowed * gain / (1 + np.abs(current))).max()))
        return best

    def _hamiltonian_jumps(self) -> Array:
        """H may jump only with the season, or by a jump in the shadow prices at a constraint that moves."""
        extremal = self.extremal
        phases = np.arange(1, len(extremal.systems))
        jumps = np.diff(extremal.hamiltonians)[np.flatnonzero(np.diff(extremal.survey.phase))]
        if extremal.jumps.any():
            jumps -= (
                extremal.jumps[1:] * extremal.normals(phases)[1][:, 1 : 1 + extremal.problem.k, -1]
            ).sum(axis=1)
        return (
            np.abs(jumps * [not phase.fixed for phase in extremal.structure.phases[1:]])
            / self._hamiltonian_size
        )

    def _value_identity(self) -> float:
        extremal, problem = self.extremal, self.extremal.problem
        first, last = extremal.hamiltonians[[0, -1]]
        if not problem.infinite:
            first -= np.exp(-problem.delta * extremal.bounds[-1]) * (
                last - problem.delta * extremal.end.values[0]
            )
        return float(abs(first - problem.delta * extremal.value) / self._hamiltonian_size)

    @property
    def _hamiltonian_size(self) -> float:
        return max(1.0, float(np.abs(self.extremal.survey.rent).max()))

    @cached_property
    def checks(self) -> list[Check]:
        extremal, problem = self.extremal, self.extremal.problem
        survey, m, n, k = extremal.survey, problem.m, problem.n, problem.k
        defects = np.abs(survey.defect / extremal.sizes(survey.y))
        off_zero = np.where(self._among("free", "on"), np.abs(self._levels), 0.0)
        clebsch, goh = second_order_along(extremal, survey.where(np.flatnonzero(self.rows)[::4]))
        residuals: dict[str, list[Array | float]] = {
            "state-equations": [defects[:, :n]],
            "adjoint-equations": [defects[:, n:]],
            "maximum-condition": [self.wrong_sign[:, :m], self._better_effort()],
            "stationarity": [off_zero[:, :m]],
            "effort-bounds": [self.too_low[:, :m], self.too_high],
            "junctions": [self._hamiltonian_jumps()],
            "transversality": [np.abs(ending_of(extremal).linearised(extremal)[0])],
            "legendre-clebsch": [clebsch],
            "goh": [goh],
        }
        if problem.all_constraints:
            broken, unwanted = (0.0, 0.0) if problem.infinite else self.at_end
            # The release named these two checks after floors, which were all that it had.
            noun = "floor" if all(c.is_floor for c in problem.all_constraints) else "constraint"
            residuals[f"{noun}s"] = [self.wrong_sign[:, m : m + k], off_zero[:, m:], broken]
            residuals[f"{noun}-multipliers"] = [self.too_low[:, m:], -extremal.jumps, unwanted]
        if self.kinds.shape[1] > m + k:
            residuals["kinks"] = [self.wrong_sign[:, m + k :]]
        if problem.free_end:
            residuals["horizon"] = [self.horizon_fault]
        if not problem.seasonal:
            residuals["value-identity"] = [self._value_identity()]
        return [_check(name, parts) for name, parts in residuals.items()]

    @property
    def failed(self) -> list[str]:
        return [check.name for check in self.checks if not check.passed]


def _check(name: str, parts: list[Array | float]) -> Check:
    largest = float(np.concatenate([[0.0], *parts], axis=None).max())
    residual = 1.0 if math.isnan(largest) else min(largest, sys.float_info.max) + 0.0
    passed = residual <= RESIDUAL
    return Check(name=name, condition=_CONDITIONS[name], residual=residual, tolerance=RESIDUAL, passed=passed)
