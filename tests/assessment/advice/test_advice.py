import numpy as np
import pytest
from pydantic import ValidationError
from scipy.optimize import brentq

from solvers.assessment.advice.analysis import advise
from solvers.assessment.advice.request import AdviceRequest
from tests.assessment.fits.samples import NOISY, SCHAEFER, codes, noisy, noisy_fit

RAID = 5000
HOPELESS = noisy(SCHAEFER, years=[1980, 1985])


def advice_for(**request):
    return advise(AdviceRequest.model_validate(request))


def logistic_year(x, r, K, f):
    """The stock after a year at a constant F, and the catch."""
    growth = 1 + r * x / K * np.expm1(r - f) / (r - f)
    return x * np.exp(r - f) / growth, f * K / r * np.log(growth)


@pytest.fixture(scope="module")
def advice():
    return advice_for(
        fit_result=noisy_fit(), catches={"quota": {"x": 900}, "raid": {"x": RAID}, "all": {"x": 1e6}}
    )


def test_each_option_follows_the_closed_form_of_a_logistic_year(advice):
    fitted = noisy_fit()
    x, r, K = fitted.final_state["x"], fitted.parameters["r"], fitted.parameters["K"]
    options = {name: by_stock["x"] for name, by_stock in advice.options.items()}
    for name in ("no-catch", "current-f", "fmsy", "ices", "quota"):
        end, catch = logistic_year(x, r, K, options[name].f_over_fmsy * r / 2)
        assert (options[name].catch, options[name].b_over_bmsy) == pytest.approx(
            (catch, 2 * end / K), rel=1e-5
        )
    assert advice.year == 2000 and options["quota"].catch == pytest.approx(900)
    ratios = [options[name].f_over_fmsy for name in ("no-catch", "current-f", "fmsy")]
    assert ratios == pytest.approx([0, fitted.status["x"].f_over_fmsy[-1], 1])
    assert 0.8 * options["fmsy"].catch < options["ices"].catch < options["fmsy"].catch


def test_probabilities_and_risk_are_those_of_the_draws(advice):
    fitted, random = noisy_fit(), np.random.default_rng(0)
    r, K = (np.array(fitted.draws.parameters[name]) for name in "rK")
    x = fitted.final_state["x"] * np.array(fitted.draws.relative_state["x"])
    ends = []
    for case in zip(x, r, K, strict=True):
        reached = logistic_year(*case, 10)[1] > RAID
        f = brentq(lambda f, case=case: logistic_year(*case, f)[1] - RAID, 0, 10) if reached else 10
        ends.append(logistic_year(*case, f)[0])
    sigmas = np.array(fitted.draws.process_sigma["x"])
    risk = np.mean(ends * random.lognormal(-(sigmas**2) / 2, sigmas, (50, len(x))) < 0.3 * K / 2)
    assert 0.05 < risk < 0.95 and advice.options["raid"]["x"].risk == pytest.approx(risk, abs=0.01)
    assert advice.status["x"].overfished == pytest.approx(np.mean(x < K / 2))


def test_a_catch_that_the_stock_cannot_give_is_flagged(advice):
    assert "catch-unreachable" in codes(advice) and advice.options["all"]["x"].b_over_bmsy < 0.001


def test_the_ices_rule_reduces_f_in_proportion_under_half_of_bmsy():
    fitted = noisy_fit()
    bmsy = fitted.status["x"].bmsy
    low, lower = (
        advice_for(fit_result=fitted.model_copy(update={"final_state": {"x": share * bmsy}})).options["ices"][
            "x"
        ]
        for share in (0.4, 0.2)
    )
    assert low.f_over_fmsy < 0.8 and lower.f_over_fmsy == pytest.approx(low.f_over_fmsy / 2, rel=0.03)


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({}, "exactly one of"),
        ({"fit": NOISY, "catches": {"fmsy": {"x": 1}}}, "Rename yours"),
        ({"fit": NOISY, "catches": {"quota": {"y": 1}}}, "no fished stock 'y'"),
        ({"fit": NOISY | {"catches": {}}}, "no fished stock to advise on"),
    ],
)
def test_a_faulty_request_is_refused_with_its_remedy(request_, message):
    with pytest.raises(ValidationError, match=message):
        advice_for(**request_)


def finished(client, analysis, request):
    reply = client.post(f"/v1/{analysis}", json=request)
    assert reply.status_code == 200, reply.text
    return reply.json()


def test_a_finished_fit_gives_the_same_advice_and_its_sheet(client):
    job = finished(client, "advice", {"fit_job": finished(client, "fits", NOISY)["id"]})
    catch = advice_for(fit=NOISY).options["ices"]["x"].catch
    assert job["result"]["options"]["ices"]["x"]["catch"] == pytest.approx(catch)
    sheet = client.get(f"/v1/jobs/{job['id']}/report.html").text
    assert f"no more than {float(f'{catch:.3g}'):,.0f} " in sheet and "Kobe plot" in sheet


def test_an_unusable_fit_heads_its_sheet_and_warns_whatever_takes_its_draws(client):
    fit = finished(client, "fits", HOPELESS)
    job, fitted = finished(client, "advice", {"fit_job": fit["id"]}), fit["result"]
    sheet = client.get(f"/v1/jobs/{job['id']}/report.html").text
    assert job["result"]["usable"] is False
    assert sheet.index("no basis for a decision") < sheet.index("No catch can be advised")
    request = {
        "model": fitted["model"],
        "initial_state": fitted["final_state"],
        "horizon": 2,
        "strategies": {"light": {"kind": "constant-effort", "effort": {"E": 0.01}}},
        "uncertainty": {"draws": fitted["draws"]},
    }
    assert "unusable-fit" in [
        w["code"] for w in finished(client, "projections", request)["result"]["warnings"]
    ]
