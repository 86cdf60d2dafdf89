import numpy as np
import pytest
from pydantic import ValidationError
from scipy.optimize import minimize

from tests.assessment.fits.samples import NOISY, SCHAEFER, codes, noisy, noisy_fit, run
from tests.assessment.fits.test_fits import squares

METHODS = ("observation-error", "state-space")


def test_the_estimate_is_the_mode_of_the_closed_form_posterior():
    priors = {"r": {"median": 0.25, "sigma": 0.2}, "r*K/4": {"low": 700, "high": 900}}
    request = noisy(SCHAEFER, priors=priors, indices={"cpue": {"stock": "x", "sigma": 0.15}}, draws=0)

    def score(logs):
        r, K = np.exp(logs)
        msy = np.log(r * K / 4 / np.sqrt(700 * 900)) / (np.log(900 / 700) / 3.919928)
        return squares(request, r, K) / 0.15**2 + (np.log(r / 0.25) / 0.2) ** 2 + msy**2

    r, K = np.exp(minimize(score, np.log([0.3, 12000]), method="Nelder-Mead", tol=1e-10).x)
    result = run(request)
    assert (result.parameters["r"], result.parameters["K"]) == pytest.approx((r, K), rel=1e-4)
    effect = result.prior_effects["r"]
    assert (effect.estimate, effect.shift) == pytest.approx((r, np.log(r / 0.25) / 0.2), rel=1e-3)
    assert 0 < effect.variance_ratio < 1
    assert result.prior_effects["r*K/4"].prior_interval == pytest.approx([700, 900])


@pytest.mark.parametrize("method", METHODS)
def test_depletion_is_a_share_of_the_unfished_level(method):
    depletions = {"initial_depletion": {"x": 0.8}, "final_depletion": {"x": {"median": 0.6, "sigma": 0.001}}}
    result = run(NOISY | depletions | {"method": method, "draws": 0})
    assert result.initial_state["x"] / result.parameters["K"] == pytest.approx(0.8, rel=1e-3)
    assert result.final_state["x"] / result.parameters["K"] == pytest.approx(0.6, rel=1e-3)
    assert result.prior_effects["final_depletion[x]"].estimate == pytest.approx(0.6, rel=1e-3)


def test_the_default_priors_are_listed_and_can_be_posted_again():
    request = NOISY | {"model": {"name": "pella-tomlinson"}, "estimate": ["r", "K", "p"], "draws": 0}
    result = run(request)
    assert (priors := result.model_dump()["priors"]) == {
        "sigma[x index] / process_sigma[x]": {"median": 1, "sigma": 2},
        "catch_sigma[x] / fishing_sigma[x]": {"median": 1, "sigma": 2},
        "p + 1": {"median": 2, "sigma": 2},
    }
    ratio = result.indices["x index"].sigma / result.process_sigma["x"]
    assert result.prior_effects["sigma[x index] / process_sigma[x]"].estimate == pytest.approx(ratio)
    assert run(request | {"priors": priors}).parameters == pytest.approx(result.parameters, rel=1e-3)


def test_a_start_that_no_index_sees_gets_a_prior():
    (table,) = NOISY["tables"]
    result = run(NOISY | {"tables": [table | {"x index": [None] * 10 + table["x index"][10:]}]})
    assert "initial_depletion[x]" in result.priors.keys() - noisy_fit().priors.keys()
    assert 0.2 < result.initial_state["x"] / result.parameters["K"] < 2.5


def test_a_sigma_is_held_by_a_number_and_informed_by_a_prior():
    result = run(NOISY | {"catch_sigma": {"x": 0.07}, "process_sigma": {"x": {"median": 0.2, "sigma": 0.01}}})
    assert result.catch_sigma == {"x": 0.07}
    assert result.process_sigma["x"] == pytest.approx(0.2, rel=0.02)
    assert np.std(np.log(result.draws.process_sigma["x"])) == pytest.approx(0.01, rel=0.2)


def test_a_prior_that_the_data_contradict_is_flagged():
    assert "prior-conflict" in codes(run(noisy(SCHAEFER, priors={"r*K": {"median": 400, "sigma": 0.5}})))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"priors": {"k": {"median": 1, "sigma": 1}}}, "mean 'K'"),
        ({"priors": {"q": {"median": 1, "sigma": 1}}}, "must involve an estimated parameter"),
        ({"priors": {"r": {"low": 1, "high": 0.1}}}, "must be below high"),
        ({"process_sigma": {"x": 0.1}}, 'Add "method": "state-space"'),
        ({"initial_state": {"x": 5}, "initial_depletion": {"x": 0.5}}, "Remove one"),
    ],
)
def test_a_faulty_prior_is_refused_with_its_remedy(changes, message):
    with pytest.raises(ValidationError, match=message):
        run(noisy(SCHAEFER, **changes))
