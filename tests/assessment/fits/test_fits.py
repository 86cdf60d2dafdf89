from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.optimize import minimize, minimize_scalar
from scipy.stats import t as student

from benchmarks.fit_coverage import coverage
from benchmarks.fit_truths import Survey, Truth, boom_and_recovery
from solvers.errors import InputError, NoSolution
from solvers.numerics import batched
from tests.assessment.fits.samples import FOX, LOTKA_VOLTERRA, SCHAEFER, codes, noisy, run


def custom(growth, parameters, rates, **changes):
    model = {"name": "custom", "growth": growth}
    return replace(SCHAEFER, model=model, parameters=parameters, growth=rates, **changes)


EXACT = {
    "Fox": FOX,
    "Lotka-Volterra": LOTKA_VOLTERRA,
    "Allee, whose A and K could swap": replace(
        SCHAEFER,
        model={"name": "allee"},
        parameters={"r": 0.06, "K": 9000, "A": 900},
        growth=lambda x, r, K, A: [r * x * (x / A - 1) * (1 - x / K)],
        catches={"x": boom_and_recovery(20, 1100)},
    ),
    "a negative coefficient": custom(
        {"x": "a*x + b*x^2"}, {"a": 0.45, "b": -5e-5}, lambda x, a, b: [a * x + b * x * x]
    ),
    "unobserved juveniles": custom(
        {"J": "a*x/(1 + x/b) - 0.9*J", "x": "0.5*J - 0.3*x"},
        {"a": 2.7, "b": 2000},
        lambda J, x, a, b: [a * x / (1 + x / b) - 0.9 * J, 0.5 * J - 0.3 * x],
        start={"J": 4800, "x": 8000},
    ),
    "a stiff food supply": custom(
        {"x": "r*x*(1 - x/y)", "y": "5000*(K - y)"},
        SCHAEFER.parameters,
        lambda x, y, r, K: [r * x * (1 - x / y), 5000 * (K - y)],
        start={"x": 9000, "y": 9000},
    ),
}


@pytest.mark.parametrize("name", EXACT)
def test_exact_data_give_back_the_truth_without_guesses(name):
    truth = EXACT[name]
    result = run(truth.request(None, draws=0))
    assert {p: result.parameters[p] for p in truth.parameters} == pytest.approx(truth.parameters, rel=2e-4)
    assert result.initial_state == pytest.approx(truth.start, rel=2e-4)
    assert list(result.final_state.values()) == pytest.approx(truth.paths[-1](1), rel=2e-4)


@pytest.fixture(scope="module")
def request_and_fit():
    request = noisy(SCHAEFER)
    return request, run(request)


def squares(request, r, K):
    """The Schaefer path under an even catch has a closed form: a Riccati equation's linear lift."""
    table, x, middles = request["tables"][0], K, []
    for catch in table["x catch"]:
        root = np.sqrt(complex(r * r / 4 - r * catch / K))
        for _ in range(2):
            slope = (np.tanh(root / 2) / root).real
            x = (x + slope * (r * x / 2 - catch)) / (1 + slope * (r * x / K - r / 2))
            middles.append(x)
    if min(middles) <= 0:
        return 1e3
    return np.log(np.array(table["cpue"]) / middles[::2]).var() * len(table["cpue"])


def test_the_estimate_and_sigma_maximise_the_closed_form_likelihood(request_and_fit):
    request, result = request_and_fit
    best = minimize(
        lambda v: squares(request, *np.exp(v)), np.log([0.45, 9000]), method="Nelder-Mead", tol=1e-10
    )
    assert [result.parameters["r"], result.parameters["K"]] == pytest.approx(np.exp(best.x), rel=1e-5)
    assert result.indices["cpue"].sigma == pytest.approx(np.sqrt(best.fun / 20), rel=1e-6)
    assert result.log_likelihood == pytest.approx(-10 * np.log(2 * np.pi * np.e * best.fun / 20), rel=1e-6)


def test_an_interval_ends_where_the_profile_meets_students_threshold(request_and_fit):
    request, result = request_and_fit
    least = squares(request, result.parameters["r"], result.parameters["K"])
    for r in result.intervals["r"]:
        start = min(np.geomspace(3e3, 5e4, 300), key=lambda K, r=r: squares(request, r, K))
        profile = minimize_scalar(lambda K, r=r: squares(request, r, K), bounds=(0.99 * start, 1.01 * start))
        assert np.sqrt(17 * (profile.fun / least - 1)) == pytest.approx(student.ppf(0.975, 17), rel=0.01)


def test_status_is_measured_against_the_closed_form_msy(request_and_fit):
    _, result = request_and_fit
    r, K, status = result.parameters["r"], result.parameters["K"], result.status["x"]
    assert (status.bmsy, status.fmsy, status.msy) == pytest.approx((K / 2, r / 2, r * K / 4))
    assert status.b_over_bmsy == pytest.approx(np.array(result.states["x"]) / (K / 2))
    middles = np.array(result.indices["cpue"].fitted) / result.indices["cpue"].scale
    assert status.f_over_fmsy == pytest.approx(result.catches["x"] / middles / (r / 2), rel=0.005)


def test_draws_spread_as_the_intervals_do_and_follow_the_seed(request_and_fit):
    request, result = request_and_fit
    spread = np.quantile(result.draws.parameters["K"], [0.025, 0.975])
    assert spread == pytest.approx(result.intervals["K"], rel=0.15)
    assert run(request).draws == result.draws != run(request | {"seed": 1}).draws


@pytest.mark.parametrize("factor", [1e-6, 1e9])
def test_rescaling_the_catches_rescales_k_and_leaves_r_alone(request_and_fit, factor):
    request, result = request_and_fit
    table = request["tables"][0]
    scaled = run(request | {"tables": [table | {"x catch": [factor * c for c in table["x catch"]]}]})
    assert scaled.parameters["r"] == pytest.approx(result.parameters["r"], rel=1e-6)
    assert scaled.parameters["K"] == pytest.approx(factor * result.parameters["K"], rel=1e-6)
    assert scaled.intervals["r"] == pytest.approx(result.intervals["r"], rel=1e-3)


def test_long_tables_are_filtered_and_joined_by_year(request_and_fit):
    request, result = request_and_fit
    years, catches, index = request["tables"][0].values()
    landings = {
        "Year": years * 3,
        "Species": ["Ling"] * 40 + ["Tusk"] * 20,
        "Landings (t)": [c / 4 for c in catches] + [3 * c / 4 for c in catches] + [7] * 20,
    }
    surveys = {
        "species": ["ling"] * 20 + ["tusk"] * 20,
        "value": index[::-1] + [0] * 20,
        "YEAR": years[::-1] * 2,
    }
    ling = {"where": {"species": " LING"}}
    long = request | {
        "tables": [surveys, landings],
        "catches": {"x": {"column": "landings (t)", "sum_rows": True} | ling},
        "indices": {"trawl": {"stock": "x", "column": "value"} | ling},
    }
    assert run(long).parameters == pytest.approx(result.parameters, rel=1e-6)
    with pytest.raises(InputError, match=r"more than one value for 1980.*`where`, by 'species'"):
        run(long | {"indices": {"value": {"stock": "x"}}})


@pytest.mark.parametrize("guess", [1e-3, 5.0])
def test_a_cycle_is_found_from_bad_guesses(guess):
    model = {"name": "lotka-volterra", "parameters": dict.fromkeys(LOTKA_VOLTERRA.parameters, guess)}
    result = run(noisy(LOTKA_VOLTERRA, model=model, draws=0))
    assert result.parameters["a1"] * result.parameters["a2"] == pytest.approx(0.9 * 0.6, rel=0.05)
    assert [index.sigma for index in result.indices.values()] == pytest.approx([0.2, 0.3], rel=0.35)


def test_two_fished_stocks_with_and_without_numpy_evaluation(monkeypatch):
    truth = Truth(
        {"name": "custom", "growth": {"A": "r*A*(1 - A/K) - 1e-4*A*B", "B": "B*(c*A - 0.2 - 2e-4*B)"}},
        {"r": 0.8, "K": 5000, "c": 1e-4},
        lambda A, B, r, K, c: [r * A * (1 - A / K) - 1e-4 * A * B, B * (c * A - 0.2 - 2e-4 * B)],
        {"A": 30000 / 7, "B": 8000 / 7},
        {"A": boom_and_recovery(30, 600), "B": [20.0] * 30},
        {
            "acoustic": Survey("A", 0.25, 0.5, 0.1, absolute=True),
            "trawl": Survey("B", 0.9, 3, 0.1, absolute=True),
        },
        30,
    )
    results = []
    for threshold in (0, np.inf):
        monkeypatch.setattr(batched, "_WORTH_WIDENING", threshold)
        results.append(run(noisy(truth, draws=0)))
    assert results[0].parameters == pytest.approx(results[1].parameters, rel=1e-4)
    assert results[0].parameters == pytest.approx(truth.parameters, rel=0.3)
    assert results[0].status["A"].basis == "conditional"


def test_intervals_cover_the_truth_about_as_often_as_they_claim():
    assert all(share >= 0.85 for share in coverage(SCHAEFER, fits=30, seed=0).values())


def test_data_without_contrast_and_a_catchability_are_flagged():
    flat = replace(SCHAEFER, catches={"x": [5.0] * 20})
    result = run(noisy(flat, estimate=["r", "K", "q"], draws=20))
    flagged = " ".join(w.message for w in result.warnings if w.code == "poorly-identified")
    assert "fix r" in flagged and "fix K" in flagged and "q does not affect growth" in flagged
    assert result.intervals["q"] == [0, None]


def test_an_implausible_rate_and_a_binding_bound_are_flagged():
    result = run(noisy(SCHAEFER, bounds={"r": [2.5, 4]}, draws=0))
    assert result.parameters["r"] == pytest.approx(2.5)
    assert {"estimate-at-bound", "implausible-estimate"} <= codes(result)


def test_an_index_outside_the_catches_is_left_out_with_a_warning():
    request = noisy(SCHAEFER, draws=0)
    request["tables"][0]["x catch"] = [*SCHAEFER.catches["x"][:-1], None]
    result = run(request)
    assert "observations-unused" in codes(result)
    assert result.years[-1] == result.indices["cpue"].years[-1] == 1998


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("x catch", None, "gap in the catches of x: no value for 1985"),
        ("x catch", -1, "has -1.0 in 1985"),
        ("cpue", 0, "'cpue' is zero in 1985"),
        ("cpue", "c. 3", "has 'c. 3' in 1985"),
        ("year", 1984, "more than one value for 1984"),
        ("year", 1985.5, "Row 6 has 1985.5 for its year"),
        ("year", 19850, "mistyped year"),
    ],
)
def test_a_faulty_cell_is_named(column, value, message):
    request = noisy(SCHAEFER)
    table = request["tables"][0]
    table[column] = [*table[column][:5], value, *table[column][6:]]
    with pytest.raises(InputError, match=message):
        run(request)


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        (
            {"estimate": ["r", "k"], "model": {"name": "fox", "preset": "example"}},
            ValidationError,
            "mean 'K'",
        ),
        ({"catches": {"x": "x cach"}}, InputError, "Did you mean 'x catch'"),
        ({"years": [1980, 1982]}, InputError, "3 observations cannot fix 2 unknowns"),
        ({"model": {"name": "malthus"}, "estimate": ["r"]}, NoSolution, "No unfished equilibrium"),
        ({"bounds": {"r": [0.1, 0.5], "K": [1, 100]}}, NoSolution, "a stock runs out"),
    ],
)
def test_an_impossible_fit_says_why(changes, error, message):
    with pytest.raises(error, match=message):
        run(noisy(SCHAEFER, **changes))
