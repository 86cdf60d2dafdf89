"""The request of the `attractors` analysis."""

from solvers.models.model import Model
from solvers.models.request import ModelRequest
from solvers.schema import Number


class AttractorRequest(ModelRequest):
    """Follow a start under constant effort, and measure the equilibrium or motion that it ends in."""

    effort: dict[str, Number] = {}
    """Constant effort by fleet, and the level of each control, in the model's units. One left out is 0."""
    initial_state: dict[str, Number]
    """Every stock at the start, in its own unit. In a seasonal model the start is at t = 0."""

    def check(self, model: Model) -> None:
        model.check_periodic("attractors")
        model.check_effort(self.effort)
        model.state_vector(self.initial_state)
