from functools import cache

import numpy as np
import pytest

from viewer.formats.image.material import Material, stretched
from viewer.geometry.plane import Plane
from viewer.render.drawable import Instance
from viewer.render.renderer import Renderer
from viewer.scene.scene import Scene
from viewer.scene.settings import default_settings
from viewer.scene.textured import Textured
from viewer.textures.relief.prepared import prepare
from viewer.textures.relief.texture import ReliefTexture


def material(heights, colours):
    rgba = np.dstack([np.broadcast_to(colours, (*heights.shape, 3)), np.full(heights.shape, 255)])
    return Material(rgba.astype(np.uint8), stretched(heights))


def rough():
    """Noise of no power of two, with a spike and a ridge one texel thin."""
    random = np.random.RandomState(0)
    heights = random.uniform(0, 0.5, (23, 37))
    heights[5, :], heights[15, 20] = 0.9, 1.0
    return material(heights, random.randint(0, 256, (23, 37, 3)))


def square_wave():
    """Four periods across v: white tops and black troughs of equal width."""
    heights = np.repeat((np.arange(256) // 32 % 2 == 0)[:, None], 256, axis=1).astype(float)
    return material(heights, heights[..., None] * 255)


def fence():
    """A red ridge one texel thin, on black ground that is red only beside it."""
    heights, colours = np.zeros((256, 256)), np.zeros((256, 256, 3))
    heights[128], colours[127:130, :, 0] = 1, 255
    return material(heights, colours)


def flat():
    return material(np.zeros((32, 32)), np.random.RandomState(1).randint(0, 256, (32, 32, 3)))


@pytest.fixture(scope="session")
def relief():
    """A new texture of one of the materials above, by name."""

    @cache
    def prepared(name):
        made = globals()[name]()
        return prepare((made.heights.tobytes(), made.colours.tobytes()), lambda: made, 0.05)

    return lambda name, depth: ReliefTexture(prepared(name), depth)


@pytest.fixture
def stage(gpu):
    """Upload drawables, or a texture as the endless floor. The result draws a View; its `renderer` picks."""
    renderers = []

    def upload(*shown):
        floor = Plane.lying(1, 1, endless=True)
        drawables = [Textured(floor, one, sunlit=True) if isinstance(one, ReliefTexture) else one for one in shown]
        renderer = Renderer(gpu, Scene("test", [Instance(drawable) for drawable in drawables]))
        renderers.append(renderer)

        def draw(view, samples=0, **values):
            chosen = {"unlit": True} | {name.replace("__", "."): value for name, value in values.items()}
            return renderer.render(view, default_settings().changed(chosen), samples).read()[..., :3].astype(float)

        draw.renderer = renderer
        return draw

    yield upload
    for renderer in renderers:
        renderer.release()
