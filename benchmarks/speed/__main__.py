"""Time optiharvest and its peers side by side, and print the table of docs/performance.md.

make bench                          every row
make bench ARGS="policy cycles"     some of them
"""

import argparse
import sys

from benchmarks.speed import (
    basins,
    bifurcations,
    equilibria,
    fits,
    growth,
    policies,
    policy_parts,
    projections,
    rules,
    simulations,
    workers,
)
from benchmarks.speed.table import HEADER, hardware

GROUPS = {
    "policy": policies.against_opti,
    "search": policy_parts.searches,
    "general": policy_parts.general_terms,
    "simulation": simulations.against_odeint,
    "projection": projections.against_odeint,
    "branches": bifurcations.equilibrium_branches,
    "cycles": bifurcations.cycle_branch,
    "equilibria": equilibria.against_health_check,
    "basins": basins.against_projection,
    "fits": fits.state_space,
    "rules": rules.against_released_policy,
    "growth": growth.tenfold,
    "food-web": growth.thirty_stocks,
    "sweep": growth.slowest_of_sweep,
    "throughput": workers.throughput,
    "idle-memory": workers.idle_memory,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("names", nargs="*", metavar="ROW", help=", ".join(GROUPS))
    names = parser.parse_args().names
    if unknown := [name for name in names if name not in GROUPS]:
        parser.error(f"There is no row '{unknown[0]}'. Choose from {', '.join(GROUPS)}.")
    sys.stdout.reconfigure(line_buffering=True)
    print(f"{hardware()}\n\n{HEADER}")
    for name in names or GROUPS:
        for row in GROUPS[name]():
            print(row)


if __name__ == "__main__":
    main()
