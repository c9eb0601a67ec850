from types import SimpleNamespace

import numpy as np
import pytest

from viewer.atlases.packing import Boxes, pack


class Rectangles(SimpleNamespace):
    def __len__(self):
        return len(self.starts) - 1


@pytest.mark.parametrize("side, longest", [(32, 30), (256, 200)])
def test_each_piece_takes_the_first_place_that_a_plain_search_finds(side, longest):
    cells = np.random.default_rng(0).integers((13, 2), (longest, side // 3), (24, 2)).astype(np.int32)
    halves = np.array([[(0, 0), (1, 0), (1, 1)], [(0, 0), (1, 1), (0, 1)]], float)
    pieces = Rectangles(starts=2 * np.arange(25, dtype=np.int32), unit=np.tile(halves, (24, 1, 1)))
    packing = pack(pieces, Boxes(1, cells, np.full((24, 2), 0.5)), 8, side)

    owners = np.full((8, side, side), -1)
    for piece in np.lexsort((-cells[:, 0], -cells.prod(axis=1) - cells.max(axis=1) ** 2 // 8)):
        taken, found = np.pad(owners >= 0, ((0, 0), (1, 0), (1, 0))).cumsum(axis=1).cumsum(axis=2), []
        for turn, (w, h) in enumerate((cells[piece], cells[piece, ::-1])):
            under = taken[:, h:, w:] - taken[:, :-h, w:] - taken[:, h:, :-w] + taken[:, :-h, :-w]
            found += [(page, y + h, turn, y, x, w) for page, y, x in np.argwhere(under == 0)[:1]]
        page, bottom, turn, y, x, w = min(found)
        owners[page, y:bottom, x : x + w] = piece
        assert packing.places[piece].tolist() == [page, x, y, turn]
    assert len(packing.owners) > 1 and np.array_equal(packing.owners, owners[: len(packing.owners)])
