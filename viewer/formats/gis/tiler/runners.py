"""Running independent blocks on this machine's threads or on a Dask cluster, a few at a time."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from viewer.core.errors import TexelscopeError, first_line
from viewer.core.workers import TaskGroup, cores

MAX_THREADS = 16
MAX_HELD_BYTES = 256 << 20
"""The pixels that all threads hold at once, each one block. Wide strips are given to fewer threads."""

_CONNECT_SECONDS = 10

K = TypeVar("K")


@dataclass(frozen=True)
class Runner:
    executor: Executor
    at_once: int

    def run(self, jobs: Iterable[tuple[K, Callable[[], Any]]]) -> Iterator[tuple[K, Any]]:
        """Each job's key and result, as they finish. Only `at_once` results are ever in memory."""
        waiting: dict[Future[Any], K] = {}
        jobs = iter(jobs)
        while True:
            while len(waiting) < self.at_once and (job := next(jobs, None)):
                waiting[self.executor.submit(job[1])] = job[0]
            if not waiting:
                return
            for future in wait(waiting, return_when=FIRST_COMPLETED).done:
                yield waiting.pop(future), future.result()


@contextmanager
def threads(block_bytes: int) -> Iterator[Runner]:
    count = min(cores(), MAX_THREADS, max(MAX_HELD_BYTES // block_bytes, 2))
    with TaskGroup(count) as group:
        yield Runner(group, count + 2)


@contextmanager
def cluster(address: str) -> Iterator[Runner]:
    """The workers need texelscope, and the sources under the same paths."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ClusterError("--scheduler needs Dask. Install it with: pip install 'texelscope[dask]'.") from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(f"{address}: no Dask scheduler answers there. Start one with `dask scheduler`.") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * _CONNECT_SECONDS)
            yield Runner(client.get_executor(pure=False, retries=1), 2 * sum(client.nthreads().values()) + 2)
        except TexelscopeError:
            raise
        except Exception as error:  # A lost worker or scheduler raises many kinds.
            cause = first_line(error)
            raise ClusterError(f"{address}: the cluster failed ({cause}). Run it again to resume.") from error


class ClusterError(TexelscopeError):
    """The blocks that are finished are still good."""
