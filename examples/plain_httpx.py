"""The policy of optimal_policy.py over plain HTTP, as a program in any language would ask for it.

Start the service with `make serve`, then run: python examples/plain_httpx.py [URL]
"""

import os
import sys

import httpx

REQUEST = {
    "model": {"name": "mutualist-prey", "preset": "published"},
    "economics": {"prices": {"N1": 10, "N2": 15}, "costs": {"E1": 5, "E2": 6}, "discount_rate": 0.04},
    "initial_state": {"N1": 38.2647, "N2": 10.6507, "N3": 91.2527},
    "effort_bounds": {"E1": [0, 60], "E2": [0, 60]},
}


def main(url: str = "http://127.0.0.1:8000") -> None:
    key = os.environ.get("OPTIHARVEST_API_KEY")
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    # The service has its own time limit, and hanging up would cancel the work.
    reply = httpx.post(f"{url}/v1/policies", json=REQUEST, headers=headers, timeout=None)
    if reply.is_error:
        sys.exit(reply.json()["detail"])
    policy = reply.json()["result"]

    print(f"Present value: {policy['value']:.2f}")
    print(f"Direct collocation: {policy['collocation']['value']:.2f}")
    print(f"The methods agree: {'yes' if policy['cross_check']['agrees'] else 'no'}")
    if pontryagin := policy["pontryagin"]:
        for fleet, arcs in pontryagin["arcs"].items():
            print(f"{fleet}: " + ", then ".join(f"{arc['kind']} from t = {arc['start']:.4f}" for arc in arcs))
        steady = pontryagin["steady_state"]
        levels = steady["state"] | steady["effort"]
        print("In the long run: " + ", ".join(f"{name} = {level:.2f}" for name, level in levels.items()))
    for warning in policy["warnings"]:
        print(f"Warning: {warning['message']}")


if __name__ == "__main__":
    main(*sys.argv[1:])
