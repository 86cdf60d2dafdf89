"""Compiled code comes back from the disk, and no state of the folder changes an answer."""

import math
import resource
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest

from solvers.numerics import code_cache
from solvers.numerics.code_cache import compiled

hy = pytest.importorskip("heyoka")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("OPTIHARVEST_CACHE_DIR", str(tmp_path))
    monkeypatch.delenv("OPTIHARVEST_CACHE_LIMIT_MB", raising=False)
    return tmp_path / "machine-code"


def compiles(rate=1.0, tolerance=1e-9):
    """Whether exponential decay had to be compiled. Either way it must come out right."""
    made, x = [], hy.expression("x")

    def integrator():
        made.append(True)
        return hy.taylor_adaptive([(x, -rate * x)], [1.0], opt_level=0, tol=tolerance)

    stepper = compiled(integrator, "decay", rate, tolerance)
    stepper.propagate_until(1.0)
    assert stepper.state[0] == pytest.approx(math.exp(-rate), rel=1e-8)
    return bool(made)


def test_only_new_equations_or_options_are_compiled(folder):
    assert [compiles(), compiles(), compiles(1 + 1e-15), compiles(1.0, 1e-10)] == [True, False, True, True]


def test_code_from_other_source_is_not_used(folder, monkeypatch):
    compiles()
    monkeypatch.setattr(code_cache, "_SOURCES", code_cache._SOURCES[:1])
    monkeypatch.setattr(code_cache, "toolchain", code_cache.toolchain.__wrapped__)
    assert [compiles(), compiles()] == [True, False]


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-9], lambda b: b[:-99] + b"?" + b[-98:]])
def test_a_damaged_entry_is_replaced(folder, damage):
    compiles()
    (entry,) = folder.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_the_longest_unused_entry_makes_room(folder, monkeypatch):
    compiles(2.0)
    (entry,) = folder.iterdir()
    monkeypatch.setenv("OPTIHARVEST_CACHE_LIMIT_MB", str(2.5 * entry.stat().st_size / 2**20))
    assert [compiles(rate) for rate in (3.0, 2.0, 4.0, 2.0, 3.0)] == [True, False, True, False, True]
    assert len(list(folder.iterdir())) == 2


def test_a_limit_of_zero_keeps_nothing(folder, monkeypatch):
    monkeypatch.setenv("OPTIHARVEST_CACHE_LIMIT_MB", "0")
    assert compiles() and compiles() and not folder.exists()


def test_a_folder_that_cannot_be_made_is_done_without(folder):
    folder.write_text("")
    assert compiles() and compiles()


def test_a_folder_that_others_may_write_to_is_not_read(folder):
    compiles()
    folder.chmod(0o777)
    assert compiles()


def test_a_write_that_fails_half_way_leaves_nothing(folder):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    assert signal.getsignal(signal.SIGXFSZ) == signal.SIG_IGN
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        made = compiles()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert made and list(folder.iterdir()) == []


def test_several_may_write_one_entry_at_once(folder):
    with ThreadPoolExecutor(4) as threads:
        assert any(list(threads.map(compiles, [1.0] * 8)))
    assert len(list(folder.iterdir())) == 1 and not compiles()
