from collections import Counter

import numpy as np
import pytest
from PIL import Image

from viewer.geometry.plane import Plane
from viewer.render.drawable import Instance
from viewer.render.renderer import Renderer
from viewer.scene.camera import Camera
from viewer.scene.scene import Scene
from viewer.scene.settings import default_settings
from viewer.scene.textured import Textured
from viewer.textures.image import ImageTexture


def sheet(colour, side, height=0.0):
    placement = np.eye(4)
    placement[:3, 3] = -side / 2, -side / 2, height
    return Instance(Textured(Plane.lying(side, side), ImageTexture(np.full((1, 1, 4), colour, np.uint8))), placement)


def live_objects(gpu):
    """How many objects of each kind the driver itself says exist."""
    import ctypes

    library = ctypes.CDLL("libGL.so.1")
    kinds = ("Texture", "Buffer", "Framebuffer", "Renderbuffer", "VertexArray", "Program")
    fresh = gpu.ctx.texture((1, 1), 4)  # A driver need not use a name twice.
    names = range(1, 4000 + 2 * fresh.glo)
    fresh.release()
    return Counter(kind for kind in kinds for name in names if getattr(library, f"glIs{kind}")(name) & 0xFF)


@pytest.mark.skipif("sys.platform != 'linux'", reason="asks libGL")
def test_opening_200_scenes_leaves_no_gl_objects_and_no_error(gpu, render, tmp_path):
    Image.new("RGB", (8, 8), "red").save(tmp_path / "a.png")
    render(tmp_path / "a.png", size=(8, 8))
    render(tmp_path / "a.png", size=(8, 8), samples=2)
    before = live_objects(gpu)
    for _ in iter(lambda: gpu.ctx.error, "GL_NO_ERROR"):
        pass  # what earlier tests left
    for index in range(200):
        render(tmp_path / "a.png", size=(8 + index % 3, 8), samples=index % 2 * 2)
    assert live_objects(gpu) == before
    assert gpu.ctx.error == "GL_NO_ERROR"
    leak = gpu.ctx.texture((1, 1), 4)
    assert live_objects(gpu) - before == {"Texture": 1}
    leak.release()


@pytest.mark.parametrize(("distance", "gap"), [(0.05, 1e-4), (100_000, 1)])
@pytest.mark.parametrize("order", [1, -1])
def test_the_nearer_surface_wins_at_any_scale(render, distance, gap, order):
    parts = [sheet((255, 0, 0, 255), 4 * distance, gap), sheet((0, 0, 255, 255), 4 * distance)]
    frame = render(Scene("two", parts[::order]), size=(16, 16), eye=(0, -distance / 2, distance), look_at=(0, 0, 0))
    assert (frame == (255, 0, 0, 255)).all()


def test_picking_finds_the_ground_and_not_the_sky(gpu):
    renderer = Renderer(gpu, Scene("one", [sheet(255, 100, 3)]))
    renderer.draw(Camera((0, -20, 5), (4, 7, 3)).view((33, 33)), default_settings())
    ground, sky = renderer.pick(16, 16), renderer.pick(16, 0)
    renderer.release()
    assert ground == pytest.approx((4, 7, 3), abs=1e-3)
    assert sky is None
