"""From a catch file to advice: a fit, reference points, the optimal policy and its risk.

Start the service with `make serve`, then run: python examples/catch_to_advice.py [URL]
The data and the prices are synthetic. docs/walkthrough.md explains each step.
"""

import os
import sys
from pathlib import Path
from typing import Any

import httpx

FILE = Path(__file__).with_name("synthetic_catches.csv")
ECONOMICS = {"prices": {"x": 2}, "costs": {"E": 2500}, "discount_rate": 0.05}


def post(client: httpx.Client, path: str, **body: Any) -> Any:
    reply = client.post(f"/v1/{path}", **body)
    if reply.is_error:
        sys.exit(reply.json()["detail"])
    result = reply.json().get("result") or reply.json()  # a table is answered at once, without a job
    for warning in result["warnings"]:
        print(f"  Warning: {warning['message']}")
    return result


def advise(client: httpx.Client) -> None:
    print("1. Table")
    columns = post(client, "tables", content=FILE.read_bytes())["columns"]
    print(f"  Columns {', '.join(columns)}, from {columns['year'][0]} to {columns['year'][-1]}")

    print("2. Fit")
    request: dict[str, Any] = {
        "model": {"name": "gordon-schaefer"},
        "estimate": ["r", "K"],
        "tables": [columns],
        "catches": {"x": "catch"},
        "indices": {"index": {"stock": "x"}},
        "initial_state": "unfished",
    }
    fit = post(client, "fits", json=request)
    for name, (low, high) in fit["intervals"].items():
        print(f"  {name} = {fit['parameters'][name]:.5g} (95%: {low:.5g} to {high:.5g})")
    status = fit["status"]["x"]
    print(f"  B/Bmsy = {status['final_b_over_bmsy']:.2f}, F/Fmsy = {status['f_over_fmsy'][-1]:.2f}")

    print("3. Reference points")
    fishery = {"model": fit["model"], "economics": ECONOMICS}
    points = post(client, "reference-points", json=fishery)
    shown = {name: points[name] for name in ("msy", "mey", "open_access")} | {"optimal": points["optimal"][0]}
    for name, point in shown.items():
        stock, effort = point["state"]["x"], point["effort"]["E"]
        print(f"  {name:<12} stock {stock:5.0f}  effort {effort:.3f}  rent {abs(point['rent']):5.0f}")

    print("4. Optimal policy")
    fishery["initial_state"] = fit["final_state"]
    policy = post(client, "policies", json=fishery | {"effort_bounds": {"E": [0, 0.5]}})
    arcs = policy["pontryagin"]["arcs"]["E"] if policy["pontryagin"] else []
    print("  " + ", then ".join(f"{arc['kind']} from year {arc['start']:.2f}" for arc in arcs))

    print("5. Risk")
    bmsy, target = status["bmsy"], shown["optimal"]["effort"]
    request = {
        "horizon": 25,
        "strategies": {
            "policy": {"kind": "schedule", "effort": policy["schedule"]},
            "rule": {
                "kind": "hockey-stick",
                "effort": target,
                "trigger": {"x": bmsy},
                "limit": {"x": bmsy / 2},
            },
            "quota": {"kind": "constant-catch", "catch": points["msy"]["catch"]},
        },
        "uncertainty": {"draws": fit["draws"], "process_noise": 0.1, "observation_error": 0.15},
        "limits": {"x": bmsy / 2},
        "replicates": 2000,
        "seed": 1,
    }
    for name, outcome in post(client, "projections", json=fishery | request)["strategies"].items():
        value, variation = outcome["present_value"]["mean"], outcome["catch_variation"]["x"]["p50"]
        print(
            f"  {name:<7} risk {outcome['max_risk']['x']:5.1%}  value {value:6.0f}  variation {variation:.0%}"
        )


def main(url: str = "http://127.0.0.1:8000") -> None:
    key = os.environ.get("OPTIHARVEST_API_KEY")
    with httpx.Client(
        base_url=url, headers={"Authorization": f"Bearer {key}"} if key else {}, timeout=None
    ) as client:
        advise(client)


if __name__ == "__main__":
    main(*sys.argv[1:])
