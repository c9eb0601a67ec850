"""A tile cache's atlases grow as its slots are filled."""

import numpy as np
import pytest

from viewer.streaming.cache import Format, TileCache

SIDE = 12


@pytest.mark.parametrize("form", [Format(4, "f1", srgb=True), Format(1, "f4"), Format(3, "f4", shared_exponent=True)])
def test_growing_loses_no_tile_and_keeps_to_the_budget(gpu, form):
    budget = 4 * SIDE**2 * 70
    cache = TileCache(gpu, SIDE, [form], budget, useful=1000)
    shape = (cache.capacity, SIDE, SIDE, form.channels)
    tiles = np.random.default_rng(0).integers(0, 256, shape).astype(np.uint8 if form.srgb else np.float32)
    sizes = [cache.size]
    for slot, tile in enumerate(tiles):
        cache.put(slot, slot, [tile], 0, 0)
        sizes.append(cache.size)
    assert len(set(sizes)) == 3 and 4 * np.prod(cache.size) == cache.bytes <= budget
    atlas = np.frombuffer(cache.atlases[0].read(), tiles.dtype).reshape(-1, SIDE, cache.columns, SIDE, form.channels)
    assert np.array_equal(atlas.swapaxes(1, 2).reshape(shape), tiles)
    gpu.free(*cache.atlases)
