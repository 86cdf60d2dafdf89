"""Real `optiharvest` processes for tests and benchmarks."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx
import psutil

COMMAND = [str(Path(sys.executable).with_name("optiharvest"))]
PATIENCE = 90


def eventually(check, seconds=PATIENCE):
    """The first true value of `check()`. The deadline is there to end a failure, not to time anything."""
    deadline = time.monotonic() + seconds
    while not (value := check()):
        assert time.monotonic() < deadline, "The awaited condition never came."
        time.sleep(0.05)
    return value


def environment(**settings):
    """This process's environment, with only the given settings. Idle workers stay idle unless asked."""
    settings = {"prepare_catalogue": False} | settings
    kept = {name: value for name, value in os.environ.items() if not name.startswith("OPTIHARVEST_")}
    # Without bytecode, each of many processes would compile the whole project again.
    kept.pop("PYTHONDONTWRITEBYTECODE", None)
    return kept | {f"OPTIHARVEST_{name.upper()}": str(value) for name, value in settings.items()}


def running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Program:
    """One process, which keeps its log, and by default its jobs, in `folder`."""

    def __init__(self, folder, *arguments, command=COMMAND, **settings):
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder
        self.log_file = folder / f"{time.time_ns()}.log"
        with self.log_file.open("wb") as log:
            self.process = subprocess.Popen(
                [*command, *arguments], cwd=folder, env=environment(**settings), stdout=log, stderr=log
            )

    def log(self, message=None):
        lines = self.log_file.read_text().split("\n")[:-1]
        entries = [json.loads(line) for line in lines if line.startswith("{")]
        return [entry for entry in entries if message in (None, entry["message"])]

    def logged(self, message):
        """Wait for a log entry."""

        def entries():
            ended = self.process.poll() is not None
            found = self.log(message)
            assert found or not ended, self.log_file.read_text()
            return found

        return eventually(entries)[0]

    def children(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def workers(self):
        """The worker processes that are up, the spare included."""
        ready = {entry["pid"] for entry in self.log("worker ready")}
        return [child for child in self.children() if child.pid in ready and running(child)]

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(10)
        self.kill()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


class Server(Program):
    """`optiharvest serve` on loopback, with an httpx `client`. Keywords are settings, in lower case."""

    def __init__(self, folder, port=0, **options):
        super().__init__(folder, "serve", "--port", str(port), **options)
        try:
            self.url = self.logged("listening")["url"]
        except BaseException:
            self.kill()
            raise
        self.client = self.connect()

    def connect(self, key=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        return httpx.Client(
            base_url=self.url, headers=headers, timeout=PATIENCE, trust_env=False, verify=False
        )

    def ready(self):
        eventually(lambda: self.client.get("/readyz").status_code == 200)
        return self

    def stop(self):
        self.client.close()
        super().stop()
