"""Check on seeded random food chains that no stock called safe is lost in a brute-force simulation.

python -m benchmarks.survival_sweep [--count 100] [--seed 0] [--only 3,17] [--no-intervals]

A stock is called safe by a `persistent` verdict, or by being among an interval's `survivors`. Each claim is
tried from 500 starts; in an interval, each start has an effort of its own. The simulation shares no code with
the solvers: it is the classical Runge-Kutta method in log stocks, which heyoka only compiles.
"""

import argparse
import sys
import time
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import heyoka as hy
import numpy as np

from solvers.dynamics.bifurcations.analysis import bifurcations
from solvers.dynamics.bifurcations.request import BifurcationsRequest
from solvers.dynamics.persistence.analysis import persistence
from solvers.dynamics.persistence.request import PersistenceRequest

STARTS = 500
STEP, HORIZON = 0.2, 2000.0
FLOORS = {np.float64: -600.0, np.longdouble: -5000.0}
"""The log size at which a stock is gone for good, for each kind of number. It keeps clear of underflow."""
CLOSER_LOOKS = [(np.float64, STEP / 4, 5 * HORIZON), (np.longdouble, STEP / 2, 20 * HORIZON)]
"""The number, step and horizon for suspects, and then for the runs that still seem to lose a stock."""
SUSPECT, LOST = np.log(1e-4), np.log(1e-12)
"""A stock that peaks below the first is simulated again, finer and longer, and lost if below the second."""
RECOVERY = 0.01
"""Unless its log has risen by this much since the quarter before: beside a threshold, a return is slow."""
MOST_SUSPECTS = 24
STOCKS = "xyz"
# What one predator q eats of its prey p in a unit of time, as a share of the most. h is the half-saturation.
RESPONSES = {
    "linear": "{p}/(1 + {h})",
    "Holling II": "{p}/({h} + {p})",
    "Holling III": "{p}*{p}/({h}*{h} + {p}*{p})",
    "Beddington": "{p}/({h} + {p} + 0.3*{q})",
    "ratio-dependent": "{p}/({p} + 2*{h}*{q})",
    "square root": "sqrt({p})/(1 + {h})",
}
CHANCES = [0.1, 0.45, 0.1, 0.1, 0.18, 0.07]


@dataclass(frozen=True)
class Chain:
    model: dict[str, Any]
    responses: list[str]
    effort: float
    most_effort: float


def random_chain(seed: int, index: int) -> Chain:
    """A logistic or depensatory resource, and one or two levels above it. One stock is fished."""
    random = np.random.default_rng([seed, index])

    def drawn(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    stocks, numbers = STOCKS[: 2 + (index % 3 > 0)], {"K": drawn(0.6, 1.5)}
    growth, responses, rates = {"x": "x*(1 - x/K)"}, [], [1.0]
    if random.random() < 0.15:
        growth["x"], numbers["A"] = "2*x*(1 - x/K)*(x - A)", drawn(0.01, 0.2)
    for prey, q in pairwise(stocks):
        rates.append(rates[-1] * drawn(0.12, 0.6))
        most = rates[-1] * drawn(1.7, 5.0)
        numbers |= {
            f"d{q}": rates[-1],
            f"m{q}": most,
            f"a{q}": most * drawn(0.7, 2.0),
            f"h{q}": drawn(0.12, 0.6),
        }
        responses.append(str(random.choice(list(RESPONSES), p=CHANCES)))
        eaten = RESPONSES[responses[-1]].format(p=prey, q=q, h=f"h{q}")
        growth[prey] += f" - a{q}*{q}*{eaten}"
        growth[q] = f"{q}*(m{q}*{eaten} - d{q})"
    fished = int(random.integers(len(stocks)))
    fleets = {"E": {stocks[fished]: stocks[fished]}}
    model = {"name": "custom", "growth": growth, "fleets": fleets, "parameters": numbers}
    most_effort = rates[fished] * drawn(0.3, 1.5)
    return Chain(model, responses, most_effort * random.random() ** 2, most_effort)


class BruteForce:
    def __init__(self, chain: Chain) -> None:
        self.stocks = list(chain.model["growth"])
        self._steps = {kind: self._compiled(chain, kind) for kind in FLOORS}

    def _compiled(self, chain: Chain, kind: type) -> Any:
        growth, (fished,), floor = chain.model["growth"], chain.model["fleets"]["E"], FLOORS[kind]
        *logs, effort, step = hy.make_vars(*self.stocks, "effort", "step")

        def slopes(point: list[Any]) -> list[Any]:
            sizes = [hy.exp(hy.select(hy.lt(u, floor), floor, u)) for u in point]
            names = dict(zip(self.stocks, sizes, strict=True)) | chain.model["parameters"] | {"sqrt": hy.sqrt}
            return [
                eval(growth[stock], names) / names[stock] - (effort if stock == fished else 0.0)
                for stock in self.stocks
            ]

        stages = [slopes(logs)]
        for share in (0.5, 0.5, 1.0):
            stages.append(slopes([u + share * step * k for u, k in zip(logs, stages[-1], strict=True)]))
        moved = [
            u + step * (a + 2.0 * (b + c) + d) / 6.0 for u, a, b, c, d in zip(logs, *stages, strict=True)
        ]
        kept = [hy.select(hy.gt(u, floor), v, floor) for u, v in zip(logs, moved, strict=True)]
        return hy.cfunc(kept, [*logs, effort, step], opt_level=1, fp_type=kind)

    def late_peaks(self, starts: np.ndarray, efforts: np.ndarray, step: float, horizon: float) -> np.ndarray:
        """For the third quarter and the last, the highest log of each stock (a row) in each run."""
        rows, count = np.vstack([starts, efforts, np.full(len(efforts), step)]), round(horizon / step)
        moved, peaks = starts.copy(), np.full((2, *starts.shape), -np.inf, starts.dtype)
        for k in range(count):
            rows[:-2] = self._steps[starts.dtype.type](rows, outputs=moved)
            if (quarter := 4 * k // count - 2) >= 0 and k % 8 == 0:
                np.maximum(peaks[quarter], moved, out=peaks[quarter])
        return peaks

    def losses(self, safe: list[str], low: float, high: float) -> list[str]:
        """A line for each of these stocks that is lost at some effort in the range."""
        random, shape = np.random.default_rng(0), (len(self.stocks), STARTS // 2)
        starts = np.hstack([np.log(random.uniform(0, 1.5, shape)), random.uniform(np.log(1e-5), 0.5, shape)])
        efforts, rows = random.uniform(low, high, STARTS), [self.stocks.index(stock) for stock in safe]
        lowest = np.nan_to_num(
            self.late_peaks(starts, efforts, STEP, HORIZON)[1, rows].min(axis=0), nan=SUSPECT
        )
        suspects = np.argsort(lowest)[: min((lowest <= SUSPECT).sum(), MOST_SUSPECTS)]
        if not suspects.size:
            return []
        starts, efforts = starts.take(suspects, axis=1), efforts[suspects]
        for kind, step, horizon in CLOSER_LOOKS:
            earlier, later = self.late_peaks(starts.astype(kind), efforts, step, horizon)[:, rows]
            lost = ~((later > LOST) | (later > earlier + RECOVERY))
            if not (runs := np.flatnonzero(lost.any(axis=0))).size:
                return []
            starts, efforts, lost = starts.take(runs, axis=1), efforts[runs], lost[:, runs]
        return [
            f"{stock} is lost at E = {efforts[row.argmax()]:.6g} from {np.exp(starts[:, row.argmax()])}"
            for stock, row in zip(safe, lost, strict=True)
            if row.any()
        ]


def examine(chain: Chain, intervals: bool, counts: Counter[str]) -> list[str]:
    """The false claims of safety. `counts` gathers what was claimed."""
    brute = BruteForce(chain)
    verdict = persistence(PersistenceRequest(model=chain.model, effort={"E": chain.effort})).verdict
    counts[verdict] += 1
    claims = [("persistence", brute.stocks, chain.effort, chain.effort)] * (verdict == "persistent")
    if intervals:
        request = BifurcationsRequest(model=chain.model, parameter="E", range=[0, chain.most_effort])
        for interval in bifurcations(request).intervals:
            counts.update(intervals=1, survivors=len(interval.survivors), at_risk=len(interval.at_risk))
            counts.update(lost=len(interval.lost), undecided=len(interval.undecided))
            name = f"interval {interval.start:.6g} to {interval.end:.6g}"
            claims.append((name, interval.survivors, interval.start, interval.end))
    return [f"{name}: {loss}" for name, safe, *ends in claims if safe for loss in brute.losses(safe, *ends)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", help="the numbers of some chains, with commas between")
    parser.add_argument(
        "--no-intervals", action="store_true", help="check only `persistence`, which is quick"
    )
    options = parser.parse_args()
    indices = [int(k) for k in options.only.split(",")] if options.only else range(options.count)
    counts: Counter[str] = Counter()
    wrong = 0
    for index in indices:
        chain, started = random_chain(options.seed, index), time.process_time()
        faults = examine(chain, not options.no_intervals, counts)
        wrong += bool(faults)
        seconds = time.process_time() - started
        print(f"{index:3} {'WRONG' if faults else 'ok':5} {seconds:5.1f} s  {', '.join(chain.responses)}")
        print("".join(f"      {fault}\n" for fault in faults), end="", flush=True)
    print(f"{wrong} of {len(indices)} chains lose a stock that was called safe. Claims: {dict(counts)}")
    return int(wrong > 0)


if __name__ == "__main__":
    sys.exit(main())
