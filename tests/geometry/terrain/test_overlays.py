import numpy as np
import pytest

from tests.formats.gis.rasters import decibels
from tests.geometry.terrain.lands import Flying, by_level, dem, plain, terrain
from viewer.core.errors import InputError
from viewer.geometry.plane import Plane
from viewer.render.drawable import Instance
from viewer.scene.scene import Scene
from viewer.scene.settings import default_settings
from viewer.scene.textured import Textured
from viewer.textures.image import ImageTexture
from viewer.textures.vector.loading import load
from viewer.textures.vector.texture import VectorTexture

RED, WHITE, YELLOW, BLACK, GROUND, SKY = [255, 0, 0], [255] * 3, [255, 255, 0], [0] * 3, [0, 200, 0], [0, 0, 255]
QUARTERS = (
    np.array([[[*RED, 255], [*WHITE, 255]], [[*YELLOW, 255], [*BLACK, 255]]], np.uint8).repeat(64, 0).repeat(64, 1)
)
SQUARE = [(300, 700), (700, 700), (700, 300), (300, 300)]


def at(frame, x, y):
    """In a frame of the whole 1024 m at 4 m a pixel."""
    return frame[int(256 - y / 4), int(x / 4)].tolist()


def from_above(landscape):
    with Flying(landscape) as flying:
        return flying.finished((0, 0, 1024, 1024), size=(256, 256))


@pytest.mark.parametrize(
    "corners", [[(200, 900), (600, 800), (900, 100), (100, 300)], SQUARE[::-1]], ids=["any", "mirrored"]
)
def test_a_drape_lies_between_its_corners(corners):
    landscape = terrain(plain(), dem())
    landscape.drape(ImageTexture(QUARTERS), corners)
    frame, (a, b, c, d) = from_above(landscape), np.array(corners, float)
    # A homography takes the middle of the square to where the diagonals cross.
    middle = a + (c - a) * np.linalg.solve(np.column_stack([c - a, b - d]), b - a)[0]
    for corner, colour in zip((a, b, c, d), (RED, WHITE, BLACK, YELLOW), strict=True):
        shown = [at(frame, *middle + share * (corner - middle)) for share in (0.08, 0.93, 1.06)]
        assert shown == [colour, colour, GROUND]


def test_drapes_lie_in_order_with_their_opacity():
    landscape = terrain(plain(), dem())
    landscape.drape(ImageTexture(QUARTERS), SQUARE)
    landscape.drape(ImageTexture(QUARTERS[64:, 64:]), np.add(SQUARE, (200, 0)), 0.5)
    frame = from_above(landscape)
    assert at(frame, 400, 600) == RED
    assert at(frame, 600, 600) == pytest.approx([188] * 3, abs=1)


def test_a_drape_follows_the_hills_and_hides_behind_them():
    landscape = terrain(plain(), dem())
    landscape.drape(ImageTexture(QUARTERS[:64, :64]), SQUARE)
    with Flying(landscape) as flying:
        frame = flying.finished(((650, 150, 300), (500, 500, 200)), terrain_exaggeration=1.2)
        pixels = np.argwhere(frame[..., 2] == 0)[::23]
        outside = np.abs(flying.points(pixels[:, ::-1])[:, :2] - 500).max(axis=1) - 200
    reds = frame[tuple(pixels.T)][:, 0]
    assert min(np.count_nonzero(outside < -15), np.count_nonzero(outside > 15)) > 30
    # On a skyline one pixel's footprint is longer than the drape.
    assert np.mean(reds[outside < -15] == 255) > 0.97
    assert np.mean(reds[outside > 15] == 0) > 0.97


@pytest.mark.parametrize("above", [0.003, 0.5])
def test_a_draped_drawing_is_as_sharp_as_on_an_exact_plane(render, tmp_path, above):
    rings = (f'<circle cx="2500.25" cy="1000.5" r="{4.0**-n}" fill="{("red", "black")[n % 2]}"/>' for n in range(7))
    path = tmp_path / "rings.svg"
    path.write_text(f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 4000 2500">{"".join(rings)}</svg>')
    packed = load(path, default_settings())[0]
    landscape = terrain(plain(pixel=30), dem(lambda x, y, level: 420.0, pixel=120))
    landscape.drape(VectorTexture(packed, "rings"), [(9000, 22500), (13000, 22500), (13000, 20000), (9000, 20000)])
    assert {"vector", "tiles"} <= set(landscape.controls.groups)
    target = np.array([11500.25, 21499.5, 420])
    shot = {"eye": tuple(target + above * np.array([1, -2, 1])), "look_at": tuple(target), "set": {"unlit": True}}
    exact = Textured(Plane((9000, 22500, 420), (4000, 0, 0), (0, -2500, 0)), VectorTexture(packed, "rings"))
    draped, expected = (render(Scene("", [Instance(each)]), **shot)[20:] for each in (landscape, exact))
    assert expected[..., 0].std() > 50
    assert decibels(draped, expected) > 45


def test_a_centimetre_is_told_apart_with_mountains_100_km_away():
    landscape = terrain(plain(pixel=120), dem(lambda x, y, level: np.clip((y - 1e5) / 4, 0, None), pixel=480))
    with Flying(landscape) as flying:
        above = Textured(Plane((59990, 1030, 0.01), (10, 0, 0), (0, -30, 0)), ImageTexture(QUARTERS[:64, :64]))
        below = Textured(Plane((60000, 1030, -0.01), (10, 0, 0), (0, -30, 0)), ImageTexture(QUARTERS[:64, 64:]))
        behind = Textured(Plane((0, 110e3, 9000), (12e4, 0, 0), (0, 0, -9000)), ImageTexture(QUARTERS[64:, :64]))
        for plane in (above, below, behind):
            plane.upload(flying.renderer.gpu)
            flying.scene.instances.append(Instance(plane))
        frame = flying.finished(((60000, 1000, 1.7), (60000, 1100, 1.7)))
    assert [frame[y, x].tolist() for x, y in ((70, 72), (90, 72), (80, 58), (80, 52))] == [RED, GROUND, GROUND, YELLOW]


@pytest.mark.parametrize(
    "corners", [SQUARE[:3], [SQUARE[i] for i in (0, 2, 1, 3)], [(0, 0)] * 4, [(np.nan, 0), *SQUARE[1:]]]
)
def test_corners_that_make_no_convex_figure_are_refused(corners):
    landscape = terrain(plain())
    with pytest.raises(InputError, match="corners"):
        landscape.drape(ImageTexture(QUARTERS), corners)


def test_imagery_under_an_opaque_drawing_is_neither_read_nor_drawn_but_shows_through_its_gaps(tmp_path):
    path = tmp_path / "lid.svg"
    lid = '<path fill="lime" fill-rule="evenodd" d="M0 0H400V300H0Z M200 100h3v3h-3Z"/>'
    lid += "".join(f'<circle cx="{x}" cy="{y}" r="2"/>' for x in range(10, 400, 20) for y in range(10, 300, 20))
    path.write_text(f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 400 300">{lid}</svg>')
    frames, reads, lowest = [], [], []
    for opacity in (1.0, 0.99999):
        landscape = terrain(imagery := by_level(4096, 0.25))
        corners = [(300, 700), (700, 750), (720, 400), (300, 350)]
        landscape.drape(VectorTexture(load(path, default_settings())[0], "lid", paper=False), corners, opacity)
        with Flying(landscape) as flying:
            views = ((450, 500, 90), (500, 620, 0)), ((600, 450, 20), (300, 500, 0)), ((400, 450, 30), (330, 340, 0))
            frames.append(np.array([flying.finished(view, size=(320, 240)) for view in views]))
            lowest.append(min(y for _, y in flying.renderer._listed.surfaces[0].geometry.screen_bounds))
        reads.append(len(imagery.reads))
    assert np.count_nonzero(frames[1][..., 0] > 200) > 20
    assert np.abs(frames[0] - frames[1]).max() <= 1
    assert reads[0] < reads[1] - 20
    assert lowest[0] > -0.5 > lowest[1]
