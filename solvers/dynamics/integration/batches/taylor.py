"""The Taylor method for thousands of replicates at once. Importing this module imports heyoka.

    y(t + h) = the sum of y_k h^k up to the order p,    h = (size / |y_p|)^(1/p) / e^2, roughly

That is the step of Jorba and Zou (2005). One whole step, with its control, is compiled, and each call takes
every replicate through a step of its own. That is quicker than heyoka's batch integrator, to compile and run.
"""

import math
from functools import lru_cache, partial, reduce
from itertools import pairwise
from typing import Any

import casadi as ca
import heyoka as hy
import numpy as np

from solvers.dynamics.integration import Ode
from solvers.dynamics.integration.batches.lanes import worth_dropping
from solvers.dynamics.integration.batches.series import Expansion, Series, product, total, value
from solvers.dynamics.integration.switches import switching
from solvers.dynamics.integration.translation import OPERATIONS, OVERSHOOT
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.code_cache import compiled
from solvers.numerics.graph import replay
from solvers.numerics.tolerances import ROUNDING

TOLERANCE, ORDER = 1e-9, 12
"""The first is of a step, times the number of periods that are run in one go, which is 50 at most."""
LARGEST_UNROLLED = 250
"""Operations in the equations. Past that, compiling takes seconds unless they are put in loops."""
_SIMD_LANES = 16
"""Lanes beyond a multiple of this would be taken singly, which rounds differently."""
_MOST_STEPS_KEPT, _MOST_NUMBERS_KEPT = 32, 200_000
"""The states that were reached are read off many steps at once, within this memory."""

_ZERO, _ONE = hy.expression(0.0), hy.expression(1.0)
_least, _most, _size = (OPERATIONS[code] for code in (ca.OP_FMIN, ca.OP_FMAX, ca.OP_FABS))


class TaylorBatch:
    """Each lane has its own steps, so a replicate's result does not depend on its neighbours."""

    size, threads = 1, True

    def __init__(self, ode: Ode) -> None:
        self._step = _compiled_step(ode)

    def run(self, states: Array, inputs: Array, times: Array, steps: int) -> tuple[Array, Mask]:
        rows, gaps = np.full((len(times), *states.T.shape[1:]), np.nan), np.diff(times)
        rows[0], stiff = states.T[0], np.zeros(len(states), dtype=bool)
        changes = np.flatnonzero(np.abs(np.diff(gaps)) > ROUNDING * times[2:]) + 1
        for first, last in pairwise([0, *changes.tolist(), len(gaps)]):
            count = last - first
            shared = [times[first], (times[last] - times[first]) / count, count, len(gaps)]
            numbers = np.vstack([np.repeat(np.array(shared)[:, None], len(states), axis=1), inputs.T[0]])
            stiff[self._evenly(rows[first : last + 1], numbers, steps * count // len(gaps))] = True
        return rows[1:].transpose(2, 0, 1)[..., None], stiff

    def _evenly(self, rows: Array, numbers: Array, steps: int) -> Indices:
        """Fill in (time, state, lane) from the first time. It returns the lanes that ran out of steps."""
        lanes = np.arange(rows.shape[2])
        work = np.concatenate([rows[0], 0 * numbers[:1], numbers[1:2]])
        while (going := work[-1].nonzero()[0]).size and steps > 0:
            going = np.append(going, going[-1].repeat(-len(going) % _SIMD_LANES))
            kept = min(steps, _MOST_STEPS_KEPT, 1 + _MOST_NUMBERS_KEPT // (len(work) * len(going)))
            lanes, history = lanes[going], np.empty((kept + 1, len(work), len(going)))
            history[0], own = work.take(going, axis=1), numbers[: self._step.nparams].take(lanes, axis=1)
            left = history[:, -1].view(np.int64)  # integers are quicker to count
            for taken in range(1, kept + 1):
                self._step(history[taken - 1], outputs=history[taken], pars=own)
                if worth_dropping(int(np.count_nonzero(left[taken])), len(lanes)):
                    break
            _record(history[: taken + 1], lanes, rows)
            work, steps = history[taken], steps - taken
        return lanes[going]


def _record(history: Array, lanes: Indices, rows: Array) -> None:
    """Put in `rows` the states at each step that ended an interval. Flat indices are the quickest."""
    _, height, width = history.shape
    ended = (history[1:, -2] > history[:-1, -2]).ravel().nonzero()[0]
    step, found = ended // width, history[1:].ravel()
    sources = ended + step * ((height - 1) * width)
    targets = found[(height - 2) * width :].take(sources).astype(int) * rows[0].size
    targets += lanes.take(ended - step * width)
    for state in range(height - 2):
        rows.ravel()[state * rows.shape[2] :][targets] = found[state * width :].take(sources)


@lru_cache(maxsize=16)
def _compiled_step(ode: Ode) -> Any:
    return compiled(partial(_step, ode), "Taylor step", ode.structure)


def _step(ode: Ode) -> Any:
    """(y, the intervals that are done, the time left in this one) -> the same, a step later.

    The time left is zero once a lane has ended or failed. The parameters are the first time, the length of an
    interval, how many there are, the least size of a state, and then the equations' inputs.
    """
    start, gap, count, least_size = (hy.par[i] for i in range(4))
    y, (done, left) = [hy.expression(f"y{i}") for i in range(ode.size)], hy.make_vars("done", "left")
    inputs = [hy.par[4 + i] for i in range(ode.inputs.numel())]
    states, paces, switches = _expanded(ode, y, inputs, start + done * gap + (gap - left))

    def log_radius(k: int) -> Any:
        shares = (_size(s[k]) / _most(least_size, _size(s[0])) for s in states if s[k] is not None)
        return hy.log(reduce(_most, shares, _ZERO)) * (-1 / k)

    h = hy.exp(_least(log_radius(ORDER - 1), log_radius(ORDER)) - (2 + 0.7 / (ORDER - 1)))
    h = _least(h, left)
    limits = [_while_slow(paces, h)] * bool(paces) + [_until_past(switch, h) for switch in switches]
    h = reduce(lambda step, limit: _least(limit, step), limits, h)

    reached = [_summed(series, h) for series in states]
    sound = hy.lt(_ZERO, h) * hy.lt(hy.sum([_size(end) for end in reached]), hy.expression(math.inf))
    arrived = sound * hy.lte(left, h)
    following = hy.select(arrived, hy.lt(done + 1.0, count) * gap, hy.select(sound, left - h, _ZERO))
    compact = ode.function.n_instructions() > LARGEST_UNROLLED
    results, variables = [*reached, done + arrived, following], [*y, done, left]
    return hy.cfunc(results, variables, compact_mode=compact, opt_level=1)


def _expanded(ode: Ode, y: list[Any], inputs: list[Any], time: Any) -> tuple[list[Series], ...]:
    """The series of the states, of the pacing, and of each expression that rises through zero at a kink."""
    expansion, rates = Expansion(), list[Series]()

    def state(i: int) -> Series:
        return expansion.integral(lambda: y[i], lambda k: rates[i][k])

    states = list(map(state, range(len(y))))
    clock = expansion.series(lambda k: (time, _ONE, None)[min(k, 2)])
    sides = switching(ode)
    outputs = [ca.densify(output) for output in (ode.rate, ode.pacing, ca.vertcat(sides, -sides))]
    function = ca.Function("rates", [ode.states, ode.inputs, ode.time], outputs)
    arguments = [states, list(map(expansion.constant, inputs)), [clock]]
    rates, paces, switches = replay(function, arguments, expansion.constant, expansion.operations)
    expansion.expand(ORDER)
    return states, paces, switches


def _summed(coefficients: Series, h: Any) -> Any:
    """By Horner's rule."""
    return value(reduce(lambda higher, own: total([own, product(higher, h)]), coefficients[::-1], None))


def _while_slow(paces: list[Series], h: Any) -> Any:
    """The step, if under h, within which these series change by about 1 at most."""
    squares = [total(product(own, own) for own in order) for order in zip(*paces, strict=True)]
    return 1.0 / hy.sqrt(_summed(squares[1:], h * h))


def _until_past(switch: Series, h: Any) -> Any:
    """The step, if under h, within which the series rises no further past zero than twice the overshoot.

    Up to h it stays under a parabola, whose root this is. A few such steps take it past the overshoot itself,
    from where it is clear which side of the kink it is on, and no limit is needed.
    """
    overshoot = OVERSHOOT * TOLERANCE
    room, slope = 2 * overshoot - switch[0], value(switch[1])
    bend = _summed([None if own is None else _most(own, _ZERO) for own in switch[2:]], h)
    root = 2.0 * room / _size(hy.sqrt(slope * slope + 4.0 * bend * room) + slope)
    return hy.select(hy.lt(switch[0], hy.expression(overshoot)), root, h)
