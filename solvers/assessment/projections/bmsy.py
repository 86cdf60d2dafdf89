"""Each replicate's own Bmsy, defined as in a fit's status.

    maximise the sum of g_i(x) over the target stocks i,    where g_j(x) = 0 for the other stocks

g is the growth. The targets are all the fished stocks if that maximum keeps and fishes each of them, and else
one at a time. The reference-points analysis finds the highest maximum for the model's parameters, and
Newton's method follows it to each replicate's, on Lagrange's conditions in the logarithms of the stocks.
"""

from dataclasses import replace

import casadi as ca
import numpy as np

from solvers.assessment.reference_points.community import CATCH, Point
from solvers.assessment.reference_points.landscape import Landscape
from solvers.assessment.reference_points.maxima import maximum
from solvers.dynamics.integration.batches.held import TRACE
from solvers.errors import NoSolution, pointer_to
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.batched import Batched
from solvers.numerics.kinks import smoothed
from solvers.numerics.newton import StoppingRule, newton_from_many, newton_steps

ROUNDED = 1e-6
"""A kink is rounded off over this share of a stock, so that Newton's method can rest on it."""
LONGEST_STEP = 0.5
WAY = (0.02, 0.08, 0.25, 0.55, 1.0)
"""The maximum is found at these shares of the way from the model's parameters to each replicate's."""
_RULE = StoppingRule(tolerance=1e-6, iterations=80)


def own_bmsy(model: Model, stocks: list[str], fished: list[int], parameters: Array) -> tuple[Array, int]:
    """A row for each of `stocks` and a column for each row of parameters; and how many of those have no MSY.

    Those get the Bmsy of the model's own parameters.
    """
    distinct, places = np.unique(parameters, axis=0, return_inverse=True)
    joint, rows = _highest(model, fished), []
    for name in stocks:
        stock = model.stocks.index(name)
        targets, point = (fished, joint) if joint else ([stock], _highest(model, [stock]))
        if point is None or point.state[stock] <= 0:
            raise NoSolution(
                pointer_to("/relative_limits", name),
                f"{name} has no positive level at MSY in this model. Give it a level in limits.",
            )
        rows.append((point.state[stock], _followed(model, targets, point, distinct)[places, stock]))
    lost = np.isnan([own for _, own in rows]).any(axis=0)
    return np.array([np.where(lost, central, own) for central, own in rows]), int(lost.sum())


def _highest(model: Model, targets: list[int]) -> Point | None:
    """The MSY when each target has a fleet of its own and nothing else is done, if it fishes them all."""
    equations, idle = model.equations, np.zeros(len(model.fleets))
    catches = tuple((f"#{model.stocks[i]}", model.stocks[i], model.stocks[i]) for i in targets)
    fleets = (*(fleet for fleet, _, _ in catches), *equations.fleets)
    model = replace(model, equations=replace(equations, fleets=fleets, catches=catches, whole_catches=()))
    upper = np.append(np.full(len(targets), np.inf), idle)
    top = maximum(Landscape(model, None, np.zeros(len(upper)), upper), CATCH) if targets else None
    if top is None or top.boundless:
        return None
    return top.point if top.point.state[targets].all() and top.point.effort[: len(targets)].all() else None


def _followed(model: Model, targets: list[int], point: Point, parameters: Array) -> Array:
    """The stocks at that maximum for each row of parameters; NaN where it is lost."""
    if (parameters == model.p).all():
        return np.tile(point.state, (len(parameters), 1))
    present = np.flatnonzero(point.state)
    others = [stock for stock in present.tolist() if stock not in targets]
    conditions, n = _conditions(model, targets, others, point), len(present)
    variables = np.zeros((len(parameters), n + len(others)))
    for share in WAY:
        variables, found = _newton(conditions, variables, model.p + share * (parameters - model.p), n)
    states = np.zeros((len(parameters), len(point.state)))
    states[:, present] = point.state[present] * np.exp(variables[:, :n])
    return np.where(found[:, None], states, np.nan)


def _newton(conditions: Batched, starts: Array, parameters: Array, n: int) -> tuple[Array, Mask]:
    """The first n variables are the logarithms, and any others the multipliers."""
    count, size = starts.shape
    reach, last = np.full(count, LONGEST_STEP), np.zeros((count, n))

    def steps_at(variables: Array, rows: Indices) -> Array:
        errors, slopes = conditions(variables, parameters[rows])
        steps = newton_steps(errors, slopes.reshape(len(rows), size, size))
        if size == n:  # the errors are then the gradient, so uphill is known
            steps *= np.where((steps * errors).sum(axis=1) < 0, -1, 1)[:, None]
        reach[rows] /= np.where((steps[:, :n] * last[rows]).sum(axis=1) < 0, 2, 1)  # closes in on a kink
        last[rows] = steps[:, :n]
        return steps / np.maximum(np.abs(steps[:, :n]).max(axis=1) / reach[rows], 1)[:, None]

    return newton_from_many(steps_at, starts, _RULE)


def _conditions(model: Model, targets: list[int], others: list[int], point: Point) -> Batched:
    """(logarithms of the stocks over those at `point`, then multipliers; parameters) -> errors, Jacobian."""
    fishery, present = model.fishery, np.flatnonzero(point.state).tolist()
    (growth,), widths, switching = smoothed([fishery.growth], fishery.x)
    slopes = fishery.function("slopes", ca.mtimes(ca.fabs(ca.jacobian(switching, fishery.x)), fishery.x))
    logs, multipliers = ca.SX.sym("log", len(present)), ca.SX.sym("multiplier", len(others))
    x = ca.SX(np.where(point.state == 0, TRACE * point.state.max(), point.state))
    x[present] *= ca.exp(logs)
    known = [x, ca.SX.zeros(fishery.effort.numel()), ca.SX(ROUNDED * slopes(point.state, 0, model.p, 0))]
    (growth,) = ca.substitute([growth], [fishery.x, fishery.effort, widths], known)
    catch = point.state[targets] @ point.effort[: len(targets)]
    lagrangian = ca.sum1(growth[targets]) / catch + ca.dot(multipliers, growth[others, 0] / x[others, 0])
    variables = ca.vertcat(logs, multipliers)
    hessian, errors = ca.hessian(lagrangian, variables)
    return Batched("msy", [variables, fishery.p], [errors, ca.vec(hessian)])
