"""The `equilibria` analysis: every equilibrium with its evidence, and why the others do not exist."""

import math
from functools import lru_cache
from itertools import compress
from typing import Any

import numpy as np

from solvers.dynamics.equilibria.finder import Equilibria, find_equilibria
from solvers.dynamics.equilibria.point import EmptyFace, Equilibrium
from solvers.dynamics.equilibria.request import EquilibriaRequest
from solvers.dynamics.equilibria.result import EquilibriaResult, EquilibriumReport, MissingEquilibrium
from solvers.dynamics.faces import STAND_INS, VectorField
from solvers.dynamics.stability import characteristic_polynomials, hurwitz_names, hurwitz_values
from solvers.limits import MAX_EQUILIBRIA
from solvers.models.fishery import Fishery
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.evaluation import RowEvaluator
from solvers.schema import Notice, Progress, no_progress

MAX_STOCKS_EXPLAINED = 6

_REASONS = {
    "negative": "The equations balance only where a stock is negative: {stocks}.",
    "merged": "The equations balance only with {stocks} at zero, so it coincides with a smaller equilibrium.",
    "unbalanced": "No sizes of these stocks balance the gains and losses of {stocks}.",
    "not-invariant": "The rate of {stocks} is not zero in its absence (migration, or a fixed catch).",
    "undefined": "The equations have no finite value for these stocks alone.",
    "not-found": "The search found no positive sizes of these stocks that balance the equations.",
}


def equilibria(request: EquilibriaRequest, progress: Progress = no_progress) -> EquilibriaResult:
    model = request.resolved
    effort = model.effort_vector(request.effort)
    found = find_equilibria(model, effort, progress=progress)
    points = found.points
    if len(points) > MAX_EQUILIBRIA:
        points = sorted(points, key=lambda point: point.unstable_dimension)[:MAX_EQUILIBRIA]
    explained = found.empty_faces if len(model.stocks) <= MAX_STOCKS_EXPLAINED else []
    return EquilibriaResult(
        warnings=_warnings(found),
        parameters=dict(model.parameters),
        effort=model.by_fleet(effort),
        complete=found.complete and len(points) == len(found.points),
        equilibria=_reports(found.field, points) if points else [],
        missing=[_missing(model, empty) for empty in explained],
    )


def names_of(model: Model, present: Mask) -> list[str]:
    return list(compress(model.stocks, present.tolist()))


def label_of(model: Model, present: list[str]) -> str:
    return model.labels.get(frozenset(present)) or "+".join(present) or "extinction"


@lru_cache(maxsize=32)
def _catch(fishery: Fishery) -> RowEvaluator:
    return RowEvaluator(fishery.catch_at)


def catches_at(field: VectorField, states: Array) -> Array:
    """The catch per unit time at each row, as a limit where a stock is absent."""
    evaluate = _catch(field.model.fishery)
    (catches,) = evaluate(states, field.effort, field.p)
    if np.isfinite(catches).all():
        return catches
    (nearby,) = evaluate(states + STAND_INS[1] * field.scales * (states == 0), field.effort, field.p)
    return np.where(np.isfinite(catches), catches, np.nan_to_num(nearby) * (states > 0))


def _reports(field: VectorField, points: list[Equilibrium]) -> list[EquilibriumReport]:
    model, stocks = field.model, field.model.stocks
    catches = catches_at(field, np.array([point.state for point in points]))
    spectra = np.array(
        [p.eigenvalues if p.eigenvalues.size else np.ones(field.size) for p in points], complex
    )
    polynomials, (signs, values) = characteristic_polynomials(spectra).tolist(), hurwitz_values(spectra)
    names = hurwitz_names(field.size)
    reports = []
    for k, point in enumerate(points):
        present = names_of(model, point.present)
        report: dict[str, Any] = {
            "state": model.by_stock(point.state),
            "label": label_of(model, present),
            "present": present,
            "stability": point.stability,
            "type": point.type,
            "eigenvalues": [{"re": z.real, "im": z.imag} for z in point.eigenvalues.tolist()],
            "catch": model.by_stock(catches[k]),
        } | dict.fromkeys(("unstable_dimension", "jacobian", "characteristic_polynomial", "routh_hurwitz"))
        if point.type != "singular":
            conditions = [
                {
                    "condition": f"{name} > 0",
                    "value": value if math.isfinite(value) else None,
                    "holds": sign > 0,
                }
                for name, value, sign in zip(names, values[k].tolist(), signs[k].tolist(), strict=True)
            ]
            rows = (dict(zip(stocks, row, strict=True)) for row in (point.jacobian + 0.0).tolist())
            report |= {
                "unstable_dimension": point.unstable_dimension,
                "jacobian": dict(zip(stocks, rows, strict=True)),
                "characteristic_polynomial": polynomials[k] if math.isfinite(sum(polynomials[k])) else None,
                "routh_hurwitz": {"satisfied": all(c["holds"] for c in conditions), "conditions": conditions},
            }
        if point.directions is not None:
            directions = [model.by_stock(row / row[np.argmax(np.abs(row))]) for row in point.directions]
            report["continuum"] = {"dimension": len(directions), "directions": directions}
        reports.append(EquilibriumReport.model_validate(report))
    return reports


def _missing(model: Model, empty: EmptyFace) -> MissingEquilibrium:
    present, blamed = names_of(model, empty.present), names_of(model, empty.stocks)
    solution = None if empty.solution is None else model.by_stock(empty.solution)
    if solution and empty.cause == "negative":
        blamed = [f"{stock} = {solution[stock]:.6g}" for stock in blamed]
    return MissingEquilibrium(
        label=label_of(model, present),
        present=present,
        cause=empty.cause,
        reason=_REASONS[empty.cause].format(stocks=", ".join(blamed)),
        solution=solution,
    )


def _warnings(found: Equilibria) -> list[Notice]:
    types = {point.type for point in found.points}
    notices = {
        "search-not-exhaustive": not found.exact
        and "Per-capita growth is not linear, so equilibria were searched for from many starts. "
        "No proof rules out others.",
        "faces-skipped": not found.all_faces
        and f"Of the 2^{found.field.size} sets of stocks, only the communities that the model settles to, "
        "their neighbours and the single stocks were examined. Other equilibria are likely.",
        "too-many-equilibria": (found.crowded or len(found.points) > MAX_EQUILIBRIA)
        and "There are more equilibria than a result can hold, and some are left out.",
        "continuum": any(point.directions is not None for point in found.points)
        and "Some equilibria form a curve or surface, which is listed once, by one of its points. "
        "The smallest change of a parameter or an effort can remove it.",
        "singular-equilibrium": "singular" in types
        and "The equations have no Jacobian at an equilibrium, because of a ratio, root or logarithm of an "
        "absent stock. Its verdict comes from the growth rates close by.",
        "no-equilibrium": not found.points and "No non-negative equilibrium was found at this effort.",
    }
    return [Notice(code=code, message=message) for code, message in notices.items() if message]
