import math
from dataclasses import replace

import numpy as np
import pytest

from viewer.core.colour import to_linear
from viewer.core.compare import psnr
from viewer.core.shapes import box
from viewer.demos import catalogue
from viewer.geometry.mesh.mesh import MeshGeometry
from viewer.scene.camera import Camera
from viewer.scene.settings import default_settings
from viewer.scene.textured import Textured

GRAZING = Camera((0.3, -1, 0.25), (0.9, 1, -0.05), fov=14).view((64, 48))
STEEP = Camera((0.5, 0, 1.4), (0.5, 0.5, 0), fov=14).view((64, 48))


def across_the_wave(half, size):
    """Parallel rays that fall by 1 in 5: of each trough they see only the top half of the far wall."""
    return replace(Camera((0, -10, 2), (0, 0, 0)).view(size), half=half, orthographic=True)


def test_on_a_flat_map_the_visible_filters_equal_ewa(relief, stage):
    draw = stage(relief("flat", 0.05))
    ewa = draw(GRAZING, filter="ewa")
    assert psnr(ewa, draw(GRAZING, samples=32)) > 28
    assert np.array_equal(draw(GRAZING, filter="ewa-visible"), ewa)
    assert np.array_equal(draw(GRAZING, filter="ewa-visible-fast"), ewa)
    assert np.ptp(draw(GRAZING, debug="hidden"), axis=(0, 1)).max() == 0


def test_hidden_texels_are_left_out(relief, stage):
    draw, view = stage(relief("square_wave", 0.05)), across_the_wave((0.01, 0.2), (4, 32))
    assert draw(view, filter="ewa").min() < 220
    for name in ("ewa-visible", "ewa-visible-fast"):
        assert np.percentile(draw(view, filter=name), 10) > 250


def test_the_fast_scan_loses_only_what_lies_between_hidden_texels(stage):
    draw = stage(catalogue.relief("bricks", default_settings()))
    full, fast, truth = draw(GRAZING, filter="ewa-visible"), draw(GRAZING, filter="ewa-visible-fast"), draw(GRAZING, 32)
    assert 30 < psnr(fast, full) < math.inf
    assert psnr(full, truth) > psnr(draw(GRAZING, filter="ewa"), truth) + 3


@pytest.mark.parametrize("unlit", [True, False])
@pytest.mark.parametrize("name", ["bricks", "cobbles"])
def test_best_beats_aniso_and_two_rays(stage, name, unlit):
    draw = stage(catalogue.relief(name, default_settings()))
    for view, gain in ((GRAZING, 8), (STEEP, 0)):
        truth = draw(view, 64, unlit=unlit)
        best = psnr(draw(view, unlit=unlit), truth)
        assert best > psnr(draw(view, filter="aniso", unlit=unlit), truth) + gain
        assert best > psnr(draw(view, 2, unlit=unlit), truth)


@pytest.mark.parametrize(("bearing", "height"), [(0, 12), (180, 12), (75, 25), (300, 60)])
def test_distant_light_neither_sparkles_nor_flattens(stage, bearing, height):
    draw = stage(catalogue.relief("cobbles", default_settings()))
    view = replace(Camera((30, -100, 25), (0, 0, 0)).view((12, 12)), half=(12.37, 12.21), orthographic=True)
    sun = {"unlit": False, "sun__azimuth": bearing, "sun__elevation": height}
    best, truth = draw(view, **sun), draw(view, 64, **sun)
    assert best.std(axis=(0, 1)).max() < 1
    assert to_linear(best / 255).mean() == pytest.approx(to_linear(truth / 255).mean(), rel=0.06)


def test_the_horizon_is_smooth(stage):
    draw = stage(catalogue.relief("bricks", default_settings()))
    view = Camera((0, 0, 1), (0.3, 1, 0.997), fov=2, up=(0.1, 0, 1)).view((32, 16))
    assert np.abs(draw(view) - draw(view, 64)).max() < 25


def test_a_depth_of_its_own_overrides_the_setting(relief, stage):
    own, free = stage(relief("rough", 0.06)), stage(relief("rough", None))
    assert np.array_equal(own(STEEP, relief__depth=0.01), free(STEEP, relief__depth=0.06))
    assert not np.array_equal(own(STEEP), free(STEEP, relief__depth=0.01))


def test_with_no_depth_best_is_a_plain_filter(relief, stage):
    draw = stage(relief("rough", 0))
    assert psnr(draw(GRAZING, unlit=False), draw(GRAZING, 32, unlit=False)) > 33


@pytest.mark.parametrize("chosen", ["best", "bilinear"])
@pytest.mark.parametrize("bearing", [0, 0.7])
def test_a_ridge_one_texel_thin_keeps_its_height_at_a_grazing_view(relief, stage, chosen, bearing):
    draw = stage(relief("fence", 0.1))
    view = Camera((0.5 - bearing, -0.5, 0.04), (0.5, 0.5, -0.05), fov=10).view((32, 64))
    fence, truth = (draw(view, samples, filter=chosen)[..., 0] > 100 for samples in (0, 16))
    assert truth.mean() > 0.2
    assert (truth & ~fence).mean() < 0.02


def test_the_magnifier_shows_hidden_texels_in_red_on_planes_and_meshes(relief, stage):
    def red_share(panel):
        return ((panel[..., 0] > 150) & (panel[..., 1] < 90)).mean()

    draw = stage(relief("square_wave", 0.05))
    draw(across_the_wave((0.1, 0.2), (9, 9)))
    assert draw.renderer.legends(None) == []
    draw(across_the_wave((0.1, 0.2), (9, 9)), relief__magnifier=True)
    assert red_share(*draw.renderer.legends(draw.renderer.pick(4, 4))) > 0.01
    draw(Camera((0.5, 0.5, 9), (0.5, 0.5, 0), fov=1).view((9, 9)), relief__magnifier=True)
    assert red_share(*draw.renderer.legends(None)) == 0

    cube = stage(Textured(MeshGeometry(box()), relief("square_wave", 0.05), sunlit=True))
    cube(Camera((0, -10, 2.5), (0, 0, 0.5), fov=2).view((9, 9)), relief__magnifier=True)
    assert red_share(*cube.renderer.legends(None)) > 0.01
    assert cube.renderer.legends(np.array([0, -5, 1.5])) == []  # on something in front


def test_best_gains_eight_decibels_on_dark_brick_wall(render, data):
    def frame(samples=0, **values):
        return render(data / "materials/dark_brick_wall", size=(96, 160), camera="grazing", samples=samples, set=values)

    truth = frame(64)
    assert psnr(frame(), truth) > psnr(frame(filter="aniso"), truth) + 8


def test_a_step_seen_close_up_is_antialiased(relief, stage):
    draw = stage(relief("rough", 0.2))
    view = Camera((0.5, -0.2, 0.3), (0.6, 0.5, -0.1), fov=3).view((64, 48))
    truth = draw(view, samples=100)
    fine, coarse = (psnr(draw(view, relief__fine=on), truth) for on in (True, False))
    assert fine > max(coarse + 5, 40)


def test_a_hurried_frame_is_coarser_but_still_beats_aniso(stage, monkeypatch):
    texture = catalogue.relief("bricks", default_settings())
    draw, bind = stage(texture), texture.bind
    truth, still, aniso = draw(GRAZING, 32), draw(GRAZING), draw(GRAZING, filter="aniso")

    def in_flight(program, frame, anchor):
        bind(program, replace(frame, moving=True, view=replace(frame.view, stride=4)), anchor)

    monkeypatch.setattr(texture, "bind", in_flight)
    assert psnr(still, truth) > psnr(draw(GRAZING), truth) > psnr(aniso, truth) + 5
