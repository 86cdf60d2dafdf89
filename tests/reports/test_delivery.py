"""Reports from a real server, and from `optiharvest run`."""

import json
import signal
import sys

import psutil
import pytest
from typer.testing import CliRunner

from service.cli import app
from tests.reports.samples import rows_of, texts_of
from tests.service.calls import ASYNC, SCHAEFER, problem, settled_stock

NAMES = ("result.csv", "plot.svg", "plot.png")
WORDED = ("report.html", "summary.json")


def check(table, svg, png):
    assert [float(row["state.x"]) for row in rows_of(table)] == pytest.approx([0, 60])
    assert "Equilibria" in texts_of(svg)
    assert png.startswith(b"\x89PNG")


def test_a_job_has_a_table_and_a_figure_that_workers_make(server, client):
    place = client.post("/v1/equilibria", json=SCHAEFER).headers["location"]
    replies = [client.get(f"{place}/{name}") for name in NAMES]
    check(*(reply.content for reply in replies))
    kinds = [reply.headers["content-type"] for reply in replies]
    assert kinds == ["text/csv; charset=utf-8", "image/svg+xml", "image/png"]
    assert replies[0].headers["content-disposition"].startswith('attachment; filename="equilibria-')
    assert "default-src 'none'" in replies[1].headers["content-security-policy"]

    report, summary = (client.get(f"{place}/{name}") for name in WORDED)
    assert report.headers["content-type"] == "text/html; charset=utf-8"
    assert "default-src 'none'" in report.headers["content-security-policy"]
    assert summary.json()["headline"] == "Of 2 equilibria, 1 is stable."
    assert summary.json()["headline"] in report.text

    def has_matplotlib(process):
        return any("matplotlib" in region.path for region in process.memory_maps())

    if sys.platform == "linux":
        assert any(map(has_matplotlib, server.workers()))
        assert not has_matplotlib(psutil.Process(server.process.pid))


def test_a_job_without_a_result_has_no_report(client):
    ready = client.get("/v1/models/gordon-schaefer").json()["requests"]["projections"]
    endless = ready | {"replicates": 100_000, "horizon": 10_000}
    place = client.post("/v1/projections", json=endless, headers=ASYNC).headers["location"]
    try:
        assert "Ask again" in problem(client.get(f"{place}/plot.svg"), 409, "no-result")["detail"]
    finally:
        client.delete(place)
    for name in NAMES + WORDED:
        assert "dismissed" in problem(client.get(f"{place}/{name}"), 409, "no-result")["detail"]
        problem(client.get(f"/v1/jobs/{'0' * 32}/{name}"), 404, "not-found")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    handler = signal.getsignal(signal.SIGINT)
    yield lambda flags: CliRunner().invoke(app, f"run equilibria - -q {flags}", input=json.dumps(SCHAEFER))
    signal.signal(signal.SIGINT, handler)


def test_run_writes_the_same_reports_beside_its_result(run, tmp_path):
    done = run("--csv result.csv --plot plot.svg --plot plot.png")
    assert settled_stock(json.loads(done.stdout)) == pytest.approx(60)
    check(*((tmp_path / name).read_bytes() for name in NAMES))


@pytest.mark.parametrize(
    ("flags", "words"), [("--plot a.pdf", ".svg or .png"), ("--csv no/a.csv", "no folder")]
)
def test_run_refuses_a_bad_file_name_before_it_solves(run, flags, words):
    done = run(flags)
    assert (done.exit_code, done.stdout) == (2, "")
    assert words in done.stderr
