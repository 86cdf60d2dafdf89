"""What a reviewer asks of a fit: its CVs, residuals, peels, and whether it can be used."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chi2, ttest_1samp

from benchmarks.fit_truths import Survey
from solvers.assessment.fits.residuals import forecasts
from solvers.errors import InputError
from tests.assessment.fits.samples import NOISY, SCHAEFER, codes, noisy, run, with_column

METHODS = ("observation-error", "state-space")


@pytest.mark.parametrize("method", METHODS)
def test_a_year_with_a_vast_cv_counts_as_no_observation(method):
    request, index = NOISY | {"method": method, "draws": 0}, NOISY["tables"][0]["x index"]
    cvs = np.where(np.arange(30) == 9, 200, 0.2)
    spoiled = with_column(with_column(request, "cv", cvs), "x index", [*index[:9], 50.0, *index[10:]])
    weighted = {"x index": {"stock": "x", "relative_sigma": "cv", "sigma": 0.15 * cvs.mean() / 0.2}}
    without = with_column(request, "x index", [*index[:9], None, *index[10:]])
    shared = {"process_sigma": {"x": 0.1}} if method == "state-space" else {}
    plain = run(without | shared | {"indices": {"x index": {"stock": "x", "sigma": 0.15}}})
    assert run(spoiled | shared | {"indices": weighted}).parameters == pytest.approx(
        plain.parameters, rel=1e-3
    )


def test_the_tests_of_residuals_are_students_and_ljung_and_boxs():
    errors = np.random.default_rng(0).normal(0.2, 1, 40)
    centred, tests = errors - errors.mean(), forecasts(np.arange(40), errors)
    q = 40 * 42 * sum((centred[k:] @ centred[:-k] / (centred @ centred)) ** 2 / (40 - k) for k in range(1, 5))
    assert tests.p_bias == pytest.approx(ttest_1samp(errors, 0).pvalue)
    assert tests.p_autocorrelation == pytest.approx(chi2.sf(q, 4))


@pytest.mark.parametrize("method", METHODS)
def test_peels_are_the_fits_of_fewer_years_and_give_mohns_rho(method):
    request = NOISY | {"method": method, "draws": 0}
    result = run(request | {"retrospective": 2})
    past, whole = result.retrospective["x"], result.status["x"].f_over_fmsy
    shorter = [run(request | {"years": [1970, last]}).status["x"].f_over_fmsy for last in (1998, 1997)]
    assert [peel.last_year for peel in past.peels] == [1998, 1997]
    assert past.peels[1].f_over_fmsy == pytest.approx(shorter[1], rel=1e-3)
    assert past.rho_f == pytest.approx(np.mean([f[-1] / whole[len(f) - 1] - 1 for f in shorter]), abs=1e-3)


def test_hindcast_skill_compares_the_forecast_with_the_last_value():
    request = SCHAEFER.request(None, draws=0, retrospective=1)
    *earlier, last = request["tables"][0]["cpue"]
    result = run(with_column(request, "cpue", [*earlier, 1.3 * last]))
    assert result.indices["cpue"].mase == pytest.approx(
        np.log(1.3) / np.log(1.3 * last / earlier[-1]), rel=1e-3
    )


def test_too_many_peels_are_refused_with_the_most_that_fit():
    with pytest.raises(InputError, match="Ask for at most 16"):
        run(noisy(SCHAEFER, retrospective=19))


def test_a_start_that_cannot_be_unfished_is_named_with_its_remedy():
    rebuilding = replace(SCHAEFER, start={"x": 2000}, catches={"x": [300.0] * 10 + [1100.0] * 10})
    request = noisy(replace(rebuilding, surveys={"cpue": Survey("x", 0.5, 2e-4, 0.05)}), draws=0)
    wrong, right = run(request), run(request | {"initial_state": "estimate"})
    assert not wrong.usable and wrong.warnings[0].code == "not-unfished"
    assert '`initial_state` to "estimate"' in wrong.warnings[0].message
    assert right.usable and right.parameters["r"] == pytest.approx(0.45, rel=0.15)


def test_a_start_far_above_the_unfished_level_is_implausible():
    crowded = replace(SCHAEFER, start={"x": 30_000}, initial_state="estimate")
    result = run(crowded.request(None, draws=0))
    assert "implausible-estimate" in codes(result) and "3.33 times its unfished" in result.warnings[0].message


def test_the_remedy_asks_only_for_what_was_not_given():
    short = noisy(SCHAEFER, years=[1980, 1987], draws=0)
    informed = short | {"priors": {"r": {"low": 0.01, "high": 2}}, "initial_depletion": {"x": 1}}
    first, second = (" ".join(w.message for w in run(request).warnings) for request in (short, informed))
    assert "priors on the growth rate and the initial depletion" in first
    assert "priors on more parameters or on the final depletion" in second and "growth rate" not in second
