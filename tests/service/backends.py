"""Real Redis and PostgreSQL servers of the tests' own, on loopback."""

import glob
import os
import shutil
import signal
import socket
import subprocess
from contextlib import suppress

import psutil
import psycopg
import redis

from tests.servers import eventually, running

REDIS = shutil.which("redis-server")
INITDB = shutil.which("initdb") or max(glob.glob("/usr/lib/postgresql/*/bin/initdb"), default=None)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Backend:
    stop_signal = signal.SIGKILL
    options = {}

    def __init__(self):
        self.port = free_port()

    def start(self):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self.process = subprocess.Popen(self.command, **quiet, **self.options)
        eventually(self._answers)

    def stop(self):
        self.process.send_signal(self.stop_signal)
        self.process.wait()

    def crash(self):
        """Kill it and its children with no warning."""
        processes = [parent := psutil.Process(self.process.pid), *parent.children(recursive=True)]
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self.process.wait()
        eventually(lambda: not any(map(running, processes)))

    def _answers(self):
        assert self.process.poll() is None, f"{self.command[0]} ended."
        try:
            return self.ping()
        except (redis.RedisError, psycopg.OperationalError):
            return False

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()


class Redis(Backend):
    """It saves nothing, so a restart loses every message."""

    def __init__(self, folder):
        super().__init__()
        self.url = f"redis://127.0.0.1:{self.port}/0"
        self.command = [REDIS, "--bind", "127.0.0.1", "--port", str(self.port), "--save", "", "--dir", folder]

    def ping(self):
        with redis.Redis.from_url(self.url) as connection:
            return connection.ping()


class PostgreSQL(Backend):
    stop_signal = signal.SIGINT

    def __init__(self, folder):
        super().__init__()
        if os.geteuid() == 0:
            # PostgreSQL will not run as root.
            shutil.chown(folder, "postgres")
            self.options = {"user": "postgres", "cwd": folder}
        data = os.path.join(folder, "data")
        create = [
            INITDB,
            "--no-sync",
            "--auth=trust",
            "--username=postgres",
            "--encoding=UTF8",
            "--no-locale",
            data,
        ]
        subprocess.run(create, check=True, capture_output=True, **self.options)
        postgres = os.path.join(os.path.dirname(os.path.realpath(INITDB)), "postgres")
        self.url = f"postgresql://postgres@127.0.0.1:{self.port}/postgres"
        self.command = [postgres, "-D", data, "-h", "127.0.0.1", "-p", str(self.port), "-k", ""]

    def ping(self):
        with psycopg.connect(self.url):
            return True
