import subprocess
import sys
from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

from solvers.dynamics.integration import Budget, Course, Ode, integrator_for, stiff_integrator_for

both = pytest.mark.parametrize("build", [integrator_for, stiff_integrator_for])


def ode_of(rate, states=1, inputs=1):
    y, p, t = ca.SX.sym("y", states), ca.SX.sym("p", inputs), ca.SX.sym("t")
    return Ode(y, p, t, rate(y, p, t))


@both
def test_an_oscillator_matches_its_closed_form(build):
    ode = ode_of(lambda y, p, t: ca.vertcat(y[1], -(p**2) * y[0]), states=2)
    times = np.linspace(0, 20, 41)
    rows = build(ode).run(np.array([0.0, 3.0]), Course.steady(times, [3.0]))
    assert rows[:, 0] == pytest.approx(np.sin(3 * times), abs=1e-8)


@both
def test_every_function_of_the_grammar_is_integrated(build):
    def primitives(t, p):
        return ca.vertcat(
            ca.exp(t), ca.log(t), ca.sqrt(t), ca.sin(t), ca.cos(t), ca.tanh(t), t**p, p**t, 1 / t
        )

    ode = ode_of(lambda y, p, t: ca.jacobian(primitives(t, p), t), states=9)
    start, end = (np.array(primitives(ca.DM(t), 2.5)).ravel() for t in (0.5, 2.0))
    assert build(ode).run(start, Course.steady([0.5, 2.0], [2.5]))[-1] == pytest.approx(end, rel=1e-9)


@both
def test_inputs_change_between_pieces(build):
    course = Course(np.array([0.0, 1, 2, 2.5, 4]), np.array([[1.0], [-2], [4]]), np.array([0, 2, 3]))
    rows = build(ode_of(lambda y, p, t: p * y)).run(np.ones(1), course)
    assert np.log(rows[:, 0]) == pytest.approx([0, 1, 2, 1, 7], abs=1e-9)


@both
def test_rows_end_where_the_solution_does(build, capfd):
    rows = build(ode_of(lambda y, p, t: y**2)).run(np.ones(1), Course.steady([0, 0.5, 0.75, 1.5, 2], [0]))
    assert rows[:, 0] == pytest.approx([1, 2, 4])
    assert capfd.readouterr() == ("", "")


def test_a_stiff_problem_is_handed_over():
    """An explicit method would need 1e11 steps."""
    ode = ode_of(lambda y, p, t: -p * (y - ca.cos(t)) - ca.sin(t))
    times = np.linspace(0, 1000, 11)
    rows = integrator_for(ode).run(np.ones(1), Course.steady(times, [1e9]))
    assert rows[:, 0] == pytest.approx(np.cos(times), abs=1e-8)


@both
def test_a_run_ends_when_its_budget_is_spent(build):
    """The whole course would take about 1e8 steps."""
    times, budget = np.append(np.linspace(0, 10, 11), np.linspace(1e6, 1e8, 100)), Budget(20_000)
    course = replace(Course.steady(times, [0]), budget=budget)
    rows = build(ode_of(lambda y, p, t: ca.cos(t))).run(np.zeros(1), course)
    assert rows[:, 0] == pytest.approx(np.sin(times[:11]), abs=1e-8)
    assert -5000 < budget.steps < 20_000


def test_no_sample_is_lost_in_a_long_run():
    times = np.linspace(0, 20_000, 100_001)
    rows = integrator_for(ode_of(lambda y, p, t: ca.cos(t))).run(np.zeros(1), Course.steady(times, [0]))
    assert np.abs(rows[:, 0] - np.sin(times)).max() < 1e-7


def test_equal_structures_share_one_compiled_form():
    first, second = (integrator_for(ode_of(lambda y, p, t: p * y)) for _ in range(2))
    assert first is second
    assert first is not integrator_for(ode_of(lambda y, p, t: p + y))


def test_simulations_and_attractors_work_without_heyoka():
    script = """
import sys
sys.modules["heyoka"] = None
from solvers.dynamics.attractors.analysis import AttractorRequest, attractor
from solvers.dynamics.simulations.request import SimulationRequest
from solvers.dynamics.simulations.analysis import simulate

quota = {"name": "custom", "growth": {"x": "x*(1 - x/100)"}, "fleets": {"C": {"x": "1"}}}
request = SimulationRequest(model=quota, effort={"C": 30}, initial_state={"x": 100}, horizon=20)
print(simulate(request).extinctions[0].time)
for name, preset, start in [
    ("rosenzweig-macarthur", "published", {"V": 50, "P": 60}),
    ("lotka-volterra", "example", {"H": 40, "P": 9}),
]:
    result = attractor(AttractorRequest(model={"name": name, "preset": preset}, initial_state=start))
    print(result.kind, result.period)
"""
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    time, limit_cycle, period, neutral, _ = output.stdout.split()
    assert float(time) == pytest.approx(2 * np.sqrt(20) * np.arctan(np.sqrt(5)), rel=1e-7)
    assert (limit_cycle, neutral) == ("cycle", "neutral-cycle")
    assert float(period) == pytest.approx(6.386207873, rel=1e-7)
