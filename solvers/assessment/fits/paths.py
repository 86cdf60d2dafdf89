"""Stocks driven by the observed catches, for many sets of parameters at once.

Steps are fixed, so that the likelihood is smooth in the parameters; the fit then halves them until the path
stops changing. A stock that the catches would empty turns negative or NaN, and stays so.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import pairwise

import casadi as ca

from solvers.dynamics.integration import has_heyoka
from solvers.models.fishery import Fishery
from solvers.numerics.arrays import Array
from solvers.numerics.evaluation import RowEvaluator

NEWTON_STEPS = 14
WORTH_COMPILING = 12_000
LARGEST_COMPILED = 6_000
"""In CasADi instructions: for a whole path, and for one year."""
FEWEST_COMPILED_ROWS = 4
_EXTRAPOLATION = {1: -1 / 6, 2: 4.0, 3: -27 / 2, 4: 32 / 3}
"""Weights that combine Euler's method in 1 to 4 substeps into a method of order 4."""


@dataclass(frozen=True)
class Scheme:
    steps: int = 4
    """A year."""
    implicit: bool = False

    def halved(self) -> "Scheme":
        return replace(self, steps=2 * self.steps)


def _runge_kutta(rate: ca.Function, x: ca.SX, inputs: ca.SX, t: ca.SX, h: float) -> ca.SX:
    k1 = rate(x, inputs, t)
    k2 = rate(x + h / 2 * k1, inputs, t + h / 2)
    k3 = rate(x + h / 2 * k2, inputs, t + h / 2)
    k4 = rate(x + h * k3, inputs, t + h)
    return x + h / 6 * (k1 + k4 + 2 * (k2 + k3))


def _linearly_implicit(rate: ca.Function, x: ca.SX, inputs: ca.SX, t: ca.SX, h: float) -> ca.SX:
    """Extrapolated linearly implicit Euler steps, which stay stable however stiff the model."""
    jacobian = rate.factory("jacobian", rate.name_in(), ["jac:o0:i0"])(x, inputs, t)
    total = 0
    for count, weight in _EXTRAPOLATION.items():
        y, inverse = x, ca.inv(ca.SX.eye(x.numel()) - h / count * jacobian)
        for k in range(count):
            y = y + h / count * inverse @ rate(y, inputs, t + k * h / count)
        total += weight * (y - x)
    return x + total


def _year(fishery: Fishery, moments: tuple[float, ...], scheme: Scheme, nudged: bool) -> ca.Function:
    n, count = fishery.x.numel(), len(moments) - 1
    catch, targets, gains = ca.SX.sym("catch", n), ca.SX.sym("target", n, count), ca.SX.sym("gain", n, count)
    inputs = ca.vertcat(fishery.p, catch)
    rate = ca.Function("rate", [fishery.x, inputs, fishery.t], [fishery.growth - catch])
    step = _linearly_implicit if scheme.implicit else _runge_kutta
    x, reached = fishery.x, []
    for place, (start, end) in enumerate(pairwise(moments)):
        steps = math.ceil(round((end - start) * scheme.steps, 9)) or 1
        for k in range(steps):
            x = step(rate, x, inputs, fishery.t + start + k * (end - start) / steps, (end - start) / steps)
        reached.append(x)
        if nudged:
            x = x * ca.exp(gains[:, place] * (targets[:, place] - ca.log(x)))
    series = [catch, ca.vec(targets), ca.vec(gains)] if nudged else [catch]
    arguments = [fishery.x, fishery.p, fishery.t, *series]
    return ca.Function("year", arguments, [x, ca.vertcat(*reached)], {"cse": True})


class Paths:
    """(starts, parameters, catches[, targets, gains]) -> the stocks at `moments` of each year, a row a start.

    `moments` rise from 0 to 1, and the first is not returned. Series are flat in the order (year, moment,
    stock), with one moment for the catches. A `nudged` stock is moved after each moment by a share `gain`
    of the way to its log target.
    """

    def __init__(
        self, fishery: Fishery, years: int, moments: tuple[float, ...], scheme: Scheme, nudged: bool
    ) -> None:
        year = self._year = _year(fishery, moments, scheme, nudged)
        self._years, size = years, year.n_instructions()
        self._worth_compiling = size * years > WORTH_COMPILING and size < LARGEST_COMPILED
        first, parameters = ca.MX.sym("start", fishery.x.numel()), ca.MX.sym("p", fishery.p.numel())
        series = [ca.MX.sym("series", year.numel_in(i) * years) for i in range(3, year.n_in())]
        columns = [ca.reshape(flat, -1, years) for flat in series]
        _, stocks = year.mapaccum(years)(
            first, ca.repmat(parameters, 1, years), ca.DM(range(years)).T, *columns
        )
        function = ca.Function("paths", [first, parameters, *series], [ca.densify(ca.vec(stocks))])
        self._interpreted = RowEvaluator(function)

    def __call__(self, starts: Array, *others: Array) -> Array:
        if self._worth_compiling and len(starts) >= FEWEST_COMPILED_ROWS and self._compiled is not None:
            return self._compiled(starts, *others)
        return self._interpreted(starts, *others)[0]

    @cached_property
    def _compiled(self) -> Callable[..., Array] | None:
        if not has_heyoka():
            return None
        from solvers.assessment.fits.compiled import CompiledPaths

        try:
            return CompiledPaths(self._year, self._years)
        except KeyError:  # an operation that heyoka lacks, such as the absolute value in sqrt(x^2)
            return None


paths_of = lru_cache(maxsize=16)(Paths)


@lru_cache(maxsize=8)
def equilibria_of(fishery: Fishery) -> RowEvaluator:
    """(guess, parameters) -> where Newton's method on growth per head ends, its last step, and a sign.

    The sign is negative at a saddle such as an Allee threshold, where an unfished stock would not rest.
    """
    x, per_head = fishery.x, fishery.growth / fishery.x
    slope = ca.mtimes(ca.jacobian(per_head, x), ca.diag(x))
    change = -ca.solve(slope, per_head)
    moved = x * (1 + ca.fmin(ca.fmax(change, -0.9), 9))
    sign = ca.det(-slope) if x.numel() <= 6 else ca.SX(1)  # a symbolic determinant grows factorially
    step = ca.Function("step", [x, fishery.p], [moved, ca.sumsqr(change), ca.densify(sign)], {"cse": True})
    guess, parameters = ca.MX.sym("guess", x.numel()), ca.MX.sym("p", fishery.p.numel())
    ends = [out[:, -1] for out in step.mapaccum(NEWTON_STEPS)(guess, ca.repmat(parameters, 1, NEWTON_STEPS))]
    return RowEvaluator(ca.Function("equilibria", [guess, parameters], ends))
