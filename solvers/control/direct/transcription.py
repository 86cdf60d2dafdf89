"""The nonlinear programme of Radau collocation, with effort constant on each interval.

Variables:    by interval, u, the change in a free horizon, the kinks' parts, and w at each of three stages
Rows:         each interval's defects, constraints and kinks, those at the end, then ties between neighbours
Parameters:   the start, theta, the kinks' sizes and their width, then by interval t, h, their shares of that
              change, and which fleets may fish

A plain floor or ceiling is a bound on w, and needs no row. A constraint that holds an effort is kept on
average over each interval, which is accurate to second order; kept `pointwise`, it is accurate to first order
only.

A kink's expression is split as a = p - q with p, q >= 0 and pq <= width^2/4, so that |a| is rounded to p + q.
Newton's method overshoots that square root if it is written out, but the bounds on its parts hold it back.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import casadi as ca
import numpy as np

from solvers.control.direct.swings import swing_charge
from solvers.control.problem.constraints import bounded_stock
from solvers.control.problem.hamiltonian import Hamiltonian
from solvers.numerics.arrays import Array
from solvers.numerics.polynomials import RADAU
from solvers.numerics.staged import Block, Parameters, Programme

Goal = Literal["value", "feasibility"]
"""Maximise the present value, or minimise the squares by which the constraints are broken."""

_AT_START = RADAU.stage_values([0.0])[0]


@dataclass(frozen=True)
class Transcription:
    system: Hamiltonian
    goal: Goal
    pointwise: bool
    free_end: bool
    valued_end: bool
    equalities: tuple[bool, ...]

    @cached_property
    def _general(self) -> list[int]:
        """The constraints, on the way and then at the end, that need rows."""
        layout = self.system.layout
        stocks = [layout.rent.fishery.equations.stocks[i] for i in self.system.present]
        forms = (*layout.constraints, *layout.terminal_constraints) if self.goal == "value" else ()
        return [j for j, form in enumerate(forms) if bounded_stock(form, stocks) is None]

    @cached_property
    def rows(self) -> list[tuple[int, Array]]:
        """For each of an interval's rows after its defects: a constraint, and its weight at each stage."""
        system, rows = self.system, []
        for j in (j for j in self._general if j < system.slack.numel()):
            moves = ca.depends_on(system.slack[j], ca.vertcat(system.x, system.t))
            if not ca.depends_on(system.slack[j], system.u):
                rows += [(j, weights) for weights in np.eye(RADAU.degree)]
            elif self.pointwise and moves and not self.equalities[j]:
                rows += [(j, weights) for weights in (_AT_START, *np.eye(RADAU.degree)[1:])]
            else:
                rows.append((j, RADAU.weights))
        return rows

    @property
    def end_rows(self) -> list[int]:
        return [j for j in self._general if j >= self.system.slack.numel()]


@lru_cache(maxsize=32)
def _blocks(form: Transcription) -> tuple[Block, Block | None]:
    """What every interval adds to the programme, and what the last adds besides."""
    system, n, k = form.system, form.system.stocks, form.system.slack.numel()
    previous, w = ca.SX.sym("previous", n), ca.SX.sym("w", n, RADAU.degree)
    chosen, open_ = ca.SX.sym("u", system.fleets), ca.SX.sym("open", system.fleets)
    timing, extension = ca.SX.sym("timing", 4), ca.SX.sym("extension", int(form.free_end))
    t, h = (timing[i] + timing[i + 2] * ca.sum1(extension) for i in range(2))
    kinks = system.lifted_kinks.numel()
    parts, sizes, width = (
        ca.SX.sym("parts", 2 * kinks, RADAU.degree),
        ca.SX.sym("sizes", kinks),
        ca.SX.sym("width"),
    )
    theta = system.theta[: system.theta.numel() - kinks]
    outputs = [
        system.w_rate,
        system.rent,
        system.slack,
        system.terminal_value,
        system.terminal_slack,
        system.lifted_kinks,
    ]
    terms = ca.Function(
        "terms", [system.w, system.u, system.t, system.theta], system.in_coordinates(*outputs)
    )

    def shortfall(slack: ca.SX, equalities: tuple[bool, ...]) -> ca.SX:
        pairs = zip(ca.densify(slack).elements(), equalities, strict=True)
        return sum(((c if equality else ca.fmin(c, 0)) ** 2 for c, equality in pairs), ca.SX(0))

    slopes = ca.mtimes(ca.horzcat(previous, w), RADAU.slopes(RADAU.stages).T)
    cost, rows, slacks, splits = ca.SX(0), [], [], []
    for i, (stage, weight) in enumerate(zip(RADAU.stages, RADAU.weights, strict=True)):
        p, q = parts[:kinks, i], parts[kinks:, i]
        point = w[:, i], chosen * open_, t + stage * h, ca.vertcat(theta, sizes * (p + q))
        rate, rent, slack, worth, end_slack, switching = terms(*point)
        splits += [p - q - switching / sizes, p * q / width - width / 4]
        # Dividing by 1 + h keeps long intervals from dominating the measure of infeasibility.
        rows.append((slopes[:, i] - h * rate) / (1 + timing[1]))
        slacks.append(slack)
        if form.goal == "value":
            cost -= weight * h * ca.exp(-system.delta * (t + stage * h)) * rent
        else:
            cost += weight * shortfall(slack, form.equalities[:k]) / 10
    rows += [ca.dot(ca.horzcat(*slacks)[j, :].T, weights) for j, weights in form.rows]
    if form.goal == "value":
        cost += h * ca.exp(-system.delta * t) * swing_charge(ca.horzcat(previous, w), system.logarithmic)

    variables = ca.vertcat(chosen, extension, ca.vec(parts), ca.vec(w))
    inputs = [previous, variables, ca.vertcat(timing, open_), ca.vertcat(theta, sizes, width)]
    end_rows = ca.vertcat(ca.SX(0, 1), *(end_slack[j - k] for j in form.end_rows))
    end_cost = -ca.exp(-system.delta * (t + h)) * worth * form.valued_end
    if form.goal == "feasibility":
        end_cost = shortfall(end_slack, form.equalities[k:])
    ending = Block(inputs, end_cost, end_rows) if end_rows.numel() or not end_cost.is_zero() else None
    return Block(inputs, cost, ca.vertcat(*rows, *splits)), ending


def programme(form: Transcription, parameters: Parameters, tied: bool) -> Programme:
    """If `tied`, each effort has a row that can hold it to the one before. A free horizon always has one."""
    m = form.system.fleets
    ties = [*range(m if tied else 0), *[m] * form.free_end]
    return Programme(*_blocks(form), ties, parameters)
