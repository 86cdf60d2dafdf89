import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def test_the_script_prints_what_the_manual_shows(server):
    script = ROOT / "examples" / "catch_to_advice.py"
    printed = subprocess.run([sys.executable, script, server.url], capture_output=True, text=True, check=True)
    fitted, risks = printed.stdout.split("5. Risk")
    manual = (ROOT / "docs" / "walkthrough.md").read_text()
    assert [
        line for line in fitted.splitlines() if not line[0].isdigit() and line.strip() not in manual
    ] == []
    # The risks rest on NumPy's random streams, which may change between its versions.
    assert "Under 'quota' the risk" in risks and "Under 'policy'" not in risks and "Under 'rule'" not in risks
