"""How each stock is carried by the solvers, and the size by which it is divided."""

from typing import Literal

import numpy as np

from solvers.control.problem.scales import sensitivities
from solvers.control.problem.terms import Terms
from solvers.dynamics.integration.trajectories import trajectory
from solvers.errors import NoSolution, SolverFailure
from solvers.models.economics import Economics
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Mask

Coordinate = Literal["log", "exhaustible", "linear", "absent"]
"""`log`: it never reaches zero. `exhaustible`: it can be taken below zero, which a constraint must forbid.
`linear`: it is signed, or starts at zero and is filled. `absent`: it is zero throughout."""

_RARE, _RARER = 1e-20, 1e-40
_UNBOUNDED = 1e3
"""A loss per head that grows this much from the rare stock to the rarer has no limit."""


def typical_state(model: Model, economics: Economics, terms: Terms, absent: Mask) -> Array:
    """The size of each stock at the start or, if it starts at zero, the most that it reaches in a trial."""
    sizes = np.abs(terms.initial_state)
    times = np.linspace(0, terms.horizon or 1 / economics.discount_rate, 33)
    for effort in (np.clip(0.0, terms.lower, terms.upper), (terms.lower + terms.upper) / 2, terms.upper):
        if (sizes > 0)[~absent].all():
            break
        try:
            states = trajectory(model, terms.initial_state, model.by_fleet(effort), times).states
        except (NoSolution, SolverFailure):
            continue
        # The median, since a state that runs away says little of its size on the optimal path.
        reached = np.abs(states[1:])
        middle = np.median(reached, axis=0)
        sizes = np.where(
            sizes > 0, sizes, np.maximum(middle, np.minimum(reached.max(axis=0), sizes.max() or np.inf) / 10)
        )
    return np.where(sizes > 0, sizes, sizes.max() or 1.0)


def coordinates_of(
    model: Model, economics: Economics, terms: Terms, typical: Array, absent: Mask
) -> tuple[Coordinate, ...]:
    n = len(typical)

    def loss_per_head(share: float) -> Array:
        states = np.where(np.eye(n, dtype=bool), share * typical, typical)
        span = terms.horizon or model.period or 0.0
        rates = [
            sensitivities(model, economics, states, effort, span)[0] for effort in (terms.lower, terms.upper)
        ]
        return np.diagonal(-np.reshape(rates, (2, n, -1, n)).min(axis=(0, 2))).clip(min=0) / (share * typical)

    exhaustible = (loss_per_head(_RARER) > _UNBOUNDED * loss_per_head(_RARE)) & ~model.signed
    linear = model.signed | (terms.initial_state == 0)
    return tuple(
        "absent" if absent[i] else "exhaustible" if exhaustible[i] else "linear" if linear[i] else "log"
        for i in range(n)
    )
