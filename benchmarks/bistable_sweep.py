"""Can brute force beat our policy on fisheries with two stable states, started in the poorer one?

python -m benchmarks.bistable_sweep [--count 100] [--seed 0] [--only 3,17]

The fisheries are synthetic. The brute force shares no code with the solver: it evaluates the equations with
NumPy, draws schedules at random, improves them by differential evolution, and integrates the best again.
"""

import argparse
import sys
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.optimize import differential_evolution

from solvers.control.policies.analysis import optimal_policy
from solvers.control.policies.request import PolicyRequest

Array = NDArray[np.float64]
Request = dict[str, Any]
Draw = Callable[[float, float], float]
Fishery = tuple[dict[str, str], dict[str, float], dict[str, float]]
"""Each stock's growth per head, a start in the poorer basin, and the prices of the stocks that are fished."""

MARGIN, MOST_BEATEN = 1e-3, 2
WARNINGS = {"search-incomplete", "cross-check-failed", "resimulation-differs"}
PIECES, STEPS, SAMPLES, POPULATION, GENERATIONS = 5, 20, 12_000, 400, 60
SWITCHING_UNTIL = 30.0
"""On an infinite horizon, the last efforts hold from this time on at the latest."""


def competitors(draw: Draw) -> Fishery:
    growth = {
        "weed": f"{draw(0.6, 1.2)}*(1 - weed - {draw(1.2, 2)}*bream)",
        "bream": f"{draw(0.4, 0.9)}*(1 - bream - {draw(1.2, 2)}*weed)",
    }
    return growth, {"weed": 1, "bream": draw(0.01, 0.1)}, {"weed": draw(0, 0.3), "bream": draw(1, 4)}


def three_competitors(draw: Draw) -> Fishery:
    growth = {
        "weed": f"{draw(0.6, 1.2)}*(1 - weed - {draw(1.2, 2)}*bream - {draw(0.3, 1.5)}*roach)",
        "bream": f"{draw(0.4, 0.9)}*(1 - bream - {draw(1.2, 2)}*weed - {draw(0.3, 1.5)}*roach)",
        "roach": f"{draw(0.4, 1)}*(1 - roach - {draw(0.5, 1.5)}*weed - {draw(1.1, 1.8)}*bream)",
    }
    start = {"weed": 1, "bream": draw(0.01, 0.1), "roach": draw(0.02, 0.2)}
    return growth, start, {"weed": draw(0, 0.3), "bream": draw(1, 4)}


def depensation(draw: Draw) -> Fishery:
    """Seals that live on other food hold a scarce stock down, and are swamped by a large one."""
    rate, half = draw(0.4, 0.9), draw(0.03, 0.1)
    growth = {
        "cod": f"{rate}*(1 - cod) - {rate * draw(0.13, 0.22):.4f}*seal/({half} + cod)",
        "seal": f"{draw(0.15, 0.4)}*(1 - seal)",
    }
    return growth, {"cod": draw(0.02, 0.08), "seal": 1}, {"cod": draw(1, 4), "seal": 0}


def cultivation(draw: Draw) -> Fishery:
    """Cod eat sprat, and sprat eat the young of cod."""
    growth = {
        "cod": f"{draw(0.4, 0.7)}*(1 - cod) - {draw(1, 1.6)}*sprat**2/({draw(0.15, 0.3)} + sprat**2)",
        "sprat": f"{draw(0.8, 1.3)}*(1 - sprat - {draw(1.4, 2.5)}*cod)",
    }
    return growth, {"cod": draw(0.01, 0.05), "sprat": 0.95}, {"cod": draw(1, 4), "sprat": draw(0.3, 0.9)}


def cultivation_with_plankton(draw: Draw) -> Fishery:
    growth, start, prices = cultivation(draw)
    growth["sprat"] += f" + {draw(0.1, 0.5)}*(plankton - 0.6)"
    growth["plankton"] = f"{draw(1, 1.5)}*(1 - plankton - {draw(0.2, 0.5)}*sprat)"
    return growth, start | {"plankton": 0.7}, prices


FAMILIES = (competitors, three_competitors, depensation, cultivation, cultivation_with_plankton)


def random_fishery(seed: int, index: int) -> Request:
    """Families take turns, as do horizons. Draws are repeated until the unfished stocks are bistable."""
    random = np.random.default_rng([seed, index])

    def draw(low: float, high: float) -> float:
        return round(random.uniform(low, high), 3)

    while True:
        growth, start, prices = FAMILIES[index % len(FAMILIES)](draw)
        request = {
            "model": {
                "name": "custom",
                "growth": {stock: f"{stock}*({text})" for stock, text in growth.items()},
                "fleets": {f"E_{stock}": {stock: stock} for stock in prices},
                "parameters": {},
            },
            "economics": {
                "prices": prices,
                "costs": {f"E_{stock}": draw(0.03, 0.4) for stock in prices},
                "discount_rate": draw(0.03, 0.1),
            },
            "initial_state": start,
            "effort_bounds": {f"E_{stock}": [0, draw(0.6, 1.5)] for stock in prices},
        }
        if BruteForce(request).starts_poor():
            return request | ({"horizon": draw(20, 50)} if index // len(FAMILIES) % 2 else {})


class BruteForce:
    """A schedule is a column: its switch times as shares, then each piece's efforts as shares."""

    def __init__(self, request: Request) -> None:
        growth, economics = request["model"]["growth"], request["economics"]
        self.stocks, self.horizon = list(growth), request.get("horizon")
        self.growth = compile(f"[{', '.join(growth.values())}]", "growth", "eval")
        self.fished = [self.stocks.index(stock) for stock in economics["prices"]]
        self.prices, self.costs = (np.array([list(economics[key].values())]).T for key in ("prices", "costs"))
        self.highs = np.array([[high] for _, high in request["effort_bounds"].values()])
        self.rate = economics["discount_rate"]
        self.start = np.array([[*np.log(list(request["initial_state"].values())), 0.0]]).T

    def slopes(self, t: Array | float, y: Array, effort: Array) -> Array:
        """Of the stocks' logarithms, and of the present value."""
        x = np.exp(y[:-1].clip(-60, 5))
        per_head = np.array(eval(self.growth, dict(zip(self.stocks, x, strict=True)))) / x
        per_head[self.fished] -= effort
        rent = ((self.prices * x[self.fished] - self.costs) * effort).sum(axis=0)
        return np.vstack([per_head, np.exp(-self.rate * t) * rent])

    def integrated(self, y: Array, span: Array, effort: Array) -> Array:
        def slopes(t: float, y: Array) -> Array:
            return self.slopes(t, y[:, None], effort)[:, 0]

        return solve_ivp(slopes, span, y[:, 0], method="DOP853", rtol=1e-9, atol=1e-12).y[:, -1:]

    def starts_poor(self) -> bool:
        """Whether the dearest stock is lost from the start, and lasts once it is plentiful."""
        dearest = self.fished[int(self.prices.argmax())]
        rich = np.full_like(self.start, np.log(0.05))
        rich[dearest] = 0.0
        ends = [
            self.integrated(y, np.array([0, 300]), 0 * self.highs)[dearest, 0] for y in (self.start, rich)
        ]
        return bool(ends[0] < np.log(1e-3) and ends[1] > np.log(0.3))

    def schedules(self, genes: Array) -> tuple[Array, Array]:
        end, edge = self.horizon or SWITCHING_UNTIL, np.ones_like(genes[:1])
        times = end * np.vstack([0 * edge, np.sort(genes[: PIECES - 1], axis=0), edge])
        shares = (1.4 * genes[PIECES - 1 :] - 0.2).clip(0, 1)  # the bounds are drawn often
        efforts = shares.reshape(PIECES, len(self.highs), -1) * self.highs
        if self.horizon:
            return times, efforts
        return np.vstack([times, 2 * end * edge]), np.vstack([efforts, efforts[-1:]])

    def rough_values(self, genes: Array) -> Array:
        times, efforts = self.schedules(genes)
        y = np.repeat(self.start, genes.shape[1], axis=1)
        for start, h, effort in zip(times, np.diff(times, axis=0) / STEPS, efforts, strict=False):
            for step in range(STEPS):
                t = start + step * h
                a = self.slopes(t, y, effort)
                b = self.slopes(t + h / 2, y + h / 2 * a, effort)
                c = self.slopes(t + h / 2, y + h / 2 * b, effort)
                y = y + h / 6 * (a + 2 * b + 2 * c + self.slopes(t + h, y + h * c, effort))
        return y[-1] + (0 if self.horizon else self.slopes(times[-1], y, efforts[-1])[-1] / self.rate)

    def best_value(self) -> float:
        random = np.random.default_rng(0)
        genes = random.random((PIECES - 1 + PIECES * len(self.highs), SAMPLES))
        best = differential_evolution(
            lambda genes: -self.rough_values(genes),
            [(0, 1)] * len(genes),
            init=genes.T[np.argsort(-self.rough_values(genes))[:POPULATION]],
            maxiter=GENERATIONS,
            tol=1e-4,
            mutation=(0.3, 0.8),
            polish=False,
            vectorized=True,
            updating="deferred",
            seed=random,
        ).x
        (times, efforts), y = self.schedules(best[:, None]), self.start
        times[-1] = self.horizon or 25 / self.rate
        for piece, effort in enumerate(efforts):
            y = self.integrated(y, times[piece : piece + 2, 0], effort)
        return float(y[-1, 0])


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", help="problem numbers, separated by commas")
    options = parser.parse_args()
    counts: Counter[str] = Counter()
    for index in [int(i) for i in options.only.split(",")] if options.only else range(options.count):
        request, started = random_fishery(options.seed, index), time.process_time()
        policy = optimal_policy(PolicyRequest(**request))
        seconds, rival = time.process_time() - started, BruteForce(request).best_value()
        lead = (rival - policy.value) / max(abs(policy.value), 1e-3)
        warned = bool(WARNINGS & {warning.code for warning in policy.warnings})
        ending = "not beaten" if lead <= MARGIN else "beaten, with a warning" if warned else "BEATEN"
        counts.update([ending, policy.global_check.verdict, *["verified"] * policy.cross_check.agrees])
        print(
            f"{index:4} {FAMILIES[index % len(FAMILIES)].__name__:26}{seconds:5.1f} s {policy.value:10.5f}"
            f"{rival:10.5f}  {policy.global_check.verdict:10}{ending}",
            flush=True,
        )
    print(", ".join(f"{count} {name}" for name, count in counts.most_common()))
    return int(counts["BEATEN"] > 0 or counts["beaten, with a warning"] > MOST_BEATEN)


if __name__ == "__main__":
    sys.exit(main())
