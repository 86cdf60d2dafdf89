"""How the stocks affect one another: who is a mutualist, and how much the partners matter."""

from typing import Literal

import numpy as np

from solvers.dynamics.attractors.steady import ZERO_RATE
from solvers.dynamics.equilibria import Equilibria
from solvers.dynamics.faces import VectorField
from solvers.dynamics.persistence.boundary import State
from solvers.numerics.arrays import Mask
from solvers.numerics.multistart import scattered

Dependence = Literal["facultative", "obligate"]

PROBES = 64


@np.errstate(all="ignore")
def effects(field: VectorField) -> tuple[Mask, Mask]:
    """Whether stock j (the column) ever helps, and whether it ever harms, the growth of stock i."""
    values = field.linearise(field.scales * np.exp(scattered(PROBES, field.size)))
    noise, others = ZERO_RATE * np.abs(values.turnover_jacobian), ~np.eye(field.size, dtype=bool)
    return (values.jacobian > noise).any(axis=0) & others, (values.jacobian < -noise).any(axis=0) & others


def mutualists(found: Equilibria, states: list[State]) -> dict[str, Dependence]:
    """A mutualist is facultative if it can live where none of its partners does, and otherwise obligate."""
    field = found.field
    helps, harms = effects(field)
    partners = helps & ~harms & (helps & ~harms).T
    verdicts: dict[str, Dependence] = {}
    for stock, name in enumerate(field.model.stocks):
        # A patch that is refilled by migration is part of one population, and no partner.
        if not partners[stock].any() or field.face(np.arange(field.size) != stock).leaks.any():
            continue
        alone = [state for state in states if not state.present[partners[stock]].any()]
        if any(state.present[stock] or state.invasion_rates[stock] > 0 for state in alone):
            verdicts[name] = "facultative"
        elif found.all_faces:
            verdicts[name] = "obligate"
    return verdicts
