"""A server of the last release, unpacked from this repository's history, for targets that are set by it."""

import io
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tests.servers import Server

RELEASE = "8b543db"
MAIN = "from service.cli import main; main()"


@contextmanager
def released_server() -> Iterator[Server]:
    root = Path(__file__).parents[2]
    archive = subprocess.run(["git", "archive", RELEASE], cwd=root, check=True, stdout=subprocess.PIPE).stdout
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        command = ["env", f"PYTHONPATH={folder}", sys.executable, "-c", MAIN]
        with Server(Path(folder), command=command, workers=2) as server:
            yield server.ready()
