"""A model with one or two parameters set free, in the coordinates of continuation.

A point is (the unknowns y of `equilibria.equations`, the position on each axis).
"""

from dataclasses import replace

import numpy as np

from solvers.dynamics.bifurcations.axis import Axis
from solvers.dynamics.equilibria.conserved import HeldTotals
from solvers.dynamics.equilibria.equations import Coordinates, imbalance, setting_of
from solvers.dynamics.faces import Face, Linearisation, VectorField
from solvers.limits import MAX_STOCKS_ALL_FACES
from solvers.models.model import Model
from solvers.numerics.arrays import Array, Indices, Mask
from solvers.numerics.evaluation import Evaluator

GENERIC = 0.4142
"""A share of the range at which nothing special is likely to happen."""
_TRIED = (GENERIC, 0.7071, 0.1414, 0.9428, 0.0236)


class Family:
    def __init__(self, model: Model, effort: Array, *axes: Axis, held: HeldTotals | None = None) -> None:
        """With `held`, the model is its stabilised one."""
        self.held, self.period = held, model.period if model.equations.seasonal else None
        self.model, self.axes, self.size = model, axes, len(model.stocks)
        self.large = int((~model.signed).sum()) > MAX_STOCKS_ALL_FACES
        self.lengths = np.array([axis.length for axis in axes])
        self._inputs = np.concatenate([effort, model.p])
        self._middle = next(
            filter(self._is_defined, (s * self.lengths for s in _TRIED)), GENERIC * self.lengths
        )
        self.generic = VectorField(*self.member(self._middle))
        """The field at a position where nothing special is likely to happen."""
        self.scales = self.generic.scales
        self.coordinates = Coordinates(self.scales, model.signed)
        self._faces: dict[bytes, Face] = {}
        self._settings: dict[bytes, Array] = {}
        self.free = tuple(axis.index for axis in axes)
        self.balances = imbalance(model.fishery, self.free)
        self._one = Evaluator(self.balances.function)

    def inputs(self, positions: Array) -> tuple[Array, Array]:
        """Efforts and parameters at a position, or at rows of them."""
        inputs = np.zeros((*positions.shape[:-1], 1)) + self._inputs
        for k, axis in enumerate(self.axes):
            inputs[..., axis.index] = axis.value(positions[..., k])
        fleets = len(self.model.fleets)
        return inputs[..., :fleets], inputs[..., fleets:]

    def member(self, position: Array) -> tuple[Model, Array]:
        """The model and the effort at one position."""
        effort, p = self.inputs(position)
        parameters = dict(zip(self.model.equations.parameters, p.tolist(), strict=True))
        return replace(self.model, parameters=parameters), effort

    def field(self, points: Array, times: Array | float = 0.0) -> VectorField:
        return VectorField(self.model, *self.inputs(points[..., self.size :]), self.scales, times)

    def linearised(self, points: Array, present: Mask) -> Linearisation:
        return self.field(points).at(self.states(points, present))

    def field_at(self, position: float) -> VectorField:
        """For other analyses, which read the numbers from the model."""
        return VectorField(*self.member(np.array([position])), scales=self.scales)

    def states(self, points: Array, present: Mask) -> Array:
        return self.coordinates.states(points[..., : self.size], present)

    def point(self, state: Array, position: Array | float) -> Array:
        return np.append(self.coordinates.of(state), position)

    def face(self, present: Mask) -> Face:
        """The face as it is over the range, with stand-ins that also suit derivatives by the parameters."""
        key = present.tobytes()
        if key not in self._faces:
            centre, plain = np.append(np.zeros(self.size), self._middle), self.generic.face(present)

            def suits(stand_in: Array) -> bool:
                setting = self._setting(replace(plain, stand_in=stand_in))
                return bool(np.isfinite(self._one(centre, setting)[1]).all())

            face = plain if suits(plain.stand_in) else self.generic.tested_face(present, suits)
            self._faces[key], self._settings[key] = face, self._setting(face)
        return self._faces[key]

    def joined(self, present: Mask, stocks: Indices) -> Mask:
        """The smallest invariant face that holds a face and some more stocks."""
        present = present.copy()
        present[stocks] = True
        while (leaks := self.face(present).leaks).any():
            present = present | leaks
        return present

    def setting(self, present: Mask) -> Array:
        """All that the equations need to know besides the point."""
        self.face(present)
        return self._settings[present.tobytes()]

    def balance(self, point: Array, setting: Array) -> tuple[Array, Array]:
        """The unit-free equations of an equilibrium and their Jacobian, which the next call overwrites."""
        one = self._one
        one.arguments[0][:], one.arguments[1][:] = point, setting
        one.run()
        return one.results[0], one.results[1]

    def _is_defined(self, position: Array) -> bool:
        field = VectorField(*self.member(position))
        return bool(
            np.isfinite(field.linearise(np.outer([1e-3, 1, 1e3], field.scales)).rate).all(axis=1).any()
        )

    def _setting(self, face: Face) -> Array:
        maps = [[axis.unit, axis.offset, axis.pitch] for axis in self.axes]
        return setting_of(face, self.scales, self._inputs, maps)
