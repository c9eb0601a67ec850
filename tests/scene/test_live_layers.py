"""Layers that change on an open scene, held against scenes that were written that way."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import viewer
from viewer.core.colour import to_bytes, to_srgb
from viewer.render.layers import Layer, LayerState
from viewer.scene.settings import default_settings

INPUTS = Path(__file__).parents[1] / "frames" / "inputs"
SIZE = (96, 64)
FLOOR = '[[plane]]\ncolour = "white"\nsize = 20\n[[camera]]\nname = "a"\neye = [0, -6, 3]\nlook_at = [0, 0, 1]\n'
LAND = """
[terrain]
imagery = [{imagery}]
elevation = "{inputs}/hill.asc"
{rest}
[[camera]]
name = "above"
eye = [290, -90, 230]
look_at = [255, 170, 0]
"""
DRAPE = '[[drape]]\ntexture = "{inputs}/markings.svg"\ncorners = [[40, 400], [360, 400], [360, 100], [40, 100]]\n'


@pytest.fixture
def scene_file(tmp_path):
    """A scene of this text, beside red.png, which lies on a part of land.png."""
    Image.new("RGB", (128, 128), "red").save(tmp_path / "red.png")
    (tmp_path / "red.pgw").write_text("1\n0\n0\n-1\n200.5\n227.5\n")

    def opened(text, **settings):
        (tmp_path / "scene.toml").write_text(text.replace("{inputs}", INPUTS.as_posix()))
        return viewer.open_scene(tmp_path / "scene.toml", settings=settings)

    return opened


def land(red="", rest="", base=""):
    imagery = (
        f'{{ source = "{{inputs}}/land.png", alpha = "auto"{base} }}, {{ source = "red.png", alpha = "auto"{red} }}'
    )
    return LAND.replace("{imagery}", imagery).replace("{rest}", rest)


def frame_of(scene):
    with scene:
        return scene.render(SIZE)


@pytest.mark.parametrize(
    ("layers", "written"),
    [
        ("red.png=off", land(", visible = false", DRAPE)),
        ("red.png=0.5", land(", opacity = 0.5", DRAPE)),
        ("land.png=off", land("", DRAPE, ", visible = false")),
        ("markings.svg=0.4", land("", DRAPE + "opacity = 0.4")),
        ("markings.svg=off", land()),
    ],
    ids=lambda text: text[:16].strip(),
)
def test_a_changed_map_is_the_one_that_was_written_so(scene_file, layers, written):
    with scene_file(land("", DRAPE)) as scene:
        before, changed = scene.render(SIZE), scene.render(SIZE, settings={"layers": layers})
        assert np.array_equal(scene.render(SIZE), before)
    assert not np.array_equal(before, changed)
    assert np.array_equal(changed, frame_of(scene_file(written)))


def test_a_layer_that_the_file_hides_can_be_shown(scene_file):
    hidden = scene_file(land(", visible = false", DRAPE + "visible = false"), layers="red.png=on, markings.svg=on")
    assert np.array_equal(frame_of(hidden), frame_of(scene_file(land("", DRAPE))))


def test_a_layer_under_a_faded_one_is_not_called_buried(scene_file, caplog):
    text = '[terrain]\nimagery = [{ source = "red.png", alpha = "auto" }, { source = "red.png", name = "top" }]'
    for layers, buried in (("top=0.5", False), ("", True)):
        scene_file(text, layers=layers).close()
        assert ("wholly under" in caplog.text) == buried


def test_with_no_imagery_the_ground_is_bare_under_its_drapes(scene_file):
    with scene_file(land("", DRAPE), unlit=True) as scene:
        scene.set_flat()
        whole, bare = (scene.render((64, 64), settings={"layers": text}) for text in ("", "land.png=off, red.png=off"))
        gone = scene.render((64, 64), settings={"layers": "terrain=off"})
    assert np.ptp(bare[:8, :, :3], axis=2).max() == 0 and bare[:8, :, :3].max() < 255
    assert ((bare == whole).all(axis=2) & (bare != gone).any(axis=2)).mean() > 0.02
    assert gone.min() == 255


def test_a_hidden_object_is_gone_from_the_picture_its_shadow_picking_and_the_way(scene_file):
    box = '[[box]]\nname = "crate"\ncolour = "red"\nsize = [2, 2, 2]\nposition = [0, 0, 1]\n'
    with scene_file(FLOOR + box, shadows=True, antialias=False) as scene:
        scene.render(SIZE)
        picked, room = scene._renderer.pick(48, 32), scene._scene.clearance(np.array([0, -1.2, 1.5]))
        hidden = scene.render(SIZE, settings={"layers": "crate=off"})
        assert picked[1] < -0.99 and scene._renderer.pick(48, 32)[2] == pytest.approx(0, abs=0.01)
        assert room < 0.3 and scene._scene.clearance(np.array([0, -1.2, 1.5])) == pytest.approx(1.5)
    assert np.abs(hidden - frame_of(scene_file(FLOOR, shadows=True, antialias=False)).astype(int)).max() <= 1


def test_hidden_buildings_are_those_of_their_setting(scene_file):
    with scene_file(land("", 'buildings = "{inputs}/town.geojson"'), shadows=True) as scene:
        assert scene.layers == ("terrain", "land.png", "red.png", "buildings")
        choices = ({}, {"layers": "buildings=off"}, {"terrain.buildings": False})
        built, hidden, unset = (scene.render(SIZE, settings=chosen) for chosen in choices)
    assert np.array_equal(hidden, unset) and not np.array_equal(hidden, built)


@pytest.mark.parametrize("table", ["[[box]]", "[[sphere]]", "[[plane]]\nrotation = [90, 0, 0]"])
def test_opacity_blends_once_in_linear_light(scene_file, table):
    text = f'{FLOOR}{table}\nname = "it"\ncolour = "black"\nposition = [0, 0, 1]\nopacity = 0.25\n'
    with scene_file(text, unlit=True) as scene:
        shown = [scene.render(SIZE, settings={"layers": text})[32, 48, 0] for text in ("", "it=0.5", "it=1")]
    assert shown == pytest.approx(to_bytes(to_srgb(np.array([0.75, 0.5, 0]))), abs=1)


@pytest.mark.parametrize(
    "behind",
    [
        "[[box]]\nposition = [0, 2, 0]",
        "[[box]]\nsize = [0.5, 0.5, 0.5]",
        "[[plane]]\nrotation = [90, 0, 0]\nsize = 40\nposition = [15, 1, 0]",
    ],
    ids=["box", "box within", "plane"],
)
@pytest.mark.parametrize("front", ["[[box]]", "[[plane]]\nrotation = [90, 0, 0]\nsize = 20\nposition = [9, -1, 0]"])
def test_faded_surfaces_blend_from_far_to_near(scene_file, front, behind):
    text = f'{front}\ncolour = "red"\nopacity = 0.5\n{behind}\ncolour = "blue"\nopacity = 0.5\n'
    with scene_file(text, unlit=True, background="black") as scene:
        scene.set_camera(eye=(0, -5, 0), look_at=(0, 0, 0))
        assert scene.render((33, 33), output="linear")[16, 16, :3] == pytest.approx([0.5, 0, 0.25], abs=0.01)


def test_faded_maps_keep_their_order(tmp_path):
    for name, east in (("red", 14), ("blue", 12)):
        ring = [[10, 0], [east, 0], [east, 2], [10, 2], [10, 0]]
        shape = {"type": "Polygon", "coordinates": [ring]}
        feature = {"type": "Feature", "properties": {"fill": name, "fill-opacity": 1}, "geometry": shape}
        (tmp_path / f"{name}.geojson").write_text(json.dumps(feature))
    chosen = {"layers": "red.geojson=0.5, blue.geojson=0.5"}
    for names, colour in ((("red", "blue"), [0.5, 0.25, 0.75]), (("blue", "red"), [0.75, 0.25, 0.5])):
        with viewer.open_scene(*(tmp_path / f"{name}.geojson" for name in names), settings=chosen) as scene:
            scene.set_flat((10.5, 0.5, 11.5, 1.5))
            assert scene.render((8, 8), output="linear")[4, 4, :3] == pytest.approx(colour, abs=0.01)


def test_an_accent_is_the_same_however_it_is_stored(scene_file):
    with scene_file('[[box]]\nname = "cafe\\u0301"\ncolour = "red"\n', unlit=True) as scene:
        assert scene.render(SIZE, settings={"layers": "caf\u00e9=off"}).min() == 255


def test_names_group_tables_and_tell_namesakes_apart(scene_file):
    boxes = "".join(f'[[box]]\n{key}\ntexture = "red.png"\n' for key in ("", "", 'name = "a"', 'name = "a"'))
    with scene_file(boxes) as scene:
        assert scene.layers == ("red.png", "red.png-2", "a")
    with viewer.open_scene(INPUTS / "tile.png", INPUTS / "gem.obj", INPUTS / "tile.png") as row:
        assert row.layers == ("tile.png", "gem.obj", "tile.png-2")
        assert row.render(SIZE, settings={"layers": "tile.png=off,gem.obj=off,tile.png-2=off", "unlit": 1}).min() == 255
    with pytest.raises(viewer.InputError, match=r"scene.toml:\d+: an earlier table is called a"):
        scene_file(boxes + "visible = false")


def test_what_a_layer_cannot_do_is_said(scene_file, caplog):
    mesh = '[[mesh]]\nsource = "{inputs}/gem.obj"\n'
    with scene_file(mesh) as scene:
        assert np.array_equal(scene.render(SIZE, settings={"layers": "gem.obj=0.5, gem=off"}), scene.render(SIZE))
        scene.render(SIZE, settings={"layers": "gem.obj=0.4, gem=off"})
        for text in ("gem.obj", "gem.obj=", "gem.obj=2", "gem.obj=nan"):
            with pytest.raises(viewer.InputError, match="Give NAME=off"):
                scene.render(SIZE, settings={"layers": text})
    assert caplog.text.count("gem.obj cannot be translucent") == caplog.text.count("Did you mean gem.obj") == 1
    with pytest.raises(viewer.InputError, match="cannot be translucent"):
        scene_file(mesh + "opacity = 0.5")


def test_the_software_rasteriser_hides_layers_too(texelscope, tmp_path):
    options = ("--renderer=cpu", "--unlit", "--size=16x16", "--set=layers=tile.png=off", "-o", tmp_path / "out.png")
    assert texelscope("render", INPUTS / "tile.png", *options).returncode == 0
    assert np.asarray(Image.open(tmp_path / "out.png")).min() == 255


def test_a_change_leaves_the_other_layers_alone():
    first, second = Layer("a=b, c", "drape"), Layer("d", "drape", initial=LayerState(False, 0.5))
    settings = default_settings()
    for layer, change in ((first, {"opacity": 0.3}), (second, {"visible": True}), (first, {"visible": False})):
        settings = settings.changed(layer.changed(settings, **change))
    assert (first.state(settings), second.state(settings)) == (LayerState(False, 0.3), LayerState(True, 0.5))
    assert second.changed(settings, visible=False) == {"layers": "a_b_ c=off 0.3"}
