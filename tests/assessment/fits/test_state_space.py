import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import norm

from benchmarks.fit_truths import NoisyTruth
from solvers.assessment.fits.data import join
from solvers.assessment.fits.diagnostics import UNUSABLE_CODES
from solvers.assessment.fits.problem import pose
from solvers.assessment.fits.request import FitRequest
from solvers.assessment.fits.state_space.search import search
from tests.assessment.fits.samples import (
    NOISY,
    NOISY_TRUTH,
    SCHAEFER,
    noisy,
    noisy_fit,
    run,
    with_column,
)

PROCESS, ERROR = 0.3, 0.1


def transition(r, K):
    """An unfished Fox stock's logarithm is linear and Gaussian: its mean, and a year's decay and noise."""
    return np.log(K) - PROCESS**2 / (2 * r), np.exp(-r), PROCESS**2 * (1 - np.exp(-2 * r)) / (2 * r)


def kalman(logs, r, K):
    """The errors of the forecasts after a vague start, their variances, and the last forecast."""
    level, decay, noise = transition(r, K)
    mean, variance, rows = logs[0], ERROR**2, []
    for value in [*logs[1:], np.nan]:
        mean, variance = level + decay * (mean - level), decay**2 * variance + noise
        rows.append((value - mean, variance + ERROR**2, mean))
        gain = variance / (variance + ERROR**2)
        mean, variance = mean + gain * (value - mean), (1 - gain) * variance
    errors, variances, means = np.transpose(rows)
    return errors[:-1], variances[:-1], means[-1]


@pytest.fixture(scope="module")
def gompertz():
    random, (level, decay, noise), path = np.random.default_rng(3), transition(0.3, 500), [np.log(200)]
    for shock in random.normal(0, noise**0.5, 59):
        path.append(level + decay * (path[-1] - level) + shock)
    logs = path + random.normal(0, ERROR, 60)
    request = {
        "model": {"name": "fox"},
        "method": "state-space",
        "estimate": ["r", "K"],
        "tables": [{"year": list(range(1961, 2021)), "count": np.exp(logs).tolist()}],
        "indices": {"count": {"stock": "x", "timing": 0, "scale": 1, "sigma": ERROR}},
        "process_sigma": {"x": PROCESS},
    }
    return logs, run(request)


def test_a_linear_gaussian_stock_gets_the_estimates_and_intervals_of_a_kalman_filter(gompertz):
    logs, result = gompertz

    def score(point):
        errors, variances, _ = kalman(logs, *np.exp(point))
        return -norm.logpdf(errors, scale=variances**0.5).sum()

    best, steps = minimize(score, np.log([0.3, 500])).x, 1e-3 * np.eye(2)
    hessian = [
        [
            (score(best + a + b) - score(best + a - b) - score(best - a + b) + score(best - a - b))
            for a in steps
        ]
        for b in steps
    ]
    deviations = np.sqrt(np.diag(np.linalg.inv(np.divide(hessian, 4e-6))))
    for name, centre, deviation in zip(("r", "K"), best, deviations, strict=True):
        assert result.parameters[name] == pytest.approx(np.exp(centre), rel=0.005)
        assert result.intervals[name] == pytest.approx(
            np.exp(norm.interval(0.95, centre, deviation)), rel=0.01
        )


def test_one_step_ahead_residuals_and_the_last_stock_are_the_kalman_filters(gompertz):
    logs, result = gompertz
    errors, variances, last = kalman(logs, result.parameters["r"], result.parameters["K"])
    forecasts = result.indices["count"].one_step_ahead
    assert forecasts.years == list(range(1962, 2021))
    assert forecasts.residuals == pytest.approx(errors / variances**0.5, abs=0.01)
    assert result.final_state["x"] == pytest.approx(np.exp(last), rel=0.002)


def test_the_gradient_is_that_of_the_score():
    request = FitRequest.model_validate(NOISY | {"final_depletion": {"x": {"low": 0.2, "high": 0.9}}})
    with np.errstate(all="ignore"):
        laplace, (best, _, _) = (found := search(pose(request, join(request)))).laplace, found.optimum
    point = best.point + 0.05 * np.cos(np.arange(len(best.point)))
    mode = laplace(point, best.guess(point))
    slopes = [
        (laplace(point + step, mode.latent).score - laplace(point - step, mode.latent).score) / 2e-3
        for step in 1e-3 * np.eye(len(point))
    ]
    assert mode.gradient == pytest.approx(slopes, rel=1e-3, abs=1e-3)


def test_without_noise_it_is_the_observation_error_fit():
    request = noisy(SCHAEFER, draws=0, indices={"cpue": {"stock": "x", "sigma": 0.15}})
    quiet = {"method": "state-space", "process_sigma": {"x": 0}, "catch_sigma": {"x": 0}}
    assert run(request | quiet).parameters == pytest.approx(run(request).parameters, rel=0.01)


def test_a_noisy_stock_is_recovered_without_guesses():
    result = noisy_fit()
    intervals = result.intervals | result.status["x"].intervals.model_dump()
    assert result.usable
    assert all(intervals[name][0] < value < intervals[name][1] for name, value in NOISY_TRUTH.items())


def test_units_make_no_difference():
    (table,), plain = NOISY["tables"], noisy_fit().status["x"]
    request = with_column(NOISY, "x catch", 1e9 * np.array(table["x catch"]))
    scaled = run(with_column(request, "x index", 1e-7 * np.array(table["x index"]))).status["x"]
    assert scaled.intervals.msy == pytest.approx(1e9 * np.array(plain.intervals.msy), rel=1e-3)
    assert scaled.f_over_fmsy == pytest.approx(plain.f_over_fmsy, rel=1e-3)


def test_draws_spread_as_the_intervals_do_and_keep_their_correlations():
    result = noisy_fit()
    status, r, K = result.status["x"], *(np.array(result.draws.parameters[name]) for name in "rK")
    last = result.final_state["x"] * np.array(result.draws.relative_state["x"])
    for drawn, interval in (
        (K, result.intervals["K"]),
        (r * K / 4, status.intervals.msy),
        (last / (K / 2), status.intervals.b_over_bmsy),
        (status.draws.f_over_fmsy, status.intervals.f_over_fmsy),
    ):
        assert np.quantile(drawn, [0.025, 0.975]) == pytest.approx(interval, rel=0.06)


def test_a_process_sigma_estimated_near_zero_is_not_taken_at_its_word():
    request = NoisyTruth(30, managed=True).simulate(np.random.default_rng(2))[0]
    result = run(request)
    held = run(request | {"process_sigma": result.process_sigma}).status["x"].intervals.msy
    low, high = result.status["x"].intervals.msy
    assert result.process_sigma["x"] < 0.03
    assert low < held[0] < result.status["x"].msy < held[1] < high
    assert 0.05 < np.quantile(result.draws.process_sigma["x"], 0.975) < 0.3


def test_the_stochastic_msy_of_a_logistic_stock_has_its_closed_form():
    result = noisy_fit()
    r, K, sigma = result.parameters["r"], result.parameters["K"], result.process_sigma["x"]
    loss, noisy_msy = 1 - sigma**2 / (2 * r), result.status["x"].stochastic
    assert (noisy_msy.bmsy, noisy_msy.fmsy) == pytest.approx((K / 2 * loss, r / 2 * loss), rel=1e-4)


def test_two_stocks_that_compete_are_fitted_together():
    request, truth = NoisyTruth(40, stocks=2, managed=True).simulate(np.random.default_rng(0))
    result = run(request)
    assert result.converged and set(result.status) == set(result.draws.process_sigma) == {"x0", "x1"}
    for name, value in truth.items():
        low, high = result.intervals[name]
        assert (low or 0) < value < (high or np.inf)


def test_a_year_without_catch_has_no_fishing():
    catches = NOISY["tables"][0]["x catch"]
    result = run(with_column(NOISY, "x catch", [0, *catches[1:-1], 0]))
    status = result.status["x"]
    assert status.f_over_fmsy[0] == status.f_over_fmsy[-1] == 0 < min(status.f_over_fmsy[1:-1])
    assert not {result.years[0], result.years[-1]} & set(result.catch_forecasts["x"].years)


def test_data_without_contrast_are_unusable_with_a_cause():
    result = run(NOISY | {"years": [1970, 1977]})  # the index only falls
    assert result.usable is result.draws.usable is False
    assert result.warnings[0].code in UNUSABLE_CODES and "Give priors" in result.warnings[0].message


def test_a_fit_that_passes_through_every_value_is_unusable():
    result = run(SCHAEFER.request(None, method="state-space"))
    assert not result.usable and "passes through every value" in result.warnings[0].message
