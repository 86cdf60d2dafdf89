"""Find harvest rules for seeded random problems of one and two stocks, and count those whose check agrees.

python -m benchmarks.rule_sweep [--count 50] [--seed 0] [--only 3,17]

Each rule is also run through the projections analysis, which integrates by another method.
"""

import argparse
import sys
import time
from typing import Any

import numpy as np

from solvers.assessment.projections.analysis import project
from solvers.assessment.projections.request import ProjectionRequest
from solvers.control.rules.analysis import harvest_rule
from solvers.control.rules.request import RuleRequest
from solvers.control.rules.result import RuleResult
from solvers.errors import InputError, SolverFailure

TARGET = 0.96
ROUNDING = 1e-5
"""The share of the value by which a strategy may lead where there is no sampling error to compare with."""
PROJECTED = 500
GROWTH = [
    {"x": "r*x*(1 - x/K)"},
    {"x": "r*x*(1 - x/K)", "y": "s*y*(1 - y/L)"},
    {"x": "0.5*r*x*log(K/x)"},
    {"x": "r*x*(1 - x/K - 0.6*a*y/L)", "y": "s*y*(1 - y/L - 0.6*b*x/K)"},
    {"x": "3*r*x*(x/K - 0.2*a)*(1 - x/K)"},
    {"x": "r*x*(1 - x/K - 1.5*a*y/L)", "y": "s*y*(1 - y/L - 1.5*b*x/K)"},
    {"x": "2*r*x^2/K*(1 - x/K)"},
    {"x": "r*x*(1 - x/K - a*y/L)", "y": "s*y*(2*b*x/K - 0.6)"},
    {"x": "min(1.5*r*x, 0.4*r*K) - 0.4*r*x"},
    {"x": "r*x*(1 - x/K - 0.5*a*y/L/(0.4 + x/K))", "y": "s*y*(b*x/K/(0.4 + x/K) - 0.35)"},
]
"""Logistic, Fox, Allee, depensatory and hockey-stick stocks. Separate, competing and predatory pairs."""


def random_problem(seed: int, index: int) -> dict[str, Any]:
    random, growth = np.random.default_rng([seed, index]), GROWTH[index % len(GROWTH)]
    sizes = dict(zip(growth, 10 ** random.uniform(0, 6) * random.lognormal(0, 0.5, 2), strict=False))
    shapes = {"r": 0.8, "s": 0.6, "a": 1.0, "b": 1.0}
    parameters = {name: value * random.lognormal(0, 0.3) for name, value in shapes.items()}
    shared = len(growth) == 2 and random.random() < 0.3
    fleets = {"E": {s: s for s in growth}} if shared else {f"E{s}": {s: s} for s in growth}
    prices = {stock: random.lognormal(0, 0.7) / size for stock, size in sizes.items()}
    landed = {
        fleet: sum(prices[stock] * sizes[stock] for stock in caught) for fleet, caught in fleets.items()
    }
    return {
        "model": {
            "name": "custom",
            "growth": growth,
            "fleets": fleets,
            "parameters": parameters | dict(zip("KL", sizes.values(), strict=False)),
        },
        "economics": {
            "prices": prices,
            "costs": {fleet: worth * random.choice([0, 0.1, 0.2, 0.3]) for fleet, worth in landed.items()},
            "quadratic_costs": {fleet: worth * random.choice([0, 0, 0.2]) for fleet, worth in landed.items()},
            "discount_rate": 0.06 * random.lognormal(0, 0.5),
        },
        "effort_bounds": {fleet: [0, random.lognormal(0, 0.7)] for fleet in fleets},
        "process_noise": float(random.choice([0, 0.05, 0.1, 0.2, 0.3, 0.4])),
        "states": [
            {stock: size * random.uniform(0.1, 1.1) for stock, size in sizes.items()} for _ in range(2)
        ],
    }


def lead_of_rivals(result: RuleResult) -> float:
    """The most by which a simple strategy beats the rule, in standard errors."""
    least = ROUNDING * abs(result.check.claimed_value) or 1.0
    rivals = [one for name, one in result.comparison if one and name != "rule"]
    return max(-one.shortfall / max(one.shortfall_error, least) for one in rivals)


def projected_gap(request: dict[str, Any], result: RuleResult) -> float:
    """From the claimed value to that in a projection, over three of its standard errors plus 0.5%."""
    projection = ProjectionRequest(
        model=request["model"],
        economics=request["economics"],
        initial_state=result.check.state,
        horizon=np.ceil(8 / request["economics"]["discount_rate"]),
        strategies={"rule": result.strategy},
        uncertainty={"process_noise": request["process_noise"]},
        replicates=PROJECTED if request["process_noise"] else 1,
    )
    spread, claimed = (
        project(projection, threads=1).strategies["rule"].present_value,
        result.check.claimed_value,
    )
    # Percentiles miss a value that rests on rare futures, which the check's own error shows.
    error = max((spread.p95 - spread.p05) / 3.29 / np.sqrt(PROJECTED), result.check.standard_error)
    return float(abs(spread.mean - claimed) / (3 * error + 0.005 * abs(claimed) or 1.0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--count", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", type=lambda text: [int(index) for index in text.split(",")])
    options = parser.parse_args()
    indices, agreed, beaten, reproduced = options.only or range(options.count), 0, 0, 0
    for index in indices:
        request, begun = random_problem(options.seed, index), time.process_time()
        try:
            result = harvest_rule(RuleRequest(**request))
        except (InputError, SolverFailure) as error:
            print(f"{index:3} failed: {error}", flush=True)
            continue
        seconds, lead, gap = (
            time.process_time() - begun,
            lead_of_rivals(result),
            projected_gap(request, result),
        )
        agreed, beaten, reproduced = (
            agreed + result.check.agrees,
            beaten + (lead > 2),
            reproduced + (gap <= 1),
        )
        notes = (
            [notice.code for notice in result.warnings]
            + ["beaten"] * (lead > 2)
            + ["not-reproduced"] * (gap > 1)
        )
        print(f"{index:3} {seconds:5.2f} s  value {result.check.claimed_value:<10.6g}", *notes, flush=True)
    print(
        f"Of {len(indices)}: the check agrees on {agreed}, a projection reproduces {reproduced}, "
        f"and a simple strategy leads by more than two standard errors on {beaten}."
    )
    sys.exit(int(agreed < TARGET * len(indices) or beaten > 0))


if __name__ == "__main__":
    main()
