"""The OpenAPI document is valid, committed, true of the service, and enough to build a client on."""

import importlib
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from openapi_spec_validator import validate

from service.catalogue import example
from service.problems import TYPE_PREFIX, Kind
from service.settings import Settings
from solvers.analyses import ANALYSES
from tests.servers import Server

ROOT = Path(__file__).parents[2]
DOCUMENT = ROOT / "openapi" / "openapi.json"
TOOLS = Path(sys.executable).parent
MAIN_VALUE = 6078.251694


def run(*command, cwd):
    done = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_the_committed_document_is_valid_and_is_the_one_served(client):
    served = client.get("/openapi.json").json()
    validate(served)
    same = served == json.loads(DOCUMENT.read_text())
    assert same, "Run `make openapi`."


@pytest.mark.parametrize("analysis", ANALYSES)
def test_each_analysis_has_its_own_typed_job(analysis):
    document = json.loads(DOCUMENT.read_text())
    content = document["paths"][f"/v1/{analysis}"]["post"]["responses"]["200"]["content"]
    job = document["components"]["schemas"][content["application/json"]["schema"]["$ref"].split("/")[-1]]
    assert job["properties"]["analysis"]["const"] == analysis
    assert job["properties"]["result"]["anyOf"][0]["$ref"].endswith(ANALYSES[analysis].result.__name__)


def test_schemathesis_finds_no_server_error_and_no_mismatch(tmp_path):
    # Random numbers can ask for any amount of work, and a time limit is one of the documented answers.
    with Server(tmp_path, workers=1, time_limit_seconds=1, drain_seconds=0) as server:
        checks = (
            "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
        )
        checks += ",response_headers_conformance,negative_data_rejection,unsupported_method"
        options = "--phases=fuzzing", "--max-examples=10", "--seed=1", "--generation-database=none"
        patient = "--request-timeout=120", "--suppress-health-check=all", "--no-shrink"
        address, earlier = f"{server.ready().url}/openapi.json", len(server.log("call"))
        run(TOOLS / "schemathesis", "run", address, f"--checks={checks}", *options, *patient, cwd=tmp_path)
        calls = server.log("call")[earlier:]
    assert {f"/v1/{analysis}" for analysis in ANALYSES} <= {call["path"] for call in calls}
    assert not [call for call in calls if call["status"] >= 500]


def test_a_generated_client_runs_the_main_job_with_typed_results(server, tmp_path, monkeypatch):
    unformatted = json.loads(DOCUMENT.with_name("client.json").read_text()) | {"post_hooks": []}
    (tmp_path / "config.json").write_text(json.dumps(unformatted))
    options = "--meta=none", "--config=config.json", "--output-path=generated", "--fail-on-warning"
    run(TOOLS / "openapi-python-client", "generate", f"--path={DOCUMENT}", *options, cwd=tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    package, models, run_policies, get_job = (
        importlib.import_module(f"generated{name}")
        for name in ("", ".models", ".api.analyses.run_policies", ".api.jobs.get_job")
    )
    ready = server.client.get("/v1/models/mutualist-prey").json()["requests"]["policies"]
    request = models.PolicyRequest.from_dict(ready)
    assert isinstance(request.model, models.MutualistPreyModel)

    with package.Client(server.url) as client:
        job = run_policies.sync(client=client, body=request)
        assert isinstance(job, models.PoliciesJob) and isinstance(job.result, models.PolicyResult)
        assert job.result.value == pytest.approx(MAIN_VALUE, rel=1e-7)
        assert [arc.kind for arc in job.result.pontryagin.arcs["E1"]] == ["max", "singular"]
        assert job.result.cross_check.agrees
        assert get_job.sync(job.id, client=client) == job
        request.initial_state["N4"] = 1
        assert run_policies.sync(client=client, body=request).errors[0].pointer == "/initial_state/N4"


def test_no_two_components_share_a_name():
    assert [name for name in json.loads(DOCUMENT.read_text())["components"]["schemas"] if "__" in name] == []


def test_typescript_accepts_the_readmes_request_and_every_example(tmp_path, unavailable):
    if not shutil.which("npm"):
        unavailable("This test runs openapi-typescript and tsc. Install npm: apt install npm")
    run("npm", "install", "--prefix=.", "--no-audit", "openapi-typescript@7", "typescript@5", cwd=tmp_path)
    run("npx", "openapi-typescript", DOCUMENT, "--output=api.d.ts", cwd=tmp_path)
    requests = [("policies", re.search(r"-d '(.*?)'", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)[1])]
    requests += [(analysis, json.dumps(example(analysis))) for analysis in ANALYSES]
    lines = ['import type { paths } from "./api";']
    for number, (analysis, request) in enumerate(requests):
        body = f'paths["/v1/{analysis}"]["post"]["requestBody"]["content"]["application/json"]'
        lines.append(f"const request{number}: {body} = {request};")
    lines += [
        "// @ts-expect-error: the types do refuse something.",
        f"const incomplete: {body} = {{ modle: 1 }};",
    ]
    (tmp_path / "requests.ts").write_text("\n".join(lines), "utf-8")
    run("npx", "tsc", "--noEmit", "--strict", "requests.ts", cwd=tmp_path)


@pytest.mark.parametrize("script", ["optimal_policy.py", "plain_httpx.py"])
def test_the_example_scripts_print_the_main_policy(server, tmp_path, script):
    printed = run(sys.executable, ROOT / "examples" / script, server.url, cwd=tmp_path)
    assert f"Present value: {MAIN_VALUE:.2f}" in printed
    assert "The methods agree: yes" in printed
    assert "E1: max from t = 0.0000, then singular from t = 0.3843" in printed


def test_the_manual_lists_every_setting_and_every_problem():
    deployment, api = ((ROOT / "docs" / page).read_text("utf-8") for page in ("deployment.md", "api.md"))
    assert [name for name in Settings.model_fields if f"| `{name.upper()}` |" not in deployment] == []
    assert [kind for kind in Kind if f"`{kind.type.removeprefix(TYPE_PREFIX)}`" not in api] == []
