"""Continuation with AUTO-07p. Its program is run directly, without the cost of its Python front end."""

import os
import shutil
import subprocess
from pathlib import Path

from benchmarks.speed.peers.holling import A3, A3_RANGE, coexistence

OBJECTS = sorted(Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p")).glob("lib/*.o"))
INTERVALS = 40
_CONSTANTS = {
    "NDIM": 3,
    "NPAR": 11,
    "ILP": 1,
    "ISP": 2,
    "ISW": 1,
    "NTST": INTERVALS,
    "NCOL": 4,
    "IAD": 3,
    "IADS": 1,
    "NMX": 2000,
    "NPR": 2000,
    "MXBF": 0,
    "IID": 0,
    "EPSL": 1e-8,
    "EPSU": 1e-8,
    "EPSS": 1e-6,
    "DS": 0.5,
    "DSMIN": 1e-4,
    "DSMAX": 5.0,
}
_HOPF = "3"
"""AUTO's code for the type of a point."""


def missing() -> str | None:
    """Why AUTO cannot run here, if it cannot."""
    if not OBJECTS:
        return "AUTO-07p is not installed (Debian's auto-07p, or set AUTO_DIR)"
    return None if shutil.which("gfortran") else "AUTO-07p needs gfortran"


def compile_model(folder: Path) -> None:
    source = Path(__file__).with_name("holling.f90")
    subprocess.run(["gfortran", "-O2", "-fopenmp", source, *OBJECTS, "-o", folder / "model"], check=True)


def hopf_point(folder: Path) -> float:
    """Follow the interior equilibrium across the range, from its known state at the lower end."""
    low, high = A3_RANGE
    start = dict(enumerate(coexistence(low).tolist(), 1))
    rows = _run(folder, IPS=1, IRS=0, ICP=[1], U=start, PAR={1: low}, UZSTOP={1: high})
    (folder / "fort.8").replace(folder / "s.equilibria")
    return next(float(row[4]) for row in rows if row[2] == _HOPF)


def last_period(folder: Path) -> float:
    """Follow the cycle from the point that `hopf_point` found to a3 = 1."""
    last = _run(folder, IPS=2, IRS="HB1", s="equilibria", ICP=[1, 11], UZSTOP={1: A3})[-1]
    if abs(float(last[4]) - A3) > 1e-6:
        raise RuntimeError(f"AUTO's cycle branch ended at a3 = {last[4]}.")
    return float(last[-1])


def _run(folder: Path, **constants: object) -> list[list[str]]:
    """The diagram's rows: branch, point, type, label, a3, norm, three stocks and, for a cycle, its period."""
    text = "".join(f"{name} = {value!r}\n" for name, value in (_CONSTANTS | constants).items())
    (folder / "fort.2").write_text(text)
    subprocess.run([folder / "model"], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, check=True)
    rows = map(str.split, (folder / "fort.7").read_text().splitlines())
    return [row for row in rows if row and row[0] != "0"]
