"""Every non-negative equilibrium under constant effort, found face by face."""

from solvers.dynamics.equilibria.finder import Equilibria, find_equilibria
from solvers.dynamics.equilibria.point import Equilibrium

__all__ = ["Equilibria", "Equilibrium", "find_equilibria"]
