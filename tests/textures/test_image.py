import numpy as np
import pytest

from viewer.core.compare import psnr
from viewer.core.shapes import box
from viewer.geometry.mesh.mesh import MeshGeometry
from viewer.geometry.plane import Plane
from viewer.gpu.device import Gpu
from viewer.gpu.images import RASTER_FILTERS
from viewer.render.drawable import Instance
from viewer.scene.scene import Scene
from viewer.scene.textured import Textured
from viewer.textures.image import ImageTexture

NOISE = np.random.default_rng(0).integers(0, 256, (32, 32, 4), dtype=np.uint8) | np.uint8((0, 0, 0, 255))


def lying(pixels, repeat=False):
    plane = Plane.lying(*pixels.shape[1::-1], endless=repeat)
    return Scene("image", [Instance(Textured(plane, ImageTexture(pixels, repeat)))])


def chequer(side, square, dark=(0, 0, 0, 255)):
    odd = (np.indices((side, side)) // square).sum(axis=0) % 2 == 1
    return np.where(odd[..., None], np.uint8(dark), np.uint8(255))


@pytest.mark.parametrize("name", ["best", "nearest", "bilinear", "trilinear"])
def test_one_texel_to_a_pixel_gives_the_image_back(render, name):
    frame = render(lying(NOISE), size=(32, 32), flat=True, set={"filter": name})
    assert np.abs(frame.astype(int) - NOISE).max() <= 1


@pytest.mark.parametrize("how", [{}, {"set": {"filter": "trilinear"}}, {"samples": 64}])
def test_black_and_white_average_in_linear_light(render, how):
    assert render(lying(chequer(64, 2)), size=(4, 4), flat=True, **how)[..., :3].mean() == pytest.approx(188, abs=3)


def test_transparent_texels_do_not_darken_their_neighbours(render):
    frame = render(lying(chequer(64, 1, (0, 0, 0, 0))), size=(8, 8), flat=True, set={"background": "transparent"})
    assert np.abs(frame.astype(int) - (255, 255, 255, 128)).max() <= 2


def test_filters_rank_as_they_should_against_the_truth(render):
    scene = lying(chequer(64, 4), repeat=True)
    shot = {"size": (128, 72), "eye": (3, 0, 20), "look_at": (20, 70, 0)}
    truth = render(scene, samples=128, **shot)
    score = {name: psnr(render(scene, set={"filter": name}, **shot), truth) for name in RASTER_FILTERS}
    assert score["nearest"] < score["bilinear"] < score["trilinear"] < min(score["aniso"], score["best"]), score


def test_a_box_shows_its_texture_upright_on_top_and_side(render):
    scene = Scene("box", [Instance(Textured(MeshGeometry(box((2, 2, 2))), ImageTexture(NOISE), sunlit=True))])
    for eye in ((0, 0, 2), (0, -2, 0)):
        frame = render(
            scene, size=(32, 32), eye=eye, look_at=(0, 0, 0), fov=90, set={"unlit": True, "filter": "nearest"}
        )
        assert np.abs(frame.astype(int) - NOISE).max() <= 1


def test_an_image_past_the_drivers_limit_shrinks_with_a_warning(render, monkeypatch, caplog):
    monkeypatch.setattr(Gpu, "max_texture_size", 16)
    frame = render(lying(chequer(64, 32)), size=(2, 2), flat=True, set={"filter": "nearest"})
    assert frame[..., 0].tolist() == [[255, 0], [0, 255]]
    assert "shown at 16 x 16" in caplog.text
