"""Finding, reading and caching a material's maps."""

import json
import sys
import zipfile

import numpy as np
import pytest
from PIL import Image

from tests.core.decoders.writers import ORANGE, ORANGE_LIGHT, dds, filled, png, write
from viewer.core import cache
from viewer.core.errors import InputError
from viewer.formats.image import material
from viewer.formats.image.map_names import named_form
from viewer.formats.image.maps import Map, Maps
from viewer.formats.image.material import read_material
from viewer.formats.image.material_folder import find_maps
from viewer.scene.compose.materials import open_material
from viewer.scene.opening import describe, kind_of
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings
from viewer.textures.relief.loading import open_relief

ROWS = np.arange(32)[:, None] + np.zeros(32)
WAVE = np.sin(ROWS * np.pi / 8)


def touch(folder, names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True, parents=True)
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
        "a_diff.exr a_disp.exr a_nor_gl.exr a_diff.jpg a_rough_ao.jpg a.png",
        "T_Metal_Plate_D.png T_Metal_Plate_H.png T_Metal_Plate_N.png T_Metal_Plate_M.png notes.png",
        "T_rock_2K_B.png T_rock_2K_H.exr T_rock_2K_N.png",
        "B_COL_VAR1_3K.jpg B_DISP16_3K.tif B_NRM16_3K.tif B_NRM_3K.jpg B_COL_VAR2_3K.jpg B_DISP_3K.jpg B_Sphere.png",
        "B_COL_2K_METALNESS.png B_DISP_2K_METALNESS.png B_NRM_2K_METALNESS.png B_METALNESS_2K_METALNESS.png",
        "REGULAR/4K/B_COL_4K.jpg REGULAR/4K/B_DISP_4K.jpg REGULAR/4K/B_NRM_4K.jpg REGULAR/8K/B_COL_8K.jpg "
        "REGULAR/1K/B_COL_1K.jpg Previews/B_Cube.png",
        "s_2K_Albedo.jpg s_2K_Displacement.exr s_2K_Normal.jpg s_2K_Displacement.jpg s_2K_NormalBump.jpg s_Preview.png",
        "m_Base_Color.png m_Height.png m_Normal.png m_Diffuse.png m_Specular_Color.png m_Bent_Normal.png",
        "Rock_Color_A.png Rock_Height_A.png Rock_Normal_A.png Rock_Color_B.png color_preview.png",
    ],
)
def test_the_usual_names_are_known(tmp_path, names):
    touch(tmp_path, names.split())
    assert find_maps(tmp_path).files[:3] == [tmp_path / name for name in names.split()[:3]]


@pytest.mark.parametrize(
    ("names", "roughness", "occlusion"),
    [
        ("a_rough.png a_ao.png a_arm.png", "a_rough.png", "a_ao.png"),
        ("a_arm.png", "a_arm.png (green)", "a_arm.png (red)"),
        ("a_Gloss.png a_Mixed_AO.png", "a_Gloss.png (inverted)", "a_Mixed_AO.png"),
        ("a_RMA.png", "a_RMA.png (red)", "a_RMA.png (blue)"),
        ("a_MetallicSmoothness.png a_Occlusion.png", "a_MetallicSmoothness.png (alpha, inverted)", "a_Occlusion.png"),
        ("a_OcclusionRoughnessMetallic.png", *(f"a_OcclusionRoughnessMetallic.png ({c})" for c in ("green", "red"))),
    ],
)
def test_roughness_and_occlusion_may_be_packed_or_inverted(tmp_path, names, roughness, occlusion):
    touch(tmp_path, ["a_diff.png", *names.split()])
    maps = find_maps(tmp_path)
    assert (maps.roughness.label, maps.occlusion.label) == (roughness, occlusion)


def test_a_variant_is_chosen_by_a_word(tmp_path, caplog):
    touch(tmp_path, ["B_COL_VAR1_3K.jpg", "B_COL_VAR2_3K.jpg", "B_DISP_3K.jpg"])
    assert [path.name for path in find_maps(tmp_path, "var2").files] == ["B_COL_VAR2_3K.jpg", "B_DISP_3K.jpg"]
    assert find_maps(tmp_path, "VAR3").colour.name == "B_COL_VAR1_3K.jpg"
    assert "no map has VAR3" in caplog.text


def test_a_picture_of_a_ball_is_not_the_colour(folder):
    (folder / "wall_diff.png").unlink()
    Image.fromarray(np.uint8(np.dstack([ROWS] * 3 + [255 * (np.hypot(ROWS - 16, ROWS.T - 16) < 12)]))).save(
        folder / "wall.png"
    )
    with pytest.raises(InputError, match="no colour map"):
        find_maps(folder)


def facts_of(source):
    return describe(Request((str(source),), default_settings()))


def test_what_is_passed_over_or_damaged_is_named(folder, caplog):
    touch(folder, ["wall.png", "wall_metal.png", "wall_nor.psd", "wall_rough.png"])
    assert facts_of(folder)["roughness_map"] is None
    for words in (
        "wall.png (a preview)",
        "wall_metal.png (metalness is not",
        "wall_nor.psd (its format",
        "rough.png: not an",
    ):
        assert words in caplog.text


def test_exr_and_packed_maps_are_read_as_data(tmp_path):
    write(tmp_path / "a_diff.exr", filled(ORANGE_LIGHT))
    write(tmp_path / "a_gloss.exr", filled((0.2,)))
    (tmp_path / "a_orm.png").write_bytes(png(filled((10 * 257, 20 * 257, 0), np.uint16), gAMA=(100000).to_bytes(4)))
    read = read_material(find_maps(tmp_path))
    assert (read.colours[0, 0].tolist(), read.heights) == ([*ORANGE, 255], None)
    assert (read.roughness[0, 0], read.occlusion[0, 0]) == (204, 10)


def test_a_zip_is_read_as_its_folder_is(folder, tmp_path):
    with zipfile.ZipFile(tmp_path / "wall.zip", "w") as archive:
        for path in folder.iterdir():
            archive.write(path, f"../Wall/textures/{path.name}")
            archive.writestr(f"__MACOSX/._{path.name}", b"x")
        archive.writestr("Wall/Previews/wall_color.png", b"x")
    assert kind_of(str(tmp_path / "wall.zip")) == "material"
    assert facts_of(tmp_path / "wall.zip") == facts_of(folder)
    with zipfile.ZipFile(tmp_path / "wall.zip", "a") as archive:
        archive.writestr("wall_diff.pgw", "1 0 0 -1 0 0")
    assert kind_of(str(tmp_path / "wall.zip")) == "terrain"


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        ("Tiles01.png Tiles01_1K_Displacement.png", "no colour map"),
        ("a_preview.jpg a_disp.jpg", "no colour map"),
        ("a_disp.jpg a_nor_gl.jpg", "no colour map"),
        ("one.png two.png", "no colour map"),
        ("a_diff.jpg b_diff.jpg a_disp.png", "2 files could be the colour map"),
        ("a_diff.psd a.png a_disp.exr", "Save it as PNG"),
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


@pytest.mark.parametrize("form", ["16-bit", "16-bit RGB", "16-bit RGB TIFF", "float", "EXR", "L", "RGB", "P"])
def test_heights_keep_their_precision_and_span_the_depth(folder, form):
    path = folder / "wall_disp.png"
    if form == "16-bit RGB":
        path.write_bytes(png(np.uint16(np.dstack([30000 + 100 * WAVE] * 3))))
    elif form == "16-bit RGB TIFF":
        write(path.with_name("wall_disp16.tif"), np.uint16(np.dstack([30000 + 100 * WAVE] * 3)))
    elif form == "EXR":
        path.unlink()
        write(path.with_suffix(".exr"), np.float32(WAVE * 30))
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
    assert np.abs(read.normals[..., 1] / 127.5 - 1 + 0.6 * np.cos(ROWS * np.pi / 8)).max() < 0.01
    assert read_material(find_maps(folder), "height").normals is None


@pytest.mark.parametrize("form", ["opengl", "directx"])
def test_with_no_heights_a_normal_map_shows_its_form_by_its_curl(folder, form):
    (folder / "wall_disp.png").unlink()
    down, across = np.gradient(WAVE * WAVE.T)
    write(
        folder / "wall_normal.exr", np.float32(np.dstack([-across, down if form == "opengl" else -down, 1 + 0 * down]))
    )
    read = read_material(find_maps(folder))
    assert read.form == form
    assert np.abs(read.normals[..., :2] / 127.5 - 1 + np.dstack([across, down])).max() < 0.01


@pytest.mark.parametrize(
    ("code", "block"),
    [(b"ATI2", [204, 204, *[0] * 6, 128, 128, *[0] * 6]), (b"DXT5", [204, 204, *[0] * 6, *[0x00, 0xFC] * 2, *[0] * 4])],
)
def test_a_normal_map_of_two_channels(folder, code, block):
    (folder / "wall_nor_dx.dds").write_bytes(dds(code, 4, 4, bytes(block)))
    assert np.abs(read_material(find_maps(folder)).normals - np.array([204, 128, 229])).max() <= 2


def test_real_normal_maps_are_measured_as_they_are_named(data, tmp_path):
    for name in ("dark_brick_wall", "patterned_cobblestone"):
        maps = find_maps(data / "materials" / name)
        (tmp_path / "normal.jpg").write_bytes(maps.normal.path.read_bytes())
        for height in (maps.height, None):
            unnamed = Maps((1, 1, 1), height, Map(tmp_path / "normal.jpg"))
            assert read_material(unnamed).form == named_form(maps.normal.place)


def test_oversized_maps_are_reduced_with_a_warning(folder, monkeypatch, caplog):
    monkeypatch.setattr(material, "LARGEST_SIDE", 16)
    read = read_material(find_maps(folder))
    assert read.heights.shape == read.colours.shape[:2] == (16, 16)
    assert "shown at 16 x 16" in caplog.text


def test_bad_maps_and_names_are_refused(folder):
    path = folder / "wall_disp.png"
    path.write_bytes(path.read_bytes()[:60])
    with pytest.raises(InputError, match=r"wall_disp\.png.*cut off"):
        open_relief(folder, default_settings())
    path.unlink()
    Image.fromarray(np.full((4, 4), np.nan, np.float32)).save(folder / "wall_disp.tif")
    with pytest.raises(InputError, match="not numbers"):
        open_relief(folder, default_settings())
    with pytest.raises(InputError, match="Did you mean demo:bricks"):
        open_material("demo:brick", default_settings())


def test_a_material_is_cached_and_a_damaged_entry_rebuilt(folder, tmp_path, monkeypatch):
    monkeypatch.setenv("TEXELSCOPE_CACHE", str(tmp_path / "cache"))
    first = open_relief(folder, default_settings())[0].prepared.arrays
    ((entry, status),) = cache.entries()
    entry.write_bytes(entry.read_bytes()[: status.st_size // 2])
    again = open_relief(folder, default_settings())[0].prepared.arrays
    assert all(np.array_equal(again[name], first[name]) for name in first)
    monkeypatch.setitem(sys.modules, "viewer.textures.relief.visibility", None)
    assert open_relief(folder, default_settings(), depth=0.03)[0].depth == 0.03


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


def test_a_wide_material_keeps_its_shape(tmp_path, render):
    y, x = np.mgrid[:32, :64]
    Image.fromarray(np.uint8(255 * (np.hypot(x - 31.5, y - 15.5) < 8))).save(tmp_path / "a_diff.png")
    above = {"eye": (0.5, 0.25, 0.5), "look_at": (0.5, 0.25, 0), "up": (0, 1, 0)}
    disc = render(tmp_path, size=(48, 48), set={"unlit": True}, **above)[..., 0] > 128
    assert disc.any(axis=0).sum() == disc.any(axis=1).sum() > 16


def zipped(path, names):
    with zipfile.ZipFile(path, "w") as archive:
        for name in names.split():
            archive.writestr(name, b"x")
    return path


def test_materials_in_one_zip_are_not_mixed(tmp_path):
    pack = zipped(tmp_path / "a.zip", "Brick/2K/albedo.png Brick/2K/height.png Wood/albedo.png Wood/normal.png")
    with pytest.raises(InputError, match=r"Brick/2K/albedo.png, Wood/albedo.png.*image.variant"):
        find_maps(pack)
    brick, wood = find_maps(pack, "brick"), find_maps(pack, "wood")
    assert [each.member for each in brick.by_role.values()] == ["Brick/2K/albedo.png", "Brick/2K/height.png"]
    assert [each.member for each in wood.by_role.values()] == ["Wood/albedo.png", "Wood/normal.png"]
    assert "normal.png (of another material)" in brick.passed_over


def test_a_chosen_material_takes_no_map_of_another(tmp_path):
    touch(tmp_path, ["brick_diff.png", "wood_diff.png", "wood_disp.png"])
    assert list(find_maps(tmp_path, "brick").by_role) == ["colour"]


@pytest.mark.parametrize(
    ("names", "passed_over"),
    [
        ("s_4K_Albedo.jpg s_4K_Specular.jpg Thumbs/1k/s_1K_Albedo.jpg", "s_4K_Specular.jpg (specular is not drawn)"),
        ("Wall_1K-JPG/s_diff.jpg Wall_4K-PNG/s_diff.png", "s_diff.jpg (another colour map)"),
        ("Thumbprint/s_coll1_1k.jpg Thumbprint/s_coll2_1k.jpg", "s_coll2_1k.jpg (another colour map)"),
        ("../s_diff.png m\\s_metal.png __MACOSX/._s_diff.png", "s_metal.png (metalness is not drawn)"),
    ],
)
def test_odd_names_in_a_zip(tmp_path, names, passed_over):
    assert find_maps(zipped(tmp_path / "a.zip", names)).passed_over == (passed_over,)
