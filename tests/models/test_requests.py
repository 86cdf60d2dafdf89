"""Checks on models and economics, and the symbolic forms that they give."""

import casadi as ca
import numpy as np
import pytest
from pydantic import ValidationError

from solvers.errors import InputError
from solvers.models.economics import Economics
from solvers.models.request import ModelRequest
from solvers.numerics.batched import RowEvaluator
from solvers.numerics.evaluation import Evaluator

LOGISTIC = {
    "name": "custom",
    "growth": {"x": "r*x*(1 - x/K)"},
    "fleets": {"E": {"x": "q*x"}},
    "parameters": {"r": 0.5, "K": 80, "q": 0.01},
}


def resolve(model):
    return ModelRequest(model=model).resolved


def refusal(model):
    """The JSON pointer and the message of the only error."""
    with pytest.raises(ValidationError) as caught:
        resolve(model)
    (error,) = caught.value.errors()
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return cause.pointer, cause.detail
    return "/".join(["", "model", *error["loc"][2:]]), error["msg"]


@pytest.mark.parametrize(
    ("model", "pointer", "message"),
    [
        ({"name": "schaefer"}, "/model", "gordon-schaefer"),
        ({"name": "fox", "parameters": {"r": 1}}, "/model/parameters/K", "or a preset: example"),
        ({"name": "fox", "preset": "published"}, "/model/preset", "'example'"),
        ({"name": "fox", "parameters": {"k": 1}}, "/model/parameters/k", "Did you mean 'K'?"),
        ({"name": "fox", "parameters": {"K": 0}}, "/model/parameters/K", "greater than 0"),
        ({"name": "fox", "parameters": {"K": "3"}}, "/model/parameters/K", "valid number"),
        ({"name": "fox", "parameters": {"K": True}}, "/model/parameters/K", "valid number"),
        ({"name": "fox", "parameters": {"K": float("nan")}}, "/model/parameters/K", "finite"),
        ({"name": "fox", "forms": {}}, "/model/forms", "not permitted"),
        (
            {"name": "mutualist-pair", "preset": "example", "parameters": {"K1": 0}},
            "/model/parameters/K1",
            "zero",
        ),
        (LOGISTIC | {"growth": {"x": "r*x*(1 - x/Kk)"}}, "/model/growth/x", "'Kk' is not a name"),
        (LOGISTIC | {"growth": {"x": "r*x - F*x"}}, "/model/growth/x", "(character 7)"),
        (LOGISTIC | {"growth": {"x": "r x"}}, "/model/growth/x", "write * to multiply"),
        (
            LOGISTIC | {"growth": {"x": "1", "a/b": "1"}},
            "/model/growth/a~1b",
            "letters, digits and underscores",
        ),
        (LOGISTIC | {"growth": {"x": "1", "t": "1"}}, "/model/growth/t", "reserved"),
        (
            LOGISTIC | {"parameters": {"x": 1, "r": 1, "K": 1, "q": 1}},
            "/model/parameters/x",
            "already declared in growth",
        ),
        (LOGISTIC | {"fleets": {"E": {}}}, "/model/fleets/E", "catches nothing"),
        (LOGISTIC | {"fleets": {"E": {"X": "q"}}}, "/model/fleets/E/X", "Did you mean 'x'?"),
    ],
)
def test_a_faulty_model_is_refused_at_its_field(model, pointer, message):
    found, detail = refusal(model)
    assert found == pointer
    assert message in detail


def test_values_override_the_preset_and_catchability_defaults_to_one():
    assert resolve({"name": "fox", "preset": "example", "parameters": {"K": 7}}).parameters["K"] == 7
    assert resolve({"name": "fox", "parameters": {"r": 1, "K": 2}}).parameters == {"r": 1, "K": 2, "q": 1}


def test_names_that_other_systems_reserve_are_free():
    names = {"lambda": 2, "beta": 3, "gamma": 5, "I": 7, "N": 11, "pi": 13, "\N{GREEK SMALL LETTER MU}": 17}
    model = resolve(
        {"name": "custom", "growth": {"S": "*".join(names)}, "fleets": {"E": {"S": "S"}}, "parameters": names}
    )
    assert float(model.fishery.rate_at(10, 1, model.p, 0)) == 510510 - 10


def test_fleets_and_stocks_combine_in_any_pattern():
    fleets = {"trawl": {"b": "2*b", "a": "a"}, "line": {"a": "3"}}
    model = resolve({"name": "custom", "growth": {"a": "t", "b": "0"}, "fleets": fleets})
    state, effort = model.state_vector({"b": 5, "a": 7}), model.effort_vector({"line": 1, "trawl": 10})
    assert model.by_stock(model.fishery.rate_at(state, effort, [], 100)) == {"a": 100 - 73, "b": -100}
    assert model.equations.seasonal
    with pytest.raises(InputError, match="No value for b"):
        model.state_vector({"a": 1})


def test_new_numbers_reuse_the_symbolic_forms():
    first, second = resolve(LOGISTIC), resolve(LOGISTIC | {"parameters": {"r": 1, "K": 2, "q": 3}})
    cheap, dear = (Economics(prices={"x": price}, discount_rate=0) for price in (1, 2))
    assert first.fishery is second.fishery
    assert cheap.rent(first) is dear.rent(second)


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"prices": {"x": 3}, "costs": {"E": 0.5}}, 3 * 4 - 5),
        ({"quadratic_costs": {"E": 0.1}, "stock_values": {"x": 2}}, 80 - 10),
        ({"prices": {"x": "t + r"}, "costs": {"E": "1/x"}}, 2.5 * 4 - 0.25),
        ({"objective": "sqrt(q*E*x) - t"}, 0),
    ],
)
def test_rent_at_a_stock_of_40_an_effort_of_10_and_time_2(fields, expected):
    model, economics = resolve(LOGISTIC), Economics(discount_rate=0.1, **fields)
    economics.check(model)
    assert float(economics.rent(model).at(40, 10, model.p, 2, economics.coefficients)) == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    ("fields", "pointer"),
    [
        ({"prices": {"E": 1}}, "/economics/prices/E"),
        ({"costs": {"x": 1}}, "/economics/costs/x"),
        ({"prices": {"x": "price"}}, "/economics/prices/x"),
        ({"objective": "x +"}, "/economics/objective"),
        ({"objective": "x", "costs": {"E": 1}}, "/economics/costs"),
    ],
)
def test_faulty_economics_are_refused_at_their_field(fields, pointer):
    with pytest.raises(InputError) as caught:
        Economics(discount_rate=0, **fields).check(resolve(LOGISTIC))
    assert caught.value.pointer == pointer


@pytest.mark.parametrize("count", [1, 5, 150])
def test_evaluators_agree_with_numpy(count):
    a, b = ca.SX.sym("a", 2), ca.SX.sym("b", 3)
    function = ca.Function("outer", [a, b], [a @ b.T])
    rows, shared = np.arange(2.0 * count).reshape(count, 2), np.array([1.0, 10, 100])
    expected = rows[:, :, None] * shared
    assert np.array_equal(Evaluator(function)(rows[0], shared)[0], expected[0])
    assert np.array_equal(Evaluator(function, count)(rows, shared)[0], expected)
    assert np.array_equal(RowEvaluator(function)(rows, shared)[0], expected)
