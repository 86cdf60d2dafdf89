"""The `equilibria` analysis: every equilibrium with its evidence, and why the others do not exist."""

from solvers.dynamics.equilibria import reports
from solvers.dynamics.equilibria.conserved import conserved_sums, held_at
from solvers.dynamics.equilibria.finder import Equilibria, find_equilibria, sharing_totals
from solvers.dynamics.equilibria.request import EquilibriaRequest
from solvers.dynamics.equilibria.result import EquilibriaResult
from solvers.dynamics.faces import VectorField
from solvers.limits import MAX_EQUILIBRIA
from solvers.schema import Notice, Progress, no_progress

MAX_STOCKS_EXPLAINED = 6


def equilibria(request: EquilibriaRequest, progress: Progress = no_progress) -> EquilibriaResult:
    model = request.resolved
    field = VectorField(model, model.effort_vector(request.effort))
    weights = conserved_sums(field)
    held = held_at(field, weights, request.initial_state)
    found = find_equilibria(held.model if held else model, field.effort, progress=progress)
    found = sharing_totals(found, field, held) if held else found

    points = found.points
    if len(points) > MAX_EQUILIBRIA:
        points = sorted(points, key=lambda point: point.unstable_dimension)[:MAX_EQUILIBRIA]
    explained = found.empty_faces if len(model.stocks) <= MAX_STOCKS_EXPLAINED else []
    return EquilibriaResult(
        warnings=_warnings(found) + reports.totals_warnings(weights, request.initial_state),
        parameters=dict(model.parameters),
        effort=model.by_fleet(field.effort),
        complete=found.complete and len(points) == len(found.points),
        equilibria=reports.equilibrium_reports(field, points) if points else [],
        missing=[reports.missing_report(model, empty) for empty in explained],
        conserved=reports.conserved_reports(model, weights, request.initial_state),
    )


def _warnings(found: Equilibria) -> list[Notice]:
    types = {point.type for point in found.points}
    notices = {
        "search-not-exhaustive": not found.exact
        and "Per-capita growth is not linear, so equilibria were searched for from many starts. "
        "No proof rules out others.",
        "faces-skipped": not found.all_faces
        and f"Of the 2^{found.field.size} sets of stocks, only the communities that invasions lead to, "
        "some neighbours and the single stocks were examined. Other unstable equilibria are likely.",
        "stable-states-skipped": not found.assembled
        and "There are too many stable states for the invasions of each to be followed. Others are likely.",
        "too-many-equilibria": (found.crowded or len(found.points) > MAX_EQUILIBRIA)
        and "There are more equilibria than a result can hold, and some are left out.",
        "continuum": any(point.directions is not None for point in found.points)
        and "Some equilibria form a curve or surface, which is listed once, by one of its points. "
        "The smallest change of a parameter or an effort can remove it.",
        "singular-equilibrium": "singular" in types
        and "The equations have no Jacobian at an equilibrium, because of a kink, or a ratio, root or "
        "logarithm of an absent stock. Its verdict comes from the growth rates close by.",
        "no-equilibrium": not found.points and "No non-negative equilibrium was found at this effort.",
    }
    return [Notice(code=code, message=message) for code, message in notices.items() if message]
