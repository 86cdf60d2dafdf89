"""The Python package without a server."""

import inspect
import json
import os
import pickle
import re
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import get_type_hints

import numpy as np
import pandas
import pytest

import optiharvest
from optiharvest import generate
from optiharvest.reporting import Reportable
from solvers.analyses import ANALYSES
from solvers.schema import Result
from tests.service.calls import SCHAEFER

ROOT = Path(__file__).parents[2]
CATCHES = ROOT / "examples" / "synthetic_catches.csv"
FIT = {"model": {"name": "gordon-schaefer"}, "estimate": ["r", "K"], "catches": {"x": "catch"}, "draws": 0}
FIT["indices"] = {"index": {"stock": "x"}}


def python(code, cwd):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run(
        [sys.executable, "-c", code], cwd=cwd, env=environment, capture_output=True, text=True
    )


@pytest.fixture(scope="module")
def simulation():
    """Logistic growth towards 60 at the net rate 0.3."""
    start = {"initial_state": pandas.Series({"x": 20}), "horizon": np.int64(10), "samples": 11}
    return optiharvest.simulations(**SCHAEFER, **start, display={"start_year": 2020})


def test_the_written_files_are_those_of_the_table_of_analyses():
    for name, source in generate.sources().items():
        path = ROOT / "optiharvest" / name
        same = generate.formatted(source, path) == path.read_text("utf-8")
        assert same, "Run `python -m optiharvest.generate`."


@pytest.mark.parametrize("name", ANALYSES)
def test_each_analysis_is_a_typed_function_and_method(name):
    row = ANALYSES[name]
    for owner in (optiharvest, optiharvest.Client):
        function = getattr(owner, name.replace("-", "_"))
        assert set(inspect.signature(function).parameters) - {"self"} == set(row.request.model_fields)
        assert issubclass(get_type_hints(function)["return"], row.result)
    assert not set(row.result.model_fields) & (set(dir(Reportable)) - set(dir(Result)))
    row.request.model_validate(optiharvest.example(name))


def test_importing_loads_nothing_heavy(tmp_path):
    loaded = python("import sys, optiharvest; print(*sys.modules)", tmp_path).stdout.split()
    assert "optiharvest" in loaded
    assert not {"numpy", "pydantic", "httpx", "rich", "solvers", "service"} & set(loaded)


@pytest.mark.parametrize("file", ["service.py", "solvers/__init__.py"])
def test_a_users_module_that_hides_one_of_ours_is_named(tmp_path, file):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("raise SystemExit('It must not be run.')")
    said = python("import optiharvest", tmp_path).stderr.splitlines()[-1]
    assert str(tmp_path / file.split("/")[0]) in said and "Rename it" in said


def test_a_result_is_a_table_and_a_frame(simulation):
    frame = simulation.to_pandas()
    assert list(frame["year"]) == list(range(2020, 2031))
    assert list(frame["state.x"]) == pytest.approx(60 / (1 + 2 * np.exp(-0.3 * np.arange(11))))
    assert simulation.table()["state.x"] == simulation.states["x"]
    assert "[11 rows]" in repr(simulation.table()) and "<th>state.x</th>" in simulation.table()._repr_html_()


def test_a_result_is_a_figure_a_page_and_a_few_lines(simulation, tmp_path):
    figure = simulation.plot(tmp_path / "stock.pdf")
    assert (tmp_path / "stock.pdf").read_bytes().startswith(b"%PDF")
    assert figure._repr_png_().startswith(b"\x89PNG")
    ends = [line.get_ydata()[-1] for line in figure.axes[0].lines]
    assert pytest.approx(simulation.final_state["x"]) in ends
    assert "data:image/png" in simulation._repr_html_()
    assert len(str(simulation).splitlines()) < 12 and "final_state" in str(simulation)
    simulation.save(tmp_path / "stock.json")
    assert json.loads((tmp_path / "stock.json").read_text())["final_state"] == simulation.final_state
    assert pickle.loads(pickle.dumps(simulation)).table() == simulation.table()


def test_a_table_may_be_a_path_a_frame_or_columns():
    with pytest.warns(UserWarning, match="Left out as titles"):
        fit, frame = optiharvest.fits(tables=CATCHES, **FIT), optiharvest.read_table(CATCHES).to_pandas()
    by_year, arrays = frame.set_index("year"), {name: cells.to_numpy() for name, cells in frame.items()}
    for tables in ([frame], by_year.rename_axis(None), [by_year[["catch"]], by_year[["index"]]], arrays):
        assert optiharvest.fits(tables=tables, **FIT).parameters == fit.parameters
    points = optiharvest.reference_points(model=fit.model)
    assert points.msy.catch["x"] == pytest.approx(fit.parameters["r"] * fit.parameters["K"] / 4)


def test_problems_are_exceptions_that_name_each_field():
    with pytest.raises(optiharvest.InvalidRequest, match=r"/horizon.*\n/samples") as raised:
        optiharvest.simulations(**SCHAEFER, initial_state={"x": 1}, horizon=-1, samples=0)
    assert (raised.value.kind, raised.value.status) == ("invalid-request", 422)
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)
    with pytest.raises(optiharvest.InvalidRequest, match=r"Cannot read .*absent\.csv"):
        optiharvest.fits(tables="absent.csv", **FIT)
    with pytest.raises(optiharvest.InvalidRequest, match="Did you mean 'policies'"):
        optiharvest.run("policy", {})


def test_ctrl_c_stops_a_solver_that_swallows_it(monkeypatch):
    def stubborn(request, progress):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            progress(0.5, "the next method")
        pytest.fail("It went on.")

    monkeypatch.setitem(ANALYSES, "equilibria", replace(ANALYSES["equilibria"], run=stubborn))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        optiharvest.equilibria(**SCHAEFER)
    assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler


@pytest.mark.filterwarnings("ignore:.*Left out as titles")
def test_the_manuals_code_runs(server, tmp_path, monkeypatch):
    code = "".join(
        re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text("utf-8"), re.DOTALL)
    )
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(code.replace("http://127.0.0.1:8000", server.url).replace("examples/", f"{ROOT}/examples/"), names)
    # Clark's golden rule, with an open-access stock of 200.
    stock = 250 * (1.1 + np.sqrt(1.1**2 + 8 * 0.2 * 0.1))
    assert names["policy"].pontryagin.steady_state.state["x"] == pytest.approx(stock)
    assert names["states"].job and (tmp_path / "policy.svg").exists()
