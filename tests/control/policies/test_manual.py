"""Each request on the manual's page of problems runs, and gives the figures that the page states."""

import json
import re
from pathlib import Path

import pytest
from pytest import approx

from tests.control.problems import codes, solve

PAGE = (Path(__file__).parents[3] / "docs" / "problems.md").read_text()
SECTIONS = {section.split("\n")[0]: section for section in PAGE.split("\n## ")[1:]}


@pytest.mark.parametrize("title", SECTIONS)
def test_a_request_gives_what_the_page_says(title):
    request, text = re.search(r"```json\n(.*?)```(.*)", SECTIONS[title], re.DOTALL).groups()
    result, stated = solve(json.loads(request)), re.findall(r"`(\w+)` (\[?\d[\d.]*\d\]?)", text)
    assert stated
    for field, figure in stated:
        assert getattr(result, field) == approx(json.loads(figure), rel=5e-4)
    assert result.cross_check.agrees or f"warning `{codes(result)[0]}`" in text
