"""A diagram without its intervals."""

import pytest

REQUEST = {"model": {"name": "two-prey-holling", "preset": "set-1"}, "parameter": "a3", "range": [0.5, 2]}


def test_the_points_are_the_same_and_no_stock_is_called_safe(client):
    whole, brief = (
        client.post("/v1/bifurcations", json=REQUEST | {"intervals": wanted}).json()
        for wanted in (True, False)
    )
    assert brief["result"]["intervals"] == [] != whole["result"]["intervals"]
    assert brief["result"]["points"] == whole["result"]["points"]
    hopf = [point["value"] for point in brief["result"]["points"] if point["changes_stability"]]
    assert pytest.approx(1.338342, rel=1e-6) in hopf
    assert "no stock is shown to be safe" in client.get(f"/v1/jobs/{brief['id']}/report.html").text


def test_cycles_need_the_intervals(client):
    reply = client.post("/v1/bifurcations", json=REQUEST | {"intervals": False, "cycles": True})
    assert reply.status_code == 422
    assert "/intervals" in reply.text
