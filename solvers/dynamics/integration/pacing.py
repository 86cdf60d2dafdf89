"""Extra rates that keep an adaptive integrator from stepping over what its error estimate cannot see.

Each is a further equation dz/dt = r(y, t) whose solution z is not used. r varies quickly where the true rates
are about to, so the steps that z needs are short enough to meet the change.
"""

from collections import defaultdict
from collections.abc import Iterator

import casadi as ca

from solvers.dynamics.integration.logarithms import LogForm
from solvers.numerics.graph import nodes, replay

# An integrator takes about one step for each radian or two of a cosine.
RADIANS_A_HORIZON = 400
RADIANS_A_RADIAN = 8
HARMLESS_POWER = 2
LOG_CHANGE_A_STEP = 6


def log_pacing(logs: ca.SX, rates: ca.SX, time: ca.SX) -> ca.SX:
    """Holds each logarithm's change in a Taylor step to about LOG_CHANGE_A_STEP; less under a high power.

    The logarithm of a rare stock grows in a straight line, and its series gives no sign of the limits ahead.
    Under a limit like (x/K)^60, a stock is rare until it is almost at K.
    """
    steep = [
        (power / HARMLESS_POWER) ** 4
        for power in _powers(logs, rates)
        if not ca.depends_on(power, ca.vertcat(logs, time))
        and not (power.is_constant() and abs(float(power)) <= HARMLESS_POWER)
    ]
    # A smooth maximum, since a Taylor method takes no kinks.
    steepness = (1 + sum({str(term): term for term in steep}.values())) ** 0.25
    return logs * (steepness / LOG_CHANGE_A_STEP)


def _powers(logs: ca.SX, rates: ca.SX) -> Iterator[ca.SX]:
    """The exponents on stocks, and on expressions of them."""
    exponentials = ca.vertcat(ca.SX(0), *(node.dep(0) for node in nodes(rates, ca.OP_EXP, ca.OP_EXPM1)))
    yield from ca.jacobian(exponentials, logs).nonzeros()
    for node in nodes(rates, ca.OP_POW, ca.OP_CONSTPOW):
        if ca.depends_on(node.dep(0), logs):
            yield node.dep(1)

    # CasADi turns a whole power into repeated squaring.
    symbols = ca.symvar(rates)
    function = ca.Function("rates", symbols, [ca.densify(rates)])
    firsts = [[int(ca.depends_on(symbol, logs))] for symbol in symbols]
    operations = defaultdict(lambda: lambda *powers: max(powers), {ca.OP_SQ: lambda power: 2 * power})
    (powers,) = replay(function, firsts, lambda _: 0, operations)
    yield ca.SX(max(powers, default=0))


def sentinel_rate(form: LogForm, rent: ca.SX, horizon: ca.SX | None = None) -> ca.SX:
    """The rate of a state that slows an integrator near a steep switch or a short season; or nothing."""
    t, terms = form.fishery.t, ca.vertcat(form.fishery.rate, rent)
    # Away from z = 0, tanh(z) and exp(-z^2) are flat to machine precision, but log(1 + z^2) is not.
    arguments = [node.dep(0) for node in nodes(terms, ca.OP_TANH, ca.OP_EXP)]
    arguments += [node.dep(1) for node in nodes(terms, ca.OP_POW)]  # as in 2^z
    # Powers of stocks alone are left to `log_pacing`.
    arguments += [z for z in _bases_of_high_powers(terms) if form.log_size(z) is None]
    switches = [z for z in arguments if ca.depends_on(z, ca.vertcat(form.fishery.x, t))]
    sizes = [form.log_size(z) for z in switches]
    others = [z for z, size in zip(switches, sizes, strict=True) if size is None]
    height = sum((ca.log(1 + z**2) for z in _in_logs(form, others)), ca.SX(0))
    if ca.depends_on(terms, t):
        height += 0 if horizon is None else ca.cos(RADIANS_A_HORIZON * t / horizon)
        # A high power of a sine is flat between its peaks.
        powers = [
            node for node in nodes(terms, ca.OP_SQ, ca.OP_POW, ca.OP_CONSTPOW) if ca.depends_on(node, t)
        ]
        phases = [wave.dep(0) for wave in nodes(ca.vertcat(ca.SX(0), *powers), ca.OP_SIN, ca.OP_COS)]
        height += sum((ca.cos(RADIANS_A_RADIAN * z) for z in _in_logs(form, phases)), ca.SX(0))

    def rate_of(value: ca.SX) -> ca.SX:
        return ca.jtimes(value, ca.vertcat(form.logs, t), ca.vertcat(form.growth, 1))

    # The same rate in terms of log |z|, since z^2 overflows where z divides by a dwindling stock.
    rate = rate_of(height) + sum((1 + ca.tanh(size)) * rate_of(size) for size in sizes if size is not None)
    return ca.SX(0, 1) if rate.is_zero() else rate


def _bases_of_high_powers(terms: ca.SX) -> Iterator[ca.SX]:
    """As in 1/(1 + z^20), which is flat on either side of |z| = 1. A whole power is repeated squaring."""
    for node in nodes(terms, ca.OP_POW, ca.OP_CONSTPOW):
        if not node.dep(1).is_constant() or abs(float(node.dep(1))) > HARMLESS_POWER:
            yield node.dep(0)
    squared = ca.vertcat(ca.SX(0), *(node.dep(0) for node in nodes(terms, ca.OP_SQ)))
    for node in nodes(squared, ca.OP_SQ):
        if next(nodes(node.dep(0), ca.OP_SQ), None) is None:
            yield node.dep(0)


def _in_logs(form: LogForm, arguments: list[ca.SX]) -> list[ca.SX]:
    if not arguments:
        return []
    return [z for z in form.rewrite(ca.vertcat(*arguments)).elements() if not z.is_constant()]
