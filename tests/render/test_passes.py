import json

import moderngl
import numpy as np
import pytest

from tests.geometry.terrain.lands import dem, plain, terrain
from tests.render.scenery import NOISE, image, placed, sheet
from viewer.core.colour import to_srgb
from viewer.core.shapes import box, sphere
from viewer.formats.gis.footprints import read_footprints
from viewer.geometry.mesh.mesh import MeshGeometry
from viewer.geometry.plane import Plane
from viewer.render.drawable import Instance
from viewer.render.renderer import Renderer
from viewer.scene.camera import Camera
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request, Scene
from viewer.scene.settings import default_settings
from viewer.scene.textured import Textured
from viewer.textures.image import ImageTexture, SolidColour

SIZE = (64, 48)
DOWN = {"eye": (0, 0, 10), "look_at": (0, 0, 0), "size": SIZE}
CLEAR = {"background": "transparent", "unlit": True}
ONE_PASS = {"antialias": False}


def slab(side):
    return MeshGeometry(box((side, side, 0.01)), convex=True)


@pytest.mark.parametrize("order", [1, -1], ids=["back to front", "front to back"])
def test_each_pixel_is_textured_once_however_many_surfaces_lie_behind(render, textured, order):
    stack = [placed((sheet, slab)[k % 2](40), image(20 * k, 0, 0), (0, 0, 0.1 * k)) for k in range(8)]
    stack.append(placed(MeshGeometry(sphere(2)), image(0, 255, 0), (0, 0, 3)))
    frame = render(Scene("stack", stack[::order]), **DOWN, set=ONE_PASS)
    ball = np.count_nonzero(frame[..., 1] == 255)
    assert ball > 500
    assert textured[::order] == [0] * 7 + [SIZE[0] * SIZE[1] - ball, ball]
    assert np.unique(frame[..., 0]).tolist() == [0, 140]


def test_hills_roofs_and_walls_share_the_pixels_between_them(render, textured, tmp_path):
    rings = ([(x, y), (x + 30, y), (x + 30, y + 30), (x, y + 30)] for x in (450, 490, 530) for y in (350, 400, 450))
    shape = {"type": "MultiPolygon", "coordinates": [[[*ring, ring[0]]] for ring in rings]}
    (tmp_path / "a.geojson").write_text(
        json.dumps({"type": "Feature", "properties": {"height": 40}, "geometry": shape})
    )
    landscape = terrain(plain(), dem(), [read_footprints(tmp_path / "a.geojson")])
    frame = render(
        Scene("town", [Instance(landscape)]), eye=(480, 200, 330), look_at=(505, 400, 240), set=CLEAR | ONE_PASS
    )
    assert len(textured) == 3 and min(textured) > 100
    assert sum(textured) == np.count_nonzero(frame[..., 3]) < frame[..., 3].size


@pytest.mark.parametrize("shape", [sheet, slab])
def test_more_surfaces_than_the_stencil_buffer_can_number(render, shape):
    """Each of 320 keeps its own colour. One backdrop comes before them all, and a nearer one after."""
    rows, columns = np.indices((16, 20))
    colours = np.dstack([12 * columns, 15 * rows, 0 * rows])
    cells = [placed(shape(0.75), image(*colours[y, x]), (x + 0.5, 15.5 - y, 0)) for y, x in np.ndindex(16, 20)]
    far, near = (placed(shape(99), image(0, 0, blue), (0, 0, z)) for blue, z in ((100, -2), (200, -1)))
    frame = render(Scene("grid", [far, *cells, near]), window=(0, 0, 20, 16), size=(160, 128))[..., :3]
    inside = np.pad(np.ones((6, 6), bool), 1)
    expected = np.where(np.tile(inside, (16, 20))[..., None], colours.repeat(8, axis=0).repeat(8, axis=1), (0, 0, 200))
    assert np.abs(frame - expected).max() <= 1


def test_deferred_and_forward_texturing_give_the_same_picture(render, textured, monkeypatch):
    def frame():
        shapes = [(sheet(12), 0), (MeshGeometry(sphere(1.5)), -1.2), (MeshGeometry(box((2, 2, 2))), 0.9)]
        scene = Scene("three", [placed(shape, ImageTexture(NOISE), (x, 0, 0.5 * abs(x)), True) for shape, x in shapes])
        return render(scene, eye=(2, -8, 3), look_at=(0, 0, 0), set={"haze": 30} | ONE_PASS).astype(int)

    deferred = frame()
    assert len(textured) == 3 and min(textured) > 500
    monkeypatch.setattr(ImageTexture, "can_defer", lambda texture, frame: False)
    forward = frame()
    assert len(textured) == 3
    assert np.abs(deferred - forward).max() <= 1


@pytest.mark.parametrize("shape", [sheet, slab])
@pytest.mark.parametrize("behind", [image(255, 0, 0), SolidColour((1, 0, 0, 1))], ids=["deferred", "forward"])
def test_a_translucent_surface_listed_first_shows_what_is_behind_it(render, shape, behind):
    glass, post = placed(shape(40), image(0, 0, 255, 51), (0, 0, 1)), placed(slab(2), image(0, 255, 0), (0, 0, 2))
    frame = render(Scene("glass", [glass, placed(slab(40), behind, (0, 0, 0)), post]), **DOWN)
    assert frame[2, 2, :3] == pytest.approx(255 * to_srgb(np.array([0.8, 0, 0.2])), abs=1)
    assert frame[24, 32, :3].tolist() == [0, 255, 0]


def test_the_order_of_a_translucent_and_an_opaque_plane_changes_no_pixel(render):
    def frame(order):
        glass = placed(sheet(40), image(0, 0, 255, 51), (0, 0, 1))
        card = placed(Plane((-2, 2, 0), (4, 1, 0), (1, -4, 0)), image(255, 0, 0), (0, 0, 0))
        return render(Scene("glass", [glass, card][::order]), **DOWN)

    assert np.array_equal(frame(1), frame(-1))


def coverage(plane, view, steps=16):
    """The share of each pixel that a plane fills, from a grid of rays."""
    y, x = (np.indices(np.multiply(view.size[::-1], steps))[..., None] + 0.5) / steps
    right, up = (2 * x / view.size[0] - 1) * view.half[0], (1 - 2 * y / view.size[1]) * view.half[1]
    rays = view.axes[2] + right * view.axes[0] + up * view.axes[1]
    along = (plane.origin - view.eye) @ plane.normal / (rays @ plane.normal)
    uvs = (view.eye + rays * along[..., None] - plane.origin) @ np.linalg.pinv(np.array([plane.across, plane.down]))
    hit = (along > 0) & (np.abs(uvs - 0.5) < 0.5).all(axis=2)
    return hit.reshape(view.size[1], steps, view.size[0], steps).mean(axis=(1, 3))


@pytest.mark.parametrize("alpha", [255, 128], ids=["opaque", "translucent"])
@pytest.mark.parametrize("alone", [True, False], ids=["alone", "in company"])
@pytest.mark.parametrize(
    "plane",
    [
        Plane((-2, 2, 0), (4, 1, 0), (1, -4, 0)),
        Plane((-3, 2, 0), (0.05, 0.05, 0), (4, -4, 0)),
        Plane((-3, 2, 0), (0.5, 0.5, 0), (4, -4, 0)),
        Plane((-2, 30, 0), (4, 0, 0), (0, -90, 0)),
        Plane((-1e5, 1e6, -4e5), (3e5, 0, 1e5), (0, 0, -1e5)),
    ],
    ids=["turned", "hairline", "three pixels wide", "past the eye", "far"],
)
def test_a_planes_edges_have_no_crack_and_are_blended_once(render, plane, alone, alpha):
    camera, unseen = Camera((0, -9, 4), (0, 0, 0)), [] if alone else [placed(slab(1), image(0, 0, 0), (0, 0, 99))]
    scene = Scene("edges", [Instance(Textured(plane, image(255, 255, 255, alpha))), *unseen])
    shown = render(scene, eye=camera.eye, look_at=camera.look_at, size=SIZE, set=CLEAR)[..., 3] / alpha
    truth = coverage(plane, camera.view(SIZE))
    assert truth.sum() > 5
    assert shown.max() <= 1
    assert shown[truth == 1].min(initial=1) > 0.95
    assert np.abs(shown - truth).max() < 0.15
    assert shown.sum() == pytest.approx(truth.sum(), rel=0.03)


def test_a_frame_in_a_room_reads_nothing_back(gpu, tmp_path, monkeypatch):
    (tmp_path / "a.toml").write_text('interior = [{source = "demo:room"}]\nplane = [{colour = "red", size = 200}]')
    renderer, reads = Renderer(gpu, open_scene(Request((str(tmp_path / "a.toml"),), default_settings()))), []

    def watch(owner, name):
        read = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given, **named: reads.append(name) or read(*given, **named))

    for owner in (moderngl.Framebuffer, moderngl.Texture, moderngl.Buffer):
        watch(owner, "read")
        watch(owner, "read_into")
    try:
        view = Camera((0, -5, 1.7), (0, 5, 2)).view(SIZE)
        renderer.draw(view, default_settings().changed(ONE_PASS))
        renderer.draw(view, default_settings(), interactive=True)
        assert list(renderer.antialias(None))[-1] == 5
        assert reads == []
        assert renderer.pick(32, 24) is not None
        assert reads == ["read"]
    finally:
        renderer.release()
