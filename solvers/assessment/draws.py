"""The former home of `Draws`, until projections import it from `solvers.models.draws`."""

from solvers.models.draws import Draws

__all__ = ["Draws"]
