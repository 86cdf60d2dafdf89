"""The optimal harvest of two mutualist prey beside their predator (Chattopadhyay 2017).

    python examples/optimal_policy.py          in this process
    python examples/optimal_policy.py URL      on a server

It also draws the policy, in policy.svg.
"""

import sys

import optiharvest


def main(url: str | None = None) -> None:
    solver = optiharvest.Client(url) if url else optiharvest
    policy = solver.policies(
        model={"name": "mutualist-prey", "preset": "published"},
        economics={"prices": {"N1": 10, "N2": 15}, "costs": {"E1": 5, "E2": 6}, "discount_rate": 0.04},
        initial_state={"N1": 38.2647, "N2": 10.6507, "N3": 91.2527},
        effort_bounds={"E1": [0, 60], "E2": [0, 60]},
    )
    print(f"Present value: {policy.value:.2f}")
    print(f"The methods agree: {'yes' if policy.cross_check.agrees else 'no'}")
    if policy.pontryagin:
        for fleet, arcs in policy.pontryagin.arcs.items():
            print(f"{fleet}: " + ", then ".join(f"{arc.kind} from t = {arc.start:.4f}" for arc in arcs))
    for warning in policy.warnings:
        print(f"Warning: {warning.message}")
    policy.plot("policy.svg")


if __name__ == "__main__":
    main(*sys.argv[1:])
