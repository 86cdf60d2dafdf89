import threading

import numpy as np
import pytest

from solvers.numerics.cores import all_cores, free_cores, granted, meanwhile, on_threads, spread


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_values_come_in_order_and_each_item_sees_one_core(threads):
    with on_threads(threads):
        assert spread(lambda k: (k * k, free_cores()), range(50)) == [(k * k, 1) for k in range(50)]
        assert spread(abs, []) == [] and free_cores() == threads
    assert free_cores() == all_cores()


def test_items_run_side_by_side_with_the_callers_numpy_settings():
    both = threading.Barrier(2, timeout=60)
    with on_threads(2), np.errstate(over="raise"):
        assert spread(lambda _: (both.wait() < 2, np.geterr()["over"]), "ab") == [(True, "raise")] * 2


def test_the_earliest_items_error_is_raised_though_a_later_one_fails_first():
    later_failed = threading.Event()

    def fail(k):
        later_failed.set() if k else later_failed.wait(60)
        raise KeyError(k)

    with on_threads(2), pytest.raises(KeyError, match="0"):
        spread(fail, range(9))


def test_work_started_meanwhile_runs_beside_the_caller_and_keeps_its_error():
    both = threading.Barrier(2, timeout=60)
    started = meanwhile(both.wait)
    assert {both.wait(), started.result()} == {0, 1}
    with pytest.raises(ZeroDivisionError):
        meanwhile(lambda: 1 / 0).result()


def test_a_grant_is_read_anew_each_time():
    with granted(iter([3, 0]).__next__):
        assert [free_cores(), free_cores()] == [3, 1]
