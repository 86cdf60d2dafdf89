"""The cores that a solver may use now, and a map that spreads independent work over them."""

import contextvars
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")


def all_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


_granted: contextvars.ContextVar[Callable[[], int]] = contextvars.ContextVar("cores", default=all_cores)


def free_cores() -> int:
    """The caller's own, and those that nothing else uses. It changes, so no result may depend on it."""
    return max(_granted.get()(), 1)


@contextmanager
def granted(count: Callable[[], int]) -> Iterator[None]:
    """Within it, `count` says how many cores are free. Otherwise all are."""
    token = _granted.set(count)
    try:
        yield
    finally:
        _granted.reset(token)


def on_threads(threads: int | None) -> AbstractContextManager[None]:
    """A caller's own choice of the number of threads, if it made one."""
    return granted(lambda: threads) if threads else nullcontext()


def spread(work: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    """`[work(item) for item in items]`, on the free cores. The error raised is that of the earliest item.

    It gains only where `work` lets go of the interpreter's lock, as heyoka's integrators do. Items must share
    nothing that they write to, such as an integrator or an Evaluator. Each sees one free core.
    """
    todo = list(enumerate(items))[::-1]
    if len(todo) == 1:
        return [work(todo[0][1])]
    values: dict[int, Value] = {}
    errors: dict[int, BaseException] = {}

    def take_turns() -> None:
        with granted(lambda: 1):
            while not errors:
                with lock:
                    if not todo:
                        return
                    place, item = todo.pop()
                try:
                    values[place] = work(item)
                except BaseException as error:
                    errors[place] = error

    lock, others = threading.Lock(), range(min(free_cores(), len(todo)) - 1)
    # The context carries NumPy's error state.
    helpers = [_threads(os.getpid()).submit(contextvars.copy_context().run, take_turns) for _ in others]
    try:
        take_turns()
    finally:
        wait([helper for helper in helpers if not helper.cancel()])
    if errors:
        raise errors[min(errors)]
    return [values[place] for place in range(len(values))]


def meanwhile(work: Callable[[], Value]) -> Future[Value]:
    """Start `work` on another thread. As with `spread`, it gains only if it lets go of the lock."""
    return _threads(os.getpid()).submit(work)


@cache
def _threads(process: int) -> ThreadPoolExecutor:
    """One pool for each process, since a fork inherits no threads."""
    return ThreadPoolExecutor(all_cores(), "solver")
