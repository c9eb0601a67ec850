"""Every texture on every geometry: its own pattern, in its place and the right way round, times the sun and sky."""

import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import viewer
from tests.render.pairs import GEOMETRIES, SIZE, TEXTURES, write_inputs
from viewer.core.colour import to_srgb
from viewer.core.images import read_rgba
from viewer.scene.compose import materials

EXAMPLES = Path(__file__).parents[2] / "examples"
GINGHAM = np.array([[(0.8 * 0.2, 0.15 * 0.3, 0.1 * 0.8), (0.2, 0.3, 0.8)], [(0.8, 0.15, 0.1), (1, 1, 1)]]) * 0.8


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    write_inputs(folder := tmp_path_factory.mktemp("pairs"))
    return folder


def assert_shows(frame, square, albedo, below=0.0):
    expected, known = square.expected(albedo, below)
    quarters, counts = np.unique(expected[known], axis=0, return_counts=True)
    assert len(quarters) == 4 and counts.min() > 100
    assert np.abs(frame[..., :3] - expected)[known].max() < 2


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize("texture", TEXTURES)
def test_a_texture_shows_lit_on_a_geometry(render, folder, geometry, texture):
    square, (keys, *look) = GEOMETRIES[geometry], TEXTURES[texture]
    assert_shows(render(square.write(folder, keys), size=SIZE), square, *look)


@pytest.mark.parametrize("width", [0.05, 3000], ids=["across a seam", "many repeats to a pixel"])
def test_repeating_tiles_are_filtered_as_one_image_is(render, folder, width):
    def frame(stream):
        path = folder / "repeat.toml"
        path.write_text(f'plane = [{{texture = "large.png", stream = {stream}, tile = 8, size = 8, endless = true}}]')
        return render(path, window=(4 - width,) * 2 + (4 + width,) * 2, size=(32, 32), set={"filter": "trilinear"})

    assert np.abs(frame("true").astype(int) - frame("false")).max() <= 2


@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_the_procedural_example_shows_lit_on_a_geometry(render, folder, monkeypatch, geometry):
    monkeypatch.setattr(materials, "NAMED_TEXTURES", {})
    runpy.run_path(str(EXAMPLES / "procedural.py"))
    square = GEOMETRIES[geometry]
    assert_shows(render(square.write(folder, 'texture = "gingham"'), size=SIZE), square, GINGHAM)


def test_the_procedural_example_runs_as_a_command(folder):
    square = GEOMETRIES["plane"]
    words = ["render", square.write(folder, 'texture = "gingham"'), "--size", "{}x{}".format(*SIZE), "-o", "out.png"]
    subprocess.run([sys.executable, EXAMPLES / "procedural.py", *words], cwd=folder, check=True)
    assert_shows(read_rgba(folder / "out.png"), square, GINGHAM)


def test_the_procedural_examples_own_scene_shows_it_on_five_surfaces(monkeypatch):
    monkeypatch.setattr(materials, "NAMED_TEXTURES", {})
    runpy.run_path(str(EXAMPLES / "procedural.py"))
    with viewer.open_scene(EXAMPLES / "procedural.toml") as scene:
        frame = scene.render((320, 180)).astype(int)
    # The plane, the wall, the roof, the sphere and the drape. The land round them is green.
    for x, y in ((110, 62), (162, 68), (166, 43), (226, 80), (160, 115)):
        redness = (frame[..., 0] - frame[..., 1])[y - 5 : y + 5, x - 12 : x + 12]
        assert redness.max() > 40 and redness.min() < 0


def test_the_procedural_example_fades_to_its_mean_far_away(render, folder, monkeypatch):
    monkeypatch.setattr(materials, "NAMED_TEXTURES", {})
    runpy.run_path(str(EXAMPLES / "procedural.py"))
    (folder / "far.toml").write_text('plane = [{texture = "gingham", tile = 0.37, endless = true}]')
    frame = render(folder / "far.toml", window=(1e6, 0, 1e6 + 500, 500), size=(16, 16))
    assert np.abs(frame[..., :3] - 255 * to_srgb(GINGHAM.mean(axis=(0, 1)))).max() < 1.5
