"""How worker processes start. Loading the solvers takes seconds, and a fork of a template takes none."""

import multiprocessing
import os
import sys
from contextlib import suppress
from multiprocessing import forkserver
from typing import Any

SPAWN = multiprocessing.get_context("spawn")
_usual: Any = SPAWN


def start_template() -> None:
    """Call it early, and from the main thread: the template dies with the thread that started it."""
    global _usual
    if sys.platform == "linux":  # Elsewhere the system's libraries do not survive a fork.
        # Some versions of Python would look for the template's modules in the working directory.
        os.environ.update(PYTHONPATH=os.pathsep.join(sys.path), PYTHONSAFEPATH="1")
        forkserver.set_forkserver_preload(["service.jobs.template"])
        with suppress(OSError):  # There is no room for its socket among the temporary files.
            forkserver.ensure_running()
            _usual = multiprocessing.get_context("forkserver")


def context(retry: bool) -> Any:
    """A second try does without the template, whose socket a cleaner of temporary files may have removed."""
    return SPAWN if retry else _usual
