"""How often the 95% intervals of fits cover the truth, on synthetic data.

python -m benchmarks.fit_coverage [--fits 400] [--seed 0]
"""

import argparse
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

from solvers.assessment.fits.analysis import fit
from solvers.assessment.fits.request import FitRequest


@dataclass(frozen=True)
class Survey:
    stock: str
    timing: float
    scale: float
    sigma: float
    years: slice = field(default_factory=lambda: slice(None))
    absolute: bool = False


@dataclass(frozen=True)
class Truth:
    """A fishery whose path comes from SciPy and from growth written out here, not from the product."""

    model: dict[str, Any]
    parameters: dict[str, float]
    growth: Callable[..., list[float]]
    start: dict[str, float]
    catches: dict[str, list[float]]
    surveys: dict[str, Survey]
    years: int
    initial_state: Any = "unfished"

    @cached_property
    def paths(self) -> list[Callable[[float], np.ndarray]]:
        """The stocks within each year."""
        state, pieces = list(self.start.values()), []
        for year in range(self.years):
            catch = np.array([self.catches[s][year] if s in self.catches else 0.0 for s in self.start])
            solution = solve_ivp(
                lambda _, x, catch=catch: self.growth(*x, **self.parameters) - catch,
                (0, 1),
                state,
                method="LSODA",
                dense_output=True,
                rtol=1e-11,
                atol=1e-12 * min(self.start.values()),
            )
            pieces.append(solution.sol)
            state = solution.y[:, -1]
        return pieces

    def request(self, random: np.random.Generator | None, **changes: Any) -> dict[str, Any]:
        """With no guesses. Without `random`, the indices have no error."""
        table: dict[str, list[Any]] = {"year": list(range(1980, 1980 + self.years))}
        table |= {f"{stock} catch": catches for stock, catches in self.catches.items()}
        for name, survey in self.surveys.items():
            table[name] = [None] * self.years
            for year in range(self.years)[survey.years]:
                stock = self.paths[year](survey.timing)[list(self.start).index(survey.stock)]
                error = 0.0 if random is None else random.normal(0, survey.sigma)
                table[name][year] = float(survey.scale * stock * np.exp(error))
        return {
            "model": self.model,
            "estimate": list(self.parameters),
            "tables": [table],
            "catches": {stock: f"{stock} catch" for stock in self.catches},
            "indices": {
                name: {"stock": s.stock, "timing": s.timing, "scale": s.scale if s.absolute else None}
                for name, s in self.surveys.items()
            },
            "initial_state": self.initial_state,
        } | changes


def boom_and_recovery(years: int, peak: float) -> list[float]:
    return np.interp(
        np.linspace(0, 1, years), [0, 0.35, 0.65, 1], [0.2 * peak, peak, 0.3 * peak, 0.5 * peak]
    ).tolist()


TRUTHS = {
    "Schaefer, one index of 20 years": Truth(
        {"name": "gordon-schaefer"},
        {"r": 0.45, "K": 9000},
        lambda x, r, K: [r * x * (1 - x / K)],
        {"x": 9000},
        {"x": boom_and_recovery(20, 1600)},
        {"cpue": Survey("x", 0.5, 2e-4, 0.15)},
        20,
    ),
    "Fox, indices of 25 and 8 years": Truth(
        {"name": "fox"},
        {"r": 0.2, "K": 55},
        lambda x, r, K: [r * x * np.log(K / x)],
        {"x": 55},
        {"x": boom_and_recovery(40, 5.2)},
        {
            "cpue": Survey("x", 0.5, 30, 0.25, slice(10, 35)),
            "survey": Survey("x", 0.8, 0.6, 0.1, slice(32, 40)),
        },
        40,
    ),
    "Lotka-Volterra, two indices of 25 years": Truth(
        {"name": "lotka-volterra"},
        {"a1": 0.9, "b1": 3e-4, "a2": 0.6, "b2": 2e-5},
        lambda H, P, a1, b1, a2, b2: [H * (a1 - b1 * P), P * (b2 * H - a2)],
        {"H": 60000, "P": 1500},
        {},
        {"prey": Survey("H", 0, 1, 0.2, absolute=True), "predator": Survey("P", 0.5, 1, 0.3, absolute=True)},
        25,
        "estimate",
    ),
}


def coverage(truth: Truth, fits: int, seed: int, draws: int = 0) -> dict[str, float]:
    """The share of fits whose interval holds each true value; with `draws`, also for their central 95%."""
    random, hits = np.random.default_rng(seed), Counter[str]()
    for _ in range(fits):
        result = fit(FitRequest.model_validate(truth.request(random, draws=draws)))
        for name, value in truth.parameters.items():
            low, high = result.intervals[name]
            hits[name] += (low is None or low <= value) and (high is None or value <= high)
            if result.draws is not None:
                least, most = np.quantile(result.draws.parameters[name], [0.025, 0.975])
                hits[f"{name} (draws)"] += bool(least <= value <= most)
    return {name: count / fits for name, count in sorted(hits.items())}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    print(f"Standard error of each share: {np.sqrt(0.95 * 0.05 / options.fits):.1%}")
    for title, truth in TRUTHS.items():
        shares = coverage(truth, options.fits, options.seed, draws=200)
        print(f"{title}: " + ", ".join(f"{name} {share:.1%}" for name, share in shares.items()), flush=True)


if __name__ == "__main__":
    main()
