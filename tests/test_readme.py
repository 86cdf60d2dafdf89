"""The README's example is run as it is written, and its links lead somewhere."""

import json
import re
import shlex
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


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
