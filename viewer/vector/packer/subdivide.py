"""Running the compiled subdivision on every core, with room made as it asks."""

from __future__ import annotations

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.progress import Task, progress
from viewer.vector.packed import MAX_LEAF_EDGES, Program
from viewer.vector.packer import cells
from viewer.vector.packer.faces import Layers, new_scratch
from viewer.vector.packer.regions import Found, new_found

MAX_PIECES = 16_000_000
"""The most edge pieces and leaves in one tree, about half a gigabyte on the GPU."""

_JOB_ITEMS = 20_000
_JOB_DEPTH = 4
_CHUNK = 1 << 16


@dataclass
class Leaves:
    """Leaves in no particular order, with their edges in that same order. Faces are still codes."""

    cells: list[Array] = field(default_factory=list)
    edges: list[Array] = field(default_factory=list)
    sides: list[Array] = field(default_factory=list)
    programs: dict[int, Program] = field(default_factory=dict)


@dataclass
class _Cell:
    depth: int
    x: int
    y: int
    items: Array
    tags: Array
    busy: int = 0

    def part(self, left: float, top: float, size: float, figures: Array) -> _Cell:
        count, deeper = len(self.items), int(size < 1)
        items, tags = _with_room(self.items, count, 4 * count), _with_room(self.tags, count, 4 * count)
        end, busy = cells.clip(items, tags, 0, count, left, top, size, figures, count)
        x, y = (self.x << deeper) + int(left > 0), (self.y << deeper) + int(top > 0)
        return _Cell(self.depth + deeper, x, y, items[count:end], tags[count:end], busy)


class _Budget:
    """What all the jobs have made, and the word to stop."""

    def __init__(self) -> None:
        self.stop = threading.Event()
        self._spent: list[int] = []

    def spend(self, pieces: int) -> None:
        self._spent.append(pieces)
        if sum(self._spent) > MAX_PIECES:
            self.stop.set()
            raise InputError(f"it needs over {MAX_PIECES:,} edge pieces. Simplify it, or split it into parts.")


def subdivide(items: Array, tags: Array, layers: Layers, rules: cells.Rules) -> Leaves:
    """The leaves of the tree over items in the root square."""
    budget, all_leaves = _Budget(), Leaves()
    with progress("Building the quadtree") as task, ThreadPoolExecutor(os.cpu_count()) as pool:
        jobs = _share_out(_Cell(0, 0, 0, items, tags).part(0.0, 0.0, 1.0, layers.figures), layers, rules)
        task.total = sum(job.busy + 1 for job in jobs)
        try:
            for leaves in pool.map(lambda job: _grow(job, layers, rules, budget, task), jobs):
                all_leaves.cells += leaves.cells
                all_leaves.edges += leaves.edges
                all_leaves.sides += leaves.sides
                all_leaves.programs |= leaves.programs
        finally:
            budget.stop.set()
    return all_leaves


def _share_out(cell: _Cell, layers: Layers, rules: cells.Rules) -> list[_Cell]:
    if cell.busy <= _JOB_ITEMS or cell.depth >= min(_JOB_DEPTH, rules.most_depth):
        return [cell]
    quarters = (cell.part(left, top, 0.5, layers.figures) for top in (0.0, 0.5) for left in (0.0, 0.5))
    return [job for quarter in quarters for job in _share_out(quarter, layers, rules)]


def _grow(cell: _Cell, layers: Layers, rules: cells.Rules, budget: _Budget, task: Task) -> Leaves:
    items, tags, leaves = cell.items, cell.tags, Leaves()
    stack = np.zeros((cells.STACK_HEIGHT, 7), np.int64)
    stack[0] = cell.depth, cell.x, cell.y, 0, len(items), cell.busy, 0
    scratch, found, counts = new_scratch(layers), new_found(MAX_LEAF_EDGES), np.array([0, 0, 1], np.int64)
    while counts[2] and not budget.stop.is_set():
        rows = (np.empty((_CHUNK, 6), np.int64), np.empty((_CHUNK, 7)), np.empty((_CHUNK, 2), np.int64))
        output = cells.Output(*rows, counts)
        while cells.grow(items, tags, stack, rules, layers, scratch, found, output) == cells.ITEMS_FULL:
            first, end = stack[counts[2] - 1, [cells.FIRST, cells.END]]
            room = 2 * end + 16 * (end - first) + 4096
            items, tags = _with_room(items, end, room), _with_room(tags, end, room)
        leaves.cells.append(output.leaves[: counts[0]])
        leaves.edges.append(output.edges[: counts[1]])
        leaves.sides.append(output.sides[: counts[1]])
        _collect_programs(found, leaves.programs)
        budget.spend(int(counts[0] + counts[1]))
        counts[:2] = 0
    task.advance(cell.busy + 1)
    return leaves


def _collect_programs(found: Found, programs: dict[int, Program]) -> None:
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
