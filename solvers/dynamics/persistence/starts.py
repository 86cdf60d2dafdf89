"""Where to start the simulations that explore the boundary, and those that test it for a way to lose a stock.

With x a rare stock and g its growth per head, two ways escape the test of one invader at a time.

- Running out. If g falls like -x^(-p) as x tends to 0, as under a quota or a square root, x reaches zero in a
  finite time.
- Collapse into a singular state. If g depends on the ratios of rare stocks, they may all decline along some
  directions of approach, though each would grow alone (Arditi and Ginzburg's predator is the usual example).
  Their depths d = -log x then obey dd/dt = -g, less the part common to all, which leaves the ratios alone.
  This blow-up of the state has attracting directions, and one with every g < 0 is a way in.
"""

from functools import cache

import numpy as np

from solvers.dynamics.attractors.coordinates import displaced
from solvers.dynamics.attractors.limit_sets import seasons_of
from solvers.dynamics.faces import APPROACH, Linearisation, VectorField
from solvers.dynamics.persistence.states import State
from solvers.dynamics.stability import reachable
from solvers.numerics.arrays import Array, Mask
from solvers.numerics.multistart import scattered
from solvers.numerics.tolerances import ROUNDING

NEWCOMER, RARE, TRACE = 1e-3, 1e-9, 1e-24
"""The shares of its natural size at which a stock is put in."""
NEAR, FAR = 0.01, 2.0
"""Distances from a state, in logs."""
PROBES = 32
RUNNING_OUT = 8.0
"""How much steeper a decline per head must be at 1e-96 than at 1e-48. A logarithm's only doubles."""
DIRECTIONS = 96
SEPARATION = 16.0
"""The most by which the logs of rare stocks differ at first."""
TURNS = np.append(np.ones(24), np.geomspace(1.0, 0.01, 16))
"""The steps, in logs, by which directions are followed. They shrink, so as to settle on a fixed direction."""
DIRECTIONAL = 1e-3
"""Growth that differs between directions by less than this share of its turnover does not depend on them."""
MOST_DIRECTIONS = 6
SLOW_TURN = 10.0
"""Rare stocks that fall this many times as fast as their ratios change lose dozens of decades on the way."""


def _tilt(size: int) -> Array:
    """A direction that no symmetry of a model is likely to share."""
    return np.cos(1 + 2.4 * np.arange(size))


@cache
def _shares(count: int) -> Array:
    return np.random.default_rng(0).random((DIRECTIONS, count))


def probe(field: VectorField, count: int, sizes: Array | None = None) -> tuple[Array, Linearisation]:
    """Scattered states, and the model there in scattered seasons.

    Any finite `sizes` are held. Each row of them gives `count` states.
    """
    states = displaced(field, None, scattered(count, field.size))
    if sizes is not None:
        states = np.where(np.isfinite(sizes[:, None]), sizes[:, None], states).reshape(-1, field.size)
    return states, field.at_times(np.resize(seasons_of(field, count), len(states))).linearise(states)


def around(field: VectorField, state: Array, *distances: float) -> list[Array]:
    """Starts on a state's own face, in two opposite directions."""
    return [displaced(field, state, sign * d * _tilt(field.size)) for d in distances for sign in (1, -1)]


def outside(field: VectorField, present: Mask) -> list[Array]:
    """Starts with large stocks on a face."""
    return [displaced(field, None, FAR + sign * _tilt(field.size)) * present for sign in (1, -1)]


def invasions(field: VectorField, state: State) -> list[Array]:
    """A start on a cycle for each stock that can invade it. Stocks can coexist there with no equilibrium."""
    newcomers = np.diag(NEWCOMER * field.scales)[state.invasion_rates > 0]
    return list(state.samples[0] + newcomers) if state.kind == "cycle" else []


def with_all_stocks(field: VectorField, state: Array, share: float = RARE) -> Array:
    return np.where(field.absent(state), share * field.scales, state)


def running_out(field: VectorField) -> dict[int, list[Array]]:
    """For each stock that can reach zero in a finite time, a few starts from which it is about to."""
    alone = np.where(np.eye(field.size, dtype=bool), field.scales, np.nan)
    states, values = probe(field, PROBES, np.vstack([share * alone for share in APPROACH[-2:]]))
    shape = 2, field.size, PROBES, field.size
    (near, nearer), (_, gross) = (
        np.einsum("sipi->sip", v.reshape(shape)) for v in (values.rate, values.turnover)
    )
    steep = nearer / APPROACH[-1] < -RUNNING_OUT * np.abs(near) / APPROACH[-2]
    losing = steep & (nearer < -ROUNDING * gross) & ~field.signed[:, None]
    starts = np.where(np.isfinite(alone[:, None]), TRACE * field.scales, states.reshape(shape)[0])
    return {k: list(starts[k, losing[k]][:3]) for k in np.flatnonzero(losing.any(axis=1)).tolist()}


def is_replenished(field: VectorField, stock: int) -> bool:
    """Whether a stock that is at zero gains, whatever the others are, and even with none of them."""
    sizes = np.where([np.arange(field.size) == stock, ~field.signed], 0.0, np.nan)
    return bool((probe(field, PROBES, sizes)[1].rate[:, stock] > 0).all())


def knocked_out(field: VectorField, stock: int) -> list[Array]:
    """Starts at which a stock and all that supply it are so rare that the others settle before it returns."""
    empty = np.where(np.eye(field.size, dtype=bool), 0.0, displaced(field, None, _tilt(field.size)))
    supplies = np.einsum("iij->ij", field.at(empty).jacobian) > 0
    group = reachable(supplies)[stock] & ~field.signed
    return [
        np.where(group, TRACE * field.scales, start)
        for start in around(field, displaced(field, None, np.zeros(field.size)), 1.0)
    ]


def approaches(field: VectorField, state: State) -> list[Array]:
    """Starts beside a singular state, in the attracting directions along which all absent stocks decline.

    There is one for each order of those stocks by size. A simulation must show that the decline lasts.
    """
    count = int((~state.present).sum())
    if count < 2 or state.best_rate < 0:
        return []
    shares = _shares(count)
    _, growth, turnover = _rare_growth(field, state, 4 * SEPARATION * shares[:8])
    if (np.ptp(growth, axis=0) <= DIRECTIONAL * turnover.max(axis=0)).all():
        return []
    depths = SEPARATION * shares * np.resize([1.0, 0.5, 0.2], DIRECTIONS)[:, None]
    for length in TURNS:
        starts, growth, _ = _rare_growth(field, state, depths)
        depths -= length * np.nan_to_num(growth / np.ptp(growth, axis=1, keepdims=True), posinf=0, neginf=0)
        depths -= depths.min(axis=1, keepdims=True)
    fastest = np.argsort(growth.max(axis=1))[: (growth < 0).all(axis=1).sum()]
    firsts = np.unique(np.argsort(starts[fastest] / field.scales), axis=0, return_index=True)[1]
    chosen = fastest[np.sort(firsts)[:MOST_DIRECTIONS]]
    # Rare stocks that boom and bust can decline on average with no such direction.
    even = [] if np.isfinite(field.at(state.samples[0]).jacobian).all() else [state.samples[0]]
    return [*starts[chosen], *(with_all_stocks(field, start) for start in even)]


def sinks_before_turning(field: VectorField, state: State) -> bool:
    """Whether the absent stocks can all decline together for very long, even if their ratios then turn."""
    count = int((~state.present).sum())
    if count < 2 or state.best_rate < 0:
        return False
    growth = _rare_growth(field, state, SEPARATION * _shares(count)[:PROBES])[1]
    return bool((-growth.max(axis=1) > SLOW_TURN * np.ptp(growth, axis=1)).any())


def _rare_growth(field: VectorField, state: State, depths: Array) -> tuple[Array, Array, Array]:
    """The starts with the absent stocks at these depths, and their mean growth and turnover per head."""
    absent = ~state.present
    states = np.repeat(state.samples[:, None], len(depths), axis=1)
    states[..., absent] = RARE * field.scales[absent] * np.exp(-depths)
    values = field.at_times(np.repeat(state.times, len(depths))).linearise(states.reshape(-1, field.size))
    growth, turnover = (
        (v.reshape(states.shape) / states).mean(axis=0) for v in (values.rate, values.turnover)
    )
    return states[0], growth[:, absent], turnover[:, absent]
