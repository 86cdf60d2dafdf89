import os

# Read when NumPy is first imported. Tests run in several processes, as workers do.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest

from tests.servers import Server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A real `optiharvest serve` without keys, shared by all tests: see `url`, `client` and `log()`."""
    with Server(tmp_path_factory.mktemp("server"), workers=1, drain_seconds=0) as started:
        yield started.ready()


@pytest.fixture(scope="session")
def client(server):
    """An httpx client of that server."""
    return server.client


@pytest.fixture(scope="session")
def unavailable():
    """Call it with the reason why a test cannot run here. That is a skip, except in CI."""
    return pytest.fail if os.environ.get("CI") else pytest.skip
