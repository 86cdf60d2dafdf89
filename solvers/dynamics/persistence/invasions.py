"""The invasion graph of Hofbauer and Schreiber (2022): which boundary states could follow which.

With r_i(S) the invasion rate of stock i at state S, a loop of states repels if some weights w > 0 make
sum_i w_i r_i(S) positive at each of them. That sum is the rate of the average Lyapunov function prod x_i^w_i.
"""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from solvers.dynamics.persistence.states import State

FEASIBILITY = 1e-7
"""The tolerance of the linear programme. A smaller weighted rate cannot be told from zero."""


def loops(states: list[State]) -> list[list[State]]:
    """The sets of states that paths within the boundary could join in a cycle.

    A path from one state to another needs every newcomer to grow at the first, and every stock that is lost
    to decline at the second. A rate that is zero or unknown is given the benefit of the doubt.
    """
    if len(states) < 2:
        return []
    bits = 1 << np.arange(len(states[0].mean))
    rates = np.array([state.invasion_rates for state in states])
    present = np.array([state.present for state in states]) @ bits
    barred, invading = (rates < 0) @ bits, (rates > 0) @ bits
    index = np.array([state.instability for state in states])
    outlets = index + np.array([state.kind == "cycle" and state.instability > 0 for state in states])
    firsts, targets = [0], []
    for k in range(len(states)):
        joined = present[k] | present
        possible = (present & barred[k] == 0) & (present[k] & invading == 0) & (joined != bits.sum())
        # Without a newcomer, a path leaves a state only along an unstable direction in its own face.
        possible &= (joined != present[k]) | (outlets[k] > index * (present == present[k]))
        possible[k] = False
        targets += possible.nonzero()[0].tolist()
        firsts.append(len(targets))
    graph = csr_array(
        (np.ones(len(targets)), np.array(targets, np.intc), np.array(firsts, np.intc)),
        shape=(len(states),) * 2,
    )
    _, labels = connected_components(graph, connection="strong")
    return [
        [states[k] for k in np.flatnonzero(labels == label)]
        for label in np.flatnonzero(np.bincount(labels) > 1)
    ]


def repels_on_average(loop: list[State]) -> bool:
    """Whether some positive weighting of the stocks' growth is positive at every state of a loop."""
    rates = np.array([np.where(state.present, 0.0, state.invasion_rates) for state in loop])
    if not np.isfinite(rates).all() or not rates.any():
        return False
    count = rates.shape[1]
    best = linprog(
        [0] * count + [-1],
        A_ub=np.column_stack([-rates / np.abs(rates).max(), np.ones(len(loop))]),
        b_ub=np.zeros(len(loop)),
        bounds=[(0, 1)] * count + [(None, None)],
    )
    return bool(best.success and best.x[-1] > FEASIBILITY)
