"""Sums of stocks that the equations keep constant, as in a closed system: W f(x) = 0 for every x.

Such a system has equilibria for every value T of the sums. Baumgarte's (1972) stabilisation picks out one:

    dx/dt = f(x) + X P (T - W x),    X = diag(x), with 1 for a signed state

The new term is zero where W x = T, so the paths there are the true ones, and it keeps absent stocks absent.
P is W' scaled so that the term pulls W x back to T. Each zero eigenvalue thus becomes a negative one, of
-W X P, and the methods for isolated solutions apply as they are.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
from scipy.linalg import null_space, qr
from scipy.optimize import linprog

from solvers.dynamics.faces import VectorField
from solvers.dynamics.stability import Spectrum
from solvers.models.model import Model
from solvers.numerics.arrays import Array
from solvers.numerics.multistart import scattered
from solvers.numerics.tolerances import FLAT_DIRECTION, RANK, SAME_POINT

SPARE_SAMPLES = 56
"""States at which the rates are sampled, beyond two a stock. They must fall on both sides of any kink."""


@np.errstate(all="ignore")
def conserved_sums(field: VectorField) -> Array:
    """A row of weights for each sum, the largest of them 1, and none negative where that is possible."""
    model, samples = field.model, SPARE_SAMPLES + 2 * field.size
    logs = scattered(samples, field.size) / 2
    states = field.scales * np.where(model.signed, np.sinh(logs), np.exp(logs))
    times = (model.period or 1.0) * np.random.default_rng(0).random(samples)
    rates, _, gross, _ = field.at_times(times).linearise(states)
    usable = np.isfinite(rates + gross).all(axis=1) & gross.any(axis=1)
    if not gross.any():
        return np.eye(field.size)
    if usable.sum() < 2 * field.size:
        return np.empty((0, field.size))
    rates, gross = rates[usable], gross[usable]
    units = np.exp(np.log(np.where(gross > 0, gross, 1)).sum(axis=0) / np.maximum((gross > 0).sum(axis=0), 1))
    basis = null_space(rates / units / (gross / units).max(axis=1, keepdims=True), rcond=RANK)
    rows = [row / units for row in _simplest(basis)]
    weights = [[float(f"{w:.13g}") for w in row / row[np.abs(row).argmax()] + 0.0] for row in rows]
    return np.array(sorted(weights, reverse=True)).reshape(-1, field.size)


def _simplest(basis: Array) -> list[Array]:
    """Rows that span the columns: first the smallest non-negative sum that holds each stock, then any."""
    size, dimension = basis.shape
    if not dimension:
        return []
    candidates = []
    for stock in range(size if dimension > 1 else 0):
        least = linprog(basis.sum(axis=0), -basis, np.zeros(size), basis[[stock]], [1], bounds=(None, None))
        candidates += [basis @ least.x] if least.success else []
    pivots = qr(basis.T, pivoting=True)[2][:dimension]
    rows: list[Array] = []
    for row in [*candidates, *np.linalg.solve(basis[pivots].T, basis.T)]:
        row = np.where(np.abs(row) > FLAT_DIRECTION * np.abs(row).max(), row, 0)
        if np.linalg.matrix_rank(np.array([*rows, row]), rtol=SAME_POINT) > len(rows):
            rows.append(row)
    return rows


@dataclass(frozen=True)
class HeldTotals:
    model: Model
    """With the stabilising term, whose numbers follow the model's own parameters."""
    weights: Array
    totals: Array
    sizes: Array
    """Of the sums, with nothing cancelled."""
    pulls: Array
    """P, with a row a stock."""

    def shared_by(self, state: Array) -> bool:
        """Whether an equilibrium of `model` is true. A face without a sum's stocks has false ones."""
        return bool((np.abs(self.weights @ state - self.totals) <= SAME_POINT * self.sizes).all())

    def without_pull(self, rates: Spectrum, state: Array, period: float = 1.0) -> Spectrum:
        """Eigenvalues at a state, less those of the new term. Or log multipliers, given a cycle's mean."""
        for rate in np.linalg.eigvals(-self.weights * np.where(self.model.signed, 1, state) @ self.pulls):
            rates = np.delete(rates, np.abs(rates - period * rate).argmin()) if rates.size else rates
        return rates


def holding_totals(field: VectorField, weights: Array, state: Array) -> HeldTotals:
    """The model with the conserved sums held at the totals that they have in `state`."""
    model, totals = field.model, weights @ state
    sizes = np.abs(weights) @ np.abs(state)
    sizes = np.where(sizes > 0, sizes, np.abs(weights) @ field.scales)
    shares = weights / sizes[:, None]
    involved = shares.any(axis=0)
    # The size at which each stock would be the whole of a sum.
    whole = np.where(involved, 1 / (np.abs(shares).max(axis=0) + ~involved), field.scales)
    paces = field.linearise(whole[None] / 2).turnover[0] / whole
    pace = np.median(paces[usable]) if (usable := np.isfinite(paces) & (paces > 0)).any() else 1.0
    pulls = pace * (whole ** (1 + model.signed))[:, None] * shares.T / sizes

    numbers: dict[str, float] = {}
    unused = (name for k in count() if (name := f"held{k}") not in model.names)

    def named(value: float) -> str:
        numbers[name := next(unused)] = float(value)
        return name

    gaps = [
        " - ".join([named(total), *(f"{named(w)}*{x}" for w, x in zip(row, model.stocks, strict=True) if w)])
        for total, row in zip(totals, weights, strict=True)
    ]
    growth = list(model.equations.growth)
    for stock, k in np.argwhere(pulls):
        factor = 1 if model.signed[stock] else model.stocks[stock]
        growth[stock] += f" + {factor}*{named(pulls[stock, k])}*({gaps[k]})"
    equations = replace(
        model.equations, growth=tuple(growth), parameters=(*model.equations.parameters, *numbers)
    )
    held = replace(model, equations=equations, parameters={**model.parameters, **numbers})
    return HeldTotals(held, weights, totals, sizes, pulls)


def held_at(field: VectorField, weights: Array, state: Mapping[str, float] | None) -> HeldTotals | None:
    """For a request's `initial_state`. None if there is nothing to hold, or if nothing ever changes."""
    if state is None or len(weights) in (0, field.size):
        return None
    return holding_totals(field, weights, field.model.state_vector(state))
