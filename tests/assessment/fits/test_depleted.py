"""A stock held at a twentieth of K for decades, where forward integration magnifies every error."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import t as student

from tests.assessment.fits.samples import codes, run

YEARS = 50


def moved(x, r, K, catch, time):
    """The closed form of a Schaefer path under an even catch, forwards or backwards."""
    root = np.sqrt(complex(r * r / 4 - r * catch / K))
    slope = (np.tanh(root * time) / root).real
    return (x + slope * (r * x / 2 - catch)) / (1 + slope * (r * x / K - r / 2))


def backwards(r, K, last, catches):
    """The start, and the stock in each mid-year. Backwards, a depleted stock's path is stable."""
    path = [last]
    for catch in np.repeat(catches[::-1], 2):
        path.append(moved(path[-1], r, K, catch, -0.5))
    return path[-1], np.array(path[-2::-2])


def test_the_optimum_and_its_interval_are_those_of_a_backward_fit():
    random, x, catches, middles = np.random.default_rng(0), 1000.0, [], []
    for aim in np.interp(np.arange(YEARS), [0, 12], [930, 50]) * random.lognormal(0, 0.05, YEARS):
        catches.append(max(x - aim + 0.5 * (x + aim) / 2 * (1 - (x + aim) / 2000), 0))
        middles.append(moved(x, 0.5, 1000, catches[-1], 0.5))
        x = moved(x, 0.5, 1000, catches[-1], 1)
    index = np.array(middles) * random.lognormal(0, 0.12, YEARS)

    def least_squares(start, bounds=None):
        def path(logs):
            return backwards(*np.exp(logs), catches)

        unfished = {"type": "eq", "fun": lambda logs: np.log(path(logs)[0]) - logs[1]}
        return minimize(
            lambda logs: np.log(index / path(logs)[1]).var(),
            start,
            constraints=unfished,
            bounds=bounds,
            tol=1e-13,
        )

    result = run(
        {
            "model": {"name": "gordon-schaefer"},
            "estimate": ["r", "K"],
            "tables": [{"year": list(range(YEARS)), "catch": catches, "index": index.tolist()}],
            "catches": {"x": "catch"},
            "indices": {"index": {"stock": "x"}},
        }
    )
    best = least_squares(np.log([0.5, 1000, x]))
    assert [result.parameters["r"], result.parameters["K"]] == pytest.approx(np.exp(best.x[:2]), rel=1e-3)
    assert not codes(result) & {"interval-incomplete", "draws-narrow", "not-converged"}
    for end in np.log(result.intervals["r"]):
        start = np.add(best.x, np.array([1, -0.7, -1]) * (end - best.x[0]))
        profile = least_squares(start, [(end, end), (None, None), (None, None)])
        assert np.sqrt(47 * (profile.fun / best.fun - 1)) == pytest.approx(student.ppf(0.975, 47), rel=0.02)
