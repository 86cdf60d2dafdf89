"""From a catch file to advice: a fit, next year's catch, reference points, the optimal policy and its risk.

    python examples/catch_to_advice.py          in this process
    python examples/catch_to_advice.py URL      on a server

The data and the prices are synthetic. docs/walkthrough.md explains each step.
"""

import sys
from pathlib import Path
from typing import Any

import optiharvest

FILE = Path(__file__).with_name("synthetic_catches.csv")
ECONOMICS = {"prices": {"x": 2}, "costs": {"E": 2500}, "discount_rate": 0.05}


def rounded(number: float | None) -> str:
    """Three digits. An end of an interval is None where the data set none."""
    return "open" if number is None else f"{float(f'{number:.3g}'):g}"


def warn_of(result: Any) -> None:
    for warning in result.warnings:
        print(f"  Warning: {warning.message}")


def main(url: str | None = None) -> None:
    solver = optiharvest.Client(url) if url else optiharvest

    print("1. Table")
    table = solver.read_table(FILE)
    print(f"  Columns {', '.join(table)}, from {table['year'][0]} to {table['year'][-1]}")

    print("2. Fit")
    fit = solver.fits(
        model={"name": "gordon-schaefer"},
        method="state-space",
        estimate=["r", "K"],
        tables=table,
        catches={"x": "catch"},
        indices={"index": {"stock": "x"}},
        initial_depletion={"x": 1},
    )
    warn_of(fit)
    status = fit.status["x"]
    if not (fit.usable and status.intervals):
        sys.exit("The fit cannot carry advice.")
    print(f"  MSY = {rounded(status.msy)} (95%: {' to '.join(map(rounded, status.intervals.msy))})")
    print(f"  B/Bmsy = {status.final_b_over_bmsy:.2f}, F/Fmsy = {status.f_over_fmsy[-1]:.2f}")

    print("3. Advice")
    advice = solver.advice(fit_result=fit)
    warn_of(advice)
    chances = advice.status["x"]
    print(f"  For {advice.year}: overfished {chances.overfished:.0%}, overfishing {chances.overfishing:.0%}")
    for name, by_stock in advice.options.items():
        option = by_stock["x"]
        outcome = f"B/Bmsy {option.b_over_bmsy:.2f}  risk {option.risk:.0%}"
        print(f"  {name:<10} catch {rounded(option.catch):>5}  {outcome}")

    print("4. Reference points")
    points = solver.reference_points(model=fit.model, economics=ECONOMICS)
    warn_of(points)
    shown = {name: getattr(points, name) for name in ("msy", "mey", "open_access")}
    shown["optimal"] = points.optimal[0]
    for name, point in shown.items():
        print(f"  {name:<12} stock {rounded(point.state['x'])}  effort {rounded(point.effort['E'])}")

    print("5. Optimal policy")
    fishery = {"model": fit.model, "economics": ECONOMICS, "initial_state": fit.final_state}
    policy = solver.policies(**fishery, effort_bounds={"E": [0, 0.5]})
    warn_of(policy)
    arcs = policy.pontryagin.arcs["E"] if policy.pontryagin else []
    print("  " + ", then ".join(f"{arc.kind} from year {arc.start:.2f}" for arc in arcs))

    print("6. Risk")
    rule = {"effort": shown["optimal"].effort, "trigger": {"x": status.bmsy}, "limit": {"x": status.bmsy / 2}}
    projection = solver.projections(
        **fishery,
        horizon=25,
        strategies={
            "policy": {"kind": "schedule", "effort": policy.schedule},
            "rule": {"kind": "hockey-stick", **rule},
            "quota": {"kind": "constant-catch", "catch": {"x": status.msy}},
        },
        uncertainty={"draws": fit.draws, "observation_error": 0.15},
        relative_limits={"x": 0.5},
        replicates=2000,
        seed=1,
    )
    warn_of(projection)
    for name, run in projection.strategies.items():
        value, variation = rounded(run.present_value.mean), run.catch_variation["x"].p50
        print(f"  {name:<7} risk {run.max_risk['x']:4.0%}  value {value:>6}  variation {variation:.0%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
