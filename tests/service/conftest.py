import pytest

from tests.service.calls import Drill


@pytest.fixture
def drill(tmp_path):
    """Makes drills, and lets any that still wait go at the end of the test."""
    made = []

    def make(action, **fields):
        made.append(Drill(tmp_path, action, **fields))
        return made[-1]

    yield make
    for each in made:
        each.release()
