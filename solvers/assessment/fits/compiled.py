"""A year's steps as SIMD machine code, for large fits. Importing this module imports heyoka."""

import casadi as ca
import heyoka as hy
import numpy as np

from solvers.dynamics.integration import Ode
from solvers.dynamics.integration.translation import translate
from solvers.numerics.arrays import Array


class CompiledPaths:
    """`year` maps (x, p, t, *series) to the stocks at the end and at each moment, as in paths.py."""

    def __init__(self, year: ca.Function, years: int) -> None:
        x, p, t, *series = year.sx_in()
        outputs = ca.densify(ca.vertcat(*year(x, p, t, *series)))
        # Dressed as an ODE with a spare state for each further output, which is what the translator takes.
        states = ca.vertcat(x, ca.SX.sym("spare", outputs.numel() - x.numel()))
        variables, expressions = zip(*translate(Ode(states, ca.vertcat(p, *series), t, outputs)), strict=True)
        self._function = hy.cfunc(list(expressions), list(variables[: x.numel()]), opt_level=1)
        self._years = years

    def __call__(self, starts: Array, parameters: Array, *series: Array) -> Array:
        function, (rows, n) = self._function, starts.shape
        by_year = [
            np.atleast_2d(one).T.reshape(self._years, one.shape[-1] // self._years, -1) for one in series
        ]
        edges = np.cumsum([parameters.shape[1], *(one.shape[1] for one in by_year)])
        inputs, time = np.empty((edges[-1], rows)), np.zeros(rows)
        inputs[: edges[0]] = parameters.T
        outputs, x = np.empty((self._years, function.nouts, rows)), np.ascontiguousarray(starts.T)
        for year, reached in enumerate(outputs):
            for one, first, last in zip(by_year, edges, edges[1:], strict=False):
                inputs[first:last] = one[year]
            time[:] = year
            function(x, outputs=reached, pars=inputs[: function.nparams], time=time)
            x = reached[:n]
        return outputs[:, n:].reshape(-1, rows).T
