"""The resources around the analyses."""

import io
import re

import openpyxl
import pytest
from prometheus_client.parser import text_string_to_metric_families

from solvers.analyses import ANALYSES
from solvers.models.catalogue import CATALOGUE
from tests.servers import eventually
from tests.service.calls import SCHAEFER, events, problem, settled_stock


def test_a_waiting_call_gives_a_job_that_can_be_read_again(client):
    reply = client.post("/v1/equilibria", json=SCHAEFER)
    job, address = reply.json(), reply.headers["location"]
    assert (job["analysis"], job["status"], job["progress"], job["error"]) == (
        "equilibria",
        "successful",
        1,
        None,
    )
    assert settled_stock(job["result"]) == pytest.approx(60)
    assert client.get(address).content == reply.content
    assert client.get(f"{address}/request").json() == SCHAEFER
    assert [event["status"] for event in events(client.get(f"{address}/events"))] == ["successful"]
    client.delete(address)
    assert (client.get(address).json()["status"], client.get(address).json()["result"]) == ("dismissed", None)


def test_jobs_are_listed_newest_first_in_pages(client):
    ids = [client.post("/v1/equilibria", json=SCHAEFER).json()["id"] for _ in range(4)]
    query = {"limit": 2, "analysis": "equilibria", "status": "successful"}
    first = client.get("/v1/jobs", params=query).json()
    second = client.get("/v1/jobs", params=query | {"after": first["next"]}).json()
    assert [job["id"] for job in first["jobs"] + second["jobs"]] == ids[::-1]
    unknown = problem(client.get("/v1/jobs?analysis=equilibrium"), 422, "invalid-request")["errors"][0]
    assert unknown["pointer"] == "/analysis" and "'equilibria'?" in unknown["detail"]


def test_head_gives_the_headers_of_get(client):
    job = client.post("/v1/equilibria", json=SCHAEFER).headers["location"]
    for path in ("/healthz", "/v1/models", "/v1/nothing", job, f"{job}/events", f"{job}/result.csv"):
        head, get = client.head(path), client.get(path)
        assert (head.status_code, head.content) == (get.status_code, b"")
        assert all(
            head.headers.get(name) == get.headers.get(name) for name in ("content-type", "content-length")
        )
    assert client.head("/v1/equilibria").status_code == 405


@pytest.mark.parametrize(
    "host", ["localhost", "LOCALHOST.:80", "app.localhost", "127.0.0.2:8000", "[::1]:8000"]
)
def test_without_keys_loopback_names_are_accepted(client, host):
    assert client.get("/v1/models", headers={"Host": host}).status_code == 200


@pytest.mark.parametrize("host", ["rebound.example", "localhost.example", "127.0.0.1.example:8000", "[", ""])
def test_without_keys_other_names_are_refused(client, host):
    for path in ("/", "/v1/jobs"):
        refusal = problem(client.get(path, headers={"Host": host}), 403, "forbidden-host")
        assert "OPTIHARVEST_ALLOWED_HOSTS" in refusal["detail"]


def test_only_the_services_own_origin_is_accepted(server, client):
    assert client.post("/v1/equilibria", json=SCHAEFER, headers={"Origin": server.url}).status_code == 200
    for origin in ("https://other.example", "http://127.0.0.1:1", "null"):
        problem(
            client.post("/v1/equilibria", json=SCHAEFER, headers={"Origin": origin}), 403, "forbidden-origin"
        )
        problem(client.get("/v1/jobs", headers={"Origin": origin}), 403, "forbidden-origin")


def test_every_model_is_described_with_requests_that_are_valid(client):
    assert [model["name"] for model in client.get("/v1/models").json()["models"]] == list(CATALOGUE)
    for name in CATALOGUE:
        model = client.get(f"/v1/models/{name}").json()
        assert model["source"] and model["presets"] and model["equations"].keys() == model["stocks"].keys()
        assert all(parameter["meaning"] for parameter in model["parameters"].values())
        assert {"equilibria", "simulations"} <= model["requests"].keys()
        for analysis, request in model["requests"].items():
            ANALYSES[analysis].request.model_validate(request)


def test_a_description_holds_enough_to_make_a_custom_model(client):
    described = client.get("/v1/models/gordon-schaefer").json()
    model = SCHAEFER["model"] | {
        "name": "custom",
        "growth": described["growth"],
        "fleets": described["fleets"],
    }
    result = client.post("/v1/equilibria", json=SCHAEFER | {"model": model}).json()["result"]
    assert settled_stock(result) == pytest.approx(60)


def test_a_table_is_read_at_once_with_its_options(client):
    data = "year;catch\r\n2020;1.234,5\r\n2021;-999\r\n".encode("utf-16")
    reply = client.post("/v1/tables", params={"decimal": "comma", "missing": "-999"}, content=data)
    assert reply.json()["columns"] == {"year": [2020, 2021], "catch": [1234.5, None]}
    problem(client.post("/v1/tables", content=b""), 422, "invalid-request")


def test_a_workbook_is_read_from_a_form_upload(client):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in (["year", "catch"], [2020, 3.5], [2021, 4]):
        book.active.append(row)
    book.save(file)
    files = {"file": ("catches.xlsx", file.getvalue())}
    assert client.post("/v1/tables", files=files).json()["columns"] == {
        "year": [2020, 2021],
        "catch": [3.5, 4],
    }
    refusal = problem(client.post("/v1/tables", files=files, data={"sheet": "1"}), 422, "invalid-request")
    assert "in the query" in refusal["detail"]


def test_unknown_things_are_problems(client):
    assert "'fox'" in problem(client.get("/v1/models/fax"), 404, "not-found")["detail"]
    for path in ("/v1/nothing", "/v1/jobs/%00", f"/v1/jobs/{'0' * 32}/events"):
        problem(client.get(path), 404, "not-found")
    reply = client.get("/v1/equilibria")
    problem(reply, 405, "method-not-allowed")
    assert reply.headers["allow"] == "POST"


def test_the_docs_page_needs_nothing_from_elsewhere(client):
    page = client.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(assets) >= 2 and "://" not in page
    assert all(client.get(asset).status_code == 200 for asset in assets)


def test_metrics_count_calls_and_jobs(client):
    def sample(name, **labels):
        families = text_string_to_metric_families(client.get("/metrics").text)
        return sum(s.value for f in families for s in f.samples if s.name == name and s.labels == labels)

    calls = {"method": "POST", "route": "/v1/equilibria", "status": "200"}
    before = (
        sample("optiharvest_http_requests_total", **calls),
        sample("optiharvest_jobs", status="successful"),
    )
    client.get(client.post("/v1/equilibria", json=SCHAEFER).headers["location"])
    assert sample("optiharvest_http_requests_total", **calls) == before[0] + 1
    assert sample("optiharvest_jobs", status="successful") == before[1] + 1
    assert sample("optiharvest_http_requests_total", method="GET", route="/v1/jobs/{id}", status="200") >= 1
    assert sample("optiharvest_workers") == 1


def test_one_request_id_ties_the_reply_the_call_and_the_job(server, client):
    reply = client.post("/v1/equilibria", json=SCHAEFER)

    def entries():
        found = [entry for entry in server.log() if entry.get("request_id") == reply.headers["x-request-id"]]
        return len(found) == 2 and {entry["message"]: entry for entry in found}

    logged = eventually(entries)
    assert (logged["call"]["path"], logged["call"]["status"]) == ("/v1/equilibria", 200)
    assert logged["job ended"]["job"] == reply.json()["id"]
