import numpy as np
import pytest

from viewer.core.colour import to_linear
from viewer.core.compare import psnr
from viewer.demos import materials
from viewer.formats.image.material import Material, stretched
from viewer.scene.camera import Camera
from viewer.textures.relief.atlas import atlas_layout
from viewer.textures.relief.maps import normal_texels, on_grid
from viewer.textures.relief.prepared import prepare
from viewer.textures.relief.texture import ReliefTexture

GREY = np.full((2, 2, 4), (128, 128, 128, 255), np.uint8)
SUNWARD = Camera((0.3, -1, 0.5), (0.3, 0, 0), fov=30).view((32, 48))
BACKLIT = {"unlit": False, "sun__azimuth": 0, "sun__elevation": 30}


def texture(material):
    parts = [part.tobytes() for part in vars(material).values() if isinstance(part, np.ndarray)]
    return ReliefTexture(prepare(tuple(parts), lambda: material, 0.02))


@pytest.fixture(scope="module")
def wet_cobbles():
    """Smooth tops, and joints that get little of the sky."""
    cobbles = materials.MAKERS["cobbles"]()
    heights = cobbles.heights[::2, ::2]
    high = (heights >> 8).astype(np.uint8)
    return texture(Material(cobbles.colours[::2, ::2], heights, roughness=255 - high // 4 * 3, occlusion=high))


def test_best_filters_highlights_and_occlusion(wet_cobbles, stage):
    draw = stage(wet_cobbles)
    truth, best = draw(SUNWARD, 100, **BACKLIT), draw(SUNWARD, **BACKLIT)
    assert psnr(best, truth) > psnr(draw(SUNWARD, 1, **BACKLIT), truth) + 6
    assert best.mean() == pytest.approx(truth.mean(), rel=0.04)
    assert best.mean() > draw(SUNWARD, highlights=False, **BACKLIT).mean() + 10


def test_occlusion_dims_the_sky_and_not_the_sun(stage):
    draw = stage(texture(Material(GREY, None, occlusion=np.full((1, 1), 64, np.uint8))))

    def light(elevation, on):
        return to_linear(draw(SUNWARD, unlit=False, sun__elevation=elevation, relief__occlusion=on) / 255).mean()

    assert light(0, True) == pytest.approx(light(0, False) * 64 / 255, rel=0.04)
    assert light(50, True) - light(0, True) == pytest.approx(light(50, False) - light(0, False), rel=0.04)


def test_a_material_with_no_heights_has_no_tables_and_no_depth(stage):
    flat = texture(Material(GREY, None))
    draw = stage(flat)
    assert draw.renderer.gpu.bytes < 100
    assert (draw(SUNWARD) == 128).all()
    assert draw.renderer.pick(16, 24)[2] == pytest.approx(0, abs=1e-4)


def test_slopes_follow_the_shape_of_the_repeat():
    """Square texels on a 2:1 repeat: a slope along the diagonal leans equally both ways."""
    rows, columns = np.indices((64, 128))
    heights = stretched(np.sin((rows + columns) * np.pi / 32))
    normal = normal_texels(Material(np.zeros((64, 128, 4)), heights), heights, 0.1)[0, 0, :3] / 127.5 - 1
    slope = 0.1 / 2 * np.pi / 32 * np.sqrt(64 * 128)
    assert normal[:2] / normal[2] == pytest.approx((-slope, -slope), abs=0.015)


def test_a_large_map_is_averaged_onto_the_grid():
    plane, values = np.random.RandomState(0).randint(0, 256, (1024, 512)), np.linspace(0, 1, 256) ** 2
    expected = values[plane].reshape(256, 4, 256, 2).mean(axis=(1, 3))
    assert np.abs(on_grid(plane, values, 256) - expected).max() < 1e-6


def test_the_arrays_are_freed_by_an_upload_and_read_again_for_the_next(wet_cobbles, stage):
    first = stage(wet_cobbles)(SUNWARD)
    assert not wet_cobbles.prepared._arrays
    assert np.array_equal(stage(wet_cobbles)(SUNWARD), first)
    assert (wet_cobbles.as_image()[0][..., 3] == 255).all()


def test_images_do_not_overlap_in_an_atlas():
    blocks = {level: (count, (256 >> level) + 2) for level, count in enumerate((1, 1, 4, 73, 73, 169, 169, 169, 169))}
    size, corners = atlas_layout(blocks)
    taken = np.zeros(size[::-1], int)
    for level, (count, pitch) in blocks.items():
        x, y, columns = corners[level]
        for row, column in (divmod(image, columns) for image in range(count)):
            taken[y + row * pitch :, x + column * pitch :][:pitch, :pitch] += 1
    assert taken.max() == 1
    assert taken.sum() == sum(count * pitch**2 for count, pitch in blocks.values()) > 0.9 * taken.size
