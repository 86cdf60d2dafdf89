"""The request of the `reference-points` analysis."""

from solvers.control.policies.request import Bounds
from solvers.errors import InputError, pointer_to
from solvers.models.economics import Economics
from solvers.models.model import Model
from solvers.models.request import ModelRequest


class ReferenceRequest(ModelRequest):
    economics: Economics | None = None
    """Without it there is only MSY."""
    effort_bounds: dict[str, Bounds] = {}
    """[low, high] by fleet. A fleet left out may use any effort; [0, 0] closes it."""

    def check(self, model: Model) -> None:
        model.check_autonomous("reference points")
        if not model.fleets:
            raise InputError("/model/fleets", "The model has no fleet, so it has no yield. Add one.")
        model.check_fleets(self.effort_bounds, "/effort_bounds")
        for fleet, (low, high) in self.effort_bounds.items():
            if low > high:
                raise InputError(
                    pointer_to("/effort_bounds", fleet),
                    f"The low end, {low:g}, is above the high end. Swap them.",
                )
        if self.economics is not None:
            self.economics.check(model)
            if self.economics.seasonal:
                raise InputError(
                    "/economics", "Steady states need constant prices and costs. Remove time (t)."
                )
