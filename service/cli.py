"""The `optiharvest` command.

Every worker process imports this module again, so commands import what they need when they run.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from service.jobs import launch

FAILED = 1
BAD_INPUT = 2
_ONE_THREAD = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

app = typer.Typer(
    help="Optimal harvesting of interacting fish stocks. Settings are OPTIHARVEST_* environment variables.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"optiharvest {version('optiharvest')}")
        raise typer.Exit


@app.callback()
def options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    allow_unauthenticated: Annotated[
        bool, typer.Option("--allow-unauthenticated", help="Listen beyond loopback without API keys.")
    ] = False,
) -> None:
    """Serve the HTTP API."""
    from service import logs
    from service.settings import CannotStart, read_settings

    try:
        settings = read_settings(**({"allow_unauthenticated": True} if allow_unauthenticated else {}))
        launch.start_template()  # It loads the solvers while this process does.
        from service import server

        logs.configure(settings.log_level)
        server.serve(settings, host, port)
    except CannotStart as error:
        _stop(str(error), BAD_INPUT)


@app.command()
def run(
    analysis: Annotated[str, typer.Argument(help="As in /v1/ANALYSIS: policies, simulations, ...")],
    request: Annotated[Path, typer.Argument(help="The request's JSON file, or - for standard input.")],
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False,
    csv: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Also write the result as a table.")
    ] = None,
    plot: Annotated[
        list[Path] | None,
        typer.Option(dir_okay=False, help="Also draw the figure, in a .svg or .png file. May be repeated."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(dir_okay=False, help="Also write the report, as one HTML page.")
    ] = None,
) -> None:
    """Run one analysis without a server: its result on standard output, progress on standard error."""
    from service import catalogue, terminal
    from service.jobs import work
    from service.problems import Kind, translate
    from service.reports import files

    with _refusing():
        catalogue.analysis_named(analysis)
    try:
        body = sys.stdin.buffer.read() if str(request) == "-" else request.read_bytes()
    except OSError as error:
        _stop(f"Cannot read {request}: {error.strerror}.", BAD_INPUT)
    try:
        reports = files.plan(csv, plot or [], report)
        admitted = work.admit(analysis, body)
        with terminal.progress_bar(analysis, quiet) as progress:
            result = work.solve(analysis, admitted.request, progress)
        sys.stdout.buffer.write(result + b"\n")
        files.write(reports, analysis, admitted.request, result)
    except Exception as error:
        failure = translate(error)
        _stop(
            terminal.explain(failure),
            BAD_INPUT if failure.problem.type == Kind.INVALID_REQUEST.type else FAILED,
        )


@app.command()
def models(name: Annotated[str | None, typer.Argument(help="A model, to see it in full.")] = None) -> None:
    """List the catalogue, or show one model's equations and parameters."""
    from service import catalogue, terminal
    from solvers.models.catalogue import CATALOGUE

    if name is None:
        return typer.echo("\n".join(terminal.aligned({key: entry.title for key, entry in CATALOGUE.items()})))
    with _refusing():
        typer.echo(terminal.model_page(catalogue.describe(catalogue.entry_named(name))))


@app.command()
def example(
    analysis: Annotated[str, typer.Argument(help="As in /v1/ANALYSIS: policies, simulations, ...")],
    model: Annotated[str | None, typer.Argument(help="One of `optiharvest models`.")] = None,
) -> None:
    """Print a request to start from, which `optiharvest run ANALYSIS -` accepts."""
    from service import catalogue, terminal

    with _refusing():
        typer.echo(terminal.compact_json(catalogue.example(analysis, model)))


@app.command()
def worker(
    metrics_port: Annotated[int | None, typer.Option(help="Serve this process's Prometheus metrics.")] = None,
    metrics_host: Annotated[
        str, typer.Option(help="Where to serve them; they ask for no key.")
    ] = "127.0.0.1",
) -> None:
    """Run jobs for the API processes that share its broker and database."""
    import asyncio

    from prometheus_client import start_http_server

    from service import logs
    from service.settings import PREFIX, CannotStart, read_settings

    try:
        settings = read_settings()
        if settings.broker_url is None:
            raise CannotStart(
                f"Set {PREFIX}BROKER_URL and {PREFIX}DATABASE_URL. On one machine, `serve` is enough."
            )
        launch.start_template()
        from service.jobs import cluster

        logs.configure(settings.log_level)
        if metrics_port is not None:
            start_http_server(metrics_port, metrics_host)
        if not asyncio.run(cluster.work(settings)):
            _stop("Celery stopped taking jobs. The log above says why.", FAILED)
    except CannotStart as error:
        _stop(str(error), BAD_INPUT)


@contextmanager
def _refusing() -> Iterator[None]:
    from solvers.errors import InputError

    try:
        yield
    except InputError as error:
        _stop(error.detail, BAD_INPUT)


def _stop(message: str, code: int) -> NoReturn:
    typer.echo(message, err=True)
    raise typer.Exit(code)


def main() -> None:
    # Read when NumPy is first imported, here and in the workers. There is a worker for each core already.
    os.environ.update(dict.fromkeys(_ONE_THREAD, "1"))
    app()
