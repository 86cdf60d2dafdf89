"""The real command with one more analysis, which waits, fails or misbehaves on demand.

Workers import the main script again, so they get the analysis too.
"""

import ctypes
import os
import time
from pathlib import Path
from typing import Literal

import numpy as np

from service.cli import main
from service.jobs.work import QUICK_ANALYSES
from solvers.analyses import ANALYSES, Analysis
from solvers.errors import NoSolution, SolverFailure
from solvers.numerics.cores import free_cores
from solvers.schema import Result, Schema

_kept = []


class DrillRequest(Schema):
    action: Literal[
        "return", "wait", "hang", "crash", "hog", "leak", "refuse", "fail", "raise", "overflow", "singular"
    ]
    folder: str
    """Each attempt adds its process id to `attempts` there. A wait ends when `go` appears there."""
    size: int = 0
    padding: str = ""
    horizon: int = 10**6
    """A short one makes it a quick job."""


class DrillResult(Result):
    pid: int
    threads: int
    text: str
    """Of `size` numbers, each in eight characters."""


def drill(request, progress):
    folder = Path(request.folder)
    with (folder / "attempts").open("a") as attempts:
        attempts.write(f"{os.getpid()}\n")
    match request.action:
        case "wait":
            while not (folder / "go").exists():
                progress(0.5, "waiting")
                time.sleep(0.01)
        case "hang":
            ctypes.PyDLL(None).sleep(600)  # Native code that keeps the interpreter's lock.
        case "crash":
            os.kill(os.getpid(), 9)
        case "hog" | "leak":
            _kept.append(b"x" * request.size * 2**20)
            time.sleep(600 if request.action == "hog" else 0)
        case "refuse":
            raise NoSolution("/size", "No size will do.")
        case "fail":
            raise SolverFailure("Try another start.")
        case "singular":
            np.linalg.inv(np.zeros((2, 2)))
        case "raise":
            raise KeyError("private detail")
    value = float("inf") if request.action == "overflow" else 1.0
    text = "".join(f"{number:8}" for number in range(request.size))
    return DrillResult(
        warnings=[], parameters={"value": value}, pid=os.getpid(), threads=free_cores(), text=text
    )


ANALYSES["drills"] = Analysis("drills", DrillRequest, DrillResult, drill, "A drill")
QUICK_ANALYSES.add("drills")

if __name__ == "__main__":
    main()
