"""Synthetic requests that the tests of fits and advice share."""

from functools import cache

import numpy as np

from benchmarks.fit_truths import TRUTHS, NoisyTruth
from solvers.assessment.fits.analysis import fit
from solvers.assessment.fits.request import FitRequest

SCHAEFER, FOX, LOTKA_VOLTERRA = TRUTHS.values()
NOISY, NOISY_TRUTH = NoisyTruth(30, managed=True).simulate(np.random.default_rng(4))


def run(request):
    return fit(FitRequest.model_validate(request))


def noisy(truth, seed=1, **changes):
    return truth.request(np.random.default_rng(seed), **changes)


def codes(result):
    return {warning.code for warning in result.warnings}


def with_column(request, name, values):
    return request | {"tables": [request["tables"][0] | {name: list(values)}]}


@cache
def noisy_fit():
    return run(NOISY | {"draws": 2000})
