import numpy as np
import pytest

from tests.textures.vector.drawings import (
    BLACK,
    BLUE,
    RED,
    UNIT,
    WHITE,
    circle,
    packed,
    polygon,
    random_nodes,
    rectangle,
)
from viewer.core.colour import decode, encode, to_bytes
from viewer.core.compare import psnr
from viewer.core.drawing import Figure, Gradient, Group, Pattern, Picture
from viewer.gpu.words import STORES
from viewer.scene.kinds.drawing import lying
from viewer.textures.vector.walk import colours_at

CLEAR = {"background": "transparent"}
GRAZING = {"eye": (0.2, -0.15, 0.12), "look_at": (0.55, 0.4, 0)}


def centres(size):
    return (np.indices((size, size)).reshape(2, -1).T[:, ::-1] + 0.5) / size


def painted_nodes():
    stops = ((0, RED), (0.4, (0.0, 1.0, 0.0, 0.3)), (1, BLUE))
    pixels = np.random.default_rng(0).integers(0, 256, (5, 6, 4), dtype=np.uint8)
    tile = (Figure(circle(0.5, 0.5, 0.4), Gradient((0, 0, 1, 1), stops)), Figure(rectangle(0, 0, 1, 0.2), BLACK))
    fade = Figure(rectangle(0, 0, 1, 1), Gradient((0, 0.5, 0, 1), ((0, WHITE), (1, BLACK))))
    return [
        Figure(circle(0.3, 0.3, 0.28), Gradient((0.25, 0.25, 0.02, 0.3, 0.3, 0.2), stops, "reflect")),
        Figure(rectangle(0.51, 0.03, 0.97, 0.47), Picture(pixels, (0.46, 0, 0, 0.44, 0.51, 0.03))),
        Figure(circle(0.6, 0.6, 0.33), Pattern(tile, UNIT, (0.12, 0.03, -0.03, 0.12, 0, 0)), opacity=0.8),
        Group((Figure(rectangle(0.03, 0.45, 0.45, 0.97), BLUE),), mask=(fade,), luminance=True),
    ]


def scenes():
    random = np.random.default_rng(5)
    return [packed(random_nodes(random, 6)), packed(random_nodes(random, 3), UNIT, "uniform"), packed(painted_nodes())]


@pytest.fixture(scope="module", params=range(3), ids=["adaptive", "uniform", "painted"])
def drawing(request):
    return scenes()[request.param]


def test_point_samples_equal_the_cpu_walk(render, drawing):
    frame = render(lying(drawing, "test"), flat=True, size=(97, 97), set={**CLEAR, "filter": "nearest"})
    error = np.abs(decode(frame).reshape(-1, 4) - colours_at(drawing, centres(97))).max(axis=1)
    assert np.count_nonzero(error > 0.015) <= 2  # float32 may put a centre on the other side of an edge


def test_a_pixel_is_the_mean_of_the_cpu_walk_over_its_square(render, drawing):
    truth = colours_at(drawing, centres(48 * 12)).reshape(48, 12, 48, 12, 4).mean(axis=(1, 3))
    assert psnr(render(lying(drawing, "test"), flat=True, size=(48, 48), set=CLEAR), to_bytes(encode(truth))) > 38


def test_leaves_with_more_edges_than_their_index_holds(render):
    nodes = random_nodes(np.random.default_rng(5), 6)
    few, many = (packed(nodes, leaf_edges=count) for count in (6, 100))
    assert many.trees[0].kinds[many.trees[0].leaves].max() > 50
    assert psnr(*(render(lying(each, "test"), flat=True, size=(200, 200)) for each in (few, many))) > 50


def test_a_grazing_view_matches_the_truth_and_beats_the_other_filters(render, drawing):
    def draw(samples=0, **settings):
        return render(lying(drawing, "test"), **GRAZING, samples=samples, set={"unlit": True, **settings})

    truth = draw(samples=128)
    best = psnr(draw(), truth)
    assert best > 40
    assert all(best > psnr(draw(filter=name), truth) + 3 for name in ("nearest", "bilinear", "trilinear"))


def test_all_stores_give_the_same_bytes(render, gpu, drawing):
    if gpu.ctx.version_code < 430:
        pytest.skip("storage buffers need OpenGL 4.3")
    frames = [render(lying(drawing, "test"), **GRAZING, set={"vector.store": store}) for store in STORES]
    assert all(np.array_equal(frames[0], frame) for frame in frames[1:])


def test_shapes_that_share_an_edge_leave_no_seam(render):
    rim = [(0.5 + 2 * np.cos(a), 0.5 + 2 * np.sin(a)) for a in np.linspace(0, 2 * np.pi, 38)[:-1]]
    fan = [Figure(polygon((0.43, 0.52), a, b), BLACK) for a, b in zip(rim, rim[1:] + rim[:1], strict=True)]
    assert render(lying(packed(fan), "test"), flat=True)[..., :3].max() == 0
    two_tone = [Figure(figure.path, RED if n % 2 else BLUE) for n, figure in enumerate(fan)]
    assert render(lying(packed(two_tone), "test"), flat=True)[..., 1].max() <= 1


@pytest.mark.parametrize("width", [1 / 100, 1 / 500, 1 / 3000])
@pytest.mark.parametrize("slope", [0, 0.37])
def test_thin_lines_keep_their_ink(render, width, slope):
    line = polygon((-1, 0.3 - slope), (2, 0.3 + 2 * slope), (2, 0.3 + 2 * slope + width), (-1, 0.3 - slope + width))
    frame = render(lying(packed([Figure(line, WHITE)]), "test"), flat=True, size=(64, 64), set={"background": "black"})
    assert decode(frame)[..., 0].sum(axis=0) == pytest.approx(64 * width, rel=0.06)


@pytest.mark.parametrize("size", [3, 11, 40, 150])
def test_opacity_composites_in_srgb_at_every_scale(render, size):
    squares = [rectangle(x / 64, y / 64, (x + 0.5) / 64, (y + 1) / 64) for x in range(64) for y in range(0, 64, 2)]
    nodes = [Figure(square, (0.0, 0.0, 0.0, 0.5)) for square in squares]
    frame = render(lying(packed(nodes), "test"), flat=True, size=(size, size))
    assert decode(frame)[..., 0].mean() == pytest.approx(0.75 + 0.25 * 0.2140, abs=0.006)


@pytest.mark.parametrize("angle", [0.3, 2.0, 4.1, 5.5])
def test_a_circle_at_ten_million_times_zoom(render, angle):
    centre, radius, side, size = np.array([49.3, 51.1]), 43.7, 100 / 1e7, 512
    low = centre + radius * np.array([np.cos(angle), np.sin(angle)]) - side / 2
    scene = lying(packed([Figure(circle(*centre, radius), BLACK)], (0, 0, 100, 100)), "test")
    coverage = render(scene, window=(*low, *(low + side)), size=(size, size), set=CLEAR)[..., 3] / 255
    outside = (np.linalg.norm(low + centres(size) * side - centre, axis=1) - radius).reshape(size, size) * size / side
    assert np.all(coverage[outside > 0.81] == 0)
    assert np.all(coverage[outside < -0.81] == 1)
    # Near the edge, coverage falls by at least 1 to a pixel of distance.
    near = np.abs(outside) < 0.1
    assert np.abs(0.5 - coverage[near] - outside[near]).max() < 0.1


def test_survey_coordinates_keep_their_millimetres(render):
    x, y = 512_345.678, 7_650_123.456
    nodes = [Figure(rectangle(x, y, x + 0.001, y + 0.002), BLACK), Figure(circle(x + 900, y, 300), RED)]
    scene = lying(packed(nodes, (510_000, 7_648_000, 515_000, 7_652_000)), "test")
    frame = render(scene, window=(x - 0.001, y - 0.001, x + 0.003, y + 0.003), size=(64, 64), set=CLEAR)
    assert np.abs(frame[..., 3] - np.pad(np.full((32, 16), 255), ((16, 16), (16, 32)))).max() <= 2


def test_a_close_camera_does_not_jitter(render):
    """Twenty centimetres over a drawing 4 km wide, an edge moves by just what the eye does."""
    drawing = packed([Figure(polygon((100, 100), (3900, 3900), (100, 3900)), BLACK)], (0, 0, 4000, 4000))
    pixel = 0.2 * 2 * np.tan(np.radians(22.5)) / 64
    covered = []
    for step in range(6):
        x, y = 2777.7 + step * 0.1 * pixel, 4000 - 2777.7
        frame = render(lying(drawing, "test"), eye=(x, y, 0.2), look_at=(x, y, 0), size=(64, 64), set=CLEAR)
        covered.append(frame[16:48, :, 3].sum() / 255 / 32)
    assert np.diff(covered) == pytest.approx(-0.1, abs=0.01)


def test_a_repeating_drawing_has_no_seam(render):
    dots = [Figure(circle(x, y, 0.3), BLACK) for x in (0, 1) for y in (0, 1)]
    across_the_corner = render(lying(packed(dots), "test", repeat=True), window=(2.503, -1.497, 3.503, -0.497))
    alone = render(lying(packed([Figure(circle(0.497, 0.497, 0.3), BLACK)]), "test"), flat=True)
    assert np.abs(across_the_corner.astype(int) - alone).max() <= 3
    far = render(lying(packed(dots), "test", repeat=True), window=(0, 0, 900, 900), size=(32, 32))
    assert decode(far)[..., 0] == pytest.approx(1 - np.pi * 0.09, abs=0.01)


def test_zooming_out_changes_the_picture_smoothly(render):
    """Means take over level by level: at no scale may the error jump, as it would with blocks or a sudden blur."""
    random = np.random.default_rng(0)
    drawing = packed([Figure(circle(*random.random(2), 0.004), BLACK) for _ in range(3000)])
    for size in (12, 14, 17, 20, 24, 29, 34):
        frames = [render(lying(drawing, "test"), flat=True, size=(size, size), samples=n) for n in (0, 512)]
        assert psnr(*frames) > 40


def test_the_raster_baseline_is_the_same_drawing(render, drawing):
    frames = [render(lying(drawing, "test"), flat=True, size=(96, 96), set={"vector.as_raster": n}) for n in (0, 96)]
    assert np.abs(frames[0].astype(int) - frames[1]).max() <= 2
