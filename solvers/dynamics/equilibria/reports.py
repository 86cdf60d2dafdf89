"""Equilibria in the user's names."""

import math
from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np

from solvers.dynamics.equilibria.point import EmptyFace, Equilibrium
from solvers.dynamics.equilibria.result import ConservedSum, EquilibriumReport, MissingEquilibrium
from solvers.dynamics.faces import VectorField
from solvers.dynamics.stability import characteristic_polynomials, hurwitz_names, hurwitz_values
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Mask
from solvers.schema import Notice

_REASONS = {
    "negative": "The equations balance only where a stock is negative: {stocks}.",
    "merged": "The equations balance only with {stocks} at zero, so it coincides with a smaller equilibrium.",
    "unbalanced": "No sizes of these stocks balance the gains and losses of {stocks}.",
    "not-invariant": "The rate of {stocks} is not zero in its absence (migration, or a fixed catch).",
    "undefined": "The equations have no finite value for these stocks alone.",
    "other-total": "These stocks alone cannot make up the conserved totals of the initial state.",
    "not-found": "The search found no positive sizes of these stocks that balance the equations.",
}


def names_of(model: Model, present: Mask) -> list[str]:
    return list(compress(model.stocks, present.tolist()))


def label_of(model: Model, present: list[str]) -> str:
    return model.labels.get(frozenset(present)) or "+".join(present) or "extinction"


def equilibrium_reports(field: VectorField, points: list[Equilibrium]) -> list[EquilibriumReport]:
    model, stocks = field.model, field.model.stocks
    catches = field.catch(np.array([point.state for point in points]))
    size = max(1, *(point.eigenvalues.size for point in points))
    spectra = np.array([p.eigenvalues if p.eigenvalues.size else np.ones(size) for p in points], complex)
    polynomials, (signs, values) = characteristic_polynomials(spectra).tolist(), hurwitz_values(spectra)
    names = hurwitz_names(size)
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


def missing_report(model: Model, empty: EmptyFace) -> MissingEquilibrium:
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


def conserved_reports(
    model: Model, weights: Array, state: Mapping[str, float] | None = None
) -> list[ConservedSum]:
    return [
        ConservedSum(
            weights={stock: weight for stock, weight in model.by_stock(row).items() if weight},
            total=None if state is None else float(row @ model.state_vector(state)),
        )
        for row in weights
    ]


def totals_warnings(weights: Array, state: Mapping[str, float] | None) -> list[Notice]:
    if len(weights) and state is None:
        message = (
            "The equations keep a sum of stocks constant (see `conserved`), so each total has equilibria of "
            "its own. Give `initial_state` to fix the total."
        )
        return [Notice(code="totals-not-fixed", message=message)]
    return []
