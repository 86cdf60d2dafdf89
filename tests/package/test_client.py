"""The Python client, against a real server."""

import httpx
import pytest

import optiharvest
from tests.service.backends import free_port
from tests.service.calls import SCHAEFER, reach

ENDLESS = {"replicates": 100_000, "horizon": 10_000}


class Unreliable(httpx.HTTPTransport):
    """Each call reaches the server, but the answers in `mishaps` take the place of the first replies."""

    def __init__(self, *mishaps):
        super().__init__()
        self.mishaps, self.locations = list(mishaps), []

    def handle_request(self, request):
        reply = super().handle_request(request)
        if request.method == "POST":
            self.locations.append(reply.headers.get("location"))
        if not self.mishaps or (mishap := self.mishaps.pop(0)) is None:
            return reply
        reply.close()
        if isinstance(mishap, BaseException):
            raise mishap
        return mishap


@pytest.fixture
def remote(server):
    with optiharvest.Client(server.url, trust_env=False) as client:
        yield client


def test_a_server_gives_what_this_process_gives(remote):
    here, there = optiharvest.equilibria(**SCHAEFER), remote.equilibria(**SCHAEFER)
    assert here == there == remote.result(there.job) and here.job is None
    assert remote.result(there.job).table()["state.x"] == pytest.approx([0, 60])
    errors = []
    for solver in (optiharvest, remote):
        with pytest.raises(optiharvest.InvalidRequest, match="/effort/F") as raised:
            solver.equilibria(**SCHAEFER | {"effort": {"F": 1}})
        errors.append(raised.value.errors)
    assert errors[0] == errors[1]


def test_lost_replies_are_retried_without_a_second_job(server, capsys):
    busy = httpx.Response(503, headers={"Retry-After": "0"})
    line = Unreliable(httpx.ReadError("lost"), busy, None, httpx.ReadError("lost"))
    with optiharvest.Client(server.url, transport=line, progress=True) as client:
        result = client.equilibria(**SCHAEFER)
    assert line.locations == [f"/v1/jobs/{result.job}"] * 3
    assert "100%" in capsys.readouterr().err


def test_ctrl_c_dismisses_the_job(server, remote):
    line = Unreliable(None, KeyboardInterrupt())
    with optiharvest.Client(server.url, transport=line) as client, pytest.raises(KeyboardInterrupt):
        client.projections(**optiharvest.example("projections") | ENDLESS)
    id = reach(server.client, line.locations[0].rpartition("/")[2], "dismissed")["id"]
    with pytest.raises(optiharvest.ServiceError, match="dismissed"):
        remote.result(id)


def test_advice_from_a_fits_job_is_that_from_its_result_and_outlives_it(server, remote):
    fit = remote.fits(**optiharvest.example("fits"))
    advice = remote.advice(fit_job=fit.job, catches={"quota": {"x": 1}})
    assert advice == remote.advice(fit_result=fit, catches={"quota": {"x": 1}})
    with pytest.raises(optiharvest.InvalidRequest, match="/catches/quota/y"):
        remote.advice(fit_job=fit.job, catches={"quota": {"y": 1}})
    remote.dismiss(fit.job)
    assert str(advice.year) in str(advice)
    assert str(advice.year) in server.client.get(f"/v1/jobs/{advice.job}/report.html").text


def test_a_file_is_read_by_the_server(remote, tmp_path):
    (tmp_path / "catches.csv").write_text("year;catch\n2020;1,5\n2021;-999\n")
    table = remote.read_table(tmp_path / "catches.csv", missing="-999")
    assert table == {"year": [2020, 2021], "catch": [1.5, None]}


def test_no_server_is_an_error_with_the_remedy():
    client = optiharvest.Client(f"http://127.0.0.1:{free_port()}", retry_seconds=0.3, trust_env=False)
    with client, pytest.raises(optiharvest.ServiceError, match="optiharvest serve"):
        client.equilibria(**SCHAEFER)
