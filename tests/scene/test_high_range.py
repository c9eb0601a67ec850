"""Images of high range, and the other formats, wherever an image is taken."""

import numpy as np
import pytest
import rasterio

from tests.core.decoders.writers import ORANGE, ORANGE_LIGHT, dds, filled, ktx2, rgb_profile, write
from viewer.app.keys import TABLE
from viewer.core.colour import to_srgb
from viewer.render.renderer import Renderer
from viewer.scene.opening import describe, kind_of, open_scene
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings
from viewer.scene.shot import Shot

STEPS = np.array([0.125, 0.5, 2, 8], np.float32)
FRONT = {"eye": (0.5, 0.5, 50), "look_at": (0.5, 0.5, 0), "up": (0, 1, 0), "fov": 1.1459}


@pytest.fixture
def steps(tmp_path):
    return write(tmp_path / "steps.exr", np.tile(STEPS.repeat(4)[:, None], (16, 1, 3)))


def sources_of(image, place):
    quad = image.with_name("quad.obj")
    quad.write_text(
        f"{'mtllib a.mtl' * (place == 'model')}\nusemtl a\n"
        "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4\n"
    )
    image.with_name("a.mtl").write_text(f"newmtl a\nKd 1 1 1\nmap_Kd {image.name}\n")
    scene = image.with_name("a.toml")
    scene.write_text(f'version = 1\n[[plane]]\ntexture = "{image.name}"\nposition = [0.5, 0.5, 0]\nsize = [1, 1]\n')
    return {"model": [quad], "mesh": [quad, image], "scene": [scene]}[place]


@pytest.mark.parametrize("place", ["model", "mesh", "scene"])
def test_exposure_brings_back_what_was_above_white(steps, render, place):
    settings = {"unlit": True, "light.tone_map": "linear", "light.exposure": -3, "filter": "bilinear"}
    frame = render(*sources_of(steps, place), size=(16, 16), set=settings, **FRONT)
    assert np.abs(frame[8, 2::4, 0] - to_srgb(STEPS / 8) * 255).max() <= 1


@pytest.mark.parametrize("resident_mb", [256, 0])
def test_a_bright_image_takes_the_photographic_curve(steps, render, resident_mb):
    x = STEPS / (np.sqrt(STEPS).mean() ** 2 / 0.3)
    frame = render(steps, size=(16, 16), flat=True, set={"tiles.resident_mb": resident_mb})
    assert np.abs(frame[8, 2::4, 0] - to_srgb(x * (1 + x / 64) / (1 + x)) * 255).max() <= 1.5


def test_light_is_filtered_before_the_curve_and_may_pass_a_half_floats_range(tmp_path, render):
    stripes = write(tmp_path / "a.exr", np.tile(np.float32([0, 4e6]), (64, 32)))
    frame = render(stripes, size=(8, 8), flat=True, set={"light.tone_map": "linear", "light.white": 8e6})
    assert abs(frame[4, 4, 0] - to_srgb(0.25) * 255) <= 1


def test_the_software_renderer_takes_the_exposure(steps):
    settings = default_settings().changed({"light.tone_map": "linear", "light.exposure": -3})
    scene = open_scene(Request((str(steps),), settings))
    (draw,) = scene.instances[0].drawable.mesh_draws(Shot(flat=True).view(scene, (16, 16)), settings)
    assert np.abs(draw.pixels[8, 2::4, 0] - to_srgb(STEPS / 8) * 255).max() <= 1


def test_only_the_exposure_keys_of_light_apply(steps):
    scene = open_scene(Request((str(steps),), default_settings()))
    assert [key.action for key in TABLE if key.action.startswith("light.") and key.applies_to(scene)] == [
        "light.exposure"
    ]


@pytest.mark.parametrize(
    ("name", "values", "words"),
    [
        ("a.exr", np.float32([123456, -0.5, np.nan]), "R 123456  G -0.5  B nan"),
        ("a.png", np.uint16([1001, 2002, 3003]), "R 1001  G 2002  B 3003"),
        ("a.png", np.uint8([77]), "Y 77"),
    ],
)
def test_the_status_line_gives_the_files_own_value(tmp_path, gpu, name, values, words):
    stored = np.zeros((8, 16, len(values)), values.dtype)
    stored[2, 11] = values
    settings, shot = default_settings(), Shot(flat=True)
    scene = open_scene(Request((str(write(tmp_path / name, stored)),), settings))
    renderer = Renderer(gpu, scene)
    renderer.render(shot.view(scene, (16, 8)), shot.settings(scene, settings))
    assert f"texel 11, 2: {words}" in renderer.status(renderer.pick(11, 2))[0]
    renderer.release()


def test_every_format_gives_its_colour_on_a_model(tmp_path, render):
    texel = bytes([*ORANGE, 255])
    (tmp_path / "a.dds").write_bytes(dds(29, 1, 1, texel))
    (tmp_path / "a.ktx2").write_bytes(ktx2(43, 1, 1, texel, scheme=2))
    write(tmp_path / "a.tif", filled(ORANGE_LIGHT))
    write(tmp_path / "a.png", (filled(np.multiply(ORANGE_LIGHT, 65535), np.uint16), {"ICCProfile": rgb_profile()}))
    for name in ("a.dds", "a.ktx2", "a.tif", "a.png"):
        frame = render(*sources_of(tmp_path / name, "model"), size=(16, 16), set={"unlit": True}, **FRONT)
        assert np.abs(frame[8, 8, :3] - np.array(ORANGE)).max() <= 1, name


@pytest.mark.parametrize(
    ("values", "options", "kind"),
    [
        (ORANGE_LIGHT, {}, "image"),
        ((0.5,), {}, "terrain"),
        (ORANGE, {}, "terrain"),
        (ORANGE_LIGHT, {"nodata": -1}, "terrain"),
        (ORANGE_LIGHT, {"crs": "EPSG:32612", "transform": rasterio.Affine(1, 0, 5e5, 0, -1, 4e6)}, "terrain"),
    ],
)
def test_only_a_tiff_of_light_with_no_georeferencing_is_an_image(tmp_path, values, options, kind):
    colours = {"photometric": "rgb"} if len(values) == 3 else {}
    with rasterio.open(
        tmp_path / "a.tif", "w", "GTiff", 8, 4, len(values), dtype="float32", **colours, **options
    ) as out:
        out.write(np.moveaxis(filled(values), 2, 0))
    assert kind_of(str(tmp_path / "a.tif")) == kind


def test_info_gives_the_range_and_counts_what_is_not_a_number(tmp_path):
    path = write(tmp_path / "a.exr", np.float32([[np.nan, -2, 30.5, np.inf]]))
    facts = describe(Request((str(path),), default_settings()))
    assert (facts["least"], facts["greatest"], facts["non_numbers"]) == ([-2], [30.5], 2)


@pytest.mark.parametrize("place", ["model", "mesh", "scene"])
def test_the_status_line_gives_the_value_on_any_surface(steps, gpu, place):
    settings, shot = default_settings(), Shot(**FRONT)
    scene = open_scene(Request(tuple(map(str, sources_of(steps, place))), settings))
    renderer = Renderer(gpu, scene)
    renderer.render(shot.view(scene, (16, 16)), shot.settings(scene, settings))
    assert "texel 14, 3: R 8  G 8  B 8" in renderer.status(renderer.pick(14, 3))[0]
    renderer.release()
