"""Frames of a flight against whole frames of the same views."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from benchmarks.truth.colour import psnr
from tests.render.scenery import NOISE, image, placed, sheet
from viewer.core.shapes import box, sphere
from viewer.geometry.mesh.mesh import MeshGeometry
from viewer.geometry.plane import Plane
from viewer.gpu.target import Target
from viewer.render.draw_list import DrawList
from viewer.render.drawable import Drawable, Instance, SceneGraph
from viewer.render.flown import Flown
from viewer.render.passes import Passes
from viewer.render.renderer import Renderer
from viewer.render.sampling import Sampling
from viewer.scene.camera import Camera
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings
from viewer.textures.image import ImageTexture, SolidColour

SIZE, SHARE = (192, 128), 1 / 16
TILES = NOISE.repeat(8, axis=0).repeat(8, axis=1)
GREENS = TILES * np.uint8((0, 1, 1, 1))
UNLIT = default_settings().changed({"unlit": True, "background": "black"})


@contextmanager
def rendering(gpu, *instances):
    renderer = Renderer(gpu, SceneGraph("test", list(instances)))
    try:
        yield renderer
    finally:
        renderer.release()


def sidestep(count=24, reach=2.0, origin=(0, 0, 0), unit=1.0):
    eyes = [(reach * (2 * step / (count - 1) - 1), -6, 2.5) for step in range(count)]
    return [Camera(*(tuple(origin + unit * np.array(each)) for each in (eye, (0, 0, 0.5)))).view(SIZE) for eye in eyes]


def flown(renderer, views, share=SHARE):
    flight = Flown(renderer, UNLIT, share, len(views))
    return [flight.frame(view) for view in views], flight.shares


def whole(renderer, view, shrink=1):
    small = renderer.render(replace(view, size=(SIZE[0] // shrink, SIZE[1] // shrink)), UNLIT).read()
    return np.asarray(Image.fromarray(small).resize(SIZE, Image.Resampling.LANCZOS))


def yard(texture=TILES, at=(0, 0, 0), unit=1.0):
    ball = MeshGeometry(replace(mesh := sphere(), positions=mesh.positions * 2 * unit))
    lifted = np.add(at, (0, 0, unit))
    return placed(sheet(20 * unit), ImageTexture(texture), at), placed(ball, ImageTexture(texture), lifted)


def column(texture, at=(0, -3, 2)):
    return placed(MeshGeometry(replace(mesh := box(), positions=mesh.positions * (0.4, 0.4, 4))), texture, at)


def widened(mask, pixels):
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(mask, pixels), (2 * pixels + 1,) * 2)
    return windows.any(axis=(2, 3))


@pytest.mark.parametrize("stride, phase", [(2, (1, 0)), (5, (3, 4))])
def test_a_sparse_pass_draws_the_whole_frames_own_pixels(gpu, stride, phase):
    view = sidestep()[3]
    with rendering(gpu, *yard()) as renderer:
        renderer.draw(view, UNLIT, interactive=True)
        wanted = renderer.encode(renderer.linear_target, SIZE).read()[::-1][phase[1] :: stride, phase[0] :: stride]
        renderer.prefetch(sparse := replace(view, stride=stride, phase=phase), UNLIT)
        passes = Passes(gpu, target := Target(gpu, sparse.sparse_size, "f2", depth=True))
        passes.draw(renderer._frames[0], DrawList(renderer.scene, renderer._frames, view.eye), Sampling())
        found = renderer.encode(target, target.size).read()[::-1][: len(wanted), : wanted.shape[1]]
        passes.release()
        target.release()
    assert psnr(found, wanted) > 45


def test_a_flight_keeps_to_its_share_and_beats_a_small_frame(gpu, textured):
    views = sidestep()
    with rendering(gpu, *yard()) as renderer:
        frames, shares = flown(renderer, views)
        counted = sum(textured) / (len(views) * SIZE[0] * SIZE[1])
        truths = [whole(renderer, view) for view in views[::4]]
        small = [psnr(whole(renderer, view, 4), truth) for view, truth in zip(views[::4], truths, strict=True)]
    gains = np.subtract([psnr(*pair) for pair in zip(frames[::4], truths, strict=True)], small)
    assert 0.7 * SHARE < counted <= np.mean(shares) <= SHARE
    assert gains.min() > 0 and np.median(gains) > 3


def test_a_frame_that_its_squares_do_not_fill_has_no_border(gpu):
    with rendering(gpu, placed(sheet(99), image(0, 200, 0))) as renderer:
        for step in range(8):
            renderer.draw_in_motion(Camera((step / 9, -1, 9), (0, 0, 0)).view((100, 61)), UNLIT, 1 / 36)
            assert step == 0 or np.abs(renderer.reused.read()[..., 1] - 200.0).max() <= 1


def test_a_millimetre_at_a_hundred_kilometres_flies_as_a_metre_at_the_origin_does(gpu):
    last = []
    for origin, unit in (((0, 0, 0), 1.0), ((1e5, -1e5, 1e5), 1e-3)):
        with rendering(gpu, *yard(at=origin, unit=unit)) as renderer:
            views = sidestep(12, 1.0, origin, unit)
            last.append(psnr(flown(renderer, views)[0][-1], whole(renderer, views[-1])))
    assert last[1] == pytest.approx(last[0], abs=0.3)


@pytest.mark.parametrize("alpha", [255, 128])
def test_a_column_that_is_passed_leaves_no_ghost(gpu, alpha):
    views = sidestep(16)
    with rendering(gpu, *yard(GREENS), column(image(255, 0, 0, alpha))) as renderer:
        frames, _ = flown(renderer, views, 1 / 8)
        for frame, view in list(zip(frames, views, strict=True))[2::3]:
            red = whole(renderer, view)[..., 0] > 0
            assert red.any() and frame[~widened(red, 4), 0].max() < 40
            assert frame[~widened(~red, 4), 0].min() > 150


def test_the_ground_behind_a_pane_is_not_dragged_along_with_it(gpu):
    pane = placed(Plane((-9, -4, 9), (18, 0, 0), (0, 0, -9)), image(255, 255, 255, 40))
    views = sidestep(16)
    with rendering(gpu, *yard(), pane) as renderer:
        last, truth = flown(renderer, views, 1 / 4)[0][-1], whole(renderer, views[-1])
        assert psnr(last, truth) > psnr(whole(renderer, views[-1], 4), truth)


def test_a_change_of_setting_leaves_nothing_of_the_old_picture(gpu):
    views = sidestep(6, 0.1)
    with rendering(gpu, *yard(GREENS)) as renderer:
        for number, view in enumerate(views):
            renderer.draw_in_motion(view, UNLIT.changed({"background": "red"}) if number < 4 else UNLIT, SHARE)
        assert renderer.reused.read()[..., 0].max() == 0


def test_a_texture_that_changes_unannounced_is_replaced(gpu):
    """As when finer tiles arrive. The view is still, so nothing is uncovered."""
    ground, view = placed(sheet(20), ImageTexture(TILES)), sidestep()[0]
    with rendering(gpu, ground) as renderer:
        renderer.draw(view, UNLIT)
        ground.drawable.texture = ImageTexture(GREENS[::-1])
        ground.drawable.texture.upload(renderer.gpu)
        for _ in range(40):
            renderer.draw_in_motion(view, UNLIT, SHARE)
        assert psnr(renderer.reused.read(), whole(renderer, view)) > 30


def test_with_every_pixel_fresh_the_history_only_steadies_outlines(gpu):
    views = sidestep(12, 0.1)
    with rendering(gpu, *yard(GREENS), column(image(255, 0, 0))) as renderer:
        last, truth = flown(renderer, views, 1.0)[0][-1], whole(renderer, views[-1])
        renderer.draw(views[-1], UNLIT, interactive=True)
        single = renderer.encode(renderer.linear_target, SIZE).read()
    outlines = widened((single != truth).any(axis=2), 2)
    assert np.percentile(np.abs(last.astype(int) - single)[~outlines], 99) <= 2
    column_errors = [np.square(each[..., 0] - truth[..., 0].astype(float)).mean() for each in (last, single)]
    assert column_errors[0] < column_errors[1] / 2


@pytest.mark.parametrize("chosen", [{"reuse": False}, {"filter": "nearest"}])
def test_with_reuse_off_a_frame_is_a_small_one_and_owes_nothing_to_the_last(gpu, chosen):
    views, settings = sidestep(3), UNLIT.changed(chosen)
    with rendering(gpu, *yard()) as renderer:
        for view in views:
            renderer.draw_in_motion(view, settings, SHARE)
        assert not renderer.reused
        last = renderer.linear_target.colour.read()
        renderer.draw(replace(views[-1], size=(48, 32)), settings, interactive=True)
        assert renderer.linear_target.colour.read() == last


class Crowd(Drawable):
    """Many surfaces in one box."""

    def __init__(self):
        self.part, self.listings = column(image(255, 0, 0)).drawable, 0

    def bounds(self):
        return self.part.bounds()

    def upload(self, gpu):
        self.part.upload(gpu)

    def surfaces(self, frame):
        self.listings += 1
        return [surface for _ in range(8) for surface in self.part.surfaces(frame)]


def test_a_hidden_instance_is_not_listed_and_is_back_in_the_frame_that_uncovers_it(gpu):
    wall, crowd = placed(Plane((-1, -2, 9), (2, 0, 0), (0, 0, -18)), ImageTexture(GREENS)), Crowd()
    behind, beside = (Camera((x, -6, 0), (0, 0, 0)).view(SIZE) for x in (0, 6))
    with rendering(gpu, wall, Instance(crowd)) as renderer:
        for _ in range(6):
            renderer.draw_in_motion(behind, UNLIT, 1 / 4)
        assert crowd.listings == 2
        renderer.draw_in_motion(beside, UNLIT, 1 / 4)
        for _ in range(3):
            assert renderer.reused.read()[64, 96].tolist() == [255, 0, 0, 255]
            renderer.draw_in_motion(beside, UNLIT, 1 / 4)
        assert psnr(renderer.reused.read(), whole(renderer, beside)) > 24


def test_cobbles_that_looked_smooth_from_afar_get_their_detail_as_they_come_near(gpu):
    """The terminal's front, which has far more contrast, must not take all of the share."""
    scene = open_scene(Request(("demo:world",), default_settings()))
    settings = default_settings().changed({"shadows": False, "antialias": False}).over(scene.defaults)
    views, renderer = (
        [scene.path("tour").at(30 + step / 18).view((384, 216)) for step in range(19)],
        Renderer(gpu, scene),
    )
    for view in views:
        renderer.draw_in_motion(view, settings, SHARE, interactive=False)
    frames = renderer.reused.read(), renderer.render(views[-1], settings).read()
    renderer.release()
    found, wanted = (frame[-32:, :, 0].reshape(32, 8, 48).std(axis=(0, 2)) for frame in frames)
    assert (found > 0.4 * wanted).all()


def test_a_rehearsal_compiles_the_shaders_of_surfaces_that_are_hidden_as_yet(gpu):
    wall, crowd = placed(Plane((-1, -2, 9), (2, 0, 0), (0, 0, -18)), ImageTexture(GREENS)), Crowd()
    crowd.part = column(SolidColour(), at=(0, 0, 2)).drawable
    behind, beside = (Camera((x, -6, 0), (0, 0, 0)).view(SIZE) for x in (0, 6))
    with rendering(gpu, wall, Instance(crowd)) as renderer:
        renderer.gpu._programs = {}
        renderer.rehearse(behind, UNLIT, 1 / 64)
        rehearsed = {key for key in renderer.gpu._programs if "surface" in key[1]}
        for _ in range(3):
            renderer.draw_in_motion(beside, UNLIT, 1 / 64)
        assert {key for key in renderer.gpu._programs if "surface" in key[1]} == rehearsed
