"""How equations are read where an effort is exactly zero.

E^0.6 has no value if rounding takes E below zero, and E1/(E1 + E2) or E*log(E) has only a limit at zero.
Such an effort is read as max(E, floor).
"""

from functools import lru_cache

import casadi as ca
import numpy as np

from solvers.models.economics import Rent
from solvers.models.fishery import Fishery
from solvers.numerics.graph import nodes

NEGLIGIBLE = 1e-150
"""An effort that stands for zero in a limit. Its square is still a float."""


@lru_cache(maxsize=32)
def idle_floors(fishery: Fishery, rent: Rent | None = None) -> dict[int, float]:
    """By place among the efforts: 0 under a root, NEGLIGIBLE in 0/0 or 0*log(0). Others need none."""
    terms = ca.vertcat(fishery.rate, fishery.catch, ca.SX(0) if rent is None else rent.flow)
    if ca.is_linear(terms, fishery.effort) or not fishery.effort.numel():
        return {}
    roots = ca.vertcat(ca.SX(0), *(n.dep(0) for n in nodes(terms, ca.OP_SQRT, ca.OP_POW, ca.OP_CONSTPOW)))
    floors = {k: 0.0 for k, effort in enumerate(fishery.effort.elements()) if ca.depends_on(roots, effort)}

    coefficients = ca.SX(0, 1) if rent is None else rent.coefficients
    others = ca.vertcat(fishery.x, fishery.p, fishery.t, coefficients)
    evaluate = ca.Function("terms", [fishery.effort, others], [terms])
    generic = np.random.default_rng(0).uniform(0.5, 1, others.numel())
    busy = np.full(fishery.effort.numel(), 0.1)
    defined = np.isfinite(evaluate(busy, generic).full().ravel())
    for k, alone in enumerate(np.eye(len(busy), dtype=bool)):
        values = evaluate(np.column_stack([0 * busy, np.where(alone, 0, busy)]), generic).full()[defined]
        if np.isnan(values).any() and not np.isinf(values).any():
            floors[k] = NEGLIGIBLE
    return floors
