"""What the command shows in a terminal."""

import json
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar

from service.catalogue import ModelDescription
from service.problems import ProblemError
from solvers.schema import Progress

INTERRUPTED = 130
LINE_LENGTH = 90


def new_bar(analysis: str, console: Console, **options: Any) -> Bar:
    columns = TextColumn(analysis), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    console.quiet = options.get("disable", False)  # Older versions of Rich print a blank line even then.
    stage = TextColumn("{task.description}", markup=False)
    return Bar(*columns, stage, console=console, redirect_stdout=False, **options)


@contextmanager
def progress_bar(analysis: str, quiet: bool) -> Iterator[Progress]:
    """A bar that moves on a terminal. A log file gets its last state only."""
    with new_bar(analysis, Console(stderr=True), disable=quiet) as bar:
        task = bar.add_task("", total=1)

        def interrupt(*_: object) -> None:
            # CasADi would turn a KeyboardInterrupt into a failed solve, and the next method would begin.
            bar.stop()
            os._exit(INTERRUPTED)

        signal.signal(signal.SIGINT, interrupt)
        yield lambda fraction, stage: bar.update(task, completed=fraction, description=stage)
        bar.update(task, completed=1, description="done")


def explain(failure: ProblemError) -> str:
    problem = failure.problem
    lines = [f"{error.pointer}: {error.detail}".removeprefix(": ") for error in problem.errors]
    return "\n  ".join([f"{problem.title}.", *(lines or [failure.trace or problem.detail])])


def model_page(model: ModelDescription) -> str:
    def section(title: str, rows: dict[str, str]) -> list[str]:
        return ["", title, *aligned(rows)] if rows else []

    presets = {
        name: ", ".join(f"{k} = {v:g}" for k, v in values.items()) for name, values in model.presets.items()
    }
    lines = [f"{model.name}: {model.title}", model.summary, f"Source: {model.source}"]
    lines += section("Equations", {f"d{stock}/dt": f"= {text}" for stock, text in model.equations.items()})
    lines += [f"  They repeat with a period of {model.period:g}."] if model.period else []
    lines += section("Stocks", model.stocks) + section("Efforts", model.efforts)
    lines += section("Parameters", {name: each.description for name, each in model.parameters.items()})
    lines += section("Presets", presets)
    return "\n".join([*lines, "", f"Examples: {', '.join(model.requests)}"])


def aligned(rows: dict[str, str]) -> list[str]:
    return [f"  {name:{max(map(len, rows))}}  {text}" for name, text in rows.items()]


def compact_json(value: Any, indent: str = "") -> str:
    """JSON to edit by hand: only what does not fit on a line is spread over several."""
    line, inner = json.dumps(value), indent + "  "
    if len(inner + line) > LINE_LENGTH and isinstance(value, dict):
        items = [f"{inner}{json.dumps(key)}: {compact_json(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(items) + f"\n{indent}}}"
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return f"[{', '.join(compact_json(item, indent) for item in value)}]"
    return line
