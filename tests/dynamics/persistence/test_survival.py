from math import exp

import numpy as np
import pytest

from solvers.dynamics.attractors.search import limit_set_of
from solvers.dynamics.faces import VectorField
from solvers.dynamics.persistence.periodic import periodic_orbits
from solvers.dynamics.persistence.survival import survival_of
from solvers.models.request import ModelRequest
from tests.dynamics import zoo
from tests.dynamics.zoo import QUOTA, custom, preset, seasonal

CHAOS = zoo.hastings_powell(3)["growth"]
RIVALS = {
    f"{a}{k}": f"{a}{k}*(1 - {a}{k} - 3*{b}{k}/(1 + {b}{k}))" for k in range(4) for a, b in ("xy", "yx")
}


def field_of(model, **effort):
    model = ModelRequest(model=model).resolved
    return VectorField(model, model.effort_vector(effort))


def names(field, mask):
    return " ".join(np.array(field.model.stocks)[mask])


@pytest.mark.parametrize(
    ("model", "effort", "at_risk", "undecided"),
    [
        (zoo.mccann_yodzis(0.94), {}, "P", ""),
        (preset("two-prey-holling", "set-1"), {}, "", ""),
        (preset("lotka-volterra"), {}, "", ""),
        (preset("holling-tanner"), {}, "", ""),
        (preset("allee"), {}, "x", ""),
        (preset("gordon-schaefer", r=1, q=1), {"E": 1}, "x", ""),
        (custom({"x": "x^2*(1 - x)"}), {}, "", "x"),
        (zoo.ratio_dependent(1.45), {}, "", ""),
        (zoo.ratio_dependent(1.52), {}, "x y", ""),
        (zoo.ratio_dependent_chain(2.5), {}, "x y z", ""),
        (custom(zoo.ratio_dependent(2)["growth"] | {"z": "z*(1 - z)"}, c=2), {}, "x y", ""),
        (zoo.HERD, {}, "x y", ""),
        (custom({"x": "x*(1 - x - y)", "y": "y*(x - 0.5)", "z": "z*(1 - z)"}, QUOTA), {"C": 1e-4}, "x y", ""),
        (zoo.may_leonard(0.8, 1.3), {}, "x y z", ""),
        (zoo.may_leonard(0.8, 1.1), {}, "", ""),
        (custom(CHAOS | {"w": "w*(0.7 - x - w)"}, b=3), {}, "w", ""),
        (custom(RIVALS | {"z": "z*(1 - z)"}), {}, " ".join(RIVALS), ""),
        (seasonal({"x": "x*(1 - x)", "y": "y*(x*(1 + sin(2*pi*t)) - 1.01 - y)"}), {}, "y", ""),
        (custom({"x": "x*(w - x)", "w": "w - w^3"}) | {"signed": ["w"]}, {}, "x", ""),
    ],
)
def test_which_stocks_can_be_lost(model, effort, at_risk, undecided):
    field = field_of(model, **effort)
    survival = survival_of(field)
    assert (names(field, survival.at_risk), names(field, survival.undecided)) == (at_risk, undecided)
    assert (survival.safe == ~survival.at_risk & ~survival.undecided).all()


@pytest.mark.parametrize("model", [zoo.mccann_yodzis(0.94), zoo.ratio_dependent(2), zoo.HERD])
def test_each_boundary_attractor_comes_with_a_start_that_reaches_it(model):
    field = field_of(model)
    ((attractor, start),) = survival_of(field).attractors.items()
    assert start.all()
    assert (limit_set_of(field, start).present == attractor.present).all()


def test_the_unstable_yearly_cycle_of_an_allee_stock_is_found():
    """With z = log x and a forcing that z = sin(2 pi t) + c follows exactly, c' = -c (c - 1) (c + 1)."""
    c = "(log(x) - sin(2*pi*t))"
    orbits = periodic_orbits(field_of(seasonal({"x": f"x*(2*pi*cos(2*pi*t) + {c} - {c}^3)"})))
    assert [orbit.states[0, 0] for orbit in orbits] == pytest.approx([exp(-1), 1, exp(1)])
    assert [orbit.multipliers[0] for orbit in orbits] == pytest.approx([exp(-2), exp(1), exp(-2)])
