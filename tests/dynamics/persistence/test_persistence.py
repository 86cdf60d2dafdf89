from math import e, pi, sqrt

import pytest

from solvers.dynamics.persistence.analysis import persistence
from solvers.dynamics.persistence.request import PersistenceRequest
from tests.dynamics import zoo
from tests.dynamics.zoo import QUOTA, codes, custom, preset

PREDATOR_AND_PREY = {"V": "3.3*V - 0.01*V^2 - 20*P*V/(100 + V)", "P": "P*(2*V/(100 + V) - 1)"}


def run(model, **effort):
    return persistence(PersistenceRequest(model=model, effort=effort))


def states(result, kind, *present):
    return [state for state in result.boundary if (state.kind, state.present) == (kind, list(present))]


def test_facultative_predators_persist():
    result = run(preset("mutualist-predators", "facultative"))
    assert (result.verdict, result.reversal_of_outcome) == ("persistent", False)
    assert result.mutualism == {"y1": "facultative", "y2": "facultative"}
    assert states(result, "equilibrium", "x", "y1")[0].invasion_rates == pytest.approx({"y2": 9 / 8})


def test_a_zero_rate_does_not_matter_where_another_stock_invades():
    result = run(preset("mutualist-predators", "semi-obligate"))
    assert (result.verdict, result.mutualism) == ("persistent", {"y1": "obligate", "y2": "facultative"})
    assert states(result, "equilibrium", "x")[0].invasion_rates == pytest.approx({"y1": 0, "y2": 0.5})
    assert states(result, "equilibrium", "x", "y2")[0].invasion_rates == pytest.approx({"y1": 11 / 8})


@pytest.mark.parametrize(
    ("parameters", "verdict", "kind"),
    [
        ({"mu": 0.5}, "inconclusive", "equilibrium"),
        ({"mu": 1.1}, "inconclusive", "cycle"),
        ({"mu": 0.2, "s1": 2.02, "s2": 2.02}, "not-persistent", "equilibrium"),
    ],
)
def test_obligate_predators_reverse_the_outcome_only_locally(parameters, verdict, kind):
    result = run(preset("mutualist-predators", "obligate", **parameters))
    assert (result.verdict, result.reversal_of_outcome) == (verdict, True)
    assert result.mutualism == {"y1": "obligate", "y2": "obligate"}
    assert [attractor.kind for attractor in result.coexistence] == [kind]


@pytest.mark.parametrize(("mass", "time"), [(1, 1), (1e3, 365)])
def test_the_rate_over_a_boundary_cycle_matches_a_runge_kutta_run(mass, time):
    rates = {"a1": 3.3, "a2": 3.5, "a3": 1, "c1": 20, "c2": 20, "b1": 0.01 / mass, "b2": 0.02 / mass}
    scaled = {name: rate / time for name, rate in rates.items()}
    result = run(preset("two-prey-holling", "set-1", d1=100 * mass, d2=100 * mass, **scaled))
    (cycle,) = [state for state in result.boundary if state.kind == "cycle"]
    assert (result.verdict, cycle.present) == ("persistent", ["V1", "P"])
    assert cycle.invasion_rates["V2"] * time == pytest.approx(1.355054192, rel=1e-8)


def test_a_cycle_can_resist_an_invader_that_its_equilibrium_admits():
    result = run(custom(PREDATOR_AND_PREY | {"Z": "Z*(1.03 - V/100 - Z)"}))
    (point,), (cycle,) = states(result, "equilibrium", "V", "P"), states(result, "cycle", "V", "P")
    assert point.invaders == ["Z"]
    assert cycle.invasion_rates["Z"] == pytest.approx(1.03 - cycle.state["V"] / 100)
    assert (cycle.invaders, result.verdict) == ([], "not-persistent")
    assert "the cycle of V, P" in result.reason


def test_stable_and_unstable_boundary_cycles_are_both_found():
    """A Lienard system in logs, whose averaged damping vanishes at radii 0.5 and 1."""
    damping = "0.01*(0.25*log(x) - 5/3*log(x)^3 + 1.6*log(x)^5)"
    result = run(custom({"x": f"x*(-log(y) - {damping})", "y": "y*log(x)", "z": "z*(log(x)^2 - 0.3 - z)"}))
    inner, outer = states(result, "cycle", "x", "y")
    assert (inner.stable_in_face, outer.stable_in_face) == (False, True)
    assert [cycle.invasion_rates["z"] for cycle in (inner, outer)] == pytest.approx([-0.175, 0.2], abs=1e-3)


def test_patches_joined_by_migration_invade_a_cycle_together():
    patches = {"A": "A*(V/100 - 1.5 - A) + B", "B": "B*(V/100 - 1.5 - B) + A/4"}
    (cycle,) = states(run(custom(PREDATOR_AND_PREY | patches)), "cycle", "V", "P")
    assert cycle.invasion_rates == pytest.approx(dict.fromkeys("AB", cycle.state["V"] / 100 - 1))


def test_a_source_patch_keeps_a_sink_alive():
    result = run(custom({"x": "x*(1 - x) + (y - x)/2", "y": "-0.2*y + (x - y)/2"}))
    assert (result.verdict, result.mutualism) == ("persistent", {})
    assert result.boundary[0].invasion_rates == pytest.approx(dict.fromkeys("xy", sqrt(0.61) - 0.1))


@pytest.mark.parametrize(("effort", "verdict"), [(0.001, "inconclusive"), (0.004, "not-persistent")])
def test_patches_with_switching_harvest_invade_at_their_joint_rate(effort, verdict):
    """With equal flows the patches fill equally, so each loses exp(-1) of the effort."""
    result = run(preset("switching-predator", "set-1"), delta1=effort, delta2=effort)
    rate = 0.001 - effort / e
    assert result.boundary[0].invasion_rates == pytest.approx({"x1": rate, "x2": rate, "y": -0.01})
    assert result.verdict == verdict


def test_two_predators_coexist_on_a_cycle_without_an_equilibrium():
    """Armstrong and McGehee's (1980) mechanism."""
    growth = {
        "R": "0.1*R*(1 - R/300) - R*A/(50 + R)/0.6 - R*B/110",
        "A": "A*(0.5*R/(50 + R) - 0.1)",
        "B": "B*(0.003*R - 0.11)",
    }
    result = run(custom(growth))
    assert [attractor.kind for attractor in result.coexistence] == ["cycle"]
    assert result.coexistence[0].state["R"] == pytest.approx(0.11 / 0.003)
    assert "exceptional" in result.reason


@pytest.mark.parametrize(
    ("model", "effort", "verdict", "cause"),
    [
        (preset("mutualist-prey", "published"), {"E1": 10, "E2": 12}, "persistent", "all-invaded"),
        (preset("mutualist-prey", "published"), {"E1": 45, "E2": 12}, "not-persistent", "uninvadable"),
        (preset("allee"), {}, "not-persistent", "uninvadable"),
        (preset("fox"), {"E": 500}, "persistent", "all-invaded"),
        (preset("holling-tanner"), {}, "persistent", "all-invaded"),
        (preset("gordon-schaefer", r=1, q=1), {"E": 1}, "inconclusive", "zero-rate"),
        (preset("lotka-volterra"), {}, "inconclusive", "unbounded"),
        (preset("mutualist-pair", alpha12=2, alpha21=2), {}, "inconclusive", "unbounded"),
        (custom({"x": "x*(1 - x/100)"}, QUOTA), {"C": 1}, "not-persistent", "fixed-loss"),
        (custom({"x": "x*(1 - x/100)"}, QUOTA), {}, "persistent", "all-invaded"),
        (custom({"x": "x*log(2 - x)"}), {}, "persistent", "all-invaded"),
        (custom({"x": "log(-x)"}), {}, "inconclusive", "incomplete-search"),
        (custom({"x": "1 - x"}), {}, "persistent", "all-invaded"),
        (zoo.ratio_dependent(1.2), {}, "persistent", "all-invaded"),
        (zoo.ratio_dependent(1.52), {}, "not-persistent", "simulated-loss"),
        (zoo.may_leonard(0.5, 0.5), {}, "persistent", "all-invaded"),
    ],
)
def test_verdicts(model, effort, verdict, cause):
    result = run(model, **effort)
    assert (result.verdict, result.cause) == (verdict, cause)


@pytest.mark.parametrize(("b", "balance"), [(1.3, "it need not repel"), (1.1, "it repels")])
def test_a_heteroclinic_cycle_is_inconclusive(b, balance):
    result = run(zoo.may_leonard(0.8, b))
    assert (result.verdict, result.cause) == ("inconclusive", "heteroclinic-cycle")
    assert balance in result.reason


def test_too_many_faces_are_inconclusive():
    result = run(custom({f"x{i}": f"x{i}*(1 - x{i} - 0.1*x{(i + 1) % 14})" for i in range(14)}))
    assert (result.verdict, result.cause) == ("inconclusive", "incomplete-search")


def test_an_infinite_rate_is_sent_as_null():
    result = run(preset("fox"))
    assert (result.boundary[0].invasion_rates, result.boundary[0].invaders) == ({"x": None}, ["x"])
    assert "singular-boundary" in codes(result)


def test_patches_under_foxs_law_invade_together_at_an_infinite_rate():
    result = run(custom({"x": "0.5*x*log(100/x) + 0.1*(y - x)", "y": "0.5*y*log(80/y) + 0.1*(x - y)"}))
    assert (result.verdict, result.boundary[0].invaders) == ("persistent", ["x", "y"])
    assert result.boundary[0].invasion_rates == {"x": None, "y": None}


@pytest.mark.parametrize(
    ("births", "rate"),
    [
        ("m*f/(m + f)", 1 / 2 - 0.25),
        ("0.4*m*f/(m + f)", 0.4 / 2 - 0.25),
        ("min(m, f)", 1 - 0.3),
        ("sqrt(m*f)", sqrt(1 + 0.05**2) - 0.25),
    ],
)
def test_two_sexes_invade_together_though_each_would_decline_alone(births, rate):
    deaths = {"m": 0.2, "f": 0.3}
    result = run(custom({sex: f"{births} - {sex}*({d} + 0.01*(m + f))" for sex, d in deaths.items()}))
    assert result.boundary[0].invasion_rates == pytest.approx({"m": rate, "f": rate})
    assert result.verdict == ("persistent" if rate > 0 else "not-persistent")


def test_mutualists_with_negative_growth_are_obligate():
    result = run(preset("mutualist-pair", r1=-1, K1=-10, alpha12=0.5))
    assert (result.mutualism, result.kolmogorov) == ({"N1": "obligate", "N2": "facultative"}, None)


def test_kolmogorov_thresholds_match_their_closed_forms():
    result = run(custom(dict(reversed(PREDATOR_AND_PREY.items())))).kolmogorov
    assert (result.prey, result.predator, result.satisfied) == ("V", "P", True)
    assert [c.number for c in result.conditions if not c.strict] == [3]
    assert [c.value for c in result.conditions[4:8]] == pytest.approx([3.3, 16.5, 330, 100])


@pytest.mark.parametrize(
    ("model", "effort", "failed"),
    [
        (preset("holling-tanner"), {}, []),
        (preset("lotka-volterra"), {}, [7, 9]),
        (preset("rosenzweig-macarthur", "published"), {"E_V": 2.5}, [9]),
        (preset("rosenzweig-macarthur", "published"), {"E_P": 1.5}, [8, 9]),
        (custom({"x": "x*(x - 0.2)*(1 - x) - x*y", "y": "y*(x - 0.7)"}), {}, [2, 5, 6]),
    ],
)
def test_kolmogorov_names_the_conditions_that_fail(model, effort, failed):
    result = run(model, **effort).kolmogorov
    assert [c.number for c in result.conditions if not c.holds] == failed
    assert result.satisfied == (not failed)
    assert all(c.counterexample for c in result.conditions[:4] if not c.holds)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (zoo.ratio_dependent_chain(2.5), "simulated-loss"),
        (zoo.HERD, "fixed-loss"),
    ],
)
def test_a_stock_can_be_lost_though_every_stable_equilibrium_is_invaded(model, cause):
    result = run(model)
    assert (result.verdict, result.cause) == ("not-persistent", cause)


@pytest.mark.parametrize(("deaths", "verdict"), [(0.96, "not-persistent"), (0.9, "persistent")])
def test_a_predator_that_hunts_in_the_lean_season_gains_less_than_the_averages_say(deaths, verdict):
    """Alone, 1/x = 1 + a cos(2 pi t - lag), whose averages have closed forms."""
    hunt = "(1 + 0.9*cos(2*pi*t))*x"
    growth = {"x": f"10*x*(1 - x*(1 + 0.6*cos(2*pi*t))) - {hunt}*y", "y": f"y*({hunt} - d)"}
    result = run(zoo.seasonal(growth, d=deaths))
    in_phase = 100 / (100 + 4 * pi**2)
    mean = 1 / sqrt(1 - 0.36 * in_phase)
    (cycle,) = states(result, "cycle", "x")
    assert (result.verdict, cycle.period, cycle.state["x"]) == (verdict, 1, pytest.approx(mean))
    assert cycle.invasion_rates["y"] == pytest.approx(mean + 0.9 * (1 - mean) / 0.6 - deaths)
    assert [c.kind for c in result.coexistence] == ["cycle"] * (verdict == "persistent")


def test_a_doubled_seasonal_cycle_is_one_attractor():
    result = run(zoo.forced_predator(0.35))
    assert (result.verdict, [c.period for c in result.coexistence]) == ("persistent", [2])


@pytest.mark.parametrize(("total", "verdict"), [(0.25, "not-persistent"), (0.28, "persistent")])
def test_a_closed_system_is_judged_at_its_total(total, verdict):
    start = dict.fromkeys("NPZ", total / 3)
    result = persistence(PersistenceRequest(model=zoo.PLANKTON, initial_state=start))
    assert result.verdict == verdict
    assert [sum(state.state.values()) for state in result.boundary] == pytest.approx([total] * 2)


def test_a_closed_system_without_its_total_is_never_persistent():
    result = run(zoo.PLANKTON)
    assert result.verdict != "persistent"
    assert "totals-not-fixed" in codes(result)


@pytest.mark.parametrize(("level", "verdict"), [(-0.5, "persistent"), (-1.5, "not-persistent")])
def test_a_signed_state_is_never_absent(level, verdict):
    model = custom({"x": "x*(1 + min(w, 0) - x)", "w": "u - w"}) | {"signed": ["w"], "controls": ["u"]}
    result = run(model, u=level)
    assert result.verdict == verdict
    assert [s.invasion_rates for s in result.boundary] == [{"x": pytest.approx(1 + level)}]


@pytest.mark.parametrize(("c", "warned"), [(1.2, False), (1.49, True)])
def test_a_very_deep_decline_before_recovery_is_warned_of(c, warned):
    """A rare prey falls at the rate c - 1, and gains on its predator at only 1.5 - c."""
    result = persistence(PersistenceRequest(model=zoo.ratio_dependent(c)))
    assert (result.verdict, "deep-decline" in zoo.codes(result)) == ("persistent", warned)
