"""The request of the `equilibria` analysis."""

from solvers.models.model import Model
from solvers.models.request import ModelRequest
from solvers.schema import NonNegative


class EquilibriaRequest(ModelRequest):
    """Find every non-negative equilibrium under constant effort, boundary ones too, and its stability."""

    effort: dict[str, NonNegative] = {}
    """Constant effort by fleet. A fleet left out does not fish."""

    def check(self, model: Model) -> None:
        model.check_autonomous("equilibria")
        model.check_fleets(self.effort, "/effort")
