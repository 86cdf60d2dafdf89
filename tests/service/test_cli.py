"""`optiharvest run`, and commands that cannot start."""

import json
import subprocess

import pytest
from typer.testing import CliRunner

from service.cli import app
from tests.servers import COMMAND, environment
from tests.service.calls import SCHAEFER, settled_stock


def test_run_prints_the_result_alone_and_shows_progress_beside_it(tmp_path):
    (tmp_path / "request.json").write_text(json.dumps(SCHAEFER), encoding="utf-16")
    command = [*COMMAND, "run", "equilibria", "request.json"]
    done = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, check=True)
    assert settled_stock(json.loads(done.stdout)) == pytest.approx(60)
    assert b"100%" in done.stderr
    assert [file.name for file in tmp_path.iterdir()] == ["request.json"]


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
        ("worker", "", "OPTIHARVEST_BROKER_URL"),
    ],
)
def test_bad_input_ends_with_a_message_and_status_2(arguments, given, words):
    done = CliRunner().invoke(app, arguments.split(), input=given, env={"OPTIHARVEST_BROKER_URL": None})
    assert (done.exit_code, done.stdout) == (2, "")
    assert words in done.stderr
