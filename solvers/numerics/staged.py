"""A programme of like stages, each tied to the last variables of the one before.

    minimise   sum of cost(e_k, v_k, p_k)   where   rows(e_k, v_k, p_k) lie within their bounds

e_k is the end of v_(k-1). Derivatives are taken once, for one stage, and laid side by side. A programme of
any length then takes under a millisecond to pose. `interior` solves it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import casadi as ca
import numpy as np

from solvers.numerics.arrays import Array
from solvers.numerics.banded import Band
from solvers.numerics.batched import Batched


class Block:
    """One stage. `inputs` are (previous, variables, own parameters, shared ones)."""

    def __init__(self, inputs: list[ca.SX], cost: ca.SX, rows: ca.SX) -> None:
        previous, variables = inputs[:2]
        self.linked, self.width, self.height = previous.numel(), variables.numel(), rows.numel()
        y, both = ca.SX.sym("y", self.height), ca.vertcat(previous, variables)
        jacobian, hessian = ca.jacobian(rows, both), ca.triu(ca.hessian(cost + ca.dot(y, rows), both)[0])
        self.patterns = [np.array(part.sparsity().get_triplet(), dtype=int) for part in (jacobian, hessian)]
        self.values = Batched("values", inputs, [cost, rows])
        entries = [ca.gradient(cost, both), ca.vec(jacobian.nz[:]), ca.vec(hessian.nz[:])]
        self.derivatives = Batched("derivatives", [*inputs, y], entries)


class Parameters(NamedTuple):
    first: Array
    """What the first stage follows."""
    own: Array
    """A row for each stage."""
    shared: Array


class Programme:
    """`last` is added to the last stage. After its rows come v_k[i] - v_(k-1)[i] for each i in `ties`."""

    def __init__(self, stage: Block, last: Block | None, ties: Sequence[int], parameters: Parameters) -> None:
        self.parameters, count, width = parameters, len(parameters.own), stage.width
        self._count, self._linked = count, stage.linked
        self._previous = parameters.first[None].repeat(count, axis=0)
        self._parts: list[tuple[Block, slice, slice]] = []
        jacobians, hessians, top = [], [], 0
        for block, first in [(stage, 0), *([(last, count - 1)] if last else [])]:
            stages = np.arange(first, count)[:, None]
            rows, columns = top + (stages - first) * block.height, stages * width - block.linked
            jacobians.append(np.reshape(block.patterns[0][:, None] + [rows, columns], (2, -1)))
            hessians.append(np.reshape(block.patterns[1][:, None] + columns, (2, -1)))
            self._parts.append(
                (block, slice(first, None), slice(top, top := top + stages.size * block.height))
            )
        earlier = (np.arange(count - 1)[:, None] * width + np.array(ties, dtype=int)).ravel()
        self._ties, self._tie_slopes = (earlier, earlier + width), np.repeat([-1.0, 1.0], earlier.size)
        jacobians.append(np.array([np.tile(top + np.arange(earlier.size), 2), np.concatenate(self._ties)]))
        # Entries in negative columns belong to what the first stage follows, and are dropped.
        patterns = np.hstack(jacobians), np.hstack(hessians)
        self._kept = [np.flatnonzero(pattern.min(axis=0) >= 0) for pattern in patterns]
        jacobian, hessian = (pattern[:, kept] for pattern, kept in zip(patterns, self._kept, strict=True))
        self.band = Band(top + earlier.size, count * width, width, jacobian, hessian)

    def _arguments(self, x: Array, stages: slice) -> tuple[Array, ...]:
        (_, own, shared), variables = self.parameters, x.reshape(self._count, -1)
        self._previous[1:] = variables[:-1, -self._linked :]
        return self._previous[stages], variables[stages], own[stages], shared

    def values(self, x: Array) -> tuple[float, Array]:
        cost, rows = 0.0, np.empty(self.band.height)
        for block, stages, own in self._parts:
            costs, found = block.values(*self._arguments(x, stages))
            cost, rows[own] = cost + sum(costs.ravel().tolist()), found.ravel()
        if (tied := self._ties[0]).size:
            rows[-tied.size :] = x[self._ties[1]] - x[tied]
        return cost, rows

    def derivatives(self, x: Array, y: Array) -> list[Array]:
        gradient, jacobians, hessians = np.zeros((1 + self._count, len(x) // self._count)), [], []
        for block, stages, rows in self._parts:
            arguments = self._arguments(x, stages)
            slopes, jacobian, hessian = block.derivatives(
                *arguments, y[rows].reshape(len(arguments[0]), block.height)
            )
            gradient[:-1][stages, -self._linked :] += slopes[:, : self._linked]
            gradient[1:][stages] += slopes[:, self._linked :]
            jacobians.append(jacobian.ravel())
            hessians.append(hessian.ravel())
        jacobians.append(self._tie_slopes)
        return [
            gradient[1:].ravel(),
            np.concatenate(jacobians)[self._kept[0]],
            np.concatenate(hessians)[self._kept[1]],
        ]
