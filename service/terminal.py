"""What `optiharvest run` shows on standard error."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar

from service.problems import ProblemError
from solvers.schema import Progress

INTERRUPTED = 130


@contextmanager
def progress_bar(analysis: str, quiet: bool) -> Iterator[Progress]:
    """A bar that moves on a terminal. A log file gets its last state only."""
    columns = TextColumn(analysis), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    stage_column = TextColumn("{task.description}", markup=False)
    with Bar(*columns, stage_column, console=Console(stderr=True), disable=quiet) as bar:
        task = bar.add_task("", total=1)

        def interrupt(*_: object) -> None:
            # IPOPT would take a KeyboardInterrupt for a failed solve, and the next method would begin.
            bar.stop()
            os._exit(INTERRUPTED)

        signal.signal(signal.SIGINT, interrupt)
        yield lambda fraction, stage: bar.update(task, completed=fraction, description=stage)
        bar.update(task, completed=1, description="done")


def explain(failure: ProblemError) -> str:
    problem = failure.problem
    lines = [f"{error.pointer}: {error.detail}".removeprefix(": ") for error in problem.errors]
    return "\n  ".join([f"{problem.title}.", *(lines or [failure.trace or problem.detail])])
