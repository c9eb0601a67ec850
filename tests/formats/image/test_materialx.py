import zipfile

import numpy as np
import pytest

from tests.core.decoders.writers import filled, png
from viewer.core.errors import InputError
from viewer.formats.image.material import read_material
from viewer.formats.image.material_folder import find_maps, is_material

IN_A_GRAPH = """<?xml version="1.0"?>
<materialx version="1.38" colorspace="lin_rec709">
  <nodegraph name="graph" fileprefix="maps\\">
    <input name="first" type="filename" value="1.png"/>
    <tiledimage name="a"><input name="file" interfacename="first" colorspace="lin_rec709"/></tiledimage>
    <image name="b"><input name="file" value="2.exr"/></image>
    <image name="c"><input name="file" value="3.PNG"/></image>
    <image name="d"><input name="file" value="4.png"/></image>
    <image name="e"><input name="file" value="5.png"/></image>
    <multiply name="tinted"><input name="in2" nodename="e"/><input name="in1" nodename="a"/></multiply>
    <normalmap name="n"><input name="in" nodename="c"/></normalmap>
    <extract name="gloss"><input name="in" nodename="d"/><input name="index" value="2"/></extract>
    <invert name="rough"><input name="in" nodename="gloss"/></invert>
    <output name="h" nodename="b"/><output name="col" nodename="tinted"/>
    <output name="nor" nodename="n"/><output name="r" nodename="rough"/>
  </nodegraph>
  <standard_surface name="shader" type="surfaceshader">
    <input name="base_color" nodegraph="graph" output="col"/>
    <input name="normal" nodegraph="graph" output="nor"/>
    <input name="specular_roughness" nodegraph="graph" output="r"/>
  </standard_surface>
  <displacement name="up"><input name="displacement" nodegraph="graph" output="h"/></displacement>
  <surfacematerial name="Bricks">
    <input name="surfaceshader" nodename="shader"/><input name="displacementshader" nodename="up"/>
  </surfacematerial>
  <open_pbr_surface name="plain" type="surfaceshader">
    <input name="base_color" value="0.57758, 0.127438, 0.031896"/><input name="specular_roughness" value="0.2"/>
  </open_pbr_surface>
  <surfacematerial name="Paint"><input name="surfaceshader" nodename="plain"/></surfacematerial>
</materialx>
"""


@pytest.fixture
def document(tmp_path):
    (tmp_path / "maps").mkdir()
    for number in range(1, 6):
        (tmp_path / "maps" / f"{number}.png").write_bytes(png(filled((147, 32, 8 * number), np.uint8)))
    (tmp_path / "a.mtlx").write_text(IN_A_GRAPH)
    return tmp_path / "a.mtlx"


@pytest.mark.parametrize("opened", ["file", "folder", "zip"])
def test_the_graph_is_followed_to_its_images(document, opened):
    source = {"file": document, "folder": document.parent, "zip": document.with_suffix(".zip")}[opened]
    with zipfile.ZipFile(document.with_suffix(".zip"), "w") as archive:
        for path in (document, *document.parent.glob("maps/*")):
            archive.write(path, path.relative_to(document.parent))
    assert is_material(source) or opened == "folder"
    maps = find_maps(source)
    labels = {role: found.label for role, found in maps.by_role.items()}
    assert labels == {"colour": "1.png", "height": "2.png", "normal": "3.png", "roughness": "4.png (blue, inverted)"}
    assert set(maps.passed_over) == {
        "5.png (not drawn)",
        "Paint (another material)",
        "the node multiply (not evaluated)",
    }
    read = read_material(maps)
    assert (read.colours[0, 0].tolist(), read.roughness[0, 0]) == ([200, 99, 50, 255], 255 - 32)


def test_another_material_is_chosen_and_may_have_no_maps(document):
    read = read_material(find_maps(document, "paint"))
    assert (read.colours.tolist(), read.roughness.tolist(), read.heights) == ([[[200, 100, 50, 255]]], [[51]], None)


def test_a_missing_map_is_named(document):
    (document.parent / "maps" / "3.png").unlink()
    assert "maps/3.PNG (not found)" in find_maps(document).passed_over
    (document.parent / "maps" / "1.png").unlink()
    with pytest.raises(InputError, match=r"colour map maps/1\.png was not found"):
        find_maps(document)


def test_a_graph_with_a_loop_ends(document):
    document.write_text(IN_A_GRAPH.replace('nodename="gloss"', 'nodename="rough"'))
    assert find_maps(document).roughness is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [(IN_A_GRAPH[:300], "not valid XML"), ("<svg/>", "not a MaterialX"), ("<materialx/>", "no material")],
)
def test_a_bad_document_is_refused(document, text, cause):
    document.write_text(text)
    with pytest.raises(InputError, match=cause):
        find_maps(document)
