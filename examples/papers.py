"""The numerical examples and tables of the four source papers, recomputed and printed beside the originals.

Start the service with `make serve`, then run: python examples/papers.py [URL]
docs/papers.md explains the differences.
"""

import os
import sys
from collections.abc import Iterable
from itertools import product
from typing import Any

import httpx

Json = dict[str, Any]

MUTUALIST_PREY = {"name": "mutualist-prey", "preset": "published"}
EXAMPLE_1 = {
    "P0": (0, 0, 0),
    "P1": (0, 25, 63.75),
    "P2": (0, 76, 0),
    "P3": (80.86124, 0, 0),
    "P4": (66.6666, 0, 29.6666),
    "P5": (90.2666, 94.0533, 0),
    "P6": (38.2647, 10.6507, 91.2527),
}
EXAMPLE_2 = {"state": (50.529, 6.082, 48.823), "effort": (13.9632, 32.4487)}
ECONOMICS: Json = {"prices": {"N1": 10, "N2": 15}, "costs": {"E1": 5, "E2": 6}, "discount_rate": 0.04}

# Table 1: (parameter, delta2, beta1, beta2) -> the Hopf point for n = 1, 2 and 3.
TABLE_1 = {
    ("c1", 0.0005, 0.01, 0.02): (0.200962, 0.197796, 0.196620),
    ("c1", 0.0005, 0.02, 0.01): (0.050625, 0.051273, 0.051486),
    ("c1", 0.0002, 0.01, 0.02): (0.199658, 0.196497, 0.195308),
    ("c1", 0.0002, 0.02, 0.01): (0.050306, 0.051071, 0.051356),
    ("c2", 0.0005, 0.01, 0.02): (0.049762, 0.050558, 0.050860),
    ("c2", 0.0005, 0.02, 0.01): (0.197534, 0.195035, 0.195230),
    ("c2", 0.0002, 0.01, 0.02): (0.050086, 0.050892, 0.051202),
    ("c2", 0.0002, 0.02, 0.01): (0.198786, 0.195808, 0.194720),
}
FIGURES_3_AND_4 = [("alpha2", value) for value in (0.025, 0.03, 0.035, 0.04)]
FIGURES_3_AND_4 += [("beta2", value) for value in (0.01, 0.015, 0.03)]

# Preset -> its boundary equilibria, its interior one, the characteristic polynomial and y1's invasion rate.
PREDATOR_EXAMPLES: dict[str, tuple[Any, ...]] = {
    "facultative": (
        [(2, 0, 0), (1.5, 0.5, 0), (1.5, 0, 0.5)],
        (1, 1 / 3, 1 / 3),
        (1, 1, 7 / 4, 3 / 4),
        3 / 8,
    ),
    "semi-obligate": ([(2, 0, 0), (1.5, 0, 0.5)], (1, 1 / 5, 2 / 5), (1, 1, 19 / 10, 6 / 5), 11 / 8),
    "obligate": ([(2, 0, 0)], (1, 1 / 4, 1 / 4), (1, 1, 2, 2), None),
}

ONE_PREY = {"name": "rosenzweig-macarthur", "preset": "published"}
# Table III: parameter -> the range to scan, then the ranges with one prey and for sets 1, 2 and 3.
TABLE_III = {
    "a1": ((1, 8), (3.1, 6.3), (2.5, 5.3), (2.3, 4.2), (2.2, 3.5)),
    "b1": ((0.003, 0.15), (0.005, 0.01), (0.007, 0.02), (0.008, 0.045), (0.009, 0.1)),
    "c1": ((5, 50), (19, 40), (16, 33), (13, 22), (11, 20)),
    "d1": ((30, 400), (50, 110), (75, 205), (90, 280), (95, 350)),
    "a3": ((0.4, 1.8), (0.5, 1), (0.8, 1.3), (1, 1.3), (1, 1.4)),
    "alpha1": ((0.02, 0.3), (0.1, 0.2), (0.7, 0.15), (0.06, 0.11), (0.04, 0.11)),
}
# Figures 3.1 to 3.30, two to a row: the parameters -> the start of each figure. One prey has the first six.
CYCLE_PARAMETERS = ("a1", "b1", "c1", "d1", "a3", "alpha1", "a2", "b2", "c2", "d2", "alpha2")
CYCLE_FIGURES: dict[tuple[float, ...], tuple[tuple[float, ...], ...]] = {
    (3.3, 0.01, 30, 100, 1, 0.1): ((130, 15), (40, 22)),
    (3.3, 0.01, 30, 105, 1, 0.1): ((130, 15), (50, 20)),
    (3.3, 0.01, 30, 100, 0.8, 0.1): ((130, 15), (40, 40)),
    (4.3, 0.01, 20, 100, 1, 0.1, 3.5, 0.2, 20, 100, 0.1): ((75, 80, 30), (110, 60, 65)),
    (3.3, 0.01, 20, 100, 1, 0.1, 3.5, 0.02, 20, 100, 0.1): ((105, 90, 15), (110, 80, 75)),
    (3.3, 0.01, 16, 100, 1, 0.1, 3.5, 0.02, 20, 100, 0.1): ((240, 190, 22), (90, 60, 65)),
    (3.3, 0.01, 16, 150, 1, 0.1, 3.5, 0.02, 20, 100, 0.1): ((120, 90, 15), (100, 60, 65)),
    (3.3, 0.01, 20, 100, 1, 0.08, 3.5, 0.02, 20, 100, 0.1): ((75, 80, 30), (30, 20, 80)),
    (3.3, 0.02, 20, 100, 1, 0.1, 3.1, 0.01, 15, 80, 0.1): ((160, 145, 22), (40, 50, 70)),
    (3.3, 0.01, 15, 100, 1, 0.1, 3.1, 0.01, 15, 80, 0.1): ((240, 220, 20), (130, 90, 75)),
    (3.3, 0.01, 20, 200, 1, 0.1, 3.1, 0.01, 15, 80, 0.1): ((110, 140, 225), (80, 50, 40)),
    (2.3, 0.01, 20, 100, 1, 0.1, 3.3, 0.01, 20, 100, 0.1): ((155, 150, 22), (70, 40, 40)),
    (3.3, 0.03, 20, 100, 1, 0.1, 3.3, 0.01, 20, 100, 0.1): ((170, 150, 32), (30, 100, 85)),
    (3.3, 0.01, 20, 200, 1, 0.1, 3.3, 0.01, 20, 100, 0.1): ((38, 8, 18), (40, 90, 85)),
    (3.3, 0.01, 20, 100, 1, 0.06, 3.3, 0.01, 20, 100, 0.1): ((80, 30, 30), (70, 50, 40)),
}
# Figure -> a parameter that seems misprinted, and its value in the dissertation's set I.
MISPRINTS = {7: ("b2", 0.02), 8: ("b2", 0.02), 13: ("c1", 20), 14: ("c1", 20)}
# Figure -> the second prey's (a2, b2, c2, d2) and the start (V1, V2, P).
SECOND_PREY = {
    "3.32": ((4.3, 0.01, 20, 100), (70, 50, 42)),
    "3.33": ((3.3, 0.005, 20, 100), (70, 50, 42)),
    "3.34": ((4.3, 0.01, 15, 100), (80, 50, 40)),
    "3.35": ((3.0, 0.01, 15, 80), (80, 50, 40)),
}


def ask(client: httpx.Client, analysis: str, **request: Any) -> Json:
    reply = client.post(f"/v1/{analysis}", json=request)
    if reply.is_error:
        sys.exit(f"{analysis}: {reply.json()['detail']}")
    return reply.json()["result"]


def heading(title: str) -> None:
    print(f"\n{title}\n{'=' * len(title)}")
    row("", "published", "computed")


def row(what: str, published: Any, computed: Any) -> None:
    print(f"{what:<44} | {written(published):<34} | {written(computed)}")


def written(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, Iterable):
        return "(" + ", ".join(map(written, value.values() if isinstance(value, dict) else value)) + ")"
    return f"{value:.7g}"


def mutualist_prey(client: httpx.Client) -> None:
    heading("Chattopadhyay (2017): two mutualist prey and a predator")

    def equilibria(**effort: float) -> dict[str, Json]:
        found = ask(client, "equilibria", model=MUTUALIST_PREY, effort=effort)["equilibria"]
        return {point["label"]: point for point in found}

    points = equilibria(E1=10, E2=12)
    for label, state in EXAMPLE_1.items():
        row(f"Example 1: {label}", state, points[label]["state"])
    row("Example 1: stability of P6", "stable", points["P6"]["stability"])
    row("P1 at E1 = 45, E2 = 12", "always unstable", equilibria(E1=45, E2=12)["P1"]["stability"])

    optimal = ask(client, "reference-points", model=MUTUALIST_PREY, economics=ECONOMICS)["optimal"]
    best = next(point for point in optimal if not point["lost_stocks"])
    row("Example 2: optimal efforts", EXAMPLE_2["effort"], best["effort"])
    row("Example 2: optimal stocks", EXAMPLE_2["state"], best["state"])
    row("Example 2: the predator's shadow price", "positive", best["shadow_prices"]["N3"])
    efforts = dict(zip(("E1", "E2"), EXAMPLE_2["effort"], strict=True))
    printed = equilibria(**efforts)["P6"]
    revenue = sum(price * printed["catch"][stock] for stock, price in ECONOMICS["prices"].items())
    rent = revenue - sum(ECONOMICS["costs"][fleet] * effort for fleet, effort in efforts.items())
    row("Example 2: stocks at the printed efforts", EXAMPLE_2["state"], printed["state"])
    row("Example 2: rent", f"{rent:.7g} at the printed efforts", best["rent"])


def switching_predator(client: httpx.Client) -> None:
    heading("The switching predator in two habitats")

    def scan(parameter: str, delta2: float, changes: Json, **more: Any) -> Json:
        model = {"name": "switching-predator", "preset": "set-1", "parameters": changes}
        effort = {"delta1": 0.0001, "delta2": delta2}
        more |= {"parameter": parameter, "range": [0.01, 0.5], "intervals": False}
        return ask(client, "bifurcations", model=model, effort=effort, **more)

    for (parameter, delta2, beta1, beta2), n in product(TABLE_1, (1, 2, 3)):
        published = TABLE_1[parameter, delta2, beta1, beta2][n - 1]
        result = scan(parameter, delta2, {"beta1": beta1, "beta2": beta2, "n": n})
        hopf = next(point["value"] for point in result["points"] if point["kind"] == "hopf")
        below = any(
            value < hopf and stability == "stable"
            for branch in result["branches"]
            if "y" in branch["present"]
            for value, stability in zip(branch["values"], branch["stability"], strict=True)
        )
        row(
            f"Table 1: {parameter}, delta2 {delta2}, beta1 {beta1}, n {n}",
            f"{published:.6f}, stable {'below' if published > 0.1 else 'above'}",
            f"{hopf:.6f}, stable {'below' if below else 'above'} ({hopf / published - 1:+.2%})",
        )
    for name, value in FIGURES_3_AND_4:
        result = scan(
            "c1", 0.0005, {name: value, "c2": 1}, second_parameter={"parameter": "c2", "range": [0.005, 0.5]}
        )
        curve = next(curve["values"] for curve in result["curves"] if curve["kind"] == "hopf")
        slopes = [c2 / c1 for c1, c2 in zip(curve["c1"], curve["c2"], strict=True)]
        line = f"c2 = {slopes[0]:.6f} c1, to within {max(slopes) / min(slopes) - 1:.0e}"
        row(f"Figures 3 and 4: Hopf curve, {name} {value}", "a straight line", line)


def mutualist_predators(client: httpx.Client) -> None:
    heading("Freedman, Kumar, Easton and Singh: two mutualist predators")
    for preset, (boundary, interior, polynomial, invasion) in PREDATOR_EXAMPLES.items():
        model = {"name": "mutualist-predators", "preset": preset}
        _, *points = ask(client, "equilibria", model=model)["equilibria"]
        for state, point in zip([*boundary, interior], points, strict=True):
            row(f"{preset}: equilibrium {point['label']}", state, point["state"])
        row(f"{preset}: characteristic polynomial", polynomial, points[-1]["characteristic_polynomial"])
        persistence = ask(client, "persistence", model=model)
        if invasion is None:
            row(f"{preset}: stability of (2, 0, 0)", "stable", points[0]["stability"])
        else:
            rates = next(s["invasion_rates"] for s in persistence["boundary"] if s["present"] == ["x", "y2"])
            row(f"{preset}: invasion rate of y1", invasion, rates["y1"])
        row(f"{preset}: verdict", "persistent" if invasion else "not-persistent", persistence["verdict"])

    result = ask(client, "bifurcations", model=model, parameter="mu", range=[0.5, 1.6])
    hopf = next(point for point in result["points"] if point["kind"] == "hopf")
    row("obligate: Hopf point in mu", 1, hopf["value"])
    row("obligate: crossing speed", 0.5, hopf["crossing_speed"])
    row(
        "obligate: just above it",
        "a stable cycle",
        f"{hopf['criticality']}; {result['intervals'][-1]['behaviour']}",
    )


def cycling_range(client: httpx.Client, model: Json, parameter: str, scanned: tuple[float, float]) -> str:
    """Where every stock takes part in a stable cycle, with what ends that on either side."""
    result = ask(client, "bifurcations", model=model, parameter=parameter, range=scanned)
    stocks, intervals = list(result["branches"][0]["states"]), result["intervals"]
    cycling = [
        k
        for k, interval in enumerate(intervals)
        if any(a["kind"] == "cycle" and a["present"] == stocks for a in interval["attractors"])
    ]
    first, last = intervals[cycling[0]], intervals[cycling[-1]]
    since = intervals[cycling[0] - 1]["until"] if cycling[0] else "range"
    low = f"below {first['start']:g}" if since == "range" else f"{first['start']:.7g} ({since})"
    high = f"above {last['end']:g}" if last["until"] == "range" else f"{last['end']:.7g} ({last['until']})"
    return f"{low} to {high}"


def two_prey(client: httpx.Client) -> None:
    heading("Bhandari (1994): limit cycles with one prey and with two")
    for figure, a1, published in (("2.4", 1.3, "equilibrium"), ("2.5", 2.5, "cycle")):
        model = {"name": "rai-kumar-pande", "preset": "example", "parameters": {"a1": a1}}
        row(
            f"Figure {figure}: a1 {a1}",
            published,
            ask(client, "attractors", model=model, initial_state={"H": 20, "P": 10})["kind"],
        )

    systems = {"one prey": ONE_PREY} | {
        f"set {k}": {"name": "two-prey-holling", "preset": f"set-{k}"} for k in (1, 2, 3)
    }
    for parameter, (scanned, *ranges) in TABLE_III.items():
        for (name, system), (low, high) in zip(systems.items(), ranges, strict=True):
            row(
                f"Table III: {parameter}, {name}",
                f"{low:g} to {high:g}",
                cycling_range(client, system, parameter, scanned),
            )

    alone = ask(client, "attractors", model=ONE_PREY, initial_state={"V": 50, "P": 60})
    low, high = alone["minimum"]["V"], alone["maximum"]["V"]
    row("Figure 3.31: the first prey alone", "a cycle", f"{low:.4g} to {high:.4g}")
    for figure, (second, start) in SECOND_PREY.items():
        changes = dict(zip(("a2", "b2", "c2", "d2"), second, strict=True))
        model = {"name": "two-prey-holling", "preset": "set-1", "parameters": changes}
        found = ask(
            client, "attractors", model=model, initial_state=dict(zip(("V1", "V2", "P"), start, strict=True))
        )
        least, most = found["minimum"]["V1"], found["maximum"]["V1"]
        change = "wider" if most - least > high - low else "narrower"
        row(f"Figure {figure}: beside a second prey", "a wider range", f"{least:.4g} to {most:.4g}, {change}")


def limit_cycle_figures(client: httpx.Client) -> None:
    heading("Bhandari (1994): Figures 3.1 to 3.30, each drawn as a limit cycle of every stock")

    def outcome(parameters: Json, start: tuple[float, ...]) -> str:
        name, stocks = ("two-prey-holling", "V1 V2 P") if len(start) == 3 else ("rosenzweig-macarthur", "V P")
        state = dict(zip(stocks.split(), start, strict=True))
        found = ask(client, "attractors", model={"name": name, "parameters": parameters}, initial_state=state)
        lost = "".join(f", without {stock}" for stock in found["lost_stocks"])
        if found["kind"] == "equilibrium":
            return f"equilibrium at {written(found['mean'])}{lost}"
        ranges = ", ".join(
            f"{s} {low:.4g} to {found['maximum'][s]:.4g}" for s, low in found["minimum"].items()
        )
        return f"{found['kind']} of period {written(found['period'])}: {ranges}{lost}"

    figures = [(values, start) for values, starts in CYCLE_FIGURES.items() for start in starts]
    for figure, (values, start) in enumerate(figures, 1):
        parameters = dict(zip(CYCLE_PARAMETERS, values, strict=False))
        row(f"Figure 3.{figure}", "a cycle", outcome(parameters, start))
        if figure in MISPRINTS:
            name, value = MISPRINTS[figure]
            row(
                f"Figure 3.{figure} with {name} = {value}",
                "a cycle",
                outcome(parameters | {name: value}, start),
            )


def main(url: str = "http://127.0.0.1:8000") -> None:
    key = os.environ.get("OPTIHARVEST_API_KEY")
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    with httpx.Client(base_url=url, headers=headers, timeout=None) as client:
        for paper in (mutualist_prey, switching_predator, mutualist_predators, two_prey, limit_cycle_figures):
            paper(client)


if __name__ == "__main__":
    main(*sys.argv[1:])
