"""Each condition of the maximum principle, measured along an extremal."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solvers.control.indirect.extremal import Extremal
from solvers.control.indirect.second_order import second_order
from solvers.control.indirect.transversality import ending_of
from solvers.control.policies.result import Check
from solvers.control.tolerances import INSTANT, RESIDUAL
from solvers.numerics.arrays import Array, Mask

_TRIAL_EFFORTS = np.linspace(0.0, 1.0, 9)

_CONDITIONS = {
    "state-equations": "x' = dH/dm",
    "adjoint-equations": "m' = delta*m - dH/dx - eta",
    "maximum-condition": "No effort within the bounds gives a higher H: s <= 0 at min, s >= 0 at max",
    "stationarity": "s = 0 wherever effort is between its bounds",
    "effort-bounds": "Singular, interior and floor efforts lie within the bounds",
    "junctions": "H is continuous at each switch",
    "transversality": "m(T) is the salvage value unless a floor binds; an infinite path has no growing mode",
    "legendre-clebsch": "d2H/du2 <= 0 on interior arcs, and d(s'')/du >= 0 on singular ones",
    "goh": "Where several fleets are singular, no effort appears in any s'",
    "floors": "Stocks stay at or above their floors, and on them along boundary arcs",
    "floor-multipliers": "Multipliers and shadow-price jumps at floors are not negative",
    "value-identity": "delta*value = H(0), less the discounted H(T) at a finite horizon",
}


@dataclass(frozen=True)
class Audit:
    """Violations have a row for each surveyed point and a column for each channel."""

    extremal: Extremal

    @cached_property
    def rows(self) -> Mask:
        """The surveyed points of phases that have any length."""
        return (np.diff(self.extremal.bounds) > INSTANT)[self.extremal.survey.phase]

    @cached_property
    def times(self) -> Array:
        return self.extremal.survey.t[self.rows]

    @cached_property
    def kinds(self) -> Array:
        phases = np.array([system.phase.kinds for system in self.extremal.systems])
        return phases[self.extremal.survey.phase[self.rows]]

    @cached_property
    def _levels(self) -> Array:
        """(s, x - floor). The switching function counts against the size of its terms, if that is large."""
        problem, survey = self.extremal.problem, self.extremal.survey
        levels = survey.conditions[self.rows, : problem.m + problem.n].copy()
        x, m = self._points[:2]
        levels[:, : problem.m] /= np.maximum(1.0, np.abs(x * m).sum(axis=1, keepdims=True))
        levels[:, problem.m :] /= np.where(problem.floors > 0, problem.floors, 1.0)
        return levels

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
        """At a bound, how far s has the wrong sign; off a floor, how far the stock is below it."""
        problem = self.extremal.problem
        relevant = np.concatenate([problem.upper > problem.lower, problem.floored])
        signs = (self.kinds == "min") * 1.0 - (self.kinds == "max") - (self.kinds == "off")
        return (signs * relevant * self._levels).clip(min=0)

    @cached_property
    def too_low(self) -> Array:
        """How far a free effort is below its bound, or a floor's multiplier below zero."""
        problem = self.extremal.problem
        return (np.append(problem.lower, np.zeros(problem.n)) - np.hstack(self._points[2:4])).clip(min=0)

    @cached_property
    def too_high(self) -> Array:
        return (self._points[2] - self.extremal.problem.upper).clip(min=0)

    @cached_property
    def end_shortfall(self) -> Array:
        problem = self.extremal.problem
        gaps = problem.to_coordinates(problem.terminal_floors) - self.extremal.final[: problem.n]
        return np.where(problem.terminally_floored, gaps, 0.0).clip(min=0)

    def _better_effort(self) -> float:
        """Where H is not linear in effort, s alone does not show that its maximum is the highest."""
        problem, best = self.extremal.problem, 0.0
        x, m, u, _, t = self._points
        current = self.extremal.hamiltonians[self.rows]
        for fleet in np.flatnonzero(~problem.linear):
            for share in _TRIAL_EFFORTS:
                trial = u.copy()
                trial[:, fleet] = problem.lower[fleet] + share * (problem.upper - problem.lower)[fleet]
                gain = problem.hamiltonian.point(x, m, trial, t, problem.theta)[0][:, 0] - current
                best = max(best, float(np.nan_to_num(gain / (1 + np.abs(current))).max()))
        return best

    @cached_property
    def _second_order(self) -> list[Array]:
        phases = self.extremal.survey.phase[self.rows]
        return [
            second_order(system, *(a[phases == p][::4] for a in self._points))
            for p, system in enumerate(self.extremal.systems)
        ]

    @property
    def hopeless(self) -> list[str]:
        """Second-order tests that most of some phase fails. This can be told from a guess."""
        failing = np.any(
            [(residuals > 1e-4).mean(axis=1) > 0.7 for residuals in self._second_order if residuals.size],
            axis=0,
        )
        return [name for name, fails in zip(("legendre-clebsch", "goh"), failing, strict=True) if fails]

    def _value_identity(self) -> float:
        extremal, problem = self.extremal, self.extremal.problem
        first, last = extremal.hamiltonians[[0, -1]]
        if not problem.infinite:
            salvage = problem.salvage @ problem.to_stocks(extremal.final[: problem.n])
            first -= np.exp(-problem.delta * problem.horizon) * (last - problem.delta * salvage)
        return float(abs(first - problem.delta * extremal.value) / self._hamiltonian_size)

    @property
    def _hamiltonian_size(self) -> float:
        return max(1.0, float(np.abs(self.extremal.survey.rent).max()))

    @cached_property
    def checks(self) -> list[Check]:
        extremal, problem = self.extremal, self.extremal.problem
        survey, m, n = extremal.survey, problem.m, problem.n
        defects = np.abs(survey.defect / extremal.sizes(survey.y))
        off_zero = np.abs(self._levels) * np.isin(self.kinds, ("free", "on"))
        switches = np.flatnonzero(np.diff(survey.phase))
        clebsch, goh = np.hstack(self._second_order)
        residuals: dict[str, list[Array | float]] = {
            "state-equations": [defects[:, :n]],
            "adjoint-equations": [defects[:, n:]],
            "maximum-condition": [self.wrong_sign[:, :m], self._better_effort()],
            "stationarity": [off_zero[:, :m]],
            "effort-bounds": [self.too_low[:, :m], self.too_high],
            "junctions": [np.abs(np.diff(extremal.hamiltonians)[switches]) / self._hamiltonian_size],
            "transversality": [np.abs(ending_of(extremal).linearised(extremal, extremal.final)[0])],
            "legendre-clebsch": [clebsch],
            "goh": [goh],
        }
        if problem.terminally_floored.any():
            ending = 0.0 if problem.infinite else -extremal.end_multipliers
            residuals["floors"] = [self.wrong_sign[:, m:], off_zero[:, m:], self.end_shortfall]
            residuals["floor-multipliers"] = [self.too_low[:, m:], -extremal.jumps, ending]
        if not problem.seasonal:
            residuals["value-identity"] = [self._value_identity()]
        return [_check(name, parts) for name, parts in residuals.items()]

    @property
    def failed(self) -> list[str]:
        return [check.name for check in self.checks if not check.passed]


def _check(name: str, parts: list[Array | float]) -> Check:
    residual = float(np.nan_to_num(np.max([np.max(part, initial=0.0) for part in parts]), nan=1.0)) + 0.0
    passed = residual <= RESIDUAL
    return Check(name=name, condition=_CONDITIONS[name], residual=residual, tolerance=RESIDUAL, passed=passed)
