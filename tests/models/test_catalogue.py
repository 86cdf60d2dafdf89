"""The catalogue against its sources' equations and values, restated here in Python."""

from itertools import product
from math import exp, log, pi, sin
from types import SimpleNamespace

import numpy as np
import pytest

from solvers.analyses import ANALYSES
from solvers.models.catalogue import CATALOGUE
from solvers.models.request import ModelRequest

TIME = 0.3
# Each takes stocks, efforts and parameters by name, and gives every stock's rate, fishing included.
RATES = {
    "malthus": lambda x, r, q, E: [r * x - q * E * x],
    "gordon-schaefer": lambda x, r, K, q, E: [r * x * (1 - x / K) - q * E * x],
    "fox": lambda x, r, K, q, E: [r * x * log(K / x) - q * E * x],
    "pella-tomlinson": lambda x, r, K, p, q, E: [r / p * x * (1 - (x / K) ** p) - q * E * x],
    "allee": lambda x, r, K, A, q, E: [r * x * (x / A - 1) * (1 - x / K) - q * E * x],
    "michaelis-menten": lambda x, r, K, q, a, b, E: [r * x * (1 - x / K) - q * E * x / (a * E + b * x)],
    "taxed-open-access": lambda x, E, r, K, q, p, c, k, tax: [
        r * x * (1 - x / K) - q * E * x,
        k * ((p - tax) * q * E * x - c * E),
    ],
    "irreversible-capital": lambda x, capital, r, K, q, gamma, use, **control: [
        r * x * (1 - x / K) - q * (use * capital) * x,
        control["I"] - gamma * capital,
    ],
    "marine-reserve": lambda x, y, r, K, s, L, sigma1, sigma2, q, E: [
        r * x * (1 - x / K) - sigma1 * x + sigma2 * y - q * E * x,
        s * y * (1 - y / L) + sigma1 * x - sigma2 * y,
    ],
    "mixed-fishery": lambda x, y, r, K, s, L, q1, q2, E: [
        r * x * (1 - x / K) - q1 * E * x,
        s * y * (1 - y / L) - q2 * E * y,
    ],
    "seasonal-logistic": lambda x, r, K, a, b, lag, q, E: [
        r * (1 + a * sin(2 * pi * TIME)) * x * (1 - x / K / (1 + b * sin(2 * pi * (TIME - lag)))) - q * E * x
    ],
    "mutualist-pair": lambda N1, N2, r1, r2, K1, K2, alpha12, alpha21, q1, q2, E1, E2: [
        r1 * N1 * (1 - (N1 - alpha12 * N2) / K1) - q1 * E1 * N1,
        r2 * N2 * (1 - (N2 - alpha21 * N1) / K2) - q2 * E2 * N2,
    ],
    "mutualist-prey": lambda N1, N2, N3, a1, a2, beta1, beta2, d, **pair: [
        *np.subtract(RATES["mutualist-pair"](N1, N2, **pair), [a1 * N1 * N3, a2 * N2 * N3]),
        N3 * (beta1 * a1 * N1 + beta2 * a2 * N2 - d),
    ],
}
# In these, each stock S has a fleet E_S with catchability q_S.
GROWTH = {
    "lotka-volterra": lambda H, P, a1, b1, a2, b2: [H * (a1 - b1 * P), P * (b2 * H - a2)],
    "leslie-gower": lambda H, P, a1, c1, a2, c2: [H * (a1 - c1 * P), P * (a2 - c2 * P / H)],
    "holling-tanner": lambda H, P, r, K, W, D, s, J: [
        r * H * (1 - H / K) - W * H * P / (D + H),
        s * P * (1 - J * P / H),
    ],
    "rai-kumar-pande": lambda H, P, a1, b1, W1, D1, a, W, D: [
        H * (a1 - b1 * H - W1 * P / (D1 + H)),
        P * (W * H / (D + H) - a),
    ],
    "rosenzweig-macarthur": lambda V, P, a1, b1, c1, d1, a3, alpha1: [
        V * (a1 - b1 * V - c1 * P / (d1 + V)),
        P * (alpha1 * c1 * V / (d1 + V) - a3),
    ],
    "two-prey-holling": lambda V1, V2, P, a1, b1, c1, d1, alpha1, a2, b2, c2, d2, alpha2, a3: [
        V1 * (a1 - b1 * V1 - c1 * P / (d1 + V1 + V2)),
        V2 * (a2 - b2 * V2 - c2 * P / (d2 + V1 + V2)),
        P * (alpha1 * c1 * V1 / (d1 + V1 + V2) + alpha2 * c2 * V2 / (d2 + V1 + V2) - a3),
    ],
    "mutualist-predators": lambda x, y1, y2, r, K, mu, a1, a2, m1, m2, s1, s2, k1, k2, c1, c2: [
        x * (r * (1 - x / K) - a1 * y1 * (1 + m1 * y2) - a2 * y2 * (1 + m2 * y1)),
        mu * y1 * (c1 * a1 * x * (1 + m1 * y2) - s1 - k1 * y1),
        mu * y2 * (c2 * a2 * x * (1 + m2 * y1) - s2 - k2 * y2),
    ],
}
FORMS = {
    "multiplicative": lambda z: 1 / (1 + z),
    "exponential": lambda z: exp(-z),
    "constant": lambda z: 1,
}

HOLLING = "a1 3.3 b1 0.01 c1 20 d1 100 a3 1 alpha1 0.1"
PREDATORS = "r 2 K 2 a1 1 a2 1 c1 1 c2 1 k1 0 k2 0 mu 1"
SWITCHING = "mu 0.01 alpha1 0.015 alpha2 0.025 p12 0.3 p21 0.2 epsilon1 0.02 epsilon2 0.03 c1 0.1"
PUBLISHED = {
    ("mutualist-prey", "published"): "r1 2.09 K1 100 alpha12 0.1 a1 0.01 q1 0.04 r2 2.5 K2 100 alpha21 0.2 "
    "a2 0.02 q2 0.05 beta1 0.3 beta2 0.4 d 0.2",
    ("switching-predator", "set-1"): f"{SWITCHING} beta1 0.01 beta2 0.02 c2 0.1 n 1",
    ("switching-predator", "set-2"): f"{SWITCHING} beta1 0.02 beta2 0.01 c2 0.4 n 2",
    ("mutualist-predators", "facultative"): f"{PREDATORS} m1 1.5 m2 1.5 s1 1.5 s2 1.5",
    ("mutualist-predators", "semi-obligate"): f"{PREDATORS} m1 2.5 m2 2.5 s1 2 s2 1.5",
    ("mutualist-predators", "obligate"): f"{PREDATORS} m1 4 m2 4 s1 2 s2 2",
    ("two-prey-holling", "set-1"): f"{HOLLING} alpha2 0.1 a2 3.5 b2 0.02 c2 20 d2 100",
    ("two-prey-holling", "set-2"): f"{HOLLING} alpha2 0.1 a2 3.1 b2 0.01 c2 15 d2 80",
    ("two-prey-holling", "set-3"): f"{HOLLING} alpha2 0.1 a2 3.1 b2 0.01 c2 20 d2 100",
    ("rosenzweig-macarthur", "published"): HOLLING,
    ("holling-tanner", "example"): f"r 1 K 7 W {6 / 7} D 1 s 0.2 J 0.5",
    ("rai-kumar-pande", "example"): "a1 2.5 b1 0.05 W1 1 D1 10 a 1 W 2 D 10",
}
# The states that are not stocks, and the decisions that are not efforts.
OTHER_UNITS = {
    "irreversible-capital": {"capital": "effort", "use": "1", "I": "effort/time"},
    "switching-predator": {"delta1": "1/time", "delta2": "1/time"},
    "taxed-open-access": {"E": "effort", "tax": "money/stock"},
}


def at_random(name, factors=None, **fields):
    """The model's rates at a seeded point where no two numbers are alike, and that point by name."""
    entry, rng = CATALOGUE[name], np.random.default_rng(0)
    parameters, state, effort = (
        {key: rng.uniform(0.2, 0.9) * (factors[key] if factors else 1) for key in names}
        for names in (entry.parameters, entry.stocks, entry.efforts)
    )
    model = ModelRequest(model={"name": name, "parameters": parameters, **fields}).resolved
    rates = model.fishery.rate_at(model.state_vector(state), model.effort_vector(effort), model.p, TIME)
    return np.array(rates).ravel(), parameters | state | effort


def test_every_model_is_restated():
    assert {*RATES, *GROWTH, "switching-predator"} == set(CATALOGUE)


@pytest.mark.parametrize("name", RATES)
def test_rates(name):
    rates, point = at_random(name)
    assert rates == pytest.approx(RATES[name](**point), rel=1e-12)


@pytest.mark.parametrize("name", GROWTH)
def test_rates_with_a_fleet_for_each_stock(name):
    rates, point = at_random(name)
    catch = [
        point.pop(f"q_{stock}") * point.pop(f"E_{stock}") * point[stock] for stock in CATALOGUE[name].stocks
    ]
    assert rates == pytest.approx(np.subtract(GROWTH[name](**point), catch), rel=1e-12)


@pytest.mark.parametrize(("predation", "harvest"), [*product(list(FORMS)[:2], FORMS), (None, None)])
def test_each_form_of_the_switching_predator(predation, harvest):
    forms = {"predation": predation, "harvest": harvest} if predation else {}
    rates, point = at_random("switching-predator", forms=forms)
    v = SimpleNamespace(**point)
    k, h = FORMS[predation or "multiplicative"], FORMS[harvest or "exponential"]
    z = (v.x2 / v.x1) ** v.n
    eaten = v.beta1 * v.x1 * v.y * k(z), v.beta2 * v.x2 * v.y * k(1 / z)
    assert rates == pytest.approx(
        [
            (v.alpha1 - v.epsilon1 - v.delta1 * h(z)) * v.x1 + v.epsilon2 * v.p21 * v.x2 - eaten[0],
            (v.alpha2 - v.epsilon2 - v.delta2 * h(1 / z)) * v.x2 + v.epsilon1 * v.p12 * v.x1 - eaten[1],
            v.c1 * eaten[0] + v.c2 * eaten[1] - v.mu * v.y,
        ],
        rel=1e-12,
    )


@pytest.mark.parametrize("entry", CATALOGUE.values(), ids=CATALOGUE)
def test_the_equations_hold_in_any_units_if_parameters_change_as_their_units_say(entry):
    sizes = {"stock": 1.3, "effort": 0.7, "money": 1.9, "time": 1.0 if entry.period else 1.7}
    units = {name: parameter.unit for name, parameter in entry.parameters.items()}
    units |= dict.fromkeys(entry.stocks, "stock") | dict.fromkeys(entry.efforts, "effort")
    units |= OTHER_UNITS.get(entry.name, {})
    factors = {name: eval(unit, {}, sizes) for name, unit in units.items()}
    rates, _ = at_random(entry.name)
    expected = [
        rate * factors[stock] / sizes["time"] for rate, stock in zip(rates, entry.stocks, strict=True)
    ]
    assert at_random(entry.name, factors)[0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(("name", "preset"), PUBLISHED)
def test_published_presets(name, preset):
    words = PUBLISHED[name, preset].split()
    expected = {key: 1.0 for key in CATALOGUE[name].parameters if key.startswith("q_")}
    expected |= dict(zip(words[::2], map(float, words[1::2]), strict=True))
    assert ModelRequest(model={"name": name, "preset": preset}).resolved.parameters == expected


@pytest.mark.parametrize("entry", CATALOGUE.values(), ids=CATALOGUE)
def test_an_entry_is_complete_and_serves_as_a_custom_model(entry):
    growth, fleets = entry.equations_in({})
    assert (list(entry.stocks), list(entry.efforts)) == (
        list(growth),
        [*fleets, *entry.catches, *entry.controls],
    )
    assert all(set(present) <= set(growth) for present in entry.labels.values())
    assert set(entry.requests) <= set(ANALYSES)
    for preset, values in entry.presets.items():
        model = ModelRequest(model={"name": entry.name, "preset": preset, "parameters": values}).resolved
        custom = {"name": "custom", "growth": growth, "fleets": fleets, "parameters": dict(model.parameters)}
        custom |= entry.model_dump(include={"catches", "controls", "signed", "period"})
        assert ModelRequest(model=custom).resolved.equations == model.equations


@pytest.mark.parametrize("entry", CATALOGUE.values(), ids=CATALOGUE)
def test_every_ready_request_is_valid(entry):
    examples = {name: example for name, analysis in ANALYSES.items() if (example := analysis.example(entry))}
    assert {"equilibria", "simulations", "policies", "attractors", "persistence", "basins"} <= set(examples)
    for name, example in examples.items():
        request = ANALYSES[name].request.model_validate(example)
        assert getattr(request, "fit", request).model.name == entry.name
