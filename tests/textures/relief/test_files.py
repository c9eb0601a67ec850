"""Finding, reading and caching a material's maps."""

import json
import struct
import sys
import zlib

import numpy as np
import pytest
from PIL import Image

from viewer.core import cache
from viewer.core.errors import InputError
from viewer.formats.image import material
from viewer.formats.image.material import read_material
from viewer.formats.image.material_folder import find_maps, named_form
from viewer.scene.compose.materials import open_material
from viewer.scene.settings import default_settings
from viewer.textures.relief.loading import material_texture

ROWS = np.arange(32)[:, None] + np.zeros(32)
WAVE = np.sin(ROWS * np.pi / 8)


def touch(folder, names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(b"x")


@pytest.fixture
def folder(tmp_path):
    place = tmp_path / "Стіна wall"
    place.mkdir()
    Image.fromarray(np.random.RandomState(0).randint(0, 256, (32, 32, 3), np.uint8)).save(place / "wall_diff.png")
    Image.fromarray((30000 + 100 * WAVE).astype(np.uint16)).save(place / "wall_disp.png")
    return place


# The colour, height and normal maps come first.
@pytest.mark.parametrize(
    "names",
    [
        "rock_diff_4k.jpg rock_disp_4k.png rock_nor_gl_4k.png rock_nor_dx_4k.png rock_arm_4k.jpg rock_disp_4k.jpg",
        "B01_1K-JPG_Color.jpg B01_1K-JPG_Displacement.jpg B01_1K-JPG_NormalGL.jpg B01_1K-JPG_NormalDX.jpg B01.png",
        "Mat_BaseColor.PNG Mat_Height.TIF Mat_Normal_OpenGL.PNG Mat_Normal.PNG Mat_Mixed_AO.PNG Mat_Metallic.PNG",
        "rough_color_tiles_diff.jpg rough_color_tiles_disp.jpg rough_color_tiles_nor.jpg rough_color_tiles_rough.jpg",
        "T_COL_2K.jpg T_DISP16_2K.tif T_NRM_2K.jpg T_DISP_2K.jpg T_BUMP_2K.jpg T_GLOSS_2K.jpg",
        "textures/a_diff.jpg textures/a_disp.png textures/a_nor_gl.png textures/a_nor_gl.exr textures/._a_diff.jpg",
        "bricks2.jpg bricks2_disp.jpg bricks2_normal.jpg",
        "albedo.png height.png normal.png readme.txt",
        "wallcolor.png wallheight.png wallnormal.png",
    ],
)
def test_the_usual_names_are_known(tmp_path, names):
    touch(tmp_path, names.split())
    assert find_maps(tmp_path).files == [tmp_path / name for name in names.split()[:3]]


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ("a_diff.jpg a_nor_gl.jpg", "no height map"),
        ("a_disp.jpg a_nor_gl.jpg", "no colour map"),
        ("one.png two.png", "no height map"),
        ("a_diff.jpg b_diff.jpg a_disp.png", "2 files could be the colour map"),
        ("a_diff.jpg a_disp.exr", "Save it as PNG"),
        ("", "no images"),
    ],
)
def test_a_refusal_lists_what_was_found(tmp_path, names, cause):
    touch(tmp_path, names.split())
    with pytest.raises(InputError, match=cause) as refusal:
        find_maps(tmp_path)
    assert all(name in str(refusal.value) for name in [str(tmp_path), *names.split()])


def test_a_folder_of_materials_names_them(folder):
    with pytest.raises(InputError, match=f"Found: {folder.name}"):
        find_maps(folder.parent)


def sixteen_bit_rgb(levels):
    def chunk(kind, body):
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    rows = b"".join(b"\0" + row.repeat(3).astype(">u2").tobytes() for row in levels)
    header = chunk(b"IHDR", struct.pack(">IIBBBBB", 32, 32, 16, 2, 0, 0, 0))
    return b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT", zlib.compress(rows)) + chunk(b"IEND", b"")


@pytest.mark.parametrize("form", ["16-bit", "16-bit RGB", "float", "L", "RGB", "P"])
def test_heights_keep_their_precision_and_span_the_depth(folder, form):
    path = folder / "wall_disp.png"
    if form == "16-bit RGB":
        path.write_bytes(sixteen_bit_rgb(30000 + 100 * WAVE))
    elif form == "float":
        path.unlink()
        Image.fromarray(np.float32(WAVE * 1e-3 - 7e-3)).save(path.with_suffix(".tif"))
    elif form != "16-bit":
        Image.fromarray(np.uint8(120 + 100 * WAVE)).convert(form).save(path)
    assert np.abs(read_material(find_maps(folder)).heights / 65535 - (WAVE + 1) / 2).max() < 0.006


@pytest.mark.parametrize(
    ("name", "form"),
    [("nor_gl", "opengl"), ("NormalDX", "directx"), ("normal", "opengl"), ("normal", "directx")],
)
def test_both_forms_of_normal_map_face_downhill(folder, name, form):
    # Where the ground rises down the image, it faces the image's top: green in OpenGL's form.
    green = 0.6 * np.cos(ROWS * np.pi / 8) * (1 if form == "opengl" else -1)
    encoded = np.dstack([0 * green, green, np.sqrt(1 - green**2)]) * 127.5 + 128
    Image.fromarray(np.uint8(encoded.clip(0, 255))).save(folder / f"wall_{name}.png")
    read = read_material(find_maps(folder))
    assert read.form == form
    assert np.abs(read.normals[..., 1] + 0.6 * np.cos(ROWS * np.pi / 8)).max() < 0.01
    assert read_material(find_maps(folder), "height").normals is None


def test_real_normal_maps_are_measured_as_they_are_named(data, tmp_path):
    for name in ("dark_brick_wall", "patterned_cobblestone"):
        maps = find_maps(data / "materials" / name)
        (tmp_path / "normal.jpg").write_bytes(maps.normal.read_bytes())
        unnamed = type(maps)(maps.colour, maps.height, tmp_path / "normal.jpg")
        assert read_material(unnamed).form == named_form(maps.normal)


def test_oversized_maps_are_reduced_with_a_warning(folder, monkeypatch, caplog):
    monkeypatch.setattr(material, "LARGEST_SIDE", 16)
    read = read_material(find_maps(folder))
    assert read.heights.shape == read.colours.shape[:2] == (16, 16)
    assert "shown at 16 x 16" in caplog.text


def test_bad_maps_and_names_are_refused(folder):
    path = folder / "wall_disp.png"
    path.write_bytes(path.read_bytes()[:60])
    with pytest.raises(InputError, match=r"wall_disp\.png.*cut off"):
        material_texture(folder, default_settings())
    path.unlink()
    Image.fromarray(np.full((4, 4), np.nan, np.float32)).save(folder / "wall_disp.tif")
    with pytest.raises(InputError, match="not numbers"):
        material_texture(folder, default_settings())
    with pytest.raises(InputError, match="Did you mean demo:bricks"):
        open_material("demo:brick", default_settings())


def test_a_material_is_cached_and_a_damaged_entry_rebuilt(folder, tmp_path, monkeypatch):
    monkeypatch.setenv("TEXELSCOPE_CACHE", str(tmp_path / "cache"))
    first = material_texture(folder, default_settings()).prepared.arrays
    ((entry, status),) = cache.entries()
    entry.write_bytes(entry.read_bytes()[: status.st_size // 2])
    again = material_texture(folder, default_settings()).prepared.arrays
    assert all(np.array_equal(again[name], first[name]) for name in first)
    monkeypatch.setitem(sys.modules, "viewer.textures.relief.visibility", None)
    assert material_texture(folder, default_settings(), depth=0.03).depth == 0.03


def test_a_folder_reads_right_from_above_and_on_a_mesh(folder, render, texelscope):
    colours = np.asarray(Image.open(folder / "wall_diff.png"))
    assert (
        np.abs(render(folder, size=(32, 32), flat=True, set={"filter": "bilinear"})[..., :3] - 1.0 * colours).max() <= 1
    )
    quad = folder.parent / "quad.obj"
    quad.write_text("v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\nf 1/1 2/2 3/3 4/4\n")
    front = {"eye": (0.5, 0.5, 50), "look_at": (0.5, 0.5, 0), "fov": 1.1459}
    on_mesh = render(folder, quad, size=(32, 32), set={"filter": "nearest", "unlit": True}, **front)
    assert np.abs(on_mesh[..., :3] - 1.0 * colours).max() <= 1
    facts = json.loads(texelscope("info", folder, "--json").stdout)
    assert (facts["kind"], facts["height_map"], facts["normal_map"]) == ("material", "wall_disp.png", None)
