"""Sharing work of uneven cost among the cores."""

from collections.abc import Callable

import numpy as np

from viewer.core.arrays import Array
from viewer.core.progress import Task
from viewer.core.workers import parallel_map

_BATCHES = 64


def in_parallel(work: Callable[[int], None], costs: Array, task: Task, share: float) -> None:
    """Call `work` with each index of `costs`, the dearest first, and advance `task` by `share` in all."""
    order = np.argsort(-costs, kind="stable")
    batch_of = (np.cumsum(costs[order]) - costs[order]) * _BATCHES // costs.sum()

    def run(batch: Array) -> None:
        for index in batch.tolist():
            work(index)
        task.advance(share * costs[batch].sum() / costs.sum())

    parallel_map(run, np.split(order, np.flatnonzero(np.diff(batch_of)) + 1))
