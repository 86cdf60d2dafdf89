"""Curves of Hopf, fold and transcritical points in the plane of two parameters.

Each solves f(x, p1, p2) = 0 and one test function = 0: the sum of a pair of eigenvalues of df/dx, its least
singular value, or an invasion rate (minimally augmented systems; Kuznetsov, Elements of Applied Bifurcation
Theory). The test function's gradient is taken by central differences.
"""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from solvers.dynamics.bifurcations.axis import Axis
from solvers.dynamics.bifurcations.crossings import Bracket, TestFunction, sign_changes, zero_in
from solvers.dynamics.bifurcations.diagram import Diagram, draw
from solvers.dynamics.bifurcations.family import GENERIC, Family
from solvers.dynamics.bifurcations.normal_forms import Expansion, Lyapunov
from solvers.dynamics.bifurcations.seeds import NEAR
from solvers.dynamics.bifurcations.special import Special
from solvers.limits import MAX_BRANCHES
from solvers.models.model import Model
from solvers.numerics.arrays import Array
from solvers.numerics.continuation import trace
from solvers.numerics.curves import Curve
from solvers.numerics.tolerances import RANK, ROOT_PRECISION, TINY
from solvers.schema import Progress

PlaneKind = Literal["bogdanov-takens", "cusp", "generalised-hopf"]

DIFFERENCE = 1e-5
"""The step of the central differences."""
NEGLIGIBLE_GROWTH = 1e-6
"""The share of the local rates below which growth is that of the critical mode itself."""
NO_POLE = 1e-3
"""At a true zero, a test function is below this share of its size at the sample before."""


class Condition:
    """The equations of one kind of special point, on one face."""

    def __init__(self, family: Family, special: Special) -> None:
        self.family, self.kind, self.present = family, special.kind, special.present
        self.stocks = special.block.stocks if special.block else special.stocks
        self._setting = family.setting(self.present)
        self._moving = np.flatnonzero(np.append(self.present, [True, True]))
        steps = DIFFERENCE * np.eye(family.size + 2)[self._moving]
        self._stencil = np.vstack([np.zeros(family.size + 2), steps, -steps])

    def __call__(self, point: Array) -> tuple[Array, Array]:
        tests, gradient = self._test(point + self._stencil), np.zeros(len(point))
        gradient[self._moving] = np.subtract(*np.split(tests[1:], 2)) / (2 * DIFFERENCE)
        errors, slopes = self.family.balance(point, self._setting)
        return np.append(errors, tests[0]), np.vstack([slopes, gradient])

    def squared_frequency(self, point: Array) -> float:
        """The product of the pair of eigenvalues that sum to zero. It is negative at a neutral saddle."""
        return float(self._pair(point[None])[1][0])

    def lyapunov(self, point: Array) -> Lyapunov:
        squared = self.squared_frequency(point)
        return (
            Expansion(self.family, self.present, point).lyapunov(squared**0.5)
            if squared > 0
            else Lyapunov(None, 0)
        )

    def changes_stability(self, points: Array) -> Array:
        """At each row, whether no mode is unstable, so that the curve bounds a region of stability."""
        values, paces = self._eigenvalues(points, np.arange(self.family.size))
        return values.real.max(axis=1) < NEGLIGIBLE_GROWTH * paces

    def _test(self, points: Array) -> Array:
        if self.kind == "hopf":
            return self._pair(points)[0]
        if self.kind == "transcritical":
            values, paces = self._eigenvalues(points, self.stocks)
            return values.real.max(axis=1) / paces
        slopes = np.nan_to_num(
            self.family.balances(points, self._setting)[1][:, self.stocks[:, None], self.stocks]
        )
        return np.linalg.svd(slopes, compute_uv=False)[:, -1] * np.linalg.slogdet(slopes)[0]

    def _pair(self, points: Array) -> tuple[Array, Array]:
        """The sum (without units) and product of the two eigenvalues whose sum is real and nearest zero."""
        values, paces = self._eigenvalues(points, self.stocks)
        first, second = (values[:, k] for k in np.triu_indices(len(self.stocks), 1))
        sums = first + second
        best = np.arange(len(points)), np.where(sums.imag == 0, np.abs(sums), np.inf).argmin(axis=1)
        return sums[best].real / paces, (first * second)[best].real

    def _eigenvalues(self, points: Array, stocks: np.ndarray) -> tuple[np.ndarray, Array]:
        values, block = self.family.linearised(points, self.present), np.s_[:, stocks[:, None], stocks]
        own, gross = np.nan_to_num(values.jacobian[block], posinf=0, neginf=0), values.gross[block]
        return np.linalg.eigvals(own), np.sqrt(np.einsum("kab,kba->k", gross, gross)) + TINY


@dataclass(frozen=True)
class Locus:
    condition: Condition
    curve: Curve
    points: Array
    """The curve's, cut off at a Bogdanov-Takens point."""
    marks: list[tuple[PlaneKind, Array]]


def loci(model: Model, effort: Array, diagram: Diagram, second: Axis, progress: Progress) -> list[Locus]:
    """Every curve that meets an edge of the rectangle, or one of two lines across it."""
    plane = Family(model, effort, diagram.family.axes[0], second)
    lines = [(0, share * second.length) for share in (0, GENERIC, 1)] + [(1, 0), (1, plane.lengths[0])]
    own_value = np.concatenate([effort, model.p])[second.index]
    if second.low < own_value < second.high:
        lines.insert(0, (0, second.position(own_value)))
    found: list[Locus] = []
    for k, (along, level) in enumerate(lines):

        def report(fraction: float, _: str = "", k: int = k) -> None:
            progress((k + fraction) / len(lines), "tracing curves in the plane")

        position = np.full(2, float(level))
        position[along] = 0
        section = draw(Family(*plane.member(position), plane.axes[along], held=diagram.family.held), report)
        for special in filter(lambda special: _traceable(section, special), section.specials):
            report(1)
            position[along] = special.position
            seed = plane.point(section.family.states(special.point, special.present), position)
            condition = Condition(plane, special)
            if len(found) < MAX_BRANCHES and not any(_holds(locus, condition, seed) for locus in found):
                found += _trace(condition, seed)
    return found


def _traceable(section: Diagram, special: Special) -> bool:
    if (
        special.block is None
        or special.block.singular
        or special.at_kink
        or section.branches[special.branches[0]].vertical
    ):
        return False
    return special.kind in ("hopf", "fold") or special.block.absent


def _holds(locus: Locus, condition: Condition, seed: Array) -> bool:
    known = locus.condition
    alike = known.kind == condition.kind and (known.present == condition.present).all()
    return bool(alike and known.stocks[0] in condition.stocks and locus.curve.distances(seed[None])[0] < NEAR)


def _trace(condition: Condition, seed: Array) -> list[Locus]:
    stop = (lambda point: condition.squared_frequency(point) <= 0) if condition.kind == "hopf" else None
    if not condition.family.face(condition.present).invariant:
        return []
    curve = trace(condition, seed, condition.family.lengths, stop)
    if curve is None:
        return []
    points, last = curve.points.copy(), len(curve.points) - 1
    marks: list[tuple[PlaneKind, Array]] = []

    def locate(bracket: Bracket, test: TestFunction) -> Array:
        return curve.at(zero_in(bracket, test, ROOT_PRECISION))[0]

    if condition.kind == "hopf":
        coefficients = np.array([condition.lyapunov(point).relative for point in points])
        for bracket in sign_changes(coefficients):
            point = locate(bracket, lambda place: condition.lyapunov(curve.at(place)[0]).relative)
            # The coefficient also changes sign through a pole, where a third eigenvalue is zero.
            if abs(condition.lyapunov(point).relative) < NO_POLE * abs(coefficients[int(bracket.left)]):
                marks.append(("generalised-hopf", point))
        for end, bracket in ((0, Bracket(0, 1)), (-1, Bracket(last - 1, last))):
            if curve.ends[end] == "stopped":
                points[end] = locate(bracket, lambda place: condition.squared_frequency(curve.at(place)[0]))
                marks.append(("bogdanov-takens", points[end]))
    elif condition.kind == "fold":
        headings = curve.tangents[:, -2:]

        def along(heading: Array, place: float) -> float:
            return float(curve.at(place)[1][-2:] @ heading)

        for k in np.flatnonzero((headings[:-1] * headings[1:]).sum(axis=1) < -RANK).tolist():
            marks.append(("cusp", locate(Bracket(k, k + 1), partial(along, headings[k]))))
    return [Locus(condition, curve, points, marks)]
