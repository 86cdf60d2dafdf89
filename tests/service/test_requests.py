"""Bad requests get a 422 that points at the field and gives the remedy."""

import json

import pytest

from solvers import limits
from tests.service.calls import SCHAEFER, problem, settled_stock

SIMULATION = SCHAEFER | {"initial_state": {"x": 50}, "horizon": 10}
TEXT = json.dumps(SCHAEFER, indent=1)


def custom(**growth):
    return {"model": {"name": "custom", "growth": growth}, "effort": {}}


def only_error(reply):
    (error,) = problem(reply, 422, "invalid-request")["errors"]
    return error


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        ({"horizont": 3}, "/horizont", "Did you mean 'horizon'?"),
        ({"a/b~": 3}, "/a~1b~0", "Unknown field"),
        ({"horizon": "10"}, "/horizon", "without quotes"),
        ({"horizon": True}, "/horizon", "number"),
        ({"model": "fox"}, "/model", "JSON object"),
        ({"model": {"preset": "example"}}, "/model/name", "required"),
        ({"model": {"name": "gordon-shaefer"}}, "/model/name", "Did you mean 'gordon-schaefer'?"),
        ({"model": {"name": "fox", "presets": "example"}}, "/model/presets", "Did you mean 'preset'?"),
        (
            {"model": {"name": "fox", "parameters": {"r": -1, "K": 1}}},
            "/model/parameters/r",
            "greater than 0",
        ),
        ({"model": {"name": "fox", "parameters": {"r": 1, "k": 1}}}, "/model/parameters/k", "'K'"),
        ({"initial_state": [50]}, "/initial_state", "names"),
        ({"effort": {"E": -1}}, "/effort/E", "at least 0"),
        ({"effort": {"F": 1}}, "/effort/F", "no fleet 'F'"),
        ({"effort": {"E": {"times": [0]}}}, "/effort/E/values", "required"),
        ({"effort": {"E": {"times": [0, 1], "values": [1, -1]}}}, "/effort/E/values/1", "at least 0"),
        ({"effort": {"E": {"times": [1, 0], "values": [1, 1]}}}, "/effort/E", "in order"),
        ({"economics": {"prices": {"x": 1}}}, "/economics/discount_rate", "required"),
        ({"economics": {"discount_rate": 0, "price": {}}}, "/economics/price", "Did you mean 'prices'?"),
        ({"samples": limits.MAX_SAMPLES + 1}, "/samples", str(limits.MAX_SAMPLES)),
        (custom(x="x+" * limits.MAX_EXPRESSION_LENGTH + "x"), "/model/growth/x", "limit"),
        (custom(x="(" * 500 + "x" + ")" * 500), "/model/growth/x", str(limits.MAX_EXPRESSION_DEPTH)),
        (custom(**{f"x{i}": "1" for i in range(2000)}), "/model/growth", f"limit of {limits.MAX_STOCKS}"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_field_is_named(client, change, pointer, words):
    error = only_error(client.post("/v1/simulations", json=SIMULATION | change))
    assert error["pointer"] == pointer
    assert words in error["detail"]


@pytest.mark.parametrize(
    ("body", "pointer", "words"),
    [
        (b"", "", "empty"),
        (b"[]", "", "JSON object"),
        (b'{"model": \n{"name": "fox",}}', "", "line 2"),
        (b"{'model': 1}", "", "double quotes"),
        (b'{// the model\n"model": 1}', "", "no comments"),
        (b'{"model": "\xe9"}', "", "UTF-8"),
        (b"[" * 100_000, "", "nested"),
        (b'{"effort": ' + b"9" * 5000 + b"}", "", "digits"),
        (b'{"effort": {"\\ud800": 1}}', "/effort", "surrogate"),
        (TEXT.replace("20", "NaN").encode(), "/effort/E", "NaN"),
        (TEXT.replace("20", "-Infinity").encode(), "/effort/E", "Infinity"),
        (TEXT.replace("20", "1e999").encode(), "/effort/E", "finite"),
        (TEXT.replace("20", '20, "E": 30').encode(), "/effort/E", "twice"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_text_that_is_not_plain_json_is_explained(client, body, pointer, words):
    error = only_error(client.post("/v1/equilibria", content=body))
    assert error["pointer"] == pointer
    assert words in error["detail"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_json_is_read_as_windows_saves_it(client, encoding):
    reply = client.post("/v1/equilibria", content=TEXT.replace("\n", "\r\n").encode(encoding))
    assert settled_stock(reply.json()["result"]) == pytest.approx(60)


def test_a_whole_number_written_with_a_point_is_a_count(client):
    assert (
        len(client.post("/v1/simulations", json=SIMULATION | {"samples": 3.0}).json()["result"]["times"]) == 3
    )
    assert (
        only_error(client.post("/v1/simulations", json=SIMULATION | {"samples": 3.5}))["pointer"]
        == "/samples"
    )


def test_every_wrong_field_is_listed(client):
    reply = client.post("/v1/simulations", json=SCHAEFER | {"samples": 1})
    pointers = {error["pointer"] for error in problem(reply, 422, "invalid-request")["errors"]}
    assert pointers == {"/initial_state", "/horizon", "/samples"}


def test_a_wrong_query_or_header_is_named(client):
    assert only_error(client.get("/v1/jobs?limit=0"))["pointer"] == "/limit"
    assert only_error(client.post("/v1/tables?decimal=x", content=b"a\n1"))["pointer"] == "/decimal"
    problem(
        client.post("/v1/equilibria", json=SCHAEFER, headers={"Idempotency-Key": "k" * 256}),
        400,
        "bad-request",
    )
