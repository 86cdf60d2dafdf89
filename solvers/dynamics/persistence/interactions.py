"""How the stocks affect one another: who is a mutualist, and how much the partners matter."""

from typing import Literal

import numpy as np

from solvers.dynamics.attractors.steady import ZERO_RATE
from solvers.dynamics.faces import VectorField
from solvers.dynamics.persistence.boundary import Boundary
from solvers.dynamics.persistence.starts import probe
from solvers.numerics.arrays import Mask

Dependence = Literal["facultative", "obligate"]

PROBES = 64


@np.errstate(all="ignore")
def effects(field: VectorField) -> tuple[Mask, Mask]:
    """Whether stock j (the column) ever helps, and whether it ever harms, the growth of stock i."""
    values = probe(field, PROBES)[1]
    noise, others = ZERO_RATE * np.abs(values.turnover_jacobian), ~np.eye(field.size, dtype=bool)
    return (values.jacobian > noise).any(axis=0) & others, (values.jacobian < -noise).any(axis=0) & others


def mutualists(boundary: Boundary) -> dict[str, Dependence]:
    """A mutualist is facultative if it can live where none of its partners does, and otherwise obligate."""
    field, states = boundary.field, boundary.states
    helps, harms = effects(field)
    partners = helps & ~harms & (helps & ~harms).T & ~field.signed
    verdicts: dict[str, Dependence] = {}
    for stock, name in enumerate(field.model.stocks):
        # A patch that is refilled by migration is part of one population, and no partner.
        if (
            field.signed[stock]
            or not partners[stock].any()
            or field.face(np.arange(field.size) != stock).leaks.any()
        ):
            continue
        alone = [state for state in states if not state.present[partners[stock]].any()]
        if any(state.present[stock] or state.invasion_rates[stock] > 0 for state in alone):
            verdicts[name] = "facultative"
        elif boundary.all_faces:
            verdicts[name] = "obligate"
    return verdicts
