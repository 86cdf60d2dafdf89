"""`optiharvest run`, and commands that cannot start."""

import json
import subprocess
from importlib.metadata import version

import pytest
from typer.testing import CliRunner

from optiharvest import example
from service.cli import app
from service.jobs.work import admit
from solvers.analyses import ANALYSES
from solvers.models.catalogue import CATALOGUE
from tests.servers import COMMAND, environment
from tests.service.calls import SCHAEFER, settled_stock


def test_run_prints_the_result_alone_and_shows_progress_beside_it(tmp_path):
    (tmp_path / "request.json").write_text(json.dumps(SCHAEFER), encoding="utf-16")
    command = [*COMMAND, "run", "equilibria", "request.json"]
    done = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, check=True)
    assert settled_stock(json.loads(done.stdout)) == pytest.approx(60)
    assert b"100%" in done.stderr
    assert [file.name for file in tmp_path.iterdir()] == ["request.json"]


def printed(arguments):
    done = CliRunner().invoke(app, arguments.split())
    assert done.exit_code == 0, done.stderr
    return done.stdout


def test_the_version_and_the_catalogue_are_shown():
    assert printed("--version") == f"optiharvest {version('optiharvest')}\n"
    assert [line.split()[0] for line in printed("models").splitlines()] == list(CATALOGUE)
    for name, entry in CATALOGUE.items():
        page = printed(f"models {name}")
        assert all(f"d{stock}/dt" in page for stock in entry.stocks)
        assert all(parameter.meaning in page for parameter in entry.parameters.values())


@pytest.mark.parametrize("analysis", ANALYSES)
def test_each_analysis_has_an_example_that_run_accepts(analysis):
    assert json.loads(admit(analysis, printed(f"example {analysis}").encode()).request) == example(analysis)


def test_an_example_is_of_the_model_named():
    assert json.loads(printed("example policies fox"))["model"]["name"] == "fox"


@pytest.mark.parametrize(
    ("arguments", "given", "words"),
    [
        ("run equilibrium -", "", "Did you mean 'equilibria'?"),
        ("run equilibria no-such-file.json", "", "Cannot read no-such-file.json"),
        ("run equilibria -", "{", "line 1"),
        (
            "run equilibria -",
            json.dumps(SCHAEFER | {"effort": {"F": 1}}),
            "/effort/F: The model has no fleet",
        ),
        ("models fax", "", "Did you mean 'fox'?"),
        ("example policy", "", "Did you mean 'policies'?"),
        ("example fits malthus", "", "gordon-schaefer"),
        ("worker", "", "OPTIHARVEST_BROKER_URL"),
    ],
)
def test_bad_input_ends_with_a_message_and_status_2(arguments, given, words):
    done = CliRunner().invoke(app, arguments.split(), input=given, env={"OPTIHARVEST_BROKER_URL": None})
    assert (done.exit_code, done.stdout) == (2, "")
    assert words in done.stderr
