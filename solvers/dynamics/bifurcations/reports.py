"""From the coordinates of continuation to the user's names and units."""

from dataclasses import replace
from typing import Any

import numpy as np

from solvers.dynamics.bifurcations.branch import Branch
from solvers.dynamics.bifurcations.cycles.branches import CycleBranch
from solvers.dynamics.bifurcations.cycles.endings import FLAT
from solvers.dynamics.bifurcations.cycles.samples import Event, Sample
from solvers.dynamics.bifurcations.family import Family
from solvers.dynamics.bifurcations.plane import Locus
from solvers.dynamics.bifurcations.result import (
    BifurcationCurve,
    BifurcationPoint,
    BranchEnd,
    CycleBranchReport,
    EquilibriumBranch,
    PlanePoint,
)
from solvers.dynamics.bifurcations.special import Special
from solvers.dynamics.equilibria.reports import label_of, names_of
from solvers.dynamics.equilibria.result import ComplexNumber
from solvers.models.model import named_series
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.tolerances import CONVERGED


def branch_report(family: Family, branch: Branch) -> EquilibriumBranch:
    points, present = branch.points, np.tile(branch.present, (len(branch.points), 1))
    stability, dimensions = list(branch.stability), branch.unstable_dimension.tolist()
    for end, (limit, left) in branch.limits.items():
        at = 0 if end == 0 else len(points)
        points, present = np.insert(points, at, limit, axis=0), np.insert(present, at, left, axis=0)
        stability.insert(at, "non-hyperbolic")
        dimensions.insert(at, dimensions[end])
    states, stocks = family.states(points, present), family.model.stocks
    return EquilibriumBranch(
        **_identity(family, branch.present),
        values=family.axes[0].value(points[:, -1]).tolist(),
        states=named_series(stocks, states.T),
        catch=named_series(stocks, family.field(points).catch(states).T),
        stability=stability,
        unstable_dimension=dimensions,
        ends=(_end(branch, 0), _end(branch, -1)),
        continuum=branch.vertical,
    )


def _end(branch: Branch, end: int) -> BranchEnd:
    how = branch.curve.ends[end]
    if how == "asymptote":
        return "stock-lost" if end in branch.limits else "infinity"
    return "stalled" if how == "stopped" else how


def point_report(family: Family, special: Special, cycles: list[CycleBranch]) -> BifurcationPoint:
    fields: dict[str, Any] = {}
    if hopf := special.hopf:
        fields = {
            "frequency": hopf.frequency,
            "period": 2 * np.pi / hopf.frequency,
            "crossing_speed": hopf.crossing_speed,
            "first_lyapunov_coefficient": hopf.lyapunov.coefficient,
            "criticality": hopf.lyapunov.criticality,
        }
    if hopf or family.period:
        fields["cycles"] = _ending_at(cycles, special.position, special.present)
    return BifurcationPoint(
        kind=special.kind,
        value=float(family.axes[0].value(special.position)),
        state=family.model.by_stock(family.states(special.point, special.present)),
        label=_identity(family, special.present)["label"],
        stocks=[family.model.stocks[stock] for stock in special.stocks],
        changes_stability=special.changes_stability,
        residual=special.residual,
        converged=special.residual <= CONVERGED,
        branches=special.branches,
        **fields,
    )


def _ending_at(cycles: list[CycleBranch], position: float, present: Mask) -> list[int]:
    return [
        number
        for number, branch in enumerate(cycles)
        if (branch.present >= present).all()
        and position in (branch.samples[0].position, branch.samples[-1].position)
    ]


def event_report(family: Family, event: Event, number: int, cycles: list[CycleBranch]) -> BifurcationPoint:
    sample, homoclinic = event.sample, event.kind == "homoclinic"
    stability = cycles[number].stability[0 if sample is cycles[number].samples[0] else -1]
    return BifurcationPoint(
        kind=event.kind,
        value=float(family.axes[0].value(sample.position)),
        state=family.model.by_stock(_levels(family, event.present, sample.mean[None])[0]),
        label=_identity(family, event.present)["label"],
        stocks=[family.model.stocks[stock] for stock in event.stocks],
        changes_stability=stability == "stable" if homoclinic else sample.floquet.stability != "unstable",
        residual=event.residual,
        converged=event.residual <= (FLAT if homoclinic else CONVERGED),
        cycles=sorted({number, *_ending_at(cycles, sample.position, event.present)}),
        period=None if homoclinic else sample.period,
    )


def cycle_report(family: Family, branch: CycleBranch) -> CycleBranchReport:
    samples = branch.samples
    levels = {
        key: _levels(family, branch.present, np.array([getattr(sample, name) for sample in samples]))
        for key, name in (("minimum", "lowest"), ("maximum", "highest"), ("mean", "mean"))
    }
    multipliers = [
        _multipliers(family, branch.present, sample)
        if sample.floquet.trusted and not (sample.special and k in (0, len(samples) - 1))
        else None
        for k, sample in enumerate(samples)
    ]
    return CycleBranchReport(
        **_identity(family, branch.present),
        **{key: named_series(family.model.stocks, rows.T) for key, rows in levels.items()},
        values=family.axes[0].value([sample.position for sample in samples]).tolist(),
        period=[sample.period for sample in samples],
        stability=branch.stability,
        floquet_multipliers=multipliers,
        ends=branch.ends,
    )


def curve_report(locus: Locus) -> BifurcationCurve:
    condition, points = locus.condition, locus.points
    family, present = condition.family, condition.present

    def values(rows: Array) -> dict[str, Any]:
        return {
            axis.name: axis.value(rows[..., family.size + k]).tolist() for k, axis in enumerate(family.axes)
        }

    fields: dict[str, Any] = {}
    if condition.kind == "hopf":
        fields["frequency"] = [max(condition.squared_frequency(point), 0) ** 0.5 for point in points]
        fields["criticality"] = [condition.lyapunov(point).criticality for point in points]
        for end in (k for k in (0, -1) if locus.curve.ends[k] == "stopped"):
            fields["frequency"][end], fields["criticality"][end] = 0.0, "degenerate"
    return BifurcationCurve(
        kind=condition.kind,
        **_identity(family, present),
        stocks=[family.model.stocks[stock] for stock in condition.stocks],
        values=values(points),
        states=named_series(family.model.stocks, family.states(points, present).T),
        changes_stability=condition.changes_stability(points).tolist(),
        points=[
            PlanePoint(
                kind=kind, values=values(point), state=family.model.by_stock(family.states(point, present))
            )
            for kind, point in locus.marks
        ],
        **fields,
    )


def _identity(family: Family, present: Mask) -> dict[str, Any]:
    names = names_of(family.model, present)
    return {"label": label_of(family.model, names), "present": names}


def _levels(family: Family, present: Mask, logs: Array) -> Array:
    points = np.zeros((len(logs), family.size))
    points[:, present] = logs
    return family.states(points, present)


def _multipliers(family: Family, present: Mask, sample: Sample) -> list[ComplexNumber]:
    modes = sample.floquet
    if family.held:
        mean = _levels(family, present, sample.mean[None])[0]
        modes = replace(modes, internal=family.held.without_pull(modes.internal, mean, sample.period))
    return [ComplexNumber(re=z.real, im=z.imag) for z in modes.multipliers.tolist()]
