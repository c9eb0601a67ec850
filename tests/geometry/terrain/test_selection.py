import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from viewer.core.grid import affine
from viewer.geometry.terrain.heights import PATCH_CELLS
from viewer.geometry.terrain.quadtree import Quadtree, SelectionParams
from viewer.geometry.terrain.selection import select
from viewer.scene.camera import Camera
from viewer.streaming.keys import key_of, parent_of, parts_of
from viewer.streaming.requests import LodCriteria
from viewer.textures.virtual.texture import MAX_PROBES

SIDE = 65536
TREE = Quadtree((SIDE, SIDE), affine(1, 0, 0, 0, -1, SIDE), 128, 16)
CAMERAS = st.builds(
    lambda x, y, z, bearing, dip: Camera((x, y, z), (x + math.cos(bearing), y + math.sin(bearing), z - dip)),
    *(st.floats(low, high) for low, high in ((0, SIDE), (0, SIDE), (2, 20000), (0, 6.3), (0.02, 5))),
)


def chosen(camera, threshold=1.0, max_tiles=10**6, tilt=True, lod_range=20.0):
    params = SelectionParams(
        LodCriteria(threshold, max_tiles, MAX_PROBES * tilt), 3.0, lod_range, camera.eye[2], 1.0, 0
    )
    return select(TREE, None, camera.view((640, 360)), params)


def levels(selection):
    return parts_of(selection.tiles.keys)[1]


def test_keys_keep_their_parts():
    parts = (252, 24, 2**24 - 1, 12345)
    assert parts_of(key_of(*parts)) == parts
    assert parts_of(parent_of(key_of(*parts))) == (252, 25, 2**23 - 1, 6172)


@pytest.mark.parametrize(("height", "threshold"), [(300, 1), (1000, 1), (1000, 4), (9000, 1), (9000, 0.5)])
def test_from_above_the_finest_level_is_the_papers(height, threshold):
    camera = Camera((30000, 30000, height), (30000, 30000, 0))
    focal = 180 / math.tan(math.radians(22.5))
    # The coarsest level whose texel, f h / d, covers no more than the threshold.
    expected = max((k for k in range(10) if focal * 2**k / height <= threshold), default=0)
    assert levels(chosen(camera, threshold)).min() == expected


@given(CAMERAS)
def test_every_pixel_has_the_tile_that_it_will_ask_for(camera):
    view, keys = camera.view((640, 360)), set(chosen(camera).tiles.keys.tolist())

    def ground(x, y):
        origin, direction = view.ray(x, y)
        return origin + direction * (-origin[2] / min(direction[2], -1e-12))

    for x, y in np.random.default_rng(0).random((60, 2)) * (640, 360):
        point = ground(x, y)
        if 0 < min(point[:2]) <= max(point[:2]) < SIDE:
            long_side = max(np.linalg.norm(ground(x + a, y + b) - point) * 100 for a, b in ((0.01, 0), (0, 0.01)))
            short_side = max((point - view.eye) @ view.axes[2] / view.focal, long_side / MAX_PROBES)
            level = int(np.clip(math.log2(short_side) + 0.01, 0, TREE.top))
            assert key_of(0, level, int(point[0]) >> 7 + level, int(SIDE - point[1]) >> 7 + level) in keys


@given(CAMERAS, st.integers(1, 200))
def test_a_small_budget_drops_the_least_needed_and_keeps_ancestors(camera, max_tiles):
    every, some = chosen(camera).tiles, chosen(camera, max_tiles=max_tiles).tiles
    assert 1 <= len(some.keys) <= max_tiles
    assert set(some.keys) == set(every.keys[every.priorities > some.lod_bias])
    assert (some.lod_bias > 0) == (len(every.keys) > max_tiles)
    order = {key: index for index, key in enumerate(some.keys.tolist())}
    assert all(order[parent_of(key)] < index for key, index in order.items() if index)


def test_nothing_behind_the_eye_is_chosen():
    selection = chosen(Camera((30000, 30000, 100), (31000, 30000, 0)))
    _, level, x, _ = parts_of(selection.tiles.keys)
    assert ((x + 1) << 7 + level).min() > 30000
    assert len(chosen(Camera((30000, 30000, 9000), (30001, 30000, 19000))).tiles.keys) < 4


def test_tilt_spares_tiles():
    grazing = Camera((30000, 30000, 10), (31000, 30000, 0))
    assert len(chosen(grazing).tiles.keys) < 0.25 * len(chosen(grazing, tilt=False).tiles.keys)


def test_patches_cover_the_ground_once():
    patches = chosen(Camera((32768, 32768, 90000), (32768, 32768, 0)), lod_range=185).patches.cells
    cover = np.zeros((SIDE // 16 // PATCH_CELLS,) * 2, int)
    for x, y, level in patches // (PATCH_CELLS, PATCH_CELLS, 1):
        cover[y : y + 2**level, x : x + 2**level] += 1
    assert len(set(patches[:, 2])) > 1
    assert (cover == 1).all()


def test_the_mesh_has_a_limit():
    selection = chosen(Camera((100, 100, 50), (9000, 9000, 0)), lod_range=1e4)
    assert SelectionParams.max_patches / 8 < len(selection.patches) <= SelectionParams.max_patches
    assert selection.params.lod_range < 1e4
