import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

SCRIPT = Path(__file__).parents[2] / "examples" / "papers.py"
# Of Figures 3.1 to 3.30 in pairs, without 3.13 and 3.14, from an independent integration.
PERIODS = [6.581969, 6.368844, 7.731153, 7.193096, 8.656589, 8.708561, 8.881453]
PERIODS += [9.722157, 12.769165, 8.31929, 9.378711, 7.887309, 7.720224, 11.831814]


def numbers(text):
    return [float(match) for match in re.findall(r"(?<![a-z])[-+]?\d+\.?\d*(?:e[-+]\d+)?", text)]


def test_the_script_prints_published_and_computed_values_side_by_side(server):
    run = subprocess.run([sys.executable, SCRIPT, server.url], capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    cells = ([cell.strip() for cell in line.split("|")] for line in run.stdout.splitlines() if "|" in line)
    rows = {what: (published, computed) for what, published, computed in cells if what}

    def rows_like(pattern):
        return [pair for what, pair in rows.items() if re.match(pattern, what)]

    agreeing = rows_like(r"Example 1: P\d|.*: equilibrium |.*polynomial|obligate: (Hopf|crossing)")
    assert len(agreeing) == 21
    for published, computed in agreeing:
        assert numbers(computed) == pytest.approx(numbers(published), rel=1e-5)
    assert numbers(rows["Example 2: optimal efforts"][1]) == pytest.approx([29.489467, 32.982061], rel=1e-6)
    assert numbers(rows["facultative: invasion rate of y1"][1]) == [9 / 8]

    assert len(rows_like("Table 1")) == len(rows_like("Table III")) == 24
    for published, computed in rows_like("Table 1"):
        assert numbers(computed)[0] == pytest.approx(numbers(published)[0], rel=0.01)
        assert published.split(", ")[1] in computed
    assert all(numbers(computed)[-1] < 1e-7 for _, computed in rows_like("Figures 3 and 4"))
    assert rows["Table III: a3, set 1"][1].endswith("1.338342 (hopf)")
    assert rows["Table III: a1, one prey"][1].startswith("3 (hopf)")
    assert len(rows_like(r"Figure 3\.3[1-5]")) == 5

    cycles = [rows[f"Figure 3.{figure}"][1] for figure in range(1, 31) if figure not in (13, 14)]
    assert all(text.startswith("cycle") and "without" not in text for text in cycles)
    assert [numbers(text)[0] for text in cycles] == pytest.approx(np.repeat(PERIODS, 2), rel=1e-6)
    for figure in ("Figure 3.13", "Figure 3.14"):
        assert rows[figure][1] == "equilibrium at (151.1583, 44.30881, 38.61495)"
        assert rows[f"{figure} with c1 = 20"][1].startswith("cycle of period 7.021797")
