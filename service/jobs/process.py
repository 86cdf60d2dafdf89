"""What runs inside a worker process."""

import ctypes
import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any

from service import logs
from service.problems import translate
from solvers.numerics.cores import all_cores, granted

_STAGE_BYTES = 120
_PR_SET_PDEATHSIG = 1
_WORTH_TRIMMING_SECONDS = 1.0
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_KEPT_BYTES = 32 * 2**20
"""Of freed memory. Taking it back from the system for each large array would cost more than filling it."""


class SharedState(ctypes.Structure):
    """Memory shared with the parent, so that reporting progress costs no message."""

    _fields_ = [
        ("started", ctypes.c_bool),
        ("stop", ctypes.c_bool),
        ("cores", ctypes.c_int),
        ("fraction", ctypes.c_double),
        ("stage", ctypes.c_char * _STAGE_BYTES),
    ]


class Stopped(BaseException):
    """The parent no longer wants the answer. Not an Exception, so that no solver catches it."""


_state = SharedState()


def initialize(state: SharedState) -> None:
    global _state
    _state = state
    follow_parent()
    _exit_with_server()
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    logs.configure("WARNING")
    load_solvers()
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_TRIM_THRESHOLD, _KEPT_BYTES)
        mallopt(_M_MMAP_THRESHOLD, _KEPT_BYTES // 2)


def report(fraction: float, stage: str) -> None:
    """The solvers' progress callback, and the place where they can stop without losing the process."""
    if _state.stop:
        raise Stopped
    if fraction > _state.fraction:
        _state.fraction = min(fraction, 1.0)
    _state.stage = stage.encode(errors="replace")[:_STAGE_BYTES]


def call(function: Callable[..., Any], *arguments: Any) -> Any:
    """Only a ProblemError leaves the process: other exceptions may not survive pickling."""
    _state.started, began = True, time.monotonic()
    try:
        with granted(lambda: min(_state.cores, all_cores())):
            return function(*arguments)
    except Stopped:
        return None
    except BaseException as error:
        raise translate(error) from None
    finally:
        if time.monotonic() - began > _WORTH_TRIMMING_SECONDS and sys.platform == "linux":
            # glibc would keep what a large job has freed, and the worker be replaced for its size.
            getattr(ctypes.CDLL(None), "malloc_trim", int)(0)


def follow_parent() -> None:
    # The server ends workers with SIGKILL. A signal to the whole group must leave them to drain.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, signal.SIG_IGN)
    if sys.platform == "linux":
        # The kernel's signal works even while native code holds the interpreter's lock.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _exit_with_server() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None

    def wait() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def load_solvers() -> None:
    import_module("service.jobs.work")
    import_module("scipy.stats")  # Solvers load it on first use, to spare the server half a second.
    if import_module("solvers.dynamics.integration").has_heyoka():
        import_module("solvers.dynamics.integration.taylor")
        import_module("solvers.dynamics.integration.batches.columns")
        with suppress(OSError):
            import_module("solvers.numerics.code_cache").toolchain()  # It reads files, once.
    # A full collection would otherwise walk all that was imported, in the middle of a job.
    gc.freeze()
