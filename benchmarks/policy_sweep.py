"""Solve seeded random policy problems from the catalogue, and count how each one ends.

python -m benchmarks.policy_sweep [--count 200] [--seed 0] [--constrained | --general] [--only 3,17]
"""

import argparse
import sys
import time
from collections import Counter
from typing import Any

import numpy as np

from benchmarks.general_terms import with_general_terms
from solvers.control.policies.analysis import optimal_policy
from solvers.control.policies.request import PolicyRequest
from solvers.dynamics.integration.trajectories import trajectory
from solvers.errors import NoSolution, SolverFailure
from solvers.models.catalogue import CATALOGUE

COUNT = 200
TARGET, GENERAL_TARGET = 0.95, 0.9
# Prices, costs and proportional catches alone, so that every further term can be added to each.
PLAIN = [
    entry
    for entry in CATALOGUE.values()
    if entry.name
    not in (
        "irreversible-capital",
        "marine-reserve",
        "michaelis-menten",
        "mixed-fishery",
        "seasonal-logistic",
        "taxed-open-access",
    )
]


def random_problem(seed: int, index: int) -> dict[str, Any]:
    """A catalogue example with every number scattered lognormally. Models take turns, as do horizons."""
    random = np.random.default_rng([seed, index])
    entry = PLAIN[index % len(PLAIN)]
    preset = entry.presets[str(random.choice(list(entry.presets)))]

    def scattered(values: dict[str, float], sigma: float) -> dict[str, float]:
        return {name: value * random.lognormal(0, sigma) for name, value in values.items()}

    example, parameters = entry.example, scattered(preset, 0.15)
    economics = example["economics"]
    rate = economics["discount_rate"] * random.lognormal(0, 0.5)
    highs = scattered({fleet: high for fleet, (_, high) in example["effort_bounds"].items()}, 0.4)
    request = {
        "model": {"name": entry.name, "parameters": parameters},
        "economics": {
            "prices": scattered(economics["prices"], 0.4),
            "costs": scattered(economics["costs"], 0.4),
            "discount_rate": rate,
        },
        "initial_state": scattered(example["initial_state"], 0.5),
        "effort_bounds": {f: [high * random.choice([0, 0, 0, 0.05]), high] for f, high in highs.items()},
    }
    # A stock that can outgrow the discount rate for ever has no infinite-horizon optimum.
    outgrows = entry.name == "malthus" and parameters["r"] >= rate
    if index // len(PLAIN) % 2 or outgrows:
        request["horizon"] = random.uniform(0.25, 2.5) / economics["discount_rate"]
    return request


def with_constraints(request: dict[str, Any], seed: int, index: int) -> dict[str, Any]:
    """Add one of the further terms that managers pose. Floors are ones that the least effort meets."""
    random, parsed = np.random.default_rng([seed, index, 1]), PolicyRequest(**request)
    model, economics = parsed.resolved, request["economics"]
    least = {fleet: low for fleet, (low, _) in request["effort_bounds"].items()}
    times = np.linspace(0, parsed.horizon or 20 / economics["discount_rate"], 4000)
    states = trajectory(model, parsed.terms.initial_state, least, times).states
    i = int(random.integers(len(model.stocks)))
    stock, price = model.stocks[i], float(np.mean(list(economics["prices"].values())))
    choice = random.choice(
        ["floor", "floor", "quadratic", "value"] + ["end", "salvage"] * bool(parsed.horizon)
    )
    if choice == "floor":
        return request | {"stock_floors": {stock: states[:, i].min() * random.uniform(0.5, 0.95)}}
    if choice == "end":
        return request | {"terminal_floors": {stock: states[-1, i] * random.uniform(0.3, 0.95)}}
    if choice == "salvage":
        return request | {"salvage_values": {stock: price * random.uniform(0.2, 1.5)}}
    if choice == "value":
        worth = price * economics["discount_rate"] * random.uniform(0.2, 3)
        return request | {"economics": economics | {"stock_values": {stock: worth}}}
    crowding = {
        fleet: economics["costs"][fleet] / high * random.lognormal(0, 1)
        for fleet, (_, high) in request["effort_bounds"].items()
    }
    return request | {"economics": economics | {"quadratic_costs": crowding}}


def outcome(request: dict[str, Any]) -> tuple[str, bool, bool]:
    """How it ended, whether the re-simulated value matches, and whether that took restarts."""
    try:
        result = optimal_policy(PolicyRequest(**request))
    except (NoSolution, SolverFailure) as error:
        return type(error).__name__, False, False
    check = result.cross_check
    ending = "verified" if check.agrees else result.warnings[0].code
    return (
        ending,
        check.resimulation_gap <= check.tolerance
        and check.constraint_violation <= check.constraint_tolerance,
        check.restarts > 0,
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=COUNT)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--constrained", action="store_true", help="add floors, salvage and other terms")
    parser.add_argument("--general", action="store_true", help="add caps, seasons, free ends, other catches")
    parser.add_argument("--only", help="problem numbers, separated by commas")
    options = parser.parse_args()
    indices = [int(i) for i in options.only.split(",")] if options.only else range(options.count)

    rows, seconds = [], []
    for index in indices:
        request = random_problem(options.seed, index)
        if options.constrained:
            request = with_constraints(request, options.seed, index)
        if options.general:
            request = with_general_terms(request, options.seed, index)
        started = time.process_time()
        rows.append(outcome(request))
        seconds.append(time.process_time() - started)
        ending, matches, restarted = rows[-1]
        notes = ("" if matches else " MISMATCH") + (" (restarts)" if restarted else "")
        horizon = "finite" if "horizon" in request else "infinite"
        print(
            f"{index:4} {request['model']['name']:22}{horizon:9}{seconds[-1]:6.2f} s  {ending}{notes}",
            flush=True,
        )

    endings = Counter(ending for ending, _, _ in rows)
    matched = sum(matches for _, matches, _ in rows)
    print(", ".join(f"{count} {ending}" for ending, count in endings.most_common()))
    print(f"{matched} of {len(rows)} re-simulate to their value, {sum(r for _, _, r in rows)} with restarts")
    print(f"CPU seconds: median {np.median(seconds):.2f}, longest {max(seconds):.1f}")
    enough = endings["verified"] >= (GENERAL_TARGET if options.general else TARGET) * len(rows)
    return int(not enough or any(ending == "verified" and not matches for ending, matches, _ in rows))


if __name__ == "__main__":
    sys.exit(main())
