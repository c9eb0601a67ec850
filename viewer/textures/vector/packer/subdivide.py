"""Running the compiled subdivision on every core, with room made as it asks."""

import collections
import itertools
import threading
from dataclasses import dataclass, field

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.progress import Task, progress
from viewer.core.workers import cores, parallel_map
from viewer.textures.vector.packed import MAX_LAYERED_EDGES, MAX_LEAF_EDGES, Program
from viewer.textures.vector.packer import cells
from viewer.textures.vector.packer.faces import Layers, new_scratch
from viewer.textures.vector.packer.sweep import SweepResult, new_sweep_result

MAX_PIECES = 16_000_000
"""The most edge pieces and leaves in one tree, about half a gigabyte on the GPU."""

_JOB_ITEMS = 20_000
_JOB_DEPTH = 2
_CHUNK = 1 << 16


@dataclass
class Leaves:
    """Leaves in no particular order, with their edges in that same order. Faces are still codes."""

    cells: list[Array] = field(default_factory=list)
    edges: list[Array] = field(default_factory=list)
    sides: list[Array] = field(default_factory=list)
    programs: dict[int, Program] = field(default_factory=dict)


class _Job:
    """One tree's subdivision. Each worker takes squares of one level in turn, and keeps its buffers for the next."""

    def __init__(self, items: Array, tags: Array, layers: Layers, limits: cells.Limits, task: Task) -> None:
        self.items, self.tags, self.layers, self.limits, self.task = items, tags, layers, limits, task
        self.depth = min(_JOB_DEPTH, limits.most_depth) if len(items) > _JOB_ITEMS else 0
        self.squares = collections.deque(itertools.product(range(1 << self.depth), repeat=2))
        self.stop = threading.Event()
        self._spent: list[int] = []
        task.total = len(self.squares)

    def work(self) -> Leaves:
        # Pages that are never written cost nothing, so the room is generous.
        room = 3 * len(self.items) + 4096
        items, tags, leaves = np.empty((room, 7)), np.empty((room, 2), np.int64), Leaves()
        scratch, found, output = new_scratch(self.layers), new_sweep_result(MAX_LEAF_EDGES), _new_output()
        stack = np.zeros((cells.STACK_HEIGHT, 7), np.int64)
        while not self.stop.is_set() and (output.counts[2] or self._start_square(items, tags, stack, output)):
            state = cells.subdivide_cells(items, tags, stack, self.limits, self.layers, scratch, found, output)
            if state == cells.ITEMS_FULL:
                first, end = stack[output.counts[2] - 1, [cells.FIRST, cells.END]]
                items, tags = (_with_room(rows, end, 2 * end + 16 * (end - first)) for rows in (items, tags))
            elif state == cells.OUTPUT_FULL:
                self._collect(output, found, leaves)
                output = _new_output(output.counts[2])
            else:
                self.task.advance()
        self._collect(output, found, leaves)
        return leaves

    def _start_square(self, items: Array, tags: Array, stack: Array, output: cells.Output) -> bool:
        try:
            x, y = self.squares.popleft()
        except IndexError:
            return False
        size = 0.5**self.depth
        count, busy = cells.clip(self.items, self.tags, (x * size, y * size, size), self.layers.figures, items, tags)
        stack[0], output.counts[2] = (self.depth, x, y, 0, count, busy, 0), 1
        return True

    def _collect(self, output: cells.Output, found: SweepResult, leaves: Leaves) -> None:
        cell_count, edge_count = output.counts[:2].tolist()
        leaves.cells.append(output.leaves[:cell_count])
        leaves.edges.append(output.edges[:edge_count])
        leaves.sides.append(output.sides[:edge_count])
        _collect_programs(found, leaves.programs)
        self._spent.append(cell_count + edge_count)
        if sum(self._spent) > MAX_PIECES:
            raise InputError(f"it needs over {MAX_PIECES:,} edge pieces. Simplify it, or split it into parts.")


def subdivide(items: Array, tags: Array, layers: Layers, limits: cells.Limits) -> Leaves:
    """The leaves of the tree over items in the root square."""

    def work(_: int) -> Leaves:
        try:
            return job.work()
        except BaseException:
            job.stop.set()
            raise

    leaves = Leaves()
    with progress("Building the quadtree") as task:
        job = _Job(items, tags, layers, limits, task)
        for found in parallel_map(work, range(min(cores(), len(job.squares)))):
            leaves.cells += found.cells
            leaves.edges += found.edges
            leaves.sides += found.sides
            leaves.programs |= found.programs
    return leaves


def _new_output(waiting: int = 0) -> cells.Output:
    room = _CHUNK + MAX_LAYERED_EDGES
    rows = (np.empty((_CHUNK, 6), np.int64), np.empty((room, 7)), np.empty((room, 2), np.int64))
    return cells.Output(*rows, np.array([0, 0, waiting], np.int64))


def _collect_programs(found: SweepResult, programs: dict[int, Program]) -> None:
    rows, at = found.programs[: found.programs[0, 0]].view(np.uint64).tolist(), 1
    while at < len(rows):
        code, length = rows[at]
        programs[code] = tuple((op, operand) for op, operand in rows[at + 1 : at + 1 + length])
        at += 1 + length
    found.programs[0] = 1, 0


def _with_room(rows: Array, used: int, room: int) -> Array:
    larger = np.empty((room, rows.shape[1]), rows.dtype)
    larger[:used] = rows[:used]
    return larger
