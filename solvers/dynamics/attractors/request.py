"""The request of the `attractors` analysis."""

from solvers.models.model import Model
from solvers.models.request import ModelRequest
from solvers.schema import NonNegative


class AttractorRequest(ModelRequest):
    """Follow a start under constant effort, and measure the equilibrium or motion that it ends in."""

    effort: dict[str, NonNegative] = {}
    """Constant effort by fleet. A fleet left out does not fish."""
    initial_state: dict[str, NonNegative]

    def check(self, model: Model) -> None:
        model.check_autonomous("attractors")
        model.check_fleets(self.effort, "/effort")
        model.state_vector(self.initial_state)
