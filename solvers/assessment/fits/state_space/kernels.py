"""The terms of the joint density of the stocks and the data, with their exact derivatives.

The model is that of Pedersen and Berg (2017), for any growth. With y a stock's coordinate and f = log F, on
steps of length h, these are independent standard normal residuals:

    process    (y' - y - h drift((y + y') / 2)) / (process_sigma sqrt(h))
    fishing    (f' - f) / (fishing_sigma sqrt(h))
    catch      (log catch - log of the year's sum of F x h) / catch_sigma
    index      (log index - log scale - log x) / sigma

The implicit midpoint rule is of second order and stable however stiff the model, so a few steps a year do.
Laplace's approximation is taken about the mode of the noise, so the Jacobian from the noise to y, like each
log sigma, is in the `rest` of a term, which is not minimised over.
"""

from functools import lru_cache

import casadi as ca
import numpy as np

from solvers.assessment.coordinates import Kind, Kinds, rates_of
from solvers.models.fishery import Fishery
from solvers.numerics.batched import Batched

LEAST_SIGMA = 1e-3
"""A sigma of 0 would make the density singular. No data can tell this from none."""


class Kernel:
    """A term |residuals|^2 / 2 + rest of `latent` variables, `inputs` that depend on z, and `constants`."""

    def __init__(self, latent: ca.SX, inputs: ca.SX, constants: ca.SX, residuals: ca.SX, rest: ca.SX) -> None:
        arguments, value = [latent, inputs, constants], ca.sumsqr(residuals) / 2
        hessian, gradient = ca.hessian(value, latent)
        slopes = ca.jacobian(residuals, latent)
        outer = slopes.T @ slopes
        pattern = ca.tril(hessian.sparsity() + outer.sparsity())
        self.rows, self.columns = (np.array(places, dtype=np.intp) for places in pattern.get_triplet())
        hessian, outer = (ca.vertcat(*ca.project(matrix, pattern).nonzeros()) for matrix in (hessian, outer))
        self.curvature = Batched("curvature", arguments, [value, gradient, hessian], cse=True)
        """The sum of squares, its gradient, and the entries of its Hessian at `rows` and `columns`."""
        self.information = Batched("information", arguments, [outer], cse=True)
        """The same entries of J'J, where J holds the slopes of the residuals."""
        self.linearised = Batched("linearised", arguments, [residuals, slopes], cse=True)

        covariances = ca.SX.sym("covariance", len(self.rows))
        trace = ca.dot(outer, covariances * np.where(self.rows == self.columns, 0.5, 1.0))
        both = ca.gradient(rest + trace, ca.vertcat(latent, inputs))
        by_latent, by_input = both[: latent.numel()], both[latent.numel() :] + ca.gradient(value, inputs)
        self.sensitivity = Batched(
            "sensitivity",
            [*arguments, covariances],
            [rest, by_latent, by_input, ca.jacobian(gradient, inputs)],
            cse=True,
        )
        """The rest; the gradients of the rest plus half the log determinant, in the inputs with the sum of
        squares too; and the mixed derivatives. `covariances` are the entries of the inverse of J'J."""


@lru_cache(maxsize=16)
def year_kernel(
    fishery: Fishery, kinds: Kinds, places: tuple[int, ...], fished: tuple[int, ...], steps: int
) -> Kernel:
    """`fished` are the stocks whose catches have error. The residuals of those catches come last.

    latent      [y, f] at each of the year's nodes
    inputs      the estimated parameters, and the logarithms of the process, catch and fishing sigmas
    constants   the other parameters, the units, the catches, whether each of `fished` has one, and the year
    """
    rates, n, m, h = rates_of(fishery, kinds, True), len(kinds), len(fished), 1 / steps
    nodes = ca.SX.sym("node", n + m, steps + 1)
    log_process, log_catch, log_fishing = (ca.SX.sym("log_sigma", size) for size in (n, m, m))
    catches, caught, mortality = ca.SX.sym("catch", n), ca.SX.sym("caught", m), ca.SX.sym("F", n)
    exact = ca.DM([stock not in fished for stock in range(n)])
    sigmas = ca.exp(log_process)
    drift = rates.drift(mortality, exact * catches, sigmas)
    log_spread = ca.vertcat(
        *(
            log_process[i]
            if kind is Kind.POSITIVE
            else ca.log((sigmas[i] * rates.exposure[i]) ** 2 + LEAST_SIGMA**2) / 2
            for i, kind in enumerate(kinds)
        )
    )
    log_jacobian = _log_determinant(ca.SX.eye(n) - h / 2 * ca.jacobian(drift, rates.y))
    placing, year = ca.SX.eye(n)[:, list(fished)], ca.SX.sym("year")

    residuals, rest, taken = [], ca.SX(0), ca.SX(m, 1)
    for k in range(steps):
        change, middle = nodes[:, k + 1] - nodes[:, k], (nodes[:, k] + nodes[:, k + 1]) / 2
        fishing = caught * ca.exp(middle[n:, 0])
        there = [middle[:n], ca.densify(placing @ fishing), year + (k + 0.5) * h]
        rate, x, volume = ca.substitute([drift, rates.x, log_jacobian], [rates.y, mortality, rates.t], there)
        log_deviations = (
            ca.vertcat(ca.substitute(log_spread, rates.y, nodes[:n, k]), log_fishing) + np.log(h) / 2
        )
        residuals.append((change - ca.vertcat(h * rate, ca.SX(m, 1))) * ca.exp(-log_deviations))
        rest += ca.sum1(log_deviations) - volume
        taken += h * fishing * (placing.T @ x)
    residuals.append(
        ca.log((placing.T @ catches + (1 - caught)) / (taken + (1 - caught))) * ca.exp(-log_catch)
    )
    estimated = [rates.p[i] for i in places]
    others = [rates.p[i] for i in range(rates.p.numel()) if i not in places]
    return Kernel(
        ca.vec(nodes),
        ca.vertcat(*estimated, log_process, log_catch, log_fishing),
        ca.vertcat(*others, rates.units, catches, caught, year),
        ca.vertcat(*residuals),
        rest + ca.dot(caught, log_catch),
    )


@lru_cache(maxsize=2)
def level_kernel(through_zero: bool) -> Kernel:
    """An index, or a prior on a stock: value = offset + y + error, with y between two nodes.

    latent      y at those nodes. If it passes `through_zero`, the logarithm of the stock takes y's place
    inputs      the offset, and the logarithms of the error's sigma and the process sigma
    constants   the value, the share of the way to the second node, a factor on sigma, and the variance that
                a Brownian bridge of unit sigma has there
    """
    ends, inputs, constants = ca.SX.sym("y", 2), ca.SX.sym("input", 3), ca.SX.sym("constant", 4)
    offset, log_sigma, log_process = ca.vertsplit(inputs)
    value, share, factor, bridge = ca.vertsplit(constants)
    y = ends[0] + share * (ends[1] - ends[0])
    deviation = ca.sqrt(factor**2 * ca.exp(2 * log_sigma) + bridge * ca.exp(2 * log_process))
    error = value - offset - (ca.log(ca.sinh(y)) if through_zero else y)
    return Kernel(ends, inputs, constants, error / deviation, ca.log(deviation))


def _log_determinant(matrix: ca.SX) -> ca.SX:
    """By elimination without pivoting, which a matrix near the identity does not need."""
    product = ca.SX(1)
    while matrix.numel() > 1:
        product *= matrix[0, 0]
        matrix = matrix[1:, 1:] - matrix[1:, 0] @ matrix[0, 1:] / matrix[0, 0]
    return ca.log(product * matrix)
