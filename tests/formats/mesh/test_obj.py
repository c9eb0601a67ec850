"""OBJ and MTL as exporters write them."""

import numpy as np
import pytest

from tests.formats.mesh.samples import OBJ_SQUARE, png, save
from viewer.core.colour import to_linear
from viewer.formats.mesh.reading import read_document, read_illumination


@pytest.fixture
def material(tmp_path):
    def read(statements):
        save(tmp_path / "solid.png", png(np.full((2, 2, 4), 255)))
        save(tmp_path / "leaf.png", png([[(9, 9, 9, 0), (9, 9, 9, 255)]]))
        save(tmp_path / "a.mtl", f"newmtl m\n{statements}\n")
        return read_document(save(tmp_path / "a.obj", OBJ_SQUARE)).model.meshes[0].material

    return read


@pytest.mark.parametrize(
    ("statements", "diffuse"),
    [
        ("Kd 0 0 0\nmap_Kd solid.png", 1),
        ("map_Kd solid.png\nKd 0", 1),
        ("Kd 0 0 0", 0),
        ("Kd .5\nmap_Kd solid.png", 0.5),
    ],
)
def test_a_texture_replaces_a_black_colour(statements, diffuse, material):
    assert material(statements).diffuse == (diffuse,) * 3


@pytest.mark.parametrize(
    ("statements", "mask", "blended", "opacity"),
    [
        ("map_Kd solid.png", False, False, 1),
        ("map_Kd solid.png\nmap_d solid.png", False, False, 1),
        ("map_Kd leaf.png", True, False, 1),
        ("map_Kd leaf.png\nmap_d leaf.png", False, True, 1),
        ("map_d leaf.png", False, True, 1),
        ("d 0", False, False, 1),
        ("Tr 1", False, False, 1),
        ("Tr 0.75", False, True, 0.25),
        ("d 5e-1\nTr 0.9", False, True, 0.5),
    ],
)
def test_transparency(statements, mask, blended, opacity, material):
    found = material(statements)
    assert (found.is_mask, found.is_blended, found.opacity) == (mask, blended, opacity)


@pytest.mark.parametrize("words", ["map_Bump -bm 0.5 solid.png", "bump solid.png -bm 0.5"])
def test_a_bump_maps_strength_may_come_before_or_after_it(words, material):
    assert material(words).shading.maps["bump"].strength == 0.5


def test_each_map_has_a_placement_of_its_own(material):
    placement = material("map_Kd -s 2 4 solid.png\nnorm -s 3 3 -o 0.5 0 solid.png").shading.maps["normal"].placement
    # The file's (1, 1) is (2, 4) in the colour and (3.5, 3) in the normal map, before v is turned down.
    assert placement @ (2, 1 - 4, 1) == pytest.approx((3.5, 1 - 3, 1))


def test_highlights_emission_and_what_is_left_out(material, caplog):
    assert material("Ks 0 0 0\nNs 100").shading is material("Ks 1 1 1\nNs 100\nillum 1").shading is None
    assert material("Ks .5 .5 .5\nNs 30").shading.roughness == pytest.approx(0.5)
    shading = material("Pr 0.2\nPm 1\nKe 1 2 3\nmap_Kd solid.png\nmap_Ka solid.png").shading
    assert (shading.roughness, shading.metalness, shading.emission) == (0.2, 1, (1, 2, 3)) and not caplog.records
    material("map_Ks solid.png\ndisp solid.png")
    assert "left out: disp, map_Ks." in caplog.text


def coloured(tmp_path, colour, head=""):
    return save(tmp_path / "a.obj", f"{head}\nv 0 0 0 {colour}\nv 1 0 0 {colour}\nv 0 1 0 {colour}\nf 1 2 3\n")


@pytest.mark.parametrize(
    ("colour", "head", "is_lux", "warned"),
    [
        ("200 100 50", "", False, True),
        ("255 255 255", "", False, True),
        ("200 100 50", "# illuminance in lux", True, False),
        ("200.5 100 50", "", True, False),
        ("300 100 50", "", True, False),
        ("120 120 120", "", True, True),
    ],
)
def test_vertex_colours_up_to_255_are_told_from_lux(colour, head, is_lux, warned, tmp_path, caplog):
    document, values = read_document(coloured(tmp_path, colour, head)), np.array(colour.split(), float)
    assert (document.illumination is not None, bool(caplog.records)) == (is_lux, warned)
    assert document.model.meshes[0].colours[0] == pytest.approx(values if is_lux else to_linear(values / 255))


def test_whole_numbers_stay_lux_for_atlases_and_for_the_released_look(tmp_path):
    path = coloured(tmp_path, "200 100 50")
    for mesh in (read_illumination(path), read_document(path, colours_are_light=True).illumination):
        assert mesh.photometric and mesh.lux[0].tolist() == [200, 100, 50]


def test_a_comment_may_follow_a_map(material):
    assert material("map_Kd solid.png  # the paint").texture.size == (2, 2)


def test_a_backslash_continues_a_face_but_not_a_comment(tmp_path):
    text = "# from C:\\models\\\nv 0 0 0\nv 1 0 0\nv 0 1 0\nv 9 9 9\nf 1 2 \\\n3\n"
    assert read_document(save(tmp_path / "a.obj", text)).model.meshes[0].positions.max() == 1


def test_a_material_file_that_was_renamed_with_its_obj_is_found(tmp_path, caplog):
    save(tmp_path / "b.mtl", "newmtl m\nKd 0.25\n")
    assert read_document(save(tmp_path / "b.obj", OBJ_SQUARE)).model.meshes[0].material.diffuse == (0.25,) * 3
    assert "a.mtl was not found, so b.mtl is used" in caplog.text
