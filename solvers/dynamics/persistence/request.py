"""The request of the `persistence` analysis."""

from solvers.models.model import Model
from solvers.models.request import ModelRequest
from solvers.schema import Number


class PersistenceRequest(ModelRequest):
    """Freedman's test: can some absent stock invade each equilibrium and cycle that lacks one?"""

    effort: dict[str, Number] = {}
    """Constant effort by fleet, and the level of each control, in the model's units. One left out is 0."""
    initial_state: dict[str, Number] | None = None
    """Only for a closed system: a level of every stock, in its own unit, which fixes the conserved totals."""

    def check(self, model: Model) -> None:
        model.check_periodic("tests of persistence")
        model.check_effort(self.effort)
        if self.initial_state is not None:
            model.state_vector(self.initial_state)
