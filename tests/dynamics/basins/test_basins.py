from math import exp, pi, sqrt

import numpy as np
import pytest
from pydantic import ValidationError

from solvers.dynamics.attractors.analysis import attractor
from solvers.dynamics.attractors.request import AttractorRequest
from solvers.dynamics.basins.analysis import basins
from solvers.dynamics.basins.request import BasinsRequest
from tests.dynamics import zoo
from tests.dynamics.zoo import QUOTA, codes, custom, preset, seasonal

RIVALS = custom({"x": "x*(1 - (x + 2*y)/100)", "y": "y*(1 - (y + 2*x)/100)"})


def run(model, ranges, starts=1024, resolution=8, **fields):
    ranges = ranges if isinstance(ranges, dict) else zoo.state_of(model, ranges)
    return basins(BasinsRequest(model=model, ranges=ranges, starts=starts, resolution=resolution, **fields))


def shares(result):
    return {" ".join(basin.lost_stocks): basin.share for basin in result.attractors}


@pytest.mark.parametrize(("mass", "time"), [(1, 1), (1e6, 365), (1e-6, 1e-3)])
def test_fishing_raises_an_allee_threshold_in_any_units(mass, time):
    model = preset("allee", r=0.5 / time, A=20 * mass, K=100 * mass, q=1)
    result = run(model, [(0, 150 * mass)], effort={"E": 0.25 / time}, initial_state={"x": 80 * mass})
    threshold = 60 - sqrt(600)
    assert (result.survival, result.warnings) == (pytest.approx(1 - threshold / 150, abs=2e-3), [])
    assert [basin.mean["x"] / mass for basin in result.attractors] == pytest.approx([60 + sqrt(600), 0])
    assert result.survival_standard_error == pytest.approx(sqrt(0.7633 * 0.2367 / 1024), rel=0.01)
    assert result.maps[0].attractors == [[1, 1, 0, 0, 0, 0, 0, 0]]
    shock = result.smallest_shock
    assert (result.initial_attractor, shock.attractor) == (0, 1)
    assert (shock.size, shock.state["x"] / mass) == pytest.approx((1 - threshold / 80, threshold), rel=1e-3)


def test_of_two_equal_rivals_the_commoner_wins():
    result = run(RIVALS, [(0, 100), (0, 200)], initial_state={"x": 80, "y": 20})
    assert shares(result) == pytest.approx({"x": 0.75, "y": 0.25}, abs=0.005)
    assert (result.survival, result.survival_by_stock["x"]) == (0, shares(result)["y"])
    x, y = np.meshgrid(*result.maps[0].axes.values())
    assert (np.array(result.maps[0].attractors) == (x > y)).all()
    # The nearest point of the line 80 (1 + a) = 20 (1 + b).
    assert result.smallest_shock.size == pytest.approx(60 / sqrt(80**2 + 20**2), rel=2e-3)
    assert list(result.smallest_shock.change.values()) == pytest.approx([-56.47, 3.53], abs=0.5)


def test_an_unstable_cycle_parts_a_stable_one_from_an_equilibrium():
    """The border is the circle of radius 0.5, in a square of side 3."""
    gain = "(x^2 + y^2 - 0.25)*(1 - x^2 - y^2)"
    model = custom({"x": f"x*{gain} - y", "y": f"y*{gain} + x"}) | {"signed": ["x", "y"]}
    result = run(model, [(-1.5, 1.5)] * 2, initial_state={"x": 0, "y": 0})
    assert [(basin.kind, basin.period) for basin in result.attractors] == [
        ("cycle", pytest.approx(2 * pi)),
        ("equilibrium", None),
    ]
    assert (result.attractors[1].share, result.survival) == (pytest.approx(pi / 36, abs=0.005), 1)
    assert result.smallest_shock.size == pytest.approx(0.5 / 3, rel=1e-3)


def test_a_border_beside_the_attractor_is_kept():
    result = run(custom({"x": "x*(1 - x/100)"}, QUOTA), [(0, 100)], effort={"C": 24.999})
    assert result.survival == pytest.approx(0.5 + sqrt(0.1) / 100, abs=1e-3)


@pytest.mark.parametrize(
    ("model", "box"),
    [
        (zoo.HERD, [(0, 1)] * 2),
        (zoo.ratio_dependent(1.55), [(0, 1)] * 2),
        (zoo.mccann_yodzis(0.94), [(0, 1), (0, 1), (0, 1.5)]),
    ],
)
def test_a_map_agrees_with_the_attractor_of_each_start(model, box):
    result = run(model, box, starts=64, resolution=4)
    assert (len(result.attractors), result.undecided) == (2, 0)
    chart = result.maps[0]
    (across, xs), (up, ys) = chart.axes.items()
    for y, row in zip(ys, chart.attractors, strict=True):
        for x, place in zip(xs[::2], row[::2], strict=True):
            end = attractor(AttractorRequest(model=model, initial_state=chart.fixed | {across: x, up: y}))
            assert end.lost_stocks == result.attractors[place].lost_stocks


def test_the_two_prey_cycle_draws_in_the_whole_box():
    start = {"V1": 105, "V2": 90, "P": 15}
    result = run(
        preset("two-prey-holling", "set-1"), [(0, 400), (0, 200), (0, 100)], 256, initial_state=start
    )
    assert [(basin.kind, basin.share) for basin in result.attractors] == [("cycle", 1)]
    assert (result.survival, result.smallest_shock, result.warnings) == (1, None, [])
    assert [chart.fixed for chart in result.maps] == [{"P": 15}, {"V2": 90}, {"V1": 105}]
    assert result.survival_standard_error > 0


def test_seasonal_basins_are_those_at_the_start_of_the_year():
    """c = log(x) - cos(2 pi t) obeys c' = c - c^3, so the border is at x = e."""
    c = "(log(x) - cos(2*pi*t))"
    result = run(seasonal({"x": f"x*({c} - {c}^3 - 2*pi*sin(2*pi*t))"}), [(0, 10)])
    assert [(b.period, b.share) for b in result.attractors] == [
        (1, pytest.approx(1 - exp(1) / 10, abs=2e-3)),
        (1, pytest.approx(exp(1) / 10, abs=2e-3)),
    ]


def test_a_closed_system_loses_its_grazer_below_a_total():
    result = run(zoo.PLANKTON, {"N": (0, 1)}, 256, initial_state={"N": 0.5, "P": 0.05, "Z": 0.01})
    least = 0.2113090936672069 + 1 / 19 - 0.06
    assert shares(result) == pytest.approx({"": 1 - least, "Z": least}, abs=0.02)
    assert all(basin.family for basin in result.attractors)
    assert result.smallest_shock.state["N"] == pytest.approx(least, rel=0.01)
    assert "inferred" in codes(result)


def test_starts_that_blow_up_have_a_basin_of_their_own():
    result = run(custom({"x": "x*(x - 1)*(x - 3)"}), [(0, 4)])
    assert [(b.kind, b.share) for b in result.attractors] == [
        ("equilibrium", pytest.approx(0.75, abs=2e-3)),
        ("unbounded", pytest.approx(0.25, abs=2e-3)),
    ]


def test_starts_where_the_equations_are_undefined_never_count_as_surviving():
    result = run(custom({"x": "x*log(2 - x)"}), [(0, 4)], 128)
    assert (result.survival, result.undecided) == pytest.approx((0.5, 0.5), abs=0.01)
    assert "undecided" in codes(result)


def test_a_loss_outside_the_box_is_named():
    result = run(preset("allee"), [(20, 100)], 64)
    assert (result.survival, codes(result)) == (1, {"loss-not-sampled"})


def test_a_stock_that_is_absent_is_not_lost():
    result = run(RIVALS, [(0, 100), (0, 0)], 64)
    assert (shares(result), result.survival_by_stock) == ({"": 1}, {"x": 1, "y": 0})


@pytest.mark.parametrize(
    ("ranges", "remedy"),
    [
        ({"x": (0, 1)}, "No range for y"),
        ({"x": (0, 1), "y": (2, 1)}, "runs backwards"),
        ({"x": (0, 1), "y": (-1, 1)}, "cannot be negative"),
        ({"x": (1, 1), "y": (1, 1)}, "No stock has a range"),
        ({"x": (0, 1), "y": (0, 1), "Y": (0, 1)}, "no stock 'Y'"),
    ],
)
def test_a_faulty_box_is_refused(ranges, remedy):
    with pytest.raises(ValidationError, match=remedy):
        run(RIVALS, ranges)


def test_neutral_cycles_are_one_family_though_they_share_their_means():
    (basin,) = run(preset("lotka-volterra"), [(1, 60), (1, 30)], 16, 2).attractors
    assert (basin.kind, basin.family, basin.period) == ("neutral-cycle", True, None)
    assert list(basin.mean.values()) == pytest.approx([25, 10])
