"""Extra rates that keep an adaptive integrator from stepping over what its error estimate cannot see."""

import casadi as ca

from solvers.dynamics.integration.graph import nodes
from solvers.dynamics.logarithms import LogForm

# An integrator takes about one step for each radian or two of a cosine.
RADIANS_A_HORIZON = 400
RADIANS_A_RADIAN = 8


def log_pacing(logs: ca.SX) -> ca.SX:
    """Holds each logarithm's change in a Taylor step to about 10.

    The logarithm of a rare stock grows in a straight line, and its series gives no sign of the limits ahead.
    """
    return ca.sum1(ca.cos(logs / 4))


def sentinel_rate(form: LogForm, rent: ca.SX, horizon: ca.SX | None = None) -> ca.SX:
    """The rate of a state that slows an integrator near a steep switch or a short season; or nothing."""
    t, terms = form.fishery.t, ca.vertcat(form.fishery.rate, rent)
    # Away from z = 0, tanh(z) and exp(-z^2) are flat to machine precision, but log(1 + z^2) is not.
    switches = [
        node
        for node in nodes(terms, ca.OP_TANH, ca.OP_EXP)
        if node.is_op(ca.OP_TANH) or ca.depends_on(node, t)
    ]
    height = sum((ca.log(1 + z**2) for z in _arguments(form, switches)), ca.SX(0))
    if ca.depends_on(terms, t):
        height += 0 if horizon is None else ca.cos(RADIANS_A_HORIZON * t / horizon)
        # A high power of a sine is flat between its peaks.
        powers = [
            node for node in nodes(terms, ca.OP_SQ, ca.OP_POW, ca.OP_CONSTPOW) if ca.depends_on(node, t)
        ]
        waves = list(nodes(ca.vertcat(ca.SX(0), *powers), ca.OP_SIN, ca.OP_COS))
        height += sum((ca.cos(RADIANS_A_RADIAN * z) for z in _arguments(form, waves)), ca.SX(0))
    if height.is_zero():
        return ca.SX(0, 1)
    return ca.jtimes(height, ca.vertcat(form.logs, t), ca.vertcat(form.growth, 1))


def _arguments(form: LogForm, calls: list[ca.SX]) -> list[ca.SX]:
    if not calls:
        return []
    return [
        z
        for z in form.rewrite(ca.vertcat(*(call.dep(0) for call in calls))).elements()
        if not z.is_constant()
    ]
