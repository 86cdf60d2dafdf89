import numpy as np
import pytest

from solvers.assessment.projections.limits import own_bmsy
from solvers.assessment.projections.request import ProjectionRequest
from solvers.errors import NoSolution
from tests.assessment.projections.test_projections import effort, everything


def custom(growth, **parameters):
    return {"name": "custom", "growth": growth, "fleets": {"E": {"x": "x"}}, "parameters": parameters}


BMSY = {
    "Pella and Tomlinson": (
        custom({"x": "x*(1 - (x/K)^p)"}, K=4e6, p=1),
        lambda K, p: K * (1 + p) ** (-1 / p),
    ),
    "Fox": (custom({"x": "r*x*log(K/x)"}, r=0.3, K=1e-3), lambda r, K: K / np.e),
    "a hockey-stick": (custom({"x": "min(a*x, R) - 0.02*x"}, a=0.8, R=20), lambda a, R: R / a),
    "with an unfished predator": (
        custom({"x": "x*(1 - x/K - y)", "y": "y*(c*x - y)"}, K=10, c=0.1),
        lambda K, c: 0.5 / (1 / K + c),
    ),
}


@pytest.mark.parametrize("case", BMSY)
def test_each_row_of_parameters_gets_its_own_bmsy(case):
    spec, closed_form = BMSY[case]
    start = dict.fromkeys(spec["growth"], 1)
    strategies = {"s": effort()}
    model = ProjectionRequest(model=spec, initial_state=start, horizon=1, strategies=strategies).resolved
    parameters = model.p * np.random.default_rng(0).lognormal(0, 0.8, (300, 2))
    (found,), lost = own_bmsy(model, ["x"], [0], parameters)
    assert lost == 0
    assert found == pytest.approx(
        closed_form(**dict(zip(model.parameters, parameters.T, strict=True))), rel=2e-3
    )


def test_a_relative_limit_moves_with_each_replicates_capacity():
    result = everything(
        model=custom({"x": "x*(1 - x/K)"}, K=100),
        initial_state={"x": 100},
        horizon=60,
        strategies={"above": effort(E=0.73), "below": effort(E=0.77)},
        uncertainty={"parameters": {"K": {"distribution": "lognormal", "sigma": 0.4}}},
        relative_limits={"x": 0.5},
        replicates=400,
    )
    assert [strategy.final_risk["x"] for strategy in result.strategies.values()] == [0, 1]
    assert result.limits["x"] == pytest.approx(25, rel=0.1)


def test_a_stock_with_no_msy_is_refused():
    with pytest.raises(NoSolution, match="no positive level at MSY"):
        everything(model=custom({"x": "0.1*x"}), strategies={"s": effort()}, relative_limits={"x": 0.5})
