import math

import numpy as np
import pytest

from benchmarks.truth.colour import LINEAR
from benchmarks.truth.pinhole import Pinhole
from tests.geometry.terrain.lands import dem, plain, terrain, waves
from tests.render.scenery import image, placed, sheet
from viewer.core.mesh import Material, Mesh, Model
from viewer.core.shapes import box, sphere
from viewer.geometry.mesh.mesh import MeshGeometry
from viewer.geometry.plane import Plane
from viewer.render import shadows
from viewer.render.drawable import Instance
from viewer.render.renderer import Renderer
from viewer.scene.camera import Camera
from viewer.scene.model.drawable import ModelDrawable
from viewer.scene.scene import Scene
from viewer.scene.settings import default_settings
from viewer.textures.image import ImageTexture

SIZE = (160, 100)
GREY = (150, 150, 150)


def towards_sun(azimuth, elevation):
    azimuth, elevation = math.radians(azimuth), math.radians(elevation)
    return np.array([math.sin(azimuth), math.cos(azimuth), math.tan(elevation)]) * math.cos(elevation)


def floor():
    return placed(Plane((0, 0, 0), (1, 0, 0), (0, -1, 0), None), image(*GREY), sunlit=True)


def block(sides=(2, 1, 3), at=(0, 0, 1.5)):
    return placed(MeshGeometry(box(sides)), image(*GREY), at, sunlit=True)


def sun_seen(gpu, scene, camera, azimuth=120, elevation=35, size=SIZE, least=0.02, **settings):
    """The share of each pixel's sunlight that shadows leave, and whether it has enough sunlight to tell."""
    chosen = default_settings().changed({"sun.azimuth": azimuth, "sun.elevation": elevation, **settings})
    renderer, view = Renderer(gpu, scene), Camera(camera.eye, camera.look_at, fov=camera.fov).view(size)
    try:
        shaded, lit, sky = (
            LINEAR[renderer.render(view, chosen.changed(change)).read()[..., 0]]
            for change in ({"shadows": True}, {}, {"sun.elevation": 0, "sun.azimuth": (azimuth + 180) % 360})
        )
    finally:
        renderer.release()
    return 1 - (lit - shaded) / np.maximum(lit - sky, 1e-6), lit - sky > least


def meets_box(origins, directions, low, high):
    with np.errstate(divide="ignore", invalid="ignore"):
        ends = (np.array([low, high])[:, None, None] - origins) / directions
    return np.maximum(ends.min(axis=0).max(axis=-1), 0) < ends.max(axis=0).min(axis=-1)


def near(mask):
    """Whether any of the nine pixels round each is set."""
    padded = np.pad(mask, 1, "edge")
    return np.any([padded[y:, x:][: len(mask), : mask.shape[1]] for y in range(3) for x in range(3)], axis=0)


@pytest.mark.parametrize(
    ("camera", "azimuth", "elevation", "scale"),
    [
        (Pinhole((-3, -9, 6), (-1, 1, 0)), 120, 35, 1),
        (Pinhole((-6, 2, 1.2), (-1, 0.5, 0)), 100, 12, 1),
        (Pinhole((-2.2, 1.8, 0.9), (-1, 0.5, 0)), 150, 70, 1),
        (Pinhole((-3, -9, 6), (-1, 1, 0)), 120, 35, 1e4),
        (Pinhole((-3, -9, 6), (-1, 1, 0)), 120, 35, 1e-3),
    ],
)
def test_a_box_s_shadow_is_within_a_pixel_of_the_closed_form(gpu, camera, azimuth, elevation, scale):
    low, high = np.array([(-1, -0.5, 0), (1, 0.5, 3)])
    scene = Scene("box", [floor(), block(scale * (high - low), scale * (low + high) / 2)])
    scaled = Pinhole(*(tuple(scale * np.array(point)) for point in camera[:2]))
    seen, tells = sun_seen(gpu, scene, scaled, azimuth, elevation)

    y, x = np.indices(SIZE[::-1]) + 0.5
    rays = np.stack([x, y, np.ones_like(x)], axis=-1) @ camera.rays(SIZE).T
    on_floor = ~near((rays[..., 2] >= 0) | meets_box(np.array(camera.eye), rays, low, high))
    dark = meets_box(camera.eye - rays * camera.eye[2] / rays[..., 2:], towards_sun(azimuth, elevation), low, high)
    assert tells[on_floor].all() and (dark & on_floor).sum() > 300
    assert seen[on_floor & ~near(dark)].min() > 0.5 > seen[on_floor & ~near(~dark)].max()
    # No acne, and no light at the foot.
    assert (
        seen[on_floor & ~near(near(near(dark)))].min() > 0.97 and seen[on_floor & ~near(near(near(~dark)))].max() < 0.1
    )
    assert (np.abs(seen - 0.5) < 0.4)[on_floor].sum() > 20, "the edge is soft"


@pytest.mark.parametrize("elevation", [4, 30, 89])
def test_a_convex_solid_does_not_shadow_its_own_sunny_side(gpu, elevation):
    ball = placed(MeshGeometry(sphere(2)), image(*GREY), sunlit=True)
    scene = Scene("solids", [ball, block(at=(0, 9, 0))])
    seen, tells = sun_seen(gpu, scene, Pinhole((12, -3, 6), (0, 3, 0)), 90, elevation, background="black")
    assert tells.sum() > 500 and seen[tells].min() > 0.8 and seen[tells].mean() > 0.99


@pytest.mark.parametrize(("azimuth", "elevation"), [(180, 2), (150, 30), (95, 30)])
def test_no_shadow_lies_in_a_sunlit_corner_or_under_a_grazing_sun(gpu, azimuth, elevation):
    scene = Scene("wall", [floor(), block((40, 1, 6), (0, 0, 3))])
    seen, tells = sun_seen(gpu, scene, Pinhole((-3, -6, 2), (0, 0, 0.5)), azimuth, elevation, least=0.004)
    # The filter reaches under the other surface from the pixels on the corner's own line, and from no others.
    assert tells.all() and (seen < 0.9).sum(axis=0).max() <= 2 and seen.mean() > 0.99


def test_a_caster_behind_the_camera_a_one_sided_face_and_a_cut_out_all_cast(gpu):
    overhead = np.array([(-1, -1, 9), (-1, 1, 9), (1, 1, 9), (1, -1, 9)], float) + np.array([-2, 0, 0])
    model = Model([Mesh(overhead, np.array([(0, 1, 2), (0, 2, 3)]), material=Material(double_sided=False))])
    half_clear = np.uint8([[(9, 9, 9, 255)] * 8 + [(9, 9, 9, 0)] * 8])
    casters = [
        Instance(ModelDrawable("awning", default_settings(), lambda: model)),
        placed(sheet(2), ImageTexture(half_clear), (2, 0, 9)),
    ]
    seen, _ = sun_seen(gpu, Scene("casters", [floor(), *casters]), Pinhole((0, -0.01, 7), (0, 0, 0)), 0, 90)
    at = {x: seen[50, round(80 + x * 100 / 14 / math.tan(math.radians(20)))] for x in (-2, 0, 1.5, 2.5)}
    assert at == pytest.approx({-2: 0, 0: 1, 1.5: 0, 2.5: 1}, abs=0.05)


def test_a_surface_in_its_own_colours_casts_shadows_but_takes_none(gpu):
    unlit = placed(sheet(40), image(*GREY))
    renderer = Renderer(gpu, Scene("baked", [unlit, placed(sheet(2), image(0, 0, 0), (0, 0, 3), sunlit=True)]))
    view = Camera((0, -9, 2), (0, 0, 0)).view(SIZE)
    try:
        frames = [renderer.render(view, default_settings().changed({"shadows": on})).read() for on in (True, False)]
    finally:
        renderer.release()
    assert np.array_equal(*frames)


def test_a_ridge_shades_its_valley_as_far_as_its_height_says(gpu):
    land = terrain(plain(colour=GREY), dem(lambda x, y, level: np.maximum(60 - 1.2 * np.abs(x - 130), 0) + 0 * y))
    (low, high), scene = land.bounds(), Scene("ridge", [Instance(land)])
    width, middle = high[0] - low[0], (low + high) / 2
    crest, reach = 130 / 1024, 0.5
    camera = Pinhole((middle[0], middle[1] - 0.01, 100 * width), (middle[0], middle[1], 0), math.degrees(0.01))
    seen, _ = sun_seen(gpu, scene, camera, 270, math.degrees(math.atan(60 / (reach * width))), size=(128, 128))
    tip = round(128 * (crest + reach))
    slack = math.ceil(reach * width / 60)  # what one pixel of the ridge's height adds to its shadow
    assert seen[20:-20, 30 : tip - slack].max() < 0.1 and seen[20:-20, tip + 2 : -4].min() > 0.9


@pytest.fixture
def maps_drawn(monkeypatch):
    drawn, draw = [], shadows.ShadowMaps._draw
    monkeypatch.setattr(shadows.ShadowMaps, "_draw", lambda self, each: (drawn.append(each), draw(self, each))[1])
    return drawn


def test_maps_are_kept_until_the_sun_moves_and_a_frame_does_not_depend_on_them(gpu, maps_drawn):
    renderer = Renderer(gpu, Scene("street", [floor(), *(block(at=(0, 30 * k, 1.5)) for k in range(9))]))
    settings, view = default_settings().changed({"shadows": True}), Camera((4, -6, 2), (0, 9, 0)).view(SIZE)
    try:
        first, count = renderer.render(view, settings).read(), len(maps_drawn)
        renderer.render(view, settings.changed({"filter": "nearest"}))
        renderer.draw(Camera((4.01, -6, 2), (0, 9, 0)).view(SIZE), settings, interactive=True, moving=True)
        renderer.render(view, settings.changed({"shadows": False}))
        renderer.render(view, settings)
        assert len(maps_drawn) == count > 1
        renderer.render(view, settings.changed({"sun.azimuth": 10}))
        assert len(maps_drawn) > count
        for y in (40, 90, 200):
            renderer.draw(Camera((4, y, 2), (0, 0, 0)).view(SIZE), settings, interactive=True, moving=True)
        assert np.array_equal(renderer.render(view, settings).read(), first)
    finally:
        renderer.release()


@pytest.mark.parametrize(
    "ground", [floor, lambda: Instance(terrain(plain(), dem(lambda x, y, level: waves(x, y) - 200)))]
)
def test_a_flight_makes_its_maps_in_steps_and_shows_none_half_drawn(gpu, monkeypatch, ground):
    monkeypatch.setattr(shadows, "_FLIGHT_SECONDS", 0.0)  # One step in each frame.
    renderer = Renderer(gpu, Scene("yard", [ground(), block((60, 30, 80), (480, 520, 40)), block(at=(20, 20, 60))]))
    settings = default_settings().changed({"shadows": True, "sun.elevation": 12, "antialias": False})
    view = Camera((500, 330, 260), (500, 520, 0)).view((64, 40))

    def light():
        return np.frombuffer(renderer.linear_target.colour.read(), np.float16)[1::4].astype(float)

    try:
        renderer.draw(view, settings.changed({"shadows": False}))
        unshadowed = light()
        renderer.draw(view, settings)
        right = light()
        renderer.draw(Camera((20, 20, 66), (20, 20, 0), up=(0, 1, 0)).view((64, 40)), settings)
        shadowed, errors, maps = right < 0.8 * unshadowed, [], renderer._shadows
        while len(errors) < 3 or maps._job or maps._next_job(renderer._view, settings):
            renderer.draw(view, settings, interactive=True, moving=True)
            errors.append(np.mean((light() < 0.8 * unshadowed) != shadowed))
            assert len(errors) < 600
    finally:
        renderer.release()
    assert errors[0] > 0.03 > errors[-1] * 2 and len(errors) > 4
    assert max(errors) < errors[0] + 0.01


def test_a_shadow_does_not_crawl_when_its_map_is_drawn_again_for_a_camera_that_has_moved(gpu, maps_drawn):
    scene = Scene("yard", [floor(), block(), block(at=(-900, -900, 1.5)), block(at=(900, 900, 1.5))])
    renderer, settings = Renderer(gpu, scene), default_settings().changed({"shadows": True, "sun.azimuth": 200})
    pixel = 2 * 20 * math.tan(math.radians(20)) / SIZE[1]
    try:
        frames = [
            renderer.render(Camera((x, 0, 20), (x, 0, 0), up=(0, 1, 0), fov=40).view(SIZE), settings).read()[..., 0]
            for x in (0, 62 * pixel)
        ]
    finally:
        renderer.release()
    assert len({each.cascade.first for each in maps_drawn if each.cascade.texel < 2 * pixel}) > 1
    beyond_the_box = np.s_[25:44]
    before, after = frames[0][beyond_the_box, 70:110].astype(int), frames[1][beyond_the_box, 8:48]
    assert np.ptp(before) > 40 and np.abs(before - after).max() <= 2
