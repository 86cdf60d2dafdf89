"""The conditions that hold where one phase meets the next."""

from dataclasses import dataclass

from solvers.control.indirect.canonical import Canonical


@dataclass(frozen=True)
class Junction:
    """Conditions are rows of `Canonical.linear_conditions` that must be zero, on either side."""

    before: list[int]
    after: list[int]
    jumps: list[int]
    """Stocks whose shadow price may jump here."""
    held: bool = False
    """The time is kept as it is, in place of the conditions."""

    @property
    def bang_bang(self) -> bool:
        return len(self.before) == 1 and not self.after and not self.jumps


def opening(first: Canonical) -> Junction:
    """A stock that starts on its floor needs no condition to put it there."""
    fleets = [first.row(fleet, level) for fleet in first.free for level in range(first.depth[fleet])]
    return Junction([], fleets, [])


def junction(before: Canonical, after: Canonical) -> Junction:
    problem = before.problem
    old, new = before.phase.kinds, after.phase.kinds
    changed = [c for c in range(len(old)) if old[c] != new[c]]
    rows_before: list[int] = []
    rows_after, jumps = [], []

    for floor in after.phase.touches:
        rows_after += [after.row(floor, 0), after.row(floor, 1)]
        jumps.append(floor)
    for floor in (c for c in changed if c >= problem.m):
        entering = new[floor] == "on"
        on, off = (after, before) if entering else (before, after)
        if on.depth[floor] > 1:
            if not any(_feels(fleet, floor, before, after) for fleet in on.free):
                jumps.append(floor)
        elif _tangential(floor, changed, off, entering):
            (rows_before if entering else rows_after).append(after.row(floor, 1))
            jumps.append(floor)

    for channel, depth in after.depth.items():
        for level in range(depth):
            disturbed = any(problem.orders[channel, c] <= level for c in changed)
            if disturbed or level >= before.depth.get(channel, 0):
                rows_after.append(after.row(channel, level))
    for fleet in (c for c in changed if c < problem.m):
        if not before.depth.get(fleet) and not after.depth.get(fleet):
            (rows_after if old[fleet] == "free" else rows_before).append(after.row(fleet, 0))
    return Junction(rows_before, rows_after, [floor - problem.m for floor in jumps])


def _feels(fleet: int, floor: int, before: Canonical, after: Canonical) -> bool:
    """Whether a jump in the floor's shadow price would break an invariant that spans the junction."""
    carried = min(before.depth.get(fleet, 0), after.depth.get(fleet, 0))
    return bool(before.problem.orders[fleet, floor] <= carried)


def _tangential(floor: int, changed: list[int], off: Canonical, entering: bool) -> bool:
    """A stock can only graze its floor on the way down under least effort, or on the way up under most."""
    problem = off.problem
    holders = [c for c in changed if c < problem.m and problem.orders[floor, c] == 1]
    return any(off.phase.kinds[fleet] == ("min" if entering else "max") for fleet in holders)
