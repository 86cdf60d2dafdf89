import math

import casadi as ca
import numpy as np
import pytest

from solvers.dynamics.integration.absence import absent_stocks
from solvers.models.request import ModelRequest
from solvers.numerics.intervals import ranges
from tests.dynamics.zoo import custom


def absent(growth, bounds=(0, 1), horizon=math.inf, **fields):
    """Every stock starts at zero but `home`, and the one decision is `u`."""
    model = ModelRequest(model=custom(growth, none=0.0) | {"controls": ["u"]} | fields).resolved
    state = np.array([float(stock == "home") for stock in model.stocks])
    mask = absent_stocks(model, state, *np.array(bounds, float)[:, None], horizon)
    return {stock for stock, gone in zip(model.stocks, mask, strict=True) if gone}


@pytest.mark.parametrize(
    ("growth", "fields", "expected"),
    [
        ("x*(1 - x) - u*x/(u + x)", {}, True),
        ("x^(2/3) - x*log(x) + min(x, 3)", {}, True),
        ("x - u", {}, True),
        ("x - u", {"bounds": (-1, 1)}, False),
        ("u - 2", {"bounds": (0, 2)}, True),
        ("u - 2", {"bounds": (0, 2.001)}, False),
        ("u*home", {"bounds": (0, 0)}, True),
        ("none*home + none*max(0, t - 4)", {}, True),
        ("1 + tanh(50*(t - 4))", {"horizon": 5}, False),
        ("max(0, t - 20)", {"horizon": 19}, True),
        ("max(0, t - 20)", {}, False),
        ("max(0, 1e-6 - abs(t - 3))", {"horizon": 19}, False),
        ("max(0, -sin(t))", {"horizon": 3}, True),
        ("max(0, home - 1e6)", {}, False),
        ("x", {"signed": ["x"]}, False),
    ],
)
def test_a_stock_is_absent_only_if_nothing_can_fill_it(growth, fields, expected):
    assert absent({"home": "home", "x": growth}, **fields) == ({"x"} if expected else set())


def test_fish_pass_down_a_chain_and_no_further():
    stages = {"home": "-home", "c": "b - c", "b": "a*u - b", "a": "home - a", "y": "y*c + z", "z": "y"}
    assert absent(stages) == {"y", "z"}
    assert absent(stages, bounds=(0, 0)) == {"b", "c", "y", "z"}


def test_bounds_hold_every_value_in_their_box():
    a, b = ca.SX.sym("a"), ca.SX.sym("b")
    terms = [a * b - a / b, a**3 + b**2, ca.fabs(a) ** b, ca.sin(3 * a) + ca.cos(b), ca.sqrt(a) * ca.log(b)]
    terms += [ca.fmin(a, b) - ca.fmax(a, 2 * b), ca.tanh(a) / ca.exp(b), ca.constpow(a, -3)]
    function, random = ca.Function("f", [a, b], [ca.vertcat(*terms)]), np.random.default_rng(0)
    for box in np.sort(random.normal(0, 2, (100, 2, 2))):
        low, high = np.array(ranges(function, [[tuple(side)] for side in box.tolist()])[0]).T
        values = function(*(random.uniform(*side, (1, 20)) for side in box)).full().T
        assert not ((values < low - 1e-12) | (values > high + 1e-12)).any()
