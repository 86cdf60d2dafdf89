"""Synthetic stocks with known parameters, and the requests that fit them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import minimize_scalar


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
                atol=1e-12 * min(map(abs, filter(None, self.start.values())), default=1),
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

    def simulate(self, random: np.random.Generator) -> tuple[dict[str, Any], dict[str, float]]:
        """A request, and the true values of what it estimates."""
        if len(self.start) > 1:
            return self.request(random), self.parameters
        best = minimize_scalar(
            lambda x: -self.growth(x, **self.parameters)[0], bounds=(0, *self.start.values())
        )
        status = {"msy": -best.fun, "b_over_bmsy": self.paths[-1](1)[0] / best.x}
        return self.request(random), self.parameters | status


@dataclass(frozen=True)
class NoisyTruth:
    """Logistic stocks that compete, with process noise, a wandering F, and error in the catches and indices.

    dx_i = (r_i x_i (1 - x_i / K_i) - a x_i (sum of the others) - F_i x_i) dt + sigma x_i dW, from x = K.
    """

    years: int
    stocks: int = 1
    process_sigma: float = 0.1
    index_sigma: float = 0.15
    catch_sigma: float = 0.05
    managed: bool = False
    """Whether F follows a plan, and is not the random walk that the fit assumes."""
    steps: int = 50

    @cached_property
    def parameters(self) -> dict[str, float]:
        if self.stocks == 1:
            return {"r": 0.5, "K": 9000}
        rates = {f"r{i}": 0.5 + 0.1 * i for i in range(self.stocks)}
        return rates | {f"K{i}": 9000 / (1 + i / 2) for i in range(self.stocks)} | {"a": 4e-6}

    @cached_property
    def names(self) -> list[str]:
        return ["x"] if self.stocks == 1 else [f"x{i}" for i in range(self.stocks)]

    @property
    def model(self) -> dict[str, Any]:
        if self.stocks == 1:
            return {"name": "gordon-schaefer"}
        others = [" + ".join(other for other in self.names if other != name) for name in self.names]
        growth = {x: f"r{i}*{x}*(1 - {x}/K{i}) - a*{x}*({others[i]})" for i, x in enumerate(self.names)}
        return {"name": "custom", "growth": growth}

    def _fishing(self, random: np.random.Generator) -> np.ndarray:
        """(step, stock): F/Fmsy."""
        count, root = self.years * self.steps, self.steps**-0.5
        if self.managed:  # every 40 years F climbs to 1.7 Fmsy and is cut back, each stock at its own time
            times = (np.arange(count)[:, None] / self.steps + 7 * np.arange(self.stocks)) % 40
            walk = np.cumsum(random.normal(0, 0.1 * root, times.shape), axis=0)
            planned = np.interp(times, [0, 14, 20, 28, 40], [0.2, 1.7, 1.7, 0.4, 0.2])
            return planned * np.exp(walk - walk.mean(axis=0))
        walks: list[np.ndarray] = []
        while len(walks) < self.stocks:  # those that overfish the stock for a time, and do not empty it
            walk = 0.4 * np.exp(np.cumsum(random.normal(0, 0.2 * root, count)))
            if 1.4 < walk.max() < 2.4:
                walks.append(walk)
        return np.column_stack(walks)

    def simulate(self, random: np.random.Generator) -> tuple[dict[str, Any], dict[str, float]]:
        """A state-space request with no guesses, and the true values of what it estimates."""
        n, h, values = self.stocks, 1 / self.steps, list(self.parameters.values())
        r, capacity, a = np.array(values[:n]), np.array(values[n : 2 * n]), sum(values[2 * n :])
        fishing, path = self._fishing(random) * r / 2, [capacity.astype(float)]
        for f, shock in zip(
            fishing, random.normal(0, self.process_sigma * h**0.5, fishing.shape), strict=True
        ):
            x = path[-1]
            per_head = r * (1 - x / capacity) - a * (x.sum() - x) - f - self.process_sigma**2 / 2
            path.append(x * np.exp(h * per_head + shock))
        by_year = np.reshape(path[:-1], (self.years, self.steps, n))
        catches = (by_year * fishing.reshape(by_year.shape)).mean(axis=1)
        reported = catches * random.lognormal(0, self.catch_sigma, catches.shape)
        indices = 2e-4 * by_year[:, self.steps // 2] * random.lognormal(0, self.index_sigma, catches.shape)
        table: dict[str, list[Any]] = {"year": list(range(1970, 1970 + self.years))}
        for i, name in enumerate(self.names):
            table |= {f"{name} catch": reported[:, i].tolist(), f"{name} index": indices[:, i].tolist()}
        request = {
            "model": self.model,
            "estimate": list(self.parameters),
            "tables": [table],
            "catches": {name: f"{name} catch" for name in self.names},
            "indices": {f"{name} index": {"stock": name} for name in self.names},
            "method": "state-space",
        }
        last_f = catches[-1, 0] / by_year[-1, :, 0].mean()
        status = {
            "msy": r[0] * capacity[0] / 4,
            "b_over_bmsy": 2 * path[-1][0] / capacity[0],
            "f_over_fmsy": 2 * last_f / r[0],
        }
        return request, self.parameters | (status if n == 1 else {})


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


NOISY_TRUTHS = {
    "State space, 50 years, F wanders": NoisyTruth(50),
    "State space, 50 years, F follows a plan": NoisyTruth(50, managed=True),
}
