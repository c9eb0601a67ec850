from collections import deque

import numpy as np
import pytest

from benchmarks import fences
from benchmarks.truth.colour import LINEAR, psnr
from benchmarks.truth.panels import Panel, panels_in_perspective
from benchmarks.truth.pinhole import Pinhole
from tests.geometry.terrain.lands import dem, plain, terrain
from tests.render.scenery import NOISE, image, placed, sheet
from viewer.core.mesh import CLAMP, Material, Mesh, Model, TextureImage
from viewer.core.shapes import box, sphere
from viewer.demos import catalogue
from viewer.geometry.mesh.mesh import MeshGeometry
from viewer.geometry.plane import Plane
from viewer.render import antialiasing
from viewer.render.drawable import Instance
from viewer.render.renderer import Renderer
from viewer.scene.camera import Camera
from viewer.scene.model.drawable import ModelDrawable
from viewer.scene.scene import Scene
from viewer.scene.settings import default_settings
from viewer.textures.image import ImageTexture, SolidColour

SIZE = (96, 64)
PLAIN = {"unlit": True, "background": f"rgb{fences.BACKGROUND}"}
QUAD = np.array([(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)])


def quad(panel, material=None):
    return Mesh(QUAD @ panel[1:3] + panel.corner, np.array([(0, 1, 2), (0, 2, 3)]), uvs=QUAD, **material or {})


def both(render, scene, camera, **settings):
    """The frame, and the frame with no antialiasing."""
    shot = {"eye": camera.eye, "look_at": camera.look_at, "fov": camera.fov, "up": (0, 0, 1), "size": SIZE}
    return (render(scene(), set=PLAIN | settings | {"antialias": on}, **shot) for on in (True, False))


@pytest.mark.parametrize("rounds", range(1, 14, 2))
def test_samples_are_centred_on_the_pixel_and_share_no_row_or_column(rounds):
    offsets = np.concatenate([antialiasing.round_offsets(number) for number in range(rounds)])
    assert offsets[0].tolist() == [0, 0] and np.abs(offsets).max() < 0.5
    assert offsets.mean(axis=0) == pytest.approx(0, abs=1e-12)
    assert len(set(offsets[:, 0])) == len(set(offsets[:, 1])) == len(offsets)


@pytest.mark.parametrize("lean", [0, 27, 45])
def test_thin_slats_match_a_ray_caster(tmp_path, lean):
    panels, size = fences.fence(lean), (160, 90)
    truth = panels_in_perspective(panels, fences.BACKGROUND, fences.CAMERA, size)
    assert psnr(fences.drawn(panels, fences.CAMERA, size, tmp_path), truth) > 36
    assert psnr(fences.drawn(panels, fences.CAMERA, size, tmp_path, antialias=False), truth) < 25


KINDS = {
    "planes": lambda panel: placed(Plane(*panel[:3]), image(*panel.colour)),
    "textured meshes": lambda panel: placed(MeshGeometry(quad(panel)), image(*panel.colour)),
    "plain meshes": lambda panel: placed(MeshGeometry(quad(panel)), SolidColour((*np.divide(panel.colour, 255), 1))),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_line_where_two_surfaces_cross_is_antialiased(render, kind):
    panels = [
        Panel((-9.0, -2.0, -9.0), (18.0, 4.0, 0.0), (0.0, 0.0, 18.0), (250, 240, 200)),
        Panel((-9.0, 2.3, -9.0), (18.0, -4.0, 0.0), (0.0, -0.6, 18.0), (60, 20, 20)),
    ]
    camera = Pinhole((0, -8, 0), (0, 0, 0))
    truth = panels_in_perspective(panels, fences.BACKGROUND, camera, SIZE)
    smooth, jagged = both(render, lambda: Scene(kind, list(map(KINDS[kind], panels))), camera)
    assert psnr(smooth, truth) > max(psnr(jagged, truth) + 10, 40)


def test_a_cut_out_is_antialiased_like_the_shape_that_it_shows(render):
    pixels = np.zeros((1, 512, 4), np.uint8) + np.uint8((235, 225, 200, 0))
    pixels[:, np.arange(512) // 32 % 2 == 0, 3] = 255
    whole = Panel((-2.0, 0.0, -4.0), (4.0, 0.0, 0.0), (0.9, 0.0, 8.0), (235, 225, 200))
    bars = [whole._replace(corner=(-2 + k / 2, 0.0, -4.0), across=(0.25, 0.0, 0.0)) for k in range(8)]
    material = Material(texture=TextureImage(pixels), alpha_cutoff=0.5, double_sided=True)

    def scene():
        model = Model([quad(whole, {"material": material})])
        return Scene("bars", [Instance(ModelDrawable("bars", default_settings(), lambda: model))])

    camera = Pinhole((0.5, -6, 0), (0.5, 0, 0))
    truth = panels_in_perspective(bars, fences.BACKGROUND, camera, SIZE)
    smooth, jagged = both(render, scene, camera)
    assert psnr(smooth, truth) > 36 > 27 > psnr(jagged, truth)


@pytest.mark.parametrize("alpha", [255, 128], ids=["opaque", "translucent"])
def test_a_texture_keeps_its_pixels_away_from_outlines(render, alpha):
    pixels = NOISE & np.uint8((255, 255, 255, alpha))
    panel = Panel((-3.0, 0.0, -3.0), (6.0, 2.0, 0.0), (0.0, 1.0, 6.0), (0, 0, 0))

    def scene():
        return Scene("noise", [placed(MeshGeometry(quad(panel)), ImageTexture(pixels))])

    smooth, jagged = both(render, scene, Pinhole((0, -12, 0), (0, 0, 0)))
    assert not np.array_equal(smooth, jagged)
    assert smooth[20:44, 36:60, :3].std() > 10
    assert np.abs(smooth.astype(int) - jagged)[20:44, 36:60].mean() < 0.3


def test_a_crease_within_one_surface_is_antialiased(render):
    def scene():
        return Scene("box", [placed(MeshGeometry(box((8, 8, 40))), image(255, 255, 255), sunlit=True)])

    shot = {"eye": (-7.03, -7, 0), "look_at": (0, 0, 3), "up": (0.1, 0, 1), "size": SIZE, "fov": 20}
    sun = {"sun.azimuth": 270, "sun.elevation": 5}
    truth = render(scene(), samples=100, set=sun, **shot)
    smooth, jagged = (render(scene(), set=sun | {"antialias": on}, **shot) for on in (True, False))
    assert psnr(smooth, truth) > psnr(jagged, truth) + 10


def test_only_outlines_are_textured_again(render, textured):
    scene = Scene("ball", [placed(sheet(40), image(255, 0, 0)), placed(MeshGeometry(sphere(2)), image(0, 200, 0))])
    render(scene, eye=(0, 0, 10), look_at=(0, 0, 0), size=(192, 128), set={"unlit": True})
    assert len(textured) == 2 * antialiasing.ROUND
    assert 192 * 128 < sum(textured) < 1.25 * 192 * 128


def test_parallel_planes_take_one_pass(render, textured):
    scene = Scene("sheets", [placed(sheet(4 + k), image(50 * k, 0, 0), (0, 0, -k)) for k in range(3)])
    render(scene, eye=(0, -5, 10), look_at=(0, 0, 0), size=SIZE)
    assert len(textured) == 3


def test_a_skyline_has_the_coverage_of_the_truth(render):
    def heights(x, y, level):
        return 40 * np.sin(x / 60) * np.cos(y / 110) + 60

    def alpha(**how):
        scene = Scene("hills", [Instance(terrain(plain(), dem(heights)))])
        low, high = scene.bounds()
        eye = ((low[0] + high[0]) / 2, low[1] - 100, 70)
        return render(scene, eye=eye, look_at=(eye[0], high[1], 60), size=SIZE, **how)[..., 3] / 255

    clear = {"background": "transparent", "terrain.error": 0.1}
    truth = alpha(set=clear, samples=64)
    smooth, jagged = (np.square(alpha(set=clear | {"antialias": on}) - truth).mean() for on in (True, False))
    assert smooth < jagged / 8


def test_a_frame_is_the_same_whatever_was_drawn_before(gpu):
    scene = Scene("ball", [placed(sheet(9), ImageTexture(NOISE)), placed(MeshGeometry(sphere(2)), ImageTexture(NOISE))])
    renderer, settings = Renderer(gpu, scene), default_settings()
    here, there = (Camera(eye, (0, 0, 0)).view(SIZE) for eye in ((0, -9, 4), (0.01, -9, 4)))
    try:
        first = renderer.render(here, settings).read()
        renderer.render(there, settings)
        deque(renderer.supersample(there, settings, 0))
        assert np.array_equal(renderer.render(here, settings).read(), first)
    finally:
        renderer.release()


def test_area_probes_keep_the_mean_and_come_nearer_to_the_truth_than_a_line_of_them(render):
    rng = np.random.default_rng(1)
    squares = np.uint8(255 * (rng.random((52, 52, 1)) < 0.5))
    pixels = squares.repeat(5, 0).repeat(5, 1)[:256, :256] | np.uint8((0, 0, 0, 255))

    def frame(**how):
        floor = placed(Plane((0, 0, 0), (4, 0, 0), (0, -4, 0), None), ImageTexture(pixels, repeat=True))
        return render(Scene("floor", [floor]), eye=(0, 0, 3), look_at=(1, 3, 0), size=SIZE, **how)

    truth, area, line = frame(samples=200), frame(), frame(set={"probes": "line"})
    assert psnr(area, truth) > psnr(line, truth) + 5
    assert LINEAR[area[..., 0]].mean() == pytest.approx(LINEAR[truth[..., 0]].mean(), abs=0.005)


def test_a_face_seen_edge_on_takes_no_colour_from_other_charts_of_its_atlas(render):
    """The chart is dark, and is a quarter of a pixel high. All the rest of the atlas is white."""
    pixels = np.full((256, 256, 4), 255, np.uint8)
    pixels[104:152, 104:152, :3] = 20
    mesh = quad(Panel((-1.0, 0.0, 0.0), (2.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0, 0, 0)))
    material = Material(texture=TextureImage(pixels, (CLAMP, CLAMP)), unlit=True, double_sided=True)
    model = Model([Mesh(mesh.positions, mesh.triangles, material, (112 + 32 * QUAD) / 256, page=0)])

    def brightest(**settings):
        scene = Scene("shelf", [Instance(ModelDrawable("shelf", default_settings(), lambda: model))])
        shot = {"eye": (0, -4, 0.06), "look_at": (0, 0, 0), "up": (0.1, 0, 1), "size": SIZE}
        return render(scene, set={"background": "black", "antialias": False} | settings, **shot)[..., 0].max()

    assert brightest() == 20 and brightest(probes="line") > 100


def test_a_relief_seen_at_a_grazing_angle_is_whole_in_every_pass(render):
    def scene():
        floor = placed(Plane.lying(1, 1, endless=True), catalogue.relief("cobbles", default_settings()))
        return Scene("yard", [floor, placed(MeshGeometry(box((1, 1, 1))), image(0, 0, 0), (0, 4, 0.5))])

    smooth, _ = both(render, scene, Pinhole((0, 0, 1), (0, 9, 1)), background="transparent")
    assert smooth[SIZE[1] // 2 + 1 :, :, 3].min() == 255
