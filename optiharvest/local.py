"""Analyses in this process, with no server, store or time limit."""

import json
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from optiharvest.errors import exception_for
from optiharvest.progress import progress_bar
from optiharvest.requests import encoded, table_from
from optiharvest.tables import File, Table, bytes_of


def run(analysis: str, request: Mapping[str, Any], *, progress: bool | None = None) -> Any:
    """Run the analysis of that name, such as "policies". By default a bar shows in a terminal or notebook."""
    from optiharvest.reporting import result_of
    from service.catalogue import analysis_named
    from service.jobs import work

    body = encoded(request, read_table)
    with _as_problems():
        admitted = work.admit(analysis_named(analysis).name, body)
        with progress_bar(analysis, progress) as show, _interruptible(show) as report:
            result = work.solve(analysis, admitted.request, report)
    return result_of(analysis, admitted.request, json.loads(result))


def read_table(file: File, **options: Any) -> Table:
    """The columns of a CSV, TSV or XLSX file. The options are those of /v1/tables, such as `sheet`."""
    from service.validation import validate
    from solvers.assessment import tables

    data = bytes_of(file)
    with _as_problems():
        table = tables.read_table(data, validate(tables.TableOptions, options))
    return table_from(table.model_dump(), file)


def example(analysis: str, model: str | None = None) -> dict[str, Any]:
    """A request that runs, for a model of the catalogue: the keywords of that analysis's function."""
    from service import catalogue

    with _as_problems():
        return json.loads(json.dumps(catalogue.example(analysis.replace("_", "-"), model)))


@contextmanager
def _as_problems() -> Iterator[None]:
    from service.problems import translate

    try:
        yield
    except Exception as error:
        failure = translate(error)
        if failure.problem.status == 500:
            raise
        raise exception_for(failure.problem.model_dump()) from error.__cause__ if failure.trace else None


@contextmanager
def _interruptible(show: Callable[[float, str], None]) -> Iterator[Callable[[float, str], None]]:
    """CasADi turns Ctrl-C into a failed solve, and the next method would begin. So it is raised again."""
    if threading.current_thread() is not threading.main_thread() or (
        signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield show
        return
    interrupted = False

    def interrupt(*_: object) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    def report(fraction: float, stage: str) -> None:
        if interrupted:
            raise KeyboardInterrupt
        show(fraction, stage)

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield report
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if interrupted:
            raise KeyboardInterrupt from None
