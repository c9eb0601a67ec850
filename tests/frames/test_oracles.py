"""The references themselves, held to pictures that owe nothing to texelscope's shaders."""

from pathlib import Path

import numpy as np
import pytest

from tests.oracles import resvg
from viewer.check.suite import read_suite
from viewer.core.colour import to_bytes, to_linear, to_srgb
from viewer.core.compare import psnr
from viewer.core.images import read_rgba

FRAMES = Path(__file__).parent


def case(suite, name):
    return next(each for each in read_suite(FRAMES / suite / "suite.toml") if each.name == name)


def linear(colours):
    return to_linear(np.divide(colours, 255, dtype=np.float32))


def points(size, factor):
    """`factor` x `factor` points in each pixel, from -1 to 1 across the frame's height. y runs down."""
    y, x = (np.indices((size[1] * factor, size[0] * factor)) + 0.5) / factor
    return (2 * x - size[0]) / size[1], (2 * y - size[1]) / size[1]


def rays(chosen, up, factor=1):
    """Directions through a case's pixels, at the default 45 degrees."""
    ahead = np.subtract(chosen.shot.look_at, chosen.shot.eye)
    right = np.cross(ahead, up)
    ahead, right, down = (axis / np.linalg.norm(axis) for axis in (ahead, right, np.cross(ahead, right)))
    x, y = points(chosen.size, factor)
    return ahead + np.tan(np.pi / 8) * (x[..., None] * right + y[..., None] * down)


def on_plane(chosen, directions, z):
    """The x and y at which the rays meet a plane of constant z."""
    eye = np.array(chosen.shot.eye)
    return np.moveaxis(eye[:2] + directions[..., :2] * (z - eye[2]) / directions[..., 2:], -1, 0)


@pytest.mark.parametrize("name", ["gradients", "pictures", "patterns", "mixed", "markings", "uniform"])
def test_flat_drawings_match_resvg(name):
    chosen = case("paints", f"flat-{name}")
    expected = resvg(Path(chosen.request.sources[0]), (0, 0, 160, 90), chosen.size)
    assert psnr(read_rgba(chosen.reference), expected) >= 36


@pytest.mark.parametrize("name", ["deep", "deep-truth", "deep-slanted"])
def test_deep_zoom_matches_the_equations_of_its_shapes(name):
    chosen, factor = case("paints", name), 8
    if window := chosen.shot.window:
        x, y = np.multiply(points(chosen.size, factor), (window[3] - window[1]) / 2)
    else:
        east, north = on_plane(chosen, rays(chosen, (0, 0, 1), factor), 0)
        x, y = east - 65, 30 - north
    colours = np.where((np.hypot(x + 15, y + 20) < 25)[..., None], linear((34, 85, 204)), linear((255, 238, 153)))
    colours[(7 * y > -x) & (50 * y < 28 * x)] = linear((221, 34, 34))
    means = colours.reshape(chosen.size[1], factor, chosen.size[0], factor, 3).mean(axis=(1, 3))
    assert psnr(read_rgba(chosen.reference), to_bytes(to_srgb(means))) >= 45


def test_masked_and_blended_panels_match_a_ray_caster():
    chosen = case("meshes", "props-unlit")
    directions, tile = rays(chosen, (0, 1, 0)), linear(read_rgba(FRAMES / "inputs" / "tile.png")[..., :3])
    frame = np.zeros(directions.shape)

    def lay(corner, sides, paint):
        x, y = on_plane(chosen, directions, corner[2])
        u, v = (x - corner[0]) / sides[0], 1 - (y - corner[1]) / sides[1]
        inside = (np.minimum(u, v) > 0) & (np.maximum(u, v) < 1)
        colour, alpha = paint(u[inside], v[inside])
        frame[inside] += (colour - frame[inside]) * np.reshape(alpha, (-1, 1))

    def texel(share):
        return (16 * (1 - np.abs(share % 2 - 1))).astype(int)

    def lattice(u, v):
        return linear((40, 150, 70)), np.hypot(32 * u // 1 % 16 - 7.5, 32 * v // 1 % 16 - 7.5) >= 6

    def corner_colours(u, v):
        y, white = 1 - v, np.maximum(1 - v - u, 0)
        return np.stack([1 - np.maximum(u, y), np.maximum(u - y, 0), np.minimum(u, y)], axis=1) + white[:, None], 1

    lay((-0.1, -0.2, 0), (4.6, 2), lambda u, v: (tile[texel(2 * v), texel(4 * u)], 1))
    lay((0, 0, 0.5), (1, 1), lattice)
    lay((1.1, 0, 0.5), (1, 1), lambda u, v: (tile[texel(v), texel(u)], np.linspace(30, 230, 16)[texel(u)] / 255))
    lay((2.2, 0, 0.5), (1, 1), corner_colours)
    lay((0.5, 0.6, 1), (3, 0.6), lambda u, v: (np.array((0.1, 0.6, 0.9)), 0.4))
    off = np.abs(read_rgba(chosen.reference)[..., :3].astype(int) - to_bytes(to_srgb(frame))).max(axis=2) > 3
    assert off.mean() < 0.002
