"""A view that is saved, as a scene file or into a suite, draws the same picture again."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.formats.gis import rasters
from tests.formats.gis.server import Server
from viewer.check.recording import add_case
from viewer.check.suite import read_suite
from viewer.check.suite_run import Checker
from viewer.core.errors import InputError
from viewer.render.renderer import Renderer
from viewer.scene.camera import as_vector
from viewer.scene.opening import open_scene
from viewer.scene.saving import SavedView, save_scene
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings

INPUTS = Path(__file__).parents[1] / "frames" / "inputs"
SIZE = (64, 40)
SQUARE = '{"type": "Polygon", "coordinates": [[[10, 60], [12, 60], [12, 61], [%s, 61], [10, 60]]]}'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(INPUTS, tmp_path, dirs_exist_ok=True)
    (tmp_path / "a.geojson").write_text(SQUARE % 10)
    (tmp_path / "b.geojson").write_text(SQUARE % 11.5)
    shutil.copy(INPUTS / "tile.png", tmp_path / "it's é [1].png")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def flown(gpu):
    """As in the window: it is opened and drawn, and then the camera, some settings and the top layer change."""

    def fly(*sources, elevation=(), orthographic=False, **settings):
        request = Request(sources, default_settings().changed({"antialias": False, **settings}), elevation)
        renderer = Renderer(gpu, scene := open_scene(request))
        camera, chosen = scene.camera(), request.settings.changed({"sun.azimuth": 100 / 3, "terrain.exaggeration": 1.5})
        renderer.render(camera.view(SIZE), request.settings.over(scene.defaults))
        eye = np.add(camera.eye, np.subtract(camera.look_at, camera.eye) / 7)
        camera = replace(camera, eye=as_vector(eye), orthographic=orthographic or camera.orthographic)
        top = scene.layers[-1]
        change = {"opacity": 0.6} if top.fades else {"visible": len(scene.layers) == 1}
        chosen = chosen.changed(top.changed(chosen.over(scene.defaults), **change))
        pixels = renderer.render(camera.view(SIZE), chosen.over(scene.defaults)).read()
        renderer.release()
        assert len(np.unique(pixels)) > 4
        return SavedView(request, scene, camera, chosen), pixels

    return fly


def verdicts(gpu, suite):
    return [(each.verdict, each.difference and each.difference.largest) for each in Checker(gpu).run(read_suite(suite))]


@pytest.mark.parametrize(
    ("sources", "elevation"),
    [
        (("it's é [1].png",), ()),
        (("markings.svg",), ()),
        (("props.glb",), ()),
        (("glazed",), ()),
        (("gem.obj", "tile.png"), ()),
        (("tile.png", "gem.obj", "markings.svg"), ()),
        (("a.geojson", "b.geojson"), ()),
        (("land.png", "holed.png", "town.geojson"), ("hill.asc",)),
        ((), ("hill.asc", "hill.asc")),
        (("demo:airport",), ()),
        (("hilltop.toml",), ()),
    ],
    ids=lambda names: "+".join(names),
)
def test_every_kind_of_source_comes_back(flown, render, gpu, folder, monkeypatch, sources, elevation):
    view, pixels = flown(*sources, elevation=elevation)
    saved = save_scene(view, Path("views/one.toml"))
    add_case(view, pixels)
    assert str(folder) not in saved.read_text("utf-8")
    monkeypatch.chdir(INPUTS.parent)
    # Where a tile lies in the GPU's cache changes the rounding, and that depends on the views before.
    rounding = int("terrain" in view.scene.controls.groups)
    assert np.abs(render(saved, size=SIZE).astype(int) - pixels).max() <= rounding
    ((verdict, largest),) = verdicts(gpu, folder / "screenshots/suite.toml")
    assert verdict == "passed" and largest <= rounding


def test_a_saved_scene_is_saved_again_without_needing_the_first(flown, render, gpu):
    first = save_scene(flown("props.glb", orthographic=True, **{"light.exposure": 1})[0])
    view, pixels = flown(first.name)
    second = save_scene(view)
    assert view.camera.orthographic and verdicts(gpu, add_case(view, pixels).with_name("suite.toml")) == [("passed", 0)]
    first.unlink()
    assert second.name == "texelscope-0002.toml" and np.array_equal(render(second, size=SIZE), pixels)


def test_a_saved_scene_keeps_its_sources_cameras_and_takes_more_tables(flown, render):
    saved = save_scene(flown("hilltop.toml")[0])
    before = render(saved, size=SIZE)
    with saved.open("a") as file:
        file.write('[[drape]]\ncolour = "red"\ncorners = [[0, 500], [500, 500], [500, 0], [0, 0]]\n')
    view, _ = flown(saved.name)
    assert list(view.scene.cameras) == ["saved", "front"] and saved.name in save_scene(view).read_text()
    assert render(saved, size=SIZE)[-1, :, 1].mean() < before[-1, :, 1].mean() - 40


def test_an_address_is_saved_without_its_secrets(flown, render, folder, caplog):
    rasters.write(folder / "cog.tif", rasters.picture(256, 256), "COG")
    with Server(folder) as server:
        view, pixels = flown(address := f"{server.url}/cog.tif")
        assert np.array_equal(render(save_scene(view), size=SIZE), pixels) and not caplog.text
    secret = replace(view.request, sources=(address.replace("//", "//me:hunter2@") + "?key=hunter2",))
    view = replace(view, request=secret, chosen=view.chosen.changed({"tiles.headers": "Authorization: hunter2"}))
    texts = save_scene(view).read_text(), add_case(view, pixels).with_name("suite.toml").read_text(), caplog.text
    assert all("hunter2" not in text and "cog.tif?key=HIDDEN" in text for text in texts)
    assert "tiles.headers is secret" in caplog.text


def test_nothing_is_overwritten(flown, folder):
    view, pixels = flown("tile.png")
    before = {path: path.read_bytes() for path in folder.glob("*.*")}
    with pytest.raises(InputError, match="exists already"):
        save_scene(view, Path("yard.toml"))
    with pytest.raises(InputError, match="called tile already"):
        add_case(view, pixels, Path("suite.toml"), "tile")
    with pytest.raises(InputError, match="unknown key"):
        add_case(view, pixels, Path("yard.toml"))
    assert {path: path.read_bytes() for path in folder.glob("*.*")} == before


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_suite_keeps_its_text_and_its_defaults_change_nothing(flown, gpu, folder, encoding):
    own = "# café\r\n[defaults]\r\nelevation = 'hill.asc'\r\nsamples = 2\r\nunlit = true\r\nthreshold = 0.01"
    (suite := folder / "suite.toml").write_bytes(own.encode(encoding))
    view, pixels = flown("it's é [1].png")
    assert [add_case(view, pixels, suite).name for _ in range(2)] == ["view-1.png", "view-2.png"]
    assert suite.read_bytes().startswith(own.encode(encoding))
    assert "\n" not in suite.read_bytes().decode(encoding).replace("\r\n", "")
    assert verdicts(gpu, suite) == [("passed", 0)] * 2 and read_suite(suite)[1].threshold == 0.01


@pytest.mark.parametrize(
    "own",
    ["\ufeffversion = 1\n".encode("utf-16-be"), b"version = 1\r# old Mac\r", "# éé ".encode() + b"\xe9"],
    ids=["big-endian", "cr", "a stray byte"],
)
def test_an_odd_suite_is_only_added_to(flown, folder, own):
    (suite := folder / "suite.toml").write_bytes(own)
    add_case(*flown("it's é [1].png"), suite)
    assert suite.read_bytes().startswith(own) and read_suite(suite)[0].request.paths[0].exists()


def test_a_variable_in_gdals_spelling_is_found_from_another_folder(flown, folder):
    view, _ = flown("tile.png")
    (folder / "sea.nc").touch()
    view = replace(view, request=replace(view.request, sources=('NETCDF:"sea.nc":depth',)))
    assert view.sources(folder / "views/one.toml") == {"source": "../sea.nc:depth"}


@pytest.mark.parametrize(
    ("text", "message"),
    [('source = "bad.toml"', "source of itself"), ('source = "land.png"\nterrain.imagery = "land.png"', "one place")],
)
def test_mistakes_in_source_are_named(render, text, message):
    Path("bad.toml").write_text(text)
    with pytest.raises(InputError, match=f"bad.toml:1: .*{message}"):
        render("bad.toml")
