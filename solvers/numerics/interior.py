"""A primal-dual interior-point method with a filter line search, for the problem in `barrier`.

    minimise f(x)   where   x and c(x) lie within their bounds

y are the multipliers of the rows, z those of the bounds, and theta is the sum of the rows' residuals. The
method and its constants are IPOPT's (Wachter and Biegler, Mathematical Programming 106, 2006), whose
equations are cited by number. It differs in its banded linear algebra, in how it restores feasibility, and in
three ways that together save a sixth of the iterations: `_NEAR_PATH`, `_MOST_HALVINGS` and `_MOST_FALL`.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvers.numerics.arrays import Array
from solvers.numerics.barrier import BarrierProblem, Functions, Point, Steps

_ACCEPTABLE, _ACCEPTABLE_ITERATIONS = 1e-6, 8
"""An error that stays under the first for that many iterations is as small as rounding allows."""
_NEAR_PATH, _FURTHEST = 100, 1e-2
"""The barrier is lowered once the error is within that many times it (IPOPT takes 10), and under this."""
_MOST_HALVINGS = 8
"""Of a step, before feasibility is restored. IPOPT's equation 23 lets it crawl on with far shorter ones."""
_MOST_FALL = 100
"""Each z takes its whole step, unless it would fall by more than this factor. In IPOPT one holds back all."""
_STRAYING = 2.0
"""Where discounting flattens the cost, a long step can wreck the rows. This bounds how far they may stray."""
_LEAST_GIVE = 1e-10
"""Of an equality, against the terms of its variables' gradients. Less would drown the Hessian in rounding."""
_ROUNDING = 10 * np.finfo(float).eps
_SECOND_ORDER_CORRECTIONS = 4
_RESTORING_STEPS = 30


@dataclass(frozen=True)
class Setting:
    """How the method starts and when it stops."""

    barrier: float
    tolerance: float
    iterations: int


class Minimum(NamedTuple):
    x: Array
    cost: float
    row_multipliers: Array
    bound_multipliers: Array
    """Negative at a low bound."""
    iterations: int
    converged: bool


def minimise(functions: Functions, start: Array, low: Array, high: Array, setting: Setting) -> Minimum:
    """The bounds are those of x and then of the rows."""
    with np.errstate(all="ignore"):
        return _Method(BarrierProblem(functions, low, high), start, setting.barrier).run(setting)


class _Method:
    def __init__(self, problem: BarrierProblem, start: Array, mu: float) -> None:
        self.problem, self.band, self.mu, self.last_shift = problem, problem.band, mu, 0.0
        self.point = problem.first_point(start, min(1e-2, 10 * mu))
        self.usual_theta = max(1.0, self.point.infeasibility)
        self.filter: list[tuple[float, float]] = []
        self.y, self.z = self._estimated_multipliers()

    def run(self, setting: Setting) -> Minimum:
        problem, iteration, acceptable, least_mu = self.problem, 0, 0, setting.tolerance / 11
        while True:
            point = self.point
            gradient, jacobian, hessian = problem.functions.derivatives(point.x, self.y)
            dual = np.concatenate([gradient + self.band.transposed_times(jacobian, self.y), -self.y])
            pressures, products = problem.gradient(self.z), self.z * point.gaps
            # The error of equation 5, which is relative where the multipliers are large.
            size = max(1.0, (np.abs(self.y).sum() + self.z.sum()) / (len(self.y) + len(self.z)) / 100)
            unbalanced = np.abs((dual - pressures) * problem.free).max() / size
            error = np.maximum(unbalanced, np.abs(point.residuals).max())
            least, most = products.min(initial=np.inf), products.max(initial=0.0)
            acceptable = (acceptable + 1) * (max(error, most) <= _ACCEPTABLE)
            converged = max(error, most) <= setting.tolerance or acceptable >= _ACCEPTABLE_ITERATIONS
            if converged or iteration == setting.iterations or not np.isfinite(error):
                break
            while self.mu > least_mu and self._near_path(max(error, most - self.mu, self.mu - least)):
                self.mu, self.filter = max(least_mu, min(0.2 * self.mu, self.mu**1.5)), []  # 7
            steps = self._convexified(gradient, jacobian, hessian)
            if not (steps and self._advance(steps, dual, gradient)) and (acceptable or not self._restore()):
                converged = bool(acceptable)
                break
            iteration += 1
        on_bounds = -np.where(problem.free, pressures, dual)[: problem.n]
        return Minimum(point.x, point.cost, self.y, on_bounds, iteration, bool(converged))

    def _near_path(self, error: float) -> bool:
        return bool(error <= min(_NEAR_PATH * self.mu, _FURTHEST))

    def _estimated_multipliers(self) -> tuple[Array, Array]:
        """By least squares (36)."""
        problem, zero, z = self.problem, np.zeros(self.band.height), self.mu / self.point.gaps
        gradient, jacobian, hessian = problem.functions.derivatives(self.point.x, zero)
        dual = np.append(gradient, zero) - problem.gradient(z)
        steps = problem.steps(jacobian, np.zeros_like(hessian), np.ones_like(dual), _LEAST_GIVE)
        y = steps(dual, zero)[1] if steps else zero
        return y if np.abs(y).max() < 1e3 else zero, z

    def _convexified(self, gradient: Array, jacobian: Array, hessian: Array) -> Steps | None:
        """With the least shift of the Hessian that gives the right inertia (algorithm IC)."""
        band, sizes, shift = self.band, np.abs(jacobian), 0.0
        curvature, norms = self.problem.curvature(self.z / self.point.gaps), band.row_sums(sizes)
        norms[norms == 0] = 1.0  # a row that no variable moves, as a cap in a closed season
        terms = band.times(sizes, np.abs(gradient) + band.transposed_times(sizes, np.abs(self.y))) / norms
        while shift < 1e20:
            give = _LEAST_GIVE * norms / (terms + (self.mu + shift))
            if steps := self.problem.steps(jacobian, hessian, curvature + shift, give):
                self.last_shift = shift or self.last_shift
                return steps
            if shift:
                shift *= 8 if shift <= 1e5 * self.last_shift else 100
            else:
                shift = max(1e-20, self.last_shift / 3) if self.last_shift else 1e-4
        return None

    def _along(self, dv: Array) -> tuple[float, Point]:
        """The share of a step that keeps within the bounds (15), and where it leads."""
        reach = max(0.99, 1 - self.mu)
        alpha = reach / max(reach, -(self.problem.widening(dv) / self.point.gaps).min(initial=0.0))
        return alpha, self.problem.point(self.point.v + alpha * dv)

    def _passes_filter(self, trial: Point) -> bool:
        return all(
            trial.infeasibility <= theta or trial.merit(self.mu) <= merit for theta, merit in self.filter
        )

    def _bar_point(self) -> None:
        """No later point may be worse than this one in both theta and merit (22)."""
        theta = self.point.infeasibility
        self.filter.append(((1 - 1e-5) * theta, self.point.merit(self.mu) - 1e-8 * theta))

    def _advance(self, steps: Steps, dual: Array, gradient: Array) -> bool:
        """The line search (algorithm A, step 5). False if no step is acceptable."""
        problem, point, mu = self.problem, self.point, self.mu
        pull = mu * problem.barrier_gradient(point)
        dv, dy = steps(dual + pull, point.residuals)
        theta, merit, slope = point.infeasibility, point.merit(mu), gradient @ dv[: problem.n] + pull @ dv
        nearly_feasible = theta <= 1e-4 * self.usual_theta
        switch = theta**1.1 / (-slope) ** 2.3 if slope < 0 else np.inf  # 19

        def descends(trial: Point, alpha: float) -> bool:  # 20
            return bool(trial.merit(mu) - merit <= 1e-8 * alpha * slope + _ROUNDING * abs(merit))

        def acceptable(trial: Point, alpha: float) -> bool:
            if nearly_feasible and alpha > switch:
                better = descends(trial, alpha)
            else:  # 18
                lower = trial.merit(mu) - merit <= _ROUNDING * abs(merit) - 1e-8 * theta
                better = bool(lower or trial.infeasibility <= (1 - 1e-5) * theta)
            sound = trial.infeasibility <= _STRAYING * self.usual_theta and np.isfinite(trial.merit(mu))
            return better and sound and self._passes_filter(trial)

        alpha, trial = self._along(dv)
        taken, accepted, residuals = alpha, acceptable(trial, alpha), point.residuals
        if not accepted and theta <= trial.infeasibility < np.inf:
            for _ in range(_SECOND_ORDER_CORRECTIONS):  # 26 and 27
                residuals, before = taken * residuals + trial.residuals, trial.infeasibility
                corrected = steps(dual + pull, residuals)
                taken, trial = self._along(corrected[0])
                if accepted := acceptable(trial, alpha):
                    dv, dy = corrected
                if accepted or not trial.infeasibility <= 0.99 * before:
                    break
        shortest = max(alpha / 2**_MOST_HALVINGS, _ROUNDING)
        while not accepted:
            taken = alpha = alpha / 2
            if not alpha >= shortest:
                return False
            accepted = acceptable(trial := problem.point(point.v + alpha * dv), alpha)
        if not (alpha > switch and descends(trial, alpha)):
            self._bar_point()

        z = np.maximum((mu - self.z * problem.widening(dv)) / point.gaps, self.z / _MOST_FALL)  # 12
        self.point, self.y, central = trial, self.y + taken * dy, mu / trial.gaps
        self.z = np.minimum(np.maximum(z, central / 1e10), central * 1e10)  # 16
        return True

    def _restore(self) -> bool:
        """Levenberg and Marquardt's method on the rows alone, with short steps near a bound (Dikin 1967).

        It aims to cut theta tenfold, and fails if it cannot gain a tenth.
        """
        problem, theta, give = self.problem, self.point.infeasibility, 0.1
        self._bar_point()
        for _ in range(_RESTORING_STEPS):
            point = self.point
            _, jacobian, hessian = problem.functions.derivatives(point.x, self.y)
            curvature = 1 + problem.curvature((0.1 / point.gaps) ** 2)
            if not (steps := problem.steps(jacobian, np.zeros_like(hessian), curvature, give)):
                break
            trial = self._along(steps(np.zeros_like(curvature), point.residuals)[0])[1]
            if trial.residuals @ trial.residuals < point.residuals @ point.residuals:
                self.point, give = trial, max(give / 5, _LEAST_GIVE)
                if trial.infeasibility <= theta / 10 and self._passes_filter(trial):
                    break
            elif (give := give * 10) > 1e6:
                break
        if restored := self.point.infeasibility < 0.9 * theta:
            self.y, self.z = self._estimated_multipliers()
        return restored
