"""The worker pool: one set of threads for all parallel work. NumPy, codecs and compiled loops release the GIL."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")
R = TypeVar("R")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, since a fork's child has none of its parent's threads."""
    return ThreadPoolExecutor(max(cores(), 4), "worker")


class TaskGroup(Executor):
    """Tasks on the pool, of which `threads` run at once, each with its submitter's context variables.

    Leaving a `with` block cancels those that have not begun and waits for the rest. A task must not wait for another
    task's result, which may be queued behind it: nested work goes through `parallel_map`.
    """

    def __init__(self, threads: int) -> None:
        self._slots = threading.Semaphore(threads)
        self._unfinished: set[Future[Any]] = set()
        self._left = False

    def submit(self, work: Callable[..., R], /, *args: Any, **kwargs: Any) -> Future[R]:
        def run() -> R:
            with self._slots:
                if self._left:  # It had a thread but no slot, so `cancel` could not stop it.
                    raise CancelledError
                return work(*args, **kwargs)

        future = _pool(os.getpid()).submit(copy_context().run, run)
        self._unfinished.add(future)
        future.add_done_callback(self._unfinished.discard)
        return future

    def __exit__(self, *error: object) -> None:
        self._left = True
        wait([future for future in self._unfinished.copy() if not future.cancel()])


def parallel_map(work: Callable[[T], R], items: Iterable[T], threads: int | None = None) -> list[R]:
    """`work` of each item, in order, on at most `threads` threads: by default, one a core.

    The caller takes items too, and never waits for one that has not begun, so calls can be nested. After an error or an
    interrupt no further item begins, and the earliest item's error is raised.
    """
    waiting = deque(enumerate(items))
    others = min(threads or cores(), len(waiting)) - 1
    if others < 1:
        return [work(item) for _, item in waiting]
    results: list[Any] = [None] * len(waiting)
    errors: dict[int, BaseException] = {}

    def take_items() -> None:
        while not errors:
            try:
                index, item = waiting.popleft()
            except IndexError:
                return
            try:
                results[index] = work(item)
            except BaseException as error:
                errors[index if isinstance(error, Exception) else -1] = error

    with TaskGroup(others) as group:
        try:
            for _ in range(others):
                group.submit(take_items)
            take_items()
        finally:
            waiting.clear()
    if errors:
        raise errors[min(errors)]
    return results


def side_by_side(*calls: Callable[[], Any]) -> list[Any]:
    """The results of different pieces of work, done at the same time."""
    return parallel_map(lambda call: call(), calls)
