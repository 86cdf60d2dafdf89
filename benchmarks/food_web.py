"""A synthetic food web of any size, for measuring how the policy solver scales."""

from typing import Any

import numpy as np


def food_web(stocks: int, fleets: int, seed: int = 0) -> dict[str, Any]:
    """A policy request. Two thirds of the stocks are competing prey; each of the rest eats three of them."""
    random = np.random.default_rng(seed)
    prey = [f"N{i}" for i in range(2 * stocks // 3)]
    predators = [f"P{i}" for i in range(stocks - len(prey))]
    parameters: dict[str, float] = {}

    def parameter(name: str, low: float, high: float) -> str:
        parameters[name] = random.uniform(low, high)
        return name

    rates = {}
    for i, name in enumerate(prey):
        crowd = f"{name} + {parameter(f'c_{name}', 0.05, 0.2)}*{prey[i - 1]}"
        rates[name] = f"{parameter(f'r_{name}', 1, 2.5)}*(1 - ({crowd})/{parameter(f'K_{name}', 80, 120)})"
    for name in predators:
        rates[name] = f"-{parameter(f'd_{name}', 0.1, 0.2)} - {parameter(f'k_{name}', 0.005, 0.01)}*{name}"
        for meal in random.choice(prey, min(3, len(prey)), replace=False):
            attack = parameter(f"a_{name}_{meal}", 0.004, 0.01)
            rates[name] += f" + 0.3*{attack}*{meal}"
            rates[meal] += f" - {attack}*{name}"

    fished = {f"E{j}": stock for j, stock in enumerate(prey[:fleets])}
    return {
        "model": {
            "name": "custom",
            "growth": {name: f"{name}*({rate})" for name, rate in rates.items()},
            "fleets": {fleet: {stock: f"0.04*{stock}"} for fleet, stock in fished.items()},
            "parameters": parameters,
        },
        "economics": {
            "prices": {stock: random.uniform(8, 15) for stock in fished.values()},
            "costs": dict.fromkeys(fished, 5),
            "discount_rate": 0.04,
        },
        "initial_state": {name: random.uniform(20, 80) for name in rates},
        "effort_bounds": {fleet: [0, 60] for fleet in fished},
        "horizon": 50,
    }
