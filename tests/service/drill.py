"""The real command with one more analysis, which waits, fails or misbehaves on demand.

Workers import the main script again, so they get the analysis too.
"""

import ctypes
import os
import time
from pathlib import Path
from typing import Literal

from service.cli import main
from solvers.analyses import ANALYSES, Analysis
from solvers.errors import NoSolution, SolverFailure
from solvers.schema import Result, Schema

_kept = []


class DrillRequest(Schema):
    action: Literal["return", "wait", "hang", "crash", "hog", "leak", "refuse", "fail", "raise", "overflow"]
    folder: str
    """Each attempt adds its process id to `attempts` there. A wait ends when `go` appears there."""
    size: int = 0
    padding: str = ""


class DrillResult(Result):
    pid: int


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
        case "raise":
            raise KeyError("private detail")
    value = float("inf") if request.action == "overflow" else 1.0
    return DrillResult(warnings=[], parameters={"value": value}, pid=os.getpid())


ANALYSES["drills"] = Analysis("drills", DrillRequest, DrillResult, drill, "A drill")

if __name__ == "__main__":
    main()
