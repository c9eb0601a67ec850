"""The jump table of a quadtree on the GPU, which skips the top of the descent."""

import numpy as np

from viewer.core.arrays import Array

_MOST_LEVELS = 9


def jump_table(branch: Array, first_children: Array, depth: int, root: int) -> tuple[int, Array]:
    """A level, and for each cell down to it, by level and row: the deepest node's address << 4 | that node's level."""
    level = min(depth, (len(branch).bit_length() + 2) // 2, _MOST_LEVELS)
    nodes, levels = np.zeros((1, 1), np.int64), np.zeros((1, 1), np.int64)
    entries = [np.array([root << 4])]
    for side in (2 << n for n in range(level)):
        nodes, levels = (table.repeat(2, axis=0).repeat(2, axis=1) for table in (nodes, levels))
        divided, child = branch[nodes], np.tile(((0, 1), (2, 3)), (side // 2, side // 2))
        nodes, levels = np.where(divided, first_children[nodes] + child, nodes), levels + divided
        entries.append(((root + nodes) << 4 | levels).ravel())
    # The levels have one cell more than a multiple of four.
    return level, np.pad(np.concatenate(entries), (0, 3)).reshape(-1, 4)
