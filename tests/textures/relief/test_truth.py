"""The ray march, against a marcher that shares nothing with it and against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest

from viewer.core.colour import to_linear, to_srgb
from viewer.core.compare import psnr
from viewer.core.mesh import Mesh
from viewer.core.view import sample_offsets
from viewer.demos import catalogue
from viewer.geometry.mesh.mesh import MeshGeometry
from viewer.geometry.plane import Plane
from viewer.scene.camera import Camera
from viewer.scene.settings import default_settings
from viewer.scene.textured import Textured
from viewer.textures.image import ImageTexture
from viewer.textures.relief import layout

DEPTH = 0.08
SIZE = (32, 24)
LOW = Camera((0.3, -0.4, 0.3), (0.8, 0.5, -0.1), fov=25).view(SIZE)
BACKWARDS = Camera((0.3, 0.4, 0.2), (-0.9, -0.2, 0), fov=8).view(SIZE)
PARALLEL = replace(Camera((2, -3, 2), (0.5, 0.5, 0)).view(SIZE), half=(0.4, 0.3), orthographic=True)


def bilinear(image, points):
    """Of a repeating image that reads right from above, at world points."""
    rows, columns = image.shape[:2]
    x, y = points[..., 0] * columns - 0.5, (1 - points[..., 1]) * rows - 0.5
    i, j, total = np.floor(x).astype(int), np.floor(y).astype(int), 0
    for a, b in np.ndindex(2, 2):
        weight = (1 - np.abs(i + a - x)) * (1 - np.abs(j + b - y))
        total = total + weight[..., None] * image[(j + b) % rows, (i + a) % columns]
    return total


def under(texture, points):
    return (
        points[..., 2] <= (bilinear(texture.prepared.arrays["heights"][..., None], points)[..., 0] / 65535 - 1) * DEPTH
    )


def marched(texture, view, jitter=(0, 0), steps=1200):
    """Each pixel's hit, by very small even steps."""
    rays = np.array([view.ray(x + 0.5 + jitter[0], y + 0.5 + jitter[1]) for y, x in np.ndindex(SIZE[::-1])])
    z = -DEPTH * np.linspace(0, 1.001, steps)[:, None, None]
    points = rays[:, 0] + rays[:, 1] * (z - rays[:, 0, 2:]) / rays[:, 1, 2:]
    first = under(texture, points).argmax(axis=0)
    above, below = (points[np.maximum(first - back, 0), np.arange(len(rays))] for back in (1, 0))
    for _ in range(8):
        middle = (above + below) / 2
        sunk = under(texture, middle)[:, None]
        above, below = np.where(sunk, above, middle), np.where(sunk, middle, below)
    return below.reshape(*SIZE[::-1], 3)


def painted(texture, hits):
    return bilinear(to_linear(texture.prepared.arrays["colours"][..., :3] / 255), hits)


@pytest.mark.parametrize("view", [LOW, BACKWARDS, PARALLEL], ids=["low", "backwards", "orthographic"])
def test_rays_meet_the_surface_where_a_fine_march_does_and_write_its_depth(relief, stage, view):
    texture = relief("rough", DEPTH)
    draw, hits = stage(texture), marched(texture, view)
    colours = draw(view, samples=1)
    picked = np.array([draw.renderer.pick(x, y) for y, x in np.ndindex(SIZE[::-1])]).reshape(hits.shape)
    # The marcher can step over the very crest of a ridge. The shader may stop there, but never later than it.
    assert (np.linalg.norm(picked - hits, axis=2) < 1e-4).mean() > 0.99
    assert (picked[..., 2] > hits[..., 2] - 1e-5).all()
    assert under(texture, picked - (0, 0, 1e-4)).all()
    assert not under(texture, picked + np.array([0, 0, 1e-4])).any()
    assert np.abs(colours - to_srgb(painted(texture, picked)) * 255).max() < 3


def test_the_truth_is_the_mean_of_the_marchers_samples(relief, stage):
    texture = relief("rough", DEPTH)
    mean = np.mean([painted(texture, marched(texture, LOW, jitter, 300)) for jitter in sample_offsets(8)], axis=0)
    assert psnr(stage(texture)(LOW, samples=8), to_srgb(mean) * 255) > 48


def test_shadows_fall_where_a_fine_march_finds_them(relief, stage):
    texture = relief("rough", DEPTH)
    draw, sun = stage(texture), {"unlit": False, "sun__azimuth": 120, "sun__elevation": 30, "filter": "bilinear"}
    darkening = (draw(LOW, relief__shadows=False, **sun) - draw(LOW, **sun)).max(axis=2)
    sunlit = (draw(LOW, **sun) - draw(LOW, **sun | {"sun__elevation": 0})).max(axis=2) > 0
    toward = np.array([0.75, -math.sqrt(3) / 4, 0.5])
    starts = marched(texture, LOW) + np.array([0, 0, DEPTH / 128])
    shaded = under(texture, starts + toward * np.linspace(0, 2 * DEPTH, 800)[:, None, None, None]).any(axis=0)
    assert (darkening > 0).sum() > 50
    assert ((darkening > 0) & ~shaded).sum() <= 2
    assert (sunlit & shaded).sum() <= 2


@pytest.mark.parametrize("azimuth", range(0, layout.AZIMUTHS, 5))
def test_stored_horizons_are_those_that_a_search_finds(azimuth):
    arrays, angle = catalogue.relief("cobbles", default_settings()).prepared.arrays, layout.angle(azimuth)
    stored = arrays["horizons1"][azimuth // 2, ::16, ::16, azimuth % 2] / 255
    v, u = (np.indices((16, 16)) * 16 + 0.5) / 256
    away = np.arange(200)[:, None, None] / 512
    points = np.stack([u + away * math.cos(angle), 1 - v - away * math.sin(angle)], axis=-1)
    heights = bilinear(arrays["heights"][..., None], points)[..., 0] / 65535
    rise = ((heights[1:] - heights[0] - layout.SHADOW_LIFT) / away[1:]).max(axis=0).clip(0) * layout.STEEP_RUN
    assert np.abs(rise / (rise + 1) - stored).mean() < 0.015


def visible_white(slope, depth):
    """The square wave's mean colour, to rays across it that fall by `slope`.

    In each period of 64 texels a top is 31 wide between its outer centres, and a wall is a ramp of one texel
    along which the colour runs from white to black.
    """
    height = depth * 256
    drop = min(33 * slope / (height + slope), 1)  # how much of the far wall shows
    return (31 + drop * (height / slope + 1) * (1 - drop / 2)) / 64


@pytest.mark.parametrize("degrees", [4, 15, 50])
def test_a_square_wave_shows_the_colour_that_geometry_gives(relief, stage, degrees):
    slope, draw = math.tan(math.radians(degrees)), stage(relief("square_wave", 0.05))
    view = Camera((0, -100, 100 * slope), (0, 0, 0)).view((4, 4))
    view = replace(view, half=(1, 2 * math.sin(math.radians(degrees))), orthographic=True)  # a repeat to a pixel
    expected = visible_white(slope, 0.05)
    assert to_linear(draw(view, samples=255) / 255).mean() == pytest.approx(expected, abs=0.006)
    assert to_linear(draw(view, filter="best") / 255).mean() == pytest.approx(expected, abs=0.02)
    assert to_linear(draw(view, filter="aniso") / 255).mean() == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("chosen", ["bilinear", "best"])
def test_mirrored_coordinates_on_a_mesh_give_the_mirror_image(relief, stage, chosen):
    texture, lit = relief("rough", DEPTH), {"unlit": False, "filter": chosen, "sun__elevation": 35, "antialias": False}
    corners = np.array([(-3.0, -3, 0), (3, -3, 0), (3, 3, 0), (-3, 3, 0)])
    mirrored = Mesh(
        corners, np.array([(0, 1, 2), (0, 2, 3)]), uvs=-corners[:, :2], normals=np.tile((0.0, 0, 1), (4, 1))
    )
    view = Camera((-0.3, -0.4, 0.3), (-0.8, 0.5, -0.1), fov=25).view(SIZE)
    seen = stage(Textured(MeshGeometry(mirrored), texture, sunlit=True))(view, sun__azimuth=-70, **lit)
    assert psnr(seen[:, ::-1], stage(texture)(LOW, sun__azimuth=70, **lit)) > (45 if chosen == "bilinear" else 30)


def test_a_large_finite_plane_far_from_the_origin_looks_the_same(relief, stage):
    texture, far = relief("rough", DEPTH), np.array([4e6, -7e6, 300])
    plaza = Textured(Plane(far + np.array([-5000, 5000, 0]), (2.5, 0, 0), (0, -2.5, 0), (4000, 4000)), texture, True)
    assert psnr(stage(plaza)(replace(LOW, eye=far + LOW.eye * 2.5)), stage(texture)(LOW)) > 50


def test_water_half_way_up_covers_just_the_low_parts(relief, stage):
    texture, level = relief("rough", DEPTH), -0.7 * DEPTH
    blue = ImageTexture(np.array([[(0, 0, 255, 255)]], np.uint8))
    water = Textured(Plane((-9, 9, level), (18, 0, 0), (0, -18, 0)), blue)
    wet = (stage(texture, water)(LOW, filter="bilinear") == (0, 0, 255)).all(axis=2)
    assert 0.1 < wet.mean() < 0.9
    assert (wet != (marched(texture, LOW)[..., 2] < level)).sum() <= 3
