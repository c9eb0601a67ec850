"""Sharing work among the cores. The compiled loops let go of the GIL, so threads are enough."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from viewer.core.arrays import Array
from viewer.core.progress import Task

_THREADS = min(os.cpu_count() or 1, 6)
_BATCHES = 64

T = TypeVar("T")
R = TypeVar("R")


def each(work: Callable[[T], R], items: Iterable[T]) -> list[R]:
    with ThreadPoolExecutor(_THREADS) as pool:
        return list(pool.map(work, items))


def in_parallel(work: Callable[[int], None], costs: Array, task: Task, share: float) -> None:
    """Call `work` with each index of `costs`, the dearest first, and advance `task` by `share` in all."""
    order = np.argsort(-costs, kind="stable")
    batch_of = (np.cumsum(costs[order]) - costs[order]) * _BATCHES // costs.sum()

    def run(batch: Array) -> None:
        for index in batch.tolist():
            work(index)
        task.advance(share * costs[batch].sum() / costs.sum())

    each(run, np.split(order, np.flatnonzero(np.diff(batch_of)) + 1))
