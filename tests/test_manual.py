"""Each page starts with a question and a request that runs, ends with its method, and has sound links."""

import json
import re
from pathlib import Path

import pytest

import optiharvest
from solvers.analyses import ANALYSES

ROOT = Path(__file__).parent.parent
README, PAGES = ROOT / "README.md", sorted(ROOT.glob("docs/*.md"))
FOR_DEVELOPERS = {"development.md"}


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each([README, *PAGES])
def test_links_lead_to_files_and_headings(page):
    broken = []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{file}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES if f"(docs/{page.name})" not in prose(README)] == []


@each([page for page in PAGES if page.name not in FOR_DEVELOPERS])
def test_a_page_starts_with_a_question_and_ends_with_its_method(page):
    assert "?" in "".join(prose(page).split("\n\n")[:2])
    sections = re.findall(r"^## (.*)", prose(page), re.MULTILINE)
    assert not any(section.startswith("Method") for section in sections[:-1])


@pytest.mark.parametrize(
    ("name", "analysis"), [*zip(ANALYSES, ANALYSES, strict=True), ("models", "equilibria")]
)
def test_the_first_request_of_a_page_runs(name, analysis):
    opening = (ROOT / "docs" / f"{name}.md").read_text("utf-8").split("\n## ")[0]
    assert f"/v1/{analysis}" in opening
    request = json.loads(re.search(r"```json\n(.*?)```", opening, re.DOTALL)[1])
    assert optiharvest.run(analysis, request, progress=False).table()
