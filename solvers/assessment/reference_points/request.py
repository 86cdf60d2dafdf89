"""The request of the `reference-points` analysis."""

import math

import numpy as np

from solvers.errors import InputError, pointer_to
from solvers.models.economics import Economics
from solvers.models.model import NEGATIVE_EFFORT, Model
from solvers.models.request import ModelRequest
from solvers.numerics.arrays import Array
from solvers.schema import Pair


class ReferenceRequest(ModelRequest):
    """Find the steady states that managers aim for, and the one that open access leads to."""

    economics: Economics | None = None
    """Prices, costs and the discount rate. Without them there is only MSY."""
    effort_bounds: dict[str, Pair] = {}
    """[low, high] by fleet or control, in its unit. A fleet left out may use any effort, and a control left
    out is held at 0. [0, 0] closes a fleet."""

    def bounds(self, model: Model) -> tuple[Array, Array]:
        defaults = {name: [0.0, 0.0 if name in model.controls else math.inf] for name in model.fleets}
        lower, upper = np.array(list((defaults | self.effort_bounds).values())).T
        return lower, upper

    def check(self, model: Model) -> None:
        model.check_autonomous("reference points")
        if not model.equations.targets and not (model.controls and self.economics):
            raise InputError("/model/fleets", "The model has no fleet, so it has no yield. Add one.")
        model.check_fleets(self.effort_bounds, "/effort_bounds")
        for fleet, (low, high) in self.effort_bounds.items():
            pointer = pointer_to("/effort_bounds", fleet)
            if min(low, high) < 0 and fleet not in model.controls:
                raise InputError(pointer_to(pointer, int(low >= 0)), NEGATIVE_EFFORT)
            if low > high:
                raise InputError(pointer, f"The low end, {low:g}, is above the high end. Swap them.")
        if self.economics is not None:
            self.economics.check(model)
            if self.economics.seasonal:
                raise InputError(
                    "/economics", "Steady states need constant prices and costs. Remove time (t)."
                )
