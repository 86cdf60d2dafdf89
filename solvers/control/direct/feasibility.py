"""Say which constraints no policy can meet together, and how near one can get."""

import numpy as np

from solvers.control.direct.optimum import Optimum
from solvers.control.problem.constraints import Constraint
from solvers.errors import NoSolution

_INVOLVED = 0.02
"""A constraint is part of the conflict if it is broken by this share of the worst breach."""
_MET = 1e-5
"""A breach this small is what the least squares leave of none."""


def refuse_conflicts(nearest: Optimum) -> None:
    """`nearest` is the path that breaks the constraints least, in the sum of squares."""
    problem = nearest.problem
    at_end = problem.hamiltonian.ending(nearest.x[-1, -1:], nearest.mesh[-1:], problem.theta)[1]
    along = nearest.margins[0].reshape(nearest.times.size, problem.k)
    breaches = np.append(problem.breaches(along).max(axis=0), problem.breaches(at_end, True))
    if not breaches.max() > _MET:
        return
    involved = [j for j in np.argsort(-breaches).tolist() if breaches[j] >= _INVOLVED * breaches.max()]
    given = [j for j in involved if problem.all_constraints[j].pointer != "/effort_bounds"]
    if not given:
        stock = problem.constraints[involved[0]].form[1]
        raise NoSolution(
            "/effort_bounds", f"The least effort takes more {stock} than there is. Lower the low bounds."
        )
    conflict = [(problem.all_constraints[j], breaches[j] * problem.units[j]) for j in given]
    names = " and ".join(f"'{c.text}' ({c.pointer.split('/')[1]})" for c, _ in conflict)
    misses = "; ".join(_miss(constraint, breach) for constraint, breach in conflict)
    raise NoSolution(
        conflict[0][0].pointer,
        f"No policy was found that meets {names}{' together' * (len(conflict) > 1)}. In the nearest "
        f"one, {misses}. Loosen {'one of them' if len(conflict) > 1 else 'it'}, or widen the effort bounds"
        f"{'' if problem.infinite else ' or the horizon'}.",
    )


def _miss(constraint: Constraint, breach: float) -> str:
    plus, minus = constraint.form
    if constraint.equality or (plus and minus):
        return f"'{constraint.text}' is missed by about {breach:.3g}"
    reached = constraint.level + breach if plus else -constraint.level - breach
    verb = "ends at" if constraint.pointer.startswith("/terminal") else "rises to" if plus else "falls to"
    return f"{plus or minus} {verb} about {reached:.4g}"
