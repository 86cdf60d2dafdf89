"""Short forms of the calls that these tests make."""

import json
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from tests.servers import eventually

DRILL_COMMAND = [sys.executable, str(Path(__file__).with_name("drill.py"))]
# Written by release 0.1.0. It stands for the stores of users, so never regenerate it.
FIRST_VERSION = Path(__file__).with_name("first_version.sqlite")
ASYNC = {"Prefer": "respond-async"}

# The stock settles at K (1 - qE/r) = 60.
SCHAEFER = {
    "model": {"name": "gordon-schaefer", "parameters": {"r": 0.5, "K": 100, "q": 0.01}},
    "effort": {"E": 20},
}


def settled_stock(result):
    (stable,) = [point for point in result["equilibria"] if point["stability"] == "stable"]
    return stable["state"]["x"]


def problem(reply, status, kind):
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    body = reply.json()
    assert (body["status"], body["type"]) == (status, f"urn:optiharvest:problem:{kind}")
    assert status != 422 or body["errors"]
    return body


def reach(client, id, *statuses):
    """The job, once it has one of the statuses."""

    def job():
        found = client.get(f"/v1/jobs/{id}").json()
        assert found["status"] in (*statuses, "accepted", "running"), found
        return found["status"] in statuses and found

    return eventually(job)


def sql(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def events(reply):
    return (json.loads(line[6:]) for line in reply.iter_lines() if line.startswith("data: "))


class Drill:
    """One request for the analysis in drill.py, and what became of it."""

    def __init__(self, parent, action, **fields):
        self.folder = Path(tempfile.mkdtemp(dir=parent))
        self.request = {"action": action, "folder": str(self.folder), **fields}

    def post(self, client, **headers):
        return client.post("/v1/drills", json=self.request, headers=headers)

    def submit(self, client, **headers):
        reply = self.post(client, **ASYNC, **headers)
        assert reply.status_code == 202, reply.text
        self.id = reply.json()["id"]
        return self

    @property
    def attempts(self):
        file = self.folder / "attempts"
        return [int(pid) for pid in file.read_text().split()] if file.exists() else []

    def started(self, attempt=1):
        """The process that makes that attempt."""
        return eventually(lambda: self.attempts[attempt - 1 :])[0]

    def release(self):
        (self.folder / "go").touch()
