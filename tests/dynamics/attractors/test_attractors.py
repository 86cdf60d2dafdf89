from math import exp, pi, sqrt

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.integrate import odeint
from scipy.special import i0

from solvers.dynamics.attractors.analysis import attractor
from solvers.dynamics.attractors.orbits import Orbit, close, turn_from
from solvers.dynamics.attractors.request import AttractorRequest
from solvers.dynamics.attractors.search import Search
from solvers.dynamics.faces import VectorField
from solvers.dynamics.integration.motion import Motion
from solvers.models.request import ModelRequest
from tests.dynamics import zoo
from tests.dynamics.zoo import QUOTA, codes, custom, preset, rings


def run(model, start, **effort):
    return attractor(AttractorRequest(model=model, initial_state=zoo.state_of(model, start), effort=effort))


def values(by_stock):
    return list(by_stock.values())


def test_a_cycle_matches_its_closed_form():
    model = rings(0.25, -1.0) | {"fleets": {"E": {"x": "1e-12*x"}}}
    result = run(model, [1.1, 1], E=1)
    assert (result.kind, result.warnings) == ("cycle", [])
    assert result.period == pytest.approx(2 * pi, rel=1e-10)
    assert values(result.minimum) + values(result.maximum) == pytest.approx(
        [exp(-0.5)] * 2 + [exp(0.5)] * 2, 1e-9
    )
    assert (result.mean["x"], 1e12 * result.mean_catch["x"]) == pytest.approx([i0(0.5)] * 2, rel=1e-9)
    assert [m.re for m in result.floquet_multipliers] == pytest.approx([1, exp(-pi)], rel=1e-8)
    assert result.orbit.times[-1] == result.period
    assert result.orbit.states["x"][-1] == pytest.approx(result.orbit.states["x"][0], rel=1e-9)
    assert result.approach.states["x"][0] == 1.1


def test_a_multiplier_far_below_rounding_is_still_accurate():
    assert run(rings(4.0, -4.0), [2, 1]).floquet_multipliers[1].re == pytest.approx(exp(-16 * pi), 1e-6, 0)


@pytest.mark.parametrize(("mass", "time"), [(1, 1), (1e3, 365), (1e-8, 1e-4)])
def test_the_two_prey_cycle_matches_a_runge_kutta_run_in_any_units(mass, time):
    rates = {"a1": 3.3, "a2": 3.5, "a3": 1, "c1": 20, "c2": 20, "b1": 0.01 / mass, "b2": 0.02 / mass}
    scaled = {name: rate / time for name, rate in rates.items()}
    model = preset("two-prey-holling", "set-1", d1=100 * mass, d2=100 * mass, **scaled)
    result = run(model, [105 * mass, 90 * mass, 15 * mass])
    assert result.period / time == pytest.approx(8.65658873, rel=1e-8)
    assert np.divide(values(result.minimum), mass) == pytest.approx(
        [1.29686075, 0.96879939, 3.85750409], 1e-7
    )
    assert np.divide(values(result.maximum), mass) == pytest.approx([295.026035, 159.6732, 51.034126], 1e-7)


@pytest.mark.parametrize("start", [1.5, 1 + 1e-8])
@pytest.mark.parametrize("radius", [1e-2, 1e-3])
def test_a_tiny_cycle_is_not_a_point(radius, start):
    result = run(rings(radius**2, -1.0), [start, 1])
    assert result.kind == "cycle"
    assert np.log(result.maximum["x"]) == pytest.approx(radius, rel=1e-4)


@pytest.mark.parametrize(("a", "b"), [(-1e-3, 0.0), (-1e-7, 0.0), (-1e-6, -1.0), (0.0, -1.0)])
@pytest.mark.parametrize("start", [1.5, 1.001])
def test_a_slow_spiral_is_not_a_cycle(a, b, start):
    result = run(rings(a, b), [start, 1])
    assert (result.kind, values(result.mean)) == ("equilibrium", pytest.approx([1, 1]))
    assert ("non-hyperbolic" in codes(result)) == (a == 0)


@pytest.mark.parametrize(("shift", "kind"), [(1e-5, "equilibrium"), (-1e-5, "cycle")])
def test_either_side_of_a_hopf_point_in_three_stocks(shift, kind):
    assert run(preset("two-prey-holling", "set-1", a3=1.338342 + shift), [105, 90, 15]).kind == kind


def test_a_slow_drift_does_not_jump_an_unstable_cycle():
    model = rings(-0.09e-4, 1e-4, -1e-4)  # cycles at radii sqrt(0.1), unstable, and sqrt(0.9)
    assert run(model, [exp(0.315), 1]).kind == "equilibrium"
    assert np.log(run(model, [exp(0.318), 1]).maximum["x"]) == pytest.approx(sqrt(0.9), rel=1e-6)


def test_shooting_finds_an_unstable_cycle():
    motion = Motion(ModelRequest(model=rings(-0.01, 0.04)).resolved, np.zeros(0), np.ones(2, dtype=bool))
    orbit = Orbit(close(turn_from(motion, np.array([0.45, 0.0]), period=6.0)))
    assert (orbit.period, orbit.maximum[0]) == pytest.approx((2 * pi, exp(0.5)), rel=1e-9)
    assert orbit.multipliers == pytest.approx([1, exp(0.04 * pi)], rel=1e-8)


@pytest.mark.parametrize("start", [[40, 9], [4000, 1e-3], [25.001, 10], [25.000001, 10]])
def test_lotka_volterra_orbits_are_neutral_and_keep_their_start(start):
    result = run(preset("lotka-volterra"), start)

    def energy(prey, predator):
        return 0.02 * prey - 0.5 * np.log(prey) + 0.1 * predator - np.log(predator)

    assert (result.kind, values(result.mean)) == ("neutral-cycle", pytest.approx([25, 10], rel=1e-8))
    assert energy(result.maximum["H"], 10) == pytest.approx(energy(*start), rel=1e-8)


def test_a_neutral_orbit_that_is_reached_after_a_transient():
    result = run(zoo.may_leonard(0.8, 1.2), [0.6, 0.3, 0.3])
    x, y, z = np.array(values(result.orbit.states))
    assert result.kind == "neutral-cycle"
    assert x * y * z / (x + y + z) ** 3 == pytest.approx(0.6 * 0.3 * 0.3 / 1.2**3, rel=1e-7)


@pytest.mark.parametrize("decline", [0.3, 1e-4])
def test_a_stock_dies_out_on_a_cycle(decline):
    result = run(rings(0.25, -1.0, z=f"z*(log(x) - {decline} - z)"), [2, 1, 1])
    assert (result.kind, result.lost_stocks, result.maximum["z"]) == ("cycle", ["z"], 0)
    assert sorted(m.re for m in result.floquet_multipliers) == pytest.approx(
        [exp(-pi), exp(-2 * pi * decline), 1]
    )


def hastings_powell_rate(state, time, b):
    x, y, z = state
    grazing, predation = 5 * x * y / (1 + b * x), 0.1 * y * z / (1 + 2 * y)
    return [x * (1 - x) - grazing, grazing - predation - 0.4 * y, predation - 0.01 * z]


@pytest.mark.parametrize(("b", "loops"), [(2.2, 1), (2.3, 2), (2.39, 4)])
def test_doubled_cycles_have_their_least_period(b, loops):
    result = run(zoo.hastings_powell(b), [0.8, 0.2, 8])
    start = np.array(values(result.orbit.states))[:, 0]
    times = np.linspace(0, result.period, 2001)
    path = odeint(hastings_powell_rate, start, times, args=(b,), rtol=1e-11, atol=1e-13)
    assert path[-1] == pytest.approx(start, rel=1e-6)
    assert path[1000] != pytest.approx(start, rel=1e-3)
    top = path[:-1, 2]
    assert ((top > np.roll(top, 1)) & (top > np.roll(top, -1))).sum() == loops


def test_a_cycle_reached_after_a_long_crawl_has_its_least_period():
    model = preset("mutualist-predators", "obligate", mu=1.2697)
    assert run(model, [4.38, 0.18, 0.483]).period == pytest.approx(
        run(model, [1, 0.26, 0.24]).period, rel=1e-8
    )


def test_a_pause_beside_a_non_hyperbolic_point_is_not_called_extinction():
    result = run(preset("mutualist-predators", "obligate", mu=3), [4.38, 0.18, 0.483])
    assert result.lost_stocks == []
    assert "stalled" in codes(result)


def test_chaos_has_the_lorenz_exponent():
    """Lorenz's equations, moved into the positive orthant. The published exponent is 0.9056."""
    x, y = "(x - 50)", "(y - 50)"
    result = run(
        custom({"x": "10*(y - x)", "y": f"{x}*(28 - z) - {y}", "z": f"{x}*{y} - 8/3*z"}), [51, 52, 20]
    )
    assert (result.kind, result.period, codes(result)) == ("irregular", None, {"estimated-range"})
    assert result.lyapunov_exponent == pytest.approx(0.9056, abs=0.03)
    assert result.lyapunov_standard_error < 0.02


def test_quasi_periodic_motion_is_not_called_chaos():
    growth = {"a": "a*(1 - b)", "b": "b*(a - 1)", "c": "c*(2 - d)", "d": "d*(c - 1)"}
    result = run(custom(growth), [2, 1, 3, 1])
    assert (result.kind, values(result.mean)) == ("irregular", pytest.approx([1, 1, 1, 2], rel=1e-2))
    assert "not-chaotic" in codes(result)


@pytest.mark.parametrize(("a", "b"), [(0.8, 1.3), (0.5, 3.0), (0.8, 1.201)])
def test_a_heteroclinic_cycle_is_named(a, b):
    result = run(zoo.may_leonard(a, b), [0.6, 0.3, 0.1])
    assert result.kind == "irregular"
    assert "heteroclinic-cycle" in codes(result)


def test_the_switching_predator_settles_or_spirals_out_on_either_side_of_its_hopf_point():
    fishing = {"delta1": 1e-4, "delta2": 5e-4}
    kinds = [
        run(preset("switching-predator", "set-1", c1=c1), [8, 5, 0.2], **fishing).kind for c1 in (0.05, 0.3)
    ]
    assert kinds == ["equilibrium", "unbounded"]


@pytest.mark.parametrize(
    ("model", "start", "effort", "state", "warnings"),
    [
        (
            preset("mutualist-prey", "published"),
            [38, 10, 91],
            {"E1": 45, "E2": 12},
            [0, 25, 63.75],
            {"extinction"},
        ),
        (preset("allee"), [14.99], {}, [0], {"extinction"}),
        (preset("allee"), [15.01], {}, [80.5], set()),
        (preset("allee"), [15], {}, [15], {"unstable-equilibrium"}),
        (preset("gordon-schaefer"), [1e-200], {}, [80.5], set()),
        (preset("gordon-schaefer"), [0], {}, [0], {"invadable"}),
        (preset("gordon-schaefer", r=1, q=1), [5], {"E": 1}, [0], {"extinction", "non-hyperbolic"}),
        (custom({"x": "x*(1 - x/100)"}, QUOTA), [100], {"C": 30}, [0], {"extinction"}),
        (custom({"x": "x*(1 - x/100)"}, QUOTA), [100], {"C": 25}, [50], {"non-hyperbolic"}),
        (custom({"x": "1 - x", "y": "1e-7*y*(2*x - y)"}), [0, 1], {}, [1, 2], set()),
        (zoo.ratio_dependent(1.2), [0.5, 0.3], {}, [0.4, 0.4], set()),
        (zoo.ratio_dependent(2.5), [0.5, 0.3], {}, [0, 0], {"extinction"}),
    ],
)
def test_equilibria(model, start, effort, state, warnings):
    result = run(model, start, **effort)
    assert (result.kind, codes(result)) == ("equilibrium", warnings)
    assert values(result.mean) == pytest.approx(state, rel=1e-6, abs=0)
    assert result.minimum == result.maximum == result.mean


def test_a_stiff_cycle_has_the_period_of_its_slow_part():
    growth = {"V": "3.3*V - 0.01*V^2 - 20*P*V/(100 + V)", "P": "P*(2*W/(100 + W) - 1)", "W": "1e7*(V - W)"}
    assert run(custom(growth), [50, 60, 0]).period == pytest.approx(6.386207873, rel=1e-6)


@pytest.mark.parametrize("growth", ["0.1*x", "x^2", "1"])
def test_unbounded_growth(growth):
    result = run(custom({"x": growth}), [1])
    assert (result.kind, result.maximum, codes(result)) == ("unbounded", None, {"unbounded"})


@pytest.mark.parametrize("growth", ["z/1000", "x"])
def test_a_stock_that_creeps_upwards_on_a_cycle_is_unbounded(growth):
    assert run(rings(0.25, -1.0, z=growth), [2, 1, 1]).kind == "unbounded"


def long_lived_predator(a3):
    """Crowding bounds the prey by 330, and so the predator. The prey's trough is about exp(-6/a3)."""
    return custom({"V": "3.3*V - 0.01*V^2 - 20*P*V/(100 + V)", "P": "P*(2*V/(100 + V) - a3)"}, a3=a3)


@pytest.mark.parametrize("a3", [3e-3, 3e-4])
def test_the_approach_to_a_very_deep_cycle_is_not_unbounded(a3):
    near, far = (run(long_lived_predator(a3), [prey, 16.5]) for prey in (52 * a3, 6))
    assert (near.kind, far.kind) == ("cycle", "cycle")
    assert near.period == pytest.approx(far.period, rel=1e-8)
    assert 250 < far.maximum["V"] < 330


@pytest.mark.parametrize("gain", [0.003, 0.02, 0.1, 1])
@pytest.mark.parametrize("start", [[1.2, 1], [5, 0.01]])
def test_swings_that_pass_the_origin_ever_closer_are_unbounded(gain, start):
    """x - log(x) + y - log(y) changes at the rate gain*(x - 1)^2/(2 + 2*x), so it rises for ever."""
    result = run(custom({"x": "x*(1 - y + g*(x/(1 + x) - 0.5))", "y": "y*(x - 1)"}, g=gain), start)
    assert (result.kind, codes(result)) == ("unbounded", {"unbounded"})


@pytest.mark.parametrize("start", [[0.2, 16.5], [5e-4, 16.6], [50, 60]])
def test_a_cycle_too_deep_to_compute_gets_no_sure_verdict(start):
    result = run(long_lived_predator(1e-5), start)
    assert (result.kind, result.lost_stocks) == ("irregular", [])
    assert "collapse-too-deep" in codes(result)
    assert "heteroclinic-cycle" not in codes(result)


@pytest.mark.parametrize("start", [[3.88563, 3.12422], [3.8856287242834853, 3.1242187392277745]])
def test_growth_that_stiffens_ends_the_search_with_a_warning(start):
    result = run(zoo.stiffening(-0.13652695816866808), start)
    assert (result.kind, codes(result)) == ("unbounded", {"unbounded", "search-cut-short"})


def test_a_search_that_runs_out_of_steps_says_so(monkeypatch):
    monkeypatch.setattr("solvers.dynamics.attractors.search.STEPS_A_SWING", 1)
    result = run(rings(0.25, -1.0, z="1e7*(x - z)"), [2, 1, 1])
    assert result.kind == "irregular"
    assert {"search-cut-short", "not-settled"} <= codes(result)


def test_swings_that_resume_in_a_long_window_do_not_overrun_the_budget():
    model = ModelRequest(model=preset("mutualist-predators", "obligate", mu=1.8)).resolved
    search = Search(VectorField(model, np.zeros(3)), np.array([4.38, 0.18, 0.483]), swings=20)
    assert search.run().cause == "cut-short"


def test_a_stock_that_keeps_running_out_is_named():
    result = run(custom({"x": "y - x", "y": "y*(1 - z)", "z": "z*(y - 1)"}, QUOTA), [3, 2, 1], C=1.2)
    assert (result.minimum["x"], result.lost_stocks) == (0, [])
    assert "repeated-extinction" in codes(result)


def test_equations_in_time_need_a_period():
    with pytest.raises(ValidationError, match="Give the model its 'period'"):
        run(custom({"x": "x*sin(t)"}), [1])


def test_a_start_on_an_unstable_focus_or_on_the_path_into_a_saddle_stays_there():
    rivals = custom({"x": "x*(1 - x - 2*y)", "y": "y*(1 - y - 2*x)"})
    for result, state in ((run(rings(0.25, -1.0), [1, 1]), 1), (run(rivals, [0.1, 0.1]), 1 / 3)):
        assert (values(result.mean), codes(result)) == (pytest.approx([state] * 2), {"unstable-equilibrium"})
