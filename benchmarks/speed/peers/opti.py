"""Direct collocation with CasADi's Opti: Radau points of degree 3, and one effort an interval."""

import casadi as ca
import numpy as np

from benchmarks.speed.peers.mutualists import DISCOUNT_RATE, HORIZON, MOST_EFFORT, START, rates_and_rent

DEGREE = 3
_QUIET = {"print_level": 0, "sb": "yes"}


def plain_value(intervals: int) -> float:
    """The script as it is usually written: a loop over the intervals, and the solver's defaults."""
    opti, interval, length = ca.Opti(), _interval(), HORIZON / intervals
    state, value = ca.DM(START), 0
    for k in range(intervals):
        inner, effort = _unknowns(opti, 1)
        defects, gain = interval(state, inner, effort, k * length, length)
        opti.subject_to(ca.vec(defects) == 0)
        state, value = inner[:, -1], value + gain
    return _maximum(opti, value, {"ipopt": _QUIET})


def tuned_value(intervals: int) -> float:
    """The same problem as an expert would pose it: one mapped function, and bounds passed as bounds."""
    return _mapped_value(np.linspace(0, HORIZON, intervals + 1), _QUIET)


def reference_value() -> float:
    """On a mesh that is dense near both ends, where the switches are known to lie."""
    parts = [(0, 1, 600), (1, 40, 300), (40, HORIZON, 1200)]
    mesh = np.unique(np.concatenate([np.linspace(start, end, count + 1) for start, end, count in parts]))
    return _mapped_value(mesh, _QUIET | {"tol": 1e-11, "bound_relax_factor": 0})


def _mapped_value(mesh: np.ndarray, ipopt: dict[str, object]) -> float:
    count, opti = len(mesh) - 1, ca.Opti()
    inner, effort = _unknowns(opti, count)
    starts = ca.horzcat(ca.DM(START), inner[:, DEGREE - 1 : -1 : DEGREE])
    defects, gains = _interval().map(count)(starts, inner, effort, mesh[None, :-1], np.diff(mesh)[None])
    opti.subject_to(ca.vec(defects) == 0)
    return _maximum(opti, ca.sum2(gains), {"detect_simple_bounds": True, "ipopt": ipopt})


def _unknowns(opti: ca.Opti, intervals: int) -> tuple[ca.MX, ca.MX]:
    """The stocks at the collocation points, and the efforts, with their bounds and first guesses."""
    inner, effort = opti.variable(3, DEGREE * intervals), opti.variable(2, intervals)
    opti.subject_to(ca.vec(inner) >= 0)
    opti.subject_to(opti.bounded(0, ca.vec(effort), MOST_EFFORT))
    opti.set_initial(inner, ca.repmat(ca.DM(START), 1, DEGREE * intervals))
    opti.set_initial(effort, MOST_EFFORT / 2)
    return inner, effort


def _maximum(opti: ca.Opti, value: ca.MX, options: dict[str, object]) -> float:
    opti.minimize(-value)
    opti.solver("ipopt", {"print_time": False, **options})
    return float(opti.solve().value(value))


def _interval() -> ca.Function:
    points = ca.collocation_points(DEGREE, "radau")
    slopes, _, weights = ca.collocation_coeff(points)
    start, inner, effort = ca.SX.sym("start", 3), ca.SX.sym("inner", 3, DEGREE), ca.SX.sym("effort", 2)
    time, length = ca.SX.sym("time"), ca.SX.sym("length")
    rates, rent = rates_and_rent(*ca.vertsplit(inner), *ca.vertsplit(effort))
    defects = ca.horzcat(start, inner) @ slopes - length * ca.vertcat(*rates)
    gain = length * (ca.exp(-DISCOUNT_RATE * (time + length * ca.DM(points).T)) * rent) @ weights
    return ca.Function("interval", [start, inner, effort, time, length], [defects, gain])
