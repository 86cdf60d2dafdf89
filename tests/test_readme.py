"""The README's examples are run as they are written."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
README = (ROOT / "README.md").read_text()


def shows(shown, actual):
    if isinstance(shown, dict):
        return all(shows(value, actual[key]) for key, value in shown.items())
    if isinstance(shown, list):
        return all(shows(*pair) for pair in zip(shown, actual, strict=True))
    return shown == (float(f"{actual:.6g}") if isinstance(shown, float) else actual)


def test_the_example_gives_what_the_readme_shows(client):
    command = shlex.split(re.search(r"```sh\n(curl .*?)```", README, re.DOTALL)[1])
    path = next(word for word in command if word.startswith("http")).removeprefix("http://127.0.0.1:8000")
    reply = client.post(path, content=command[-1], headers=[command[command.index("-H") + 1].split(": ")])
    shown = json.loads(re.search(r"```json\n(.*?)```", README, re.DOTALL)[1])
    assert shows(shown, reply.json()["result"])


def test_the_ways_without_a_server_give_the_same_value(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    subprocess.run(
        re.search(r"```sh\n(optiharvest example .*?)```", README, re.DOTALL)[1], shell=True, check=True
    )
    exec(re.search(r"```python\n(.*?)```", README, re.DOTALL)[1], names := {})
    value = json.loads(Path("policy.json").read_text())["value"]
    assert value == pytest.approx(names["policy"].value) and f'"value": {value:.6g}' in README
    assert {file.name for file in tmp_path.iterdir()} == {"policy.json", "policy.svg", "policy.html"}
