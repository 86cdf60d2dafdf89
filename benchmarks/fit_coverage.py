"""How often the 95% intervals of fits cover the truth, on synthetic data.

python -m benchmarks.fit_coverage [--fits 200] [--seed 0] [--only TEXT]
"""

import argparse
from collections import Counter

import numpy as np

from benchmarks.fit_truths import NOISY_TRUTHS, TRUTHS, NoisyTruth, Truth
from solvers.assessment.fits.analysis import fit
from solvers.assessment.fits.request import FitRequest


def coverage(truth: Truth | NoisyTruth, fits: int, seed: int, draws: int = 0) -> dict[str, float]:
    """The share of fits whose interval holds each true value; with `draws`, also for their central 95%."""
    random, hits = np.random.default_rng(seed), Counter[str]()
    for _ in range(fits):
        request, values = truth.simulate(random)
        result = fit(FitRequest.model_validate(request | {"draws": draws}))
        status = next(iter(result.status.values()), None)
        intervals = result.intervals | (status.intervals.model_dump() if status and status.intervals else {})
        hits["usable"] += bool(result.usable)
        for name, value in values.items():
            low, high = intervals.get(name, [np.nan, np.nan])
            hits[name] += bool((low is None or low <= value) and (high is None or value <= high))
            if result.draws is not None and name in result.draws.parameters:
                least, most = np.quantile(result.draws.parameters[name], [0.025, 0.975])
                hits[f"{name} (draws)"] += bool(least <= value <= most)
    return {name: count / fits for name, count in sorted(hits.items())}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="Only the rows whose title holds this text")
    options = parser.parse_args()
    print(f"Standard error of each share: {np.sqrt(0.95 * 0.05 / options.fits):.1%}")
    truths: dict[str, Truth | NoisyTruth] = {**NOISY_TRUTHS, **TRUTHS}
    for title, truth in truths.items():
        if options.only in title:
            shares = coverage(truth, options.fits, options.seed, draws=200)
            print(
                f"{title}: " + ", ".join(f"{name} {share:.1%}" for name, share in shares.items()), flush=True
            )


if __name__ == "__main__":
    main()
