"""The request of the `persistence` analysis."""

from solvers.models.model import Model
from solvers.models.request import ModelRequest
from solvers.schema import NonNegative


class PersistenceRequest(ModelRequest):
    """Freedman's test: can some absent stock invade each equilibrium and cycle that lacks one?"""

    effort: dict[str, NonNegative] = {}
    """Constant effort by fleet. A fleet left out does not fish."""

    def check(self, model: Model) -> None:
        model.check_autonomous("tests of persistence")
        model.check_fleets(self.effort, "/effort")
