"""The conditions that hold where one phase meets the next.

Each junction adds its time as an unknown, and a jump in the shadow prices where it meets a constraint on the
stocks. A phase's invariants are imposed where it begins, and its end is then free. Where no invariant begins
or ends, one condition times the junction. See Maurer (1977) and Hartl, Sethi and Vickson (1995).
"""

from dataclasses import dataclass

from solvers.control.indirect.canonical import Canonical
from solvers.control.indirect.structure import Kind, Phase
from solvers.control.problem.scaled import Problem


@dataclass(frozen=True)
class Junction:
    """Conditions are rows of `Canonical.linear_conditions` that must be zero, on either side."""

    before: list[int]
    after: list[int]
    jumps: list[int]
    """The constraints along whose gradients the shadow prices may jump here."""
    balanced: bool = False
    """Whether H must be the same on both sides."""
    fixed: bool = False
    """Whether the time is kept as it is."""

    @property
    def bang_bang(self) -> bool:
        return len(self.before) + self.balanced == 1 and not self.after and not self.jumps


def opening(first: Canonical) -> Junction:
    """A path that starts on a constraint needs no condition to put it there."""
    fleets = [first.row(fleet, level) for fleet in first.free for level in range(first.depth[fleet])]
    return Junction([], fleets, [])


def junction(before: Canonical, after: Canonical, phase: Phase) -> Junction:
    problem, m = before.problem, before.problem.m
    old, new = before.kinds, after.kinds
    changed = [c for c in range(len(old)) if old[c] != new[c]]
    # An effort in which H is curved meets its bound smoothly, and a constraint on effort comes and goes with
    # a multiplier of zero. Neither disturbs anything.
    leaping = [c for c in changed if c < m and _leaps(problem, c, old[c], new[c])]
    movers = [*leaping, *(c for c in changed if m <= c < m + problem.k and not problem.mixed[c - m])]
    rows_before: list[int] = []
    rows_after, jumps = [], []

    for constraint in phase.touches:  # a change of season can turn the path at a corner
        rows_after += [after.row(constraint, level) for level in range(1 if phase.fixed else 2)]
        jumps.append(constraint)
    for constraint in (c for c in movers if c >= m):
        entering = new[constraint] == "on"
        on, off = (after, before) if entering else (before, after)
        if on.depth[constraint] > 1:
            if not any(_feels(fleet, constraint, before, after) for fleet in on.free):
                jumps.append(constraint)
        elif phase.fixed:
            jumps.append(constraint)
        elif _tangential(constraint, changed, off, entering):
            (rows_before if entering else rows_after).append(after.row(constraint, 1))
            jumps.append(constraint)

    for channel, depth in after.depth.items():
        for level in range(depth):
            disturbed = any(problem.orders[channel, c] <= level for c in movers)
            if disturbed or level >= before.depth.get(channel, 0):
                rows_after.append(after.row(channel, level))

    balanced = False
    same_depth = len(before.invariants) == len(after.invariants)
    if not phase.fixed and same_depth and not any(before.depth.get(c) or after.depth.get(c) for c in changed):
        # H curved in an effort that jumps, or several channels at once: only H itself says when.
        balanced = not problem.linear[leaping].all() or len(changed) > 1
        for channel in () if balanced else changed:
            (rows_after if channel in before.depth else rows_before).append(after.row(channel, 0))
    return Junction(rows_before, rows_after, [c - m for c in jumps], balanced, phase.fixed)


def _leaps(problem: Problem, fleet: int, *kinds: Kind) -> bool:
    """Whether the effort jumps between arcs of these kinds."""
    from_zero = problem.convex[fleet] and "min" in kinds
    return bool(problem.linear[fleet] or "free" not in kinds or "closed" in kinds or from_zero)


def _feels(fleet: int, constraint: int, before: Canonical, after: Canonical) -> bool:
    """Whether a jump along the constraint's gradient would break an invariant that spans the junction."""
    carried = min(before.depth.get(fleet, 0), after.depth.get(fleet, 0))
    return bool(before.problem.orders[fleet, constraint] <= carried)


def _tangential(constraint: int, changed: list[int], off: Canonical, entering: bool) -> bool:
    """A path only grazes a constraint if it arrives under the easing effort, or leaves under the other."""
    problem = off.problem
    holders = [c for c in changed if c < problem.m and problem.orders[constraint, c] == 1]
    return any(off.kinds[fleet] == easing(problem, constraint, fleet, entering) for fleet in holders)


def easing(problem: Problem, constraint: int, fleet: int, eases: bool = True) -> Kind:
    """The bound of a fleet's effort that leads away from a constraint or, if not `eases`, towards it."""
    return "max" if (problem.influence.signs[constraint, fleet] > 0) == eases else "min"
