"""The walk-through's code runs as it is written, and gives what its text says."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
TRUE_MSY = 0.45 * 9000 / 4

pytestmark = pytest.mark.filterwarnings("ignore:.*Left out as titles")


def test_the_page_runs_and_its_statements_hold(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    page = {}
    for code in re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/walkthrough.md").read_text("utf-8"), re.DOTALL
    ):
        exec(code, page)
    status, points, futures = page["status"], page["points"], page["futures"].strategies
    assert page["fit"].usable and status.intervals.msy[0] < TRUE_MSY < status.intervals.msy[1]
    assert status.final_b_over_bmsy > 1.3 and 0.5 < status.f_over_fmsy[-1] < 0.65
    assert page["advice"].options["fmsy"]["x"].catch > status.msy
    levels = [point.state["x"] for point in (points.mey, points.msy, points.open_access)]
    assert levels == pytest.approx([4200, 3600, 1250], rel=0.05)
    assert [arc.kind for arc in page["policy"].pontryagin.arcs["E"]] == ["max", "singular"]
    assert futures["rule"].present_value.mean == pytest.approx(futures["policy"].present_value.mean, rel=0.05)
    assert max(futures[name].max_risk["x"] for name in ("policy", "rule")) < 0.05
    assert futures["quota"].max_risk["x"] == pytest.approx(0.2, abs=0.06)


def test_the_script_flags_the_quota_alone(capsys):
    runpy.run_path(ROOT / "examples/catch_to_advice.py")["main"]()
    assert set(re.findall(r"Under '(\w+)'", capsys.readouterr().out)) == {"quota"}
