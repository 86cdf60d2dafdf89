"""The request of the `equilibria` analysis."""

from solvers.models.model import Model
from solvers.models.request import ModelRequest
from solvers.schema import Number


class EquilibriaRequest(ModelRequest):
    """Find every non-negative equilibrium under constant effort, boundary ones too, and its stability."""

    effort: dict[str, Number] = {}
    """Each fleet's constant effort and each control's value, in the model's units. One left out is 0."""
    initial_state: dict[str, Number] | None = None
    """Stock sizes, in the model's units, that fix the totals of any sums which the equations conserve."""

    def check(self, model: Model) -> None:
        model.check_autonomous("equilibria")
        model.check_effort(self.effort)
        if self.initial_state is not None:
            model.state_vector(self.initial_state)
