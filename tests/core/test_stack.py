from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
import pytest

from tests.core.earth import Held, local
from viewer.core import extents
from viewer.core.colour import to_linear, to_srgb
from viewer.core.grid import MERCATOR_REACH, Grid, affine, as_crs, reproject
from viewer.core.pyramid import BlockCache
from viewer.core.stack import Layer, stack_imagery

RED, GREEN, BLUE = (255, 0, 0, 255), (0, 200, 0, 255), (0, 0, 255, 255)


@pytest.fixture
def cache():
    return BlockCache()


def plain(colour, width=64, height=None):
    return np.full((height or width, width, 4), colour, np.uint8)


def stacked(*layers):
    return stack_imagery([each if isinstance(each, Layer) else Layer(each) for each in layers])


def degrees(west, width, north=10):
    return Grid(width * 10, 100, affine(0.1, 0, west, 0, -0.1, north), as_crs(4326))


def test_the_finest_layer_is_copied_and_what_it_hides_is_not_read(cache):
    grain = np.random.default_rng(0).integers(0, 256, (900, 900, 4), np.uint8) | np.uint8([0, 0, 0, 255])
    base, fine = local(plain(GREEN, 4000), 0, 0, 30, cache), local(grain, 60000, 60000, 0.02, cache)
    stack = stacked(base, fine)
    base.reads = 0
    assert stack.size(0) == (6_000_000, 6_000_000)
    assert np.array_equal(stack.read(0, 3_000_100, 3_000_100, 200, 200), grain[100:300, 100:300]) and not base.reads
    assert (stack.read(0, 2_999_990, 3_000_100, 20, 1)[0] == [GREEN] * 10 + list(grain[100, :10])).all()


def test_tiles_are_refined_only_where_a_layer_has_more_to_show(cache):
    stack = stacked(local(plain(GREEN, 100), 0, 0, 32, cache), local(plain(RED), 1600, 1600, 0.25, cache))
    wanted = {level: np.indices((100 >> level, 100 >> level)).reshape(2, -1).T for level in (0, 3, 6)}
    refined = {level: places[stack.adds_detail(level, places, 128)].tolist() for level, places in wanted.items()}
    assert sorted(refined[0]) == [[49, 49], [49, 50], [50, 49], [50, 50]] and refined[3] == [[6, 6]]
    assert stack.adds_detail(7, np.array([(0, 0), (5, 5)]), 8).all()


@pytest.mark.parametrize("rotated", [False, True])
def test_a_refined_tile_shows_the_base_as_its_unrefined_neighbour_does(cache, rotated):
    """The GPU enlarges the neighbour's ancestor bilinearly."""
    from PIL import Image

    base = local(
        np.random.default_rng(0).integers(0, 256, (40, 40, 4), np.uint8) | np.uint8([0, 0, 0, 255]), 0, 0, 30, cache
    )
    if rotated:
        base.grid = Grid(40, 40, base.grid.matrix @ affine(0.8, 0.6, 0, -0.6, 0.8, 30), base.grid.crs)
    stack = stacked(local(plain(BLUE, 40), -500, 0, 70, cache), base, local(plain(RED), 0, 0, 0.07, cache))
    x, y = ((stack.boxes[1, :2] + stack.boxes[1, 2:]) / 2).astype(int).tolist()
    last = next(
        level for level in range(20) if stack.adds_detail(level, np.array([(x >> level + 4, y >> level + 4)]), 16)
    )
    x, y = x >> last, y >> last
    enlarged = Image.fromarray(stack.read(last, x, y, 8, 8)).resize((64, 64), Image.Resampling.BILINEAR)
    assert np.abs(stack.read(last - 3, 8 * x, 8 * y, 64, 64) - np.asarray(enlarged, int))[4:-4, 4:-4].max() <= 2


def test_opacity_and_alpha_blend_in_linear_light_and_hidden_layers_are_not_read(cache):
    hidden = local(plain(GREEN), 0, 0, 1, cache)
    layers = [local(plain(BLUE), 0, 0, 1, cache), local(plain((255, 0, 0, 102)), 0, 0, 1, cache)]
    stack = stacked(*layers, Layer(local(plain(GREEN), 0, 0, 1, cache), 0.25), Layer(hidden, visible=False))
    light = 0.25 * to_linear(np.array(GREEN[:3]) / 255) + 0.75 * np.array([0.4, 0, 0.6])
    assert np.abs(stack.whole(0) - [*to_srgb(light) * 255, 255]).max() <= 1 and not hidden.reads
    assert (stacked(Layer(layers[0], 0.5)).whole(0) == (0, 0, 255, 128)).all()


@pytest.mark.parametrize("pixel", [0.5, 1.7])
def test_a_small_translucent_part_of_an_opaque_layer_keeps_its_alpha_at_every_level(cache, pixel):
    overlay = plain(GREEN, 100)
    overlay[30:70, 30:70] = (255, 0, 0, 102)
    stack = stacked(local(plain(BLUE, 200), 0, 0, 1, cache), local(overlay, 0, 0, pixel, cache))
    middle = int(stack.grid.pixels(np.array([500000 + 50 * pixel, 4000000]))[0])
    for level in range(4):
        texel = stack.read(level, middle >> level, middle >> level, 1, 1)[0, 0, :3]
        assert np.abs(texel - to_srgb(np.array([0.4, 0, 0.6])) * 255).max() <= 2


def test_a_layer_that_waits_for_its_pixels_holds_up_no_other(cache):
    """A stack of sheets is itself a layer, so one lock for all layers would deadlock."""
    slow, quick = (local(plain((9, 9, 9, 99), 600), 0, 0, 1, cache) for _ in range(2))
    stacks, asked, free = [stacked(Layer(each, 0.5)) for each in (slow, quick)], Event(), Event()

    def stalled(level, *window):
        if level:
            asked.set(), free.wait()
        return Held.make_block(slow, level, *window)

    slow.make_block = stalled
    with ThreadPoolExecutor(2) as threads:
        try:
            threads.submit(stacks[0].read, 0, 0, 0, 1, 1)
            assert asked.wait(30) and threads.submit(stacks[1].read, 0, 0, 0, 1, 1).result(30).any()
        finally:
            free.set()


@pytest.mark.parametrize("veiled", [False, True])
def test_nothing_shows_through_the_joins_of_sheets_at_any_level(cache, veiled):
    """Their pixels are not the stack's, and half of the joins run along the edge of nodata."""
    sheets = []
    for row, column in np.ndindex(5, 5):
        pixels = plain(GREEN, 120, 100)
        pixels[:, 100:] = 0
        sheets.append(local(pixels[:, : 100 + 20 * (row % 2)], 20.3 + 70 * column, 20.3 + 70 * row, 0.7, cache))
    veil = [Layer(local(plain(GREEN, 10), 0, 0, 40, cache), 0.5)] * veiled
    stack = stacked(local(plain(RED, 800), 0, 0, 0.5, cache), *sheets, *veil)
    for level in range(6):
        inner = slice((42 >> level) + 2, (740 >> level) - 2)
        assert stack.whole(level)[inner, inner, 0].max() == 0


def test_the_ground_covers_every_layer_but_the_drapes(cache):
    west, east = local(plain(RED), 0, 0, 2, cache), local(plain(BLUE), 1000, 50, 1, cache)
    assert stacked(west, east).grid.box() == (500000, 4000000 - 128, 501064, 4000000)
    assert stacked(west, Layer(east, draped=True)).grid.box() == west.grid.box()


def test_a_rotated_layer_leaves_the_ground_upright_and_opaque(cache):
    base, turned = local(plain(GREEN, 101), 0, 0, 30, cache), local(plain(RED), 900, 900, 0.11, cache)
    turned.grid = Grid(64, 64, turned.grid.matrix @ affine(0.8, 0.6, 0, -0.6, 0.8, 0), turned.grid.crs)
    stack = stacked(base, turned)
    assert (
        np.allclose(stack.grid.box(), base.grid.box(), 0) and stack.whole(stack.level_within(128))[..., 3].min() == 255
    )


@pytest.mark.parametrize(
    ("wests", "box"),
    [((175, -180), (175, 185)), ((-180, 175), (-185, -175)), ((250, -105), (250, 260)), ((0, 100), (0, 105))],
)
def test_sheets_meet_the_short_way_round(wests, box):
    assert extents.common_grid([degrees(west, 5) for west in wests]).box()[::2] == pytest.approx(box)


@pytest.mark.parametrize("crs", [4326, 3857])
def test_a_layer_across_the_antimeridian_shows_at_both_ends_of_a_world_map(cache, crs):
    reach = 180 if crs == 4326 else MERCATOR_REACH
    world = Grid(72, 36, affine(reach / 36, 0, -reach, 0, -reach / 36, reach / 2), as_crs(crs))
    stack = stacked(Held(plain(BLUE, 72, 36), world, cache), Held(plain(RED, 200, 100), degrees(170, 20), cache))
    assert stack.grid.box() == pytest.approx(world.box())
    texels = stack.whole(level := stack.level_within(600))
    places = reproject(np.array([(x, 5.0) for x in (-179.5, -172, -168, 0, 168, 172, 179.5)]), as_crs(4326), world.crs)
    columns, rows = (stack.grid.pixels(places) / 2**level).astype(int).T
    assert texels[rows, columns].tolist() == [list(colour) for colour in (RED, RED, BLUE, BLUE, BLUE, RED, RED)]


def test_what_cannot_be_seen_is_named(cache, caplog):
    small, large = local(plain(RED), 90, 90, 1, cache, "small.tif"), local(plain(BLUE), 0, 0, 30, cache)
    stacked(large, small), stacked(small, Layer(large, 0.5))
    assert not caplog.text
    stacked(small, large)
    assert "small.tif: it lies wholly under" in caplog.text

    world = Held(plain(GREEN, 36, 18), Grid(36, 18, affine(10, 0, -180, 0, -10, 90), as_crs(4326)), cache, "world.tif")
    stack = stacked(large, Layer(world, 0.5))
    assert "world.tif: it reaches outside the CRS" in caplog.text and stack.grid.box() == large.grid.box()
    assert stack.whole(0)[..., 1].min() > 100

    assert max(stacked(world, local(plain(RED), 0, 0, 0.005, cache, "tiny.tif")).size(0)) <= extents.MAX_SIDE
    assert "tiny.tif: the ground is too wide" in caplog.text
