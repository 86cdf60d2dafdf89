"""From a collocation optimum to an extremal that passes every check."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from solvers.control.direct.optimum import Optimum
from solvers.control.indirect.budget import Budget
from solvers.control.indirect.checks import Audit
from solvers.control.indirect.detection import Reading
from solvers.control.indirect.extremal import Extremal, Path
from solvers.control.indirect.guesses import coasting, first_guess
from solvers.control.indirect.repair import repairs, without_reversals
from solvers.control.indirect.second_order import hopeless
from solvers.control.indirect.shooting import runs_backwards, shoot, with_switches_held
from solvers.control.indirect.structure import Structure, Unsolvable
from solvers.numerics.arrays import Array
from solvers.numerics.meshes import locate, thinned, wrapped

_SHOTS_A_READING = 10
_GUESS_AND_CHECKS = 10  # in passes along the path
_COLLAPSED = 0.01  # of the cycle that was guessed; one of no length repeats, whatever the path
_SHORTEST_HINT = 1.0  # shooting's steps are of a much higher order than collocation's


@dataclass
class Attempt:
    """What shooting made of one collocation optimum."""

    optimum: Optimum
    budget: Budget
    verified: Audit | None = None
    obstacles: list[str] = field(default_factory=list)
    """Names of failed checks, and reasons why arcs could not be solved."""
    trusted: float = np.inf
    """After this time the guess stands still, or repeats its last cycle."""
    cycle: float = 0.0
    _shots: int = 0

    def guide(self, times: Array) -> tuple[Array, Array]:
        times = self._within_trust(times)
        w, u = self.optimum.at(times)
        return np.hstack([w, self.optimum.shadow_prices_at(times)]), u

    def efforts(self, times: Array) -> Array:
        return self.optimum.u[locate(self.optimum.mesh, self._within_trust(times))[0]]

    def _within_trust(self, times: Array) -> Array:
        return wrapped(times, self.trusted, self.cycle) if self.cycle else np.minimum(times, self.trusted)

    def pursue(
        self, structure: Structure, path: Path, hints: Array, tried: set[object], hunch: bool = False
    ) -> Audit | None:
        """Shoot, then follow the repairs depth first. `tried` holds the structures that have converged.

        A `hunch` was read off a shot that did not converge. If it fails too, no further one is read off it.
        """
        if self._shots >= _SHOTS_A_READING or structure.signature in tried or self.budget.spent:
            return None
        self._shots += 1
        try:
            guess = first_guess(self.optimum.problem, structure, path, self.efforts, hints)
            self.budget.charge(guess, _GUESS_AND_CHECKS)
            if failed := hopeless(guess):
                self.obstacles += failed
                return None
            extremal, converged = _shoot_persistently(guess, self.budget)
            if converged:
                tried.add(structure.signature)
                path, hints = extremal.at, np.sort(extremal.starts)
            if runs_backwards(extremal) and (converged or not hunch):
                tried.add(structure.signature)
                options: Iterator[Structure] = iter([without_reversals(extremal)])
            elif not converged:
                self.obstacles.append("Newton's method did not converge")
                return None
            elif extremal.cycle < _COLLAPSED * structure.cycle:
                raise Unsolvable("the cycle of pulses shrank to nothing")
            else:
                audit = Audit(extremal)
                if not audit.failed:
                    return audit
                self.obstacles += audit.failed
                options = repairs(audit)
        except Unsolvable as reason:
            self.obstacles.append(str(reason))
            return None
        found = (self.pursue(option, path, hints, tried, not converged) for option in options)
        return next(filter(None, found), None)

    def start(self, structure: Structure, path: Path, hints: Array) -> Audit | None:
        self._shots = 0
        with np.errstate(all="ignore"):
            return self.pursue(structure, path, hints, set())


def _shoot_persistently(guess: Extremal, budget: Budget) -> tuple[Extremal, bool]:
    extremal, converged = shoot(guess, budget)
    for improved in (coasting, partial(with_switches_held, budget=budget)):
        if not converged and not runs_backwards(extremal) and (better := improved(guess)):
            extremal, converged = shoot(guess := better, budget)
    return extremal, converged


def find_extremal(optimum: Optimum, readings: Iterable[Reading], budget: Budget) -> Attempt:
    attempt = Attempt(optimum, budget)
    for structure, attempt.trusted in readings:
        attempt.cycle = structure.cycle
        attempt.verified = attempt.start(structure, attempt.guide, thinned(optimum.mesh, _SHORTEST_HINT))
        if attempt.verified:
            break
        attempt.obstacles = attempt.obstacles or ["no sequence of arcs kept its order"]
    return attempt
