import os
import threading
import time
from contextvars import ContextVar

import pytest

from viewer.core.workers import TaskGroup, cores, parallel_map, side_by_side


class Gauge:
    """Work that notes how many of its calls ran at once."""

    def __init__(self):
        self.running, self.most, self.begun = [], 0, []

    def __call__(self, item):
        self.running.append(item)
        self.begun.append(item)
        self.most = max(self.most, len(self.running))
        time.sleep(0.01)
        self.running.remove(item)
        return -item


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_results_are_in_order_and_threads_are_limited(threads):
    gauge = Gauge()
    assert parallel_map(gauge, range(12), threads) == [-item for item in range(12)]
    assert gauge.most <= threads
    assert parallel_map(gauge, [], threads) == []


def test_items_run_at_once_with_the_callers_context():
    barrier, name = threading.Barrier(3, timeout=30), ContextVar("name")
    name.set("caller")
    seen = parallel_map(lambda _: (barrier.wait(), name.get()), range(3), 3)
    assert sorted(seen) == [(i, "caller") for i in range(3)]


def test_nested_calls_finish_when_every_worker_is_taken():
    many = 4 * cores() + 8
    sums = parallel_map(lambda _: sum(parallel_map(Gauge(), range(3), many)), range(many), many)
    assert sums == [-3] * many
    assert side_by_side(lambda: 1, lambda: side_by_side(lambda: 2, lambda: 3)) == [1, [2, 3]]


@pytest.mark.parametrize("kind", [ValueError, KeyboardInterrupt])
def test_an_error_stops_the_rest_and_leaves_nothing_running(kind):
    gauge = Gauge()

    def work(item):
        if item == 2:
            raise kind
        return gauge(item)

    with pytest.raises(kind):
        parallel_map(work, range(500), 3)
    assert len(gauge.begun) < 100
    assert not gauge.running


def test_the_earliest_items_error_is_raised():
    def work(item):
        time.sleep(0.05 * (item == 0))
        raise ValueError(f"item {item}")

    with pytest.raises(ValueError, match="item 0"):
        parallel_map(work, range(4), 4)


def test_a_group_limits_its_threads_and_cancels_on_leaving():
    gauge, release = Gauge(), threading.Event()
    with TaskGroup(2) as group:
        futures = [group.submit(gauge, item) for item in range(20)]
        assert [future.result() for future in futures] == [-item for item in range(20)]
        # These hold every thread of the pool until the last task is cancelled, however late the block is left.
        futures += [group.submit(release.wait, 30) for _ in range(500)]
        futures[-1].add_done_callback(lambda _: release.set())
    assert gauge.most <= 2
    assert futures[-1].cancelled()
    assert not gauge.running


def test_a_task_that_waits_for_a_slot_does_not_begin_after_leaving():
    begun, release = [], threading.Event()
    with TaskGroup(1) as group:
        futures = [group.submit(lambda: (begun.append(1), release.wait(30))) for _ in range(3)]
        while not (begun and all(future.running() for future in futures)):
            time.sleep(0.001)
        threading.Timer(0.5, release.set).start()
    assert begun == [1]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forks_child_has_workers_of_its_own():
    def meet():
        barrier = threading.Barrier(2, timeout=10)
        parallel_map(lambda _: barrier.wait(), range(2), 2)

    meet()
    if (child := os.fork()) == 0:
        try:
            meet()
            os._exit(0)
        finally:
            os._exit(1)
    assert os.waitpid(child, 0)[1] == 0
