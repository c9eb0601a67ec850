"""The same light, in every form, against its formula."""

import json
import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from tests.formats.mesh.samples import FACING, SQUARE, ply, save
from viewer.core import false_colour as scales
from viewer.core.colour import to_bytes, to_srgb
from viewer.core.errors import InputError
from viewer.formats.mesh.reading import read_document
from viewer.render.drawable import Instance
from viewer.scene.camera import Y_UP
from viewer.scene.model import loading
from viewer.scene.model.drawable import ModelDrawable
from viewer.scene.model.loading import open_model, per_vertex
from viewer.scene.scene import Scene
from viewer.scene.settings import default_settings
from viewer.scene.shot import Shot

FORMS = ("ply", "glb", "wrl", "separate")
ORIGINAL = {"light.original": True, "light.white": 500}
ACROSS = (np.arange(64) + 0.5) / 64


@pytest.fixture
def row(wall, render):
    return lambda form, **values: render(getattr(wall, form), **FACING, size=(64, 64), set=ORIGINAL | values)[32, :, :3]


@pytest.fixture
def conversions(wall, monkeypatch, tmp_path):
    """Stands in for the converter, in an empty cache, and lists its calls."""
    calls = []
    monkeypatch.setenv("TEXELSCOPE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(loading, "bake", lambda *given: calls.append(save(given[-1], wall.glb.read_bytes())))
    return calls


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("curve", "stops"), [("auto", 0), ("auto", 1.5), ("linear", -2)])
def test_a_point_shows_its_tone_mapped_light(form, curve, stops, wall, row):
    x = wall.lux(ACROSS)[:, None] * wall.diffuse / 500 * 2**stops
    expected = to_bytes(to_srgb(x if curve == "linear" else x * (1 + x / 64) / (1 + x)))
    # Undoing a baked atlas's curve stretches its eight-bit steps.
    levels = 2 if form in ("glb", "wrl") and curve == "linear" else 1
    assert (
        np.abs(row(form, **{"light.exposure": stops, "light.tone_map": curve}).astype(int) - expected).max() <= levels
    )


@pytest.mark.parametrize("form", ["ply", "glb", "separate"])
def test_false_colour_shows_the_legends_band_for_the_lux(form, wall, row):
    scale = scales.Scale.up_to("lux", 900)
    assert scale.limits[-7:] == (100, 150, 200, 300, 500, 750, 1000)
    bands = scales.COLOURS[np.searchsorted(scale.limits, wall.lux(ACROSS))]
    chosen = {"light.false_colour": True, "light.lux_max": 900, "antialias": False}
    assert np.abs(row(form, **chosen).astype(int) - bands).max() <= 1


@pytest.mark.parametrize("form", ["ply", "glb", "separate"])
def test_the_status_gives_the_lux_under_the_cursor(form, wall, drawn):
    renderer = drawn(getattr(wall, form), **FACING, set=ORIGINAL | {"light.false_colour": True})
    (line,) = renderer.status(renderer.pick(40, 9))
    readings = [float(fact[:-4]) for fact in line.split("  |  ") if fact.endswith(" lux") and "white" not in fact]
    assert readings == [pytest.approx(wall.lux(40.5 / 64), rel=0.004)]
    assert np.array_equal(renderer.legends(None)[0], scales.legend(scales.Scale.up_to("lux", 2500)))


def test_a_file_with_no_lux_claims_none(wall, drawn):
    renderer = drawn(wall.wrl, **FACING, set={"light.false_colour": True})
    assert "lux" not in renderer.status(renderer.pick(40, 9))[0]
    assert np.array_equal(renderer.legends(None)[0], scales.legend(scales.Scale.up_to("% of white", 500)))


def test_the_legend_can_be_drawn_into_the_frame(wall, render):
    frame = render(wall.glb, **FACING, size=(300, 300), set={"light.false_colour": True, "light.legend": True})
    legend = scales.legend(scales.Scale.up_to("lux", 2500))
    assert np.abs(frame[-6 - len(legend) : -6, -6 - legend.shape[1] : -6].astype(int) - legend).max() <= 1


@pytest.mark.parametrize("form", ["glb", "wrl", "separate"])
def test_debug_views_show_the_density_and_the_page(form, wall, drawn, row):
    band = scales.COLOURS[np.searchsorted(scales.Scale.up_to("", 10 * wall.side).limits, wall.side)]
    assert np.abs(row(form, debug="density") - to_srgb(0.8 * scales.BYTE_TO_LINEAR[band]) * 255).max() <= 1
    renderer = drawn(getattr(wall, form), **FACING, set={"debug": "charts"})
    point = renderer.pick(40, 9)
    assert "chart 0, page 0, 64 texels a unit" in renderer.status(point)[0]
    (page,) = renderer.legends(point)
    assert (page[9] == page[0, 40]).all() and (page[:, 40] == page[9, 0]).all()


def test_an_export_and_its_illumination_map_toggle(wall, render, tmp_path):
    darker = save(tmp_path / "dark.ply", ply(SQUARE, [(0, 1, 2, 3)], [(50, 50, 50)] * 4))
    assert np.array_equal(render(darker, wall.glb, **FACING), render(wall.glb, **FACING))
    frame = render(wall.glb, darker, **FACING, set={"light.original": True})
    assert (frame[..., :3] == to_bytes(to_srgb(wall.tone.apply(np.array(50.0))))).all()


def test_atlases_are_made_once_and_again_when_a_material_or_the_entry_changes(wall, conversions, tmp_path):
    path, settings = save(tmp_path / "wall.ply", wall.ply.read_bytes()), default_settings()
    counts = []
    for paint in ("1 1 1", "1 1 1", "1 0 0"):
        save(tmp_path / "wall.mtl", f"newmtl paint\nKd {paint}\n")
        assert open_model(path, settings).batches.model.pages
        counts.append(len(conversions))
    for entry in (tmp_path / "cache").iterdir():
        entry.write_bytes(entry.read_bytes()[:-40])
    open_model(path, settings)
    open_model(path, settings.changed({"light.original": True, "light.separate": True}))
    assert [*counts, len(conversions)] == [1, 1, 2, 3]


def test_viewing_what_is_cached_imports_no_compiler(wall, conversions, tmp_path):
    open_model(wall.ply, default_settings())
    script = "import sys; from viewer.cli.main import main; sys.exit(main(sys.argv[1:]) or 'llvmlite' in sys.modules)"
    command = [sys.executable, "-c", script, "render", wall.ply, "--size", "32x32", "-o", tmp_path / "a.png"]
    assert subprocess.run(command, env=os.environ, timeout=300).returncode == 0


@pytest.mark.parametrize("fails", [False, True])
def test_the_window_goes_on_while_the_other_form_is_made(fails, wall, drawn, caplog):
    allowed, document = threading.Event(), read_document(wall.ply)

    def atlases():
        assert allowed.wait(60)
        if fails:
            raise InputError("no room for the atlases")
        return read_document(wall.glb).model

    model = ModelDrawable("wall", default_settings().changed(ORIGINAL), atlases, lambda: per_vertex(document))
    renderer = drawn(Scene("wall", [Instance(model)], up=Y_UP), **FACING, set=ORIGINAL)
    view = Shot(**FACING).view(renderer.scene, (16, 16))
    assert not renderer.draw(view, default_settings(), interactive=True)
    assert "per vertex" in renderer.status(None)[0]
    allowed.set()
    while not renderer.draw(view, default_settings(), interactive=True):
        time.sleep(0.01)
    assert ("1 atlas" in renderer.status(None)[0]) != fails
    assert ("no room" in caplog.text) == fails


@pytest.mark.parametrize("form", FORMS)
def test_the_software_rasterisers_meshes_carry_the_same_colours(form, wall, row):
    settings = default_settings().changed(ORIGINAL | {"light.exposure": -1})
    model = open_model(getattr(wall, form), settings)
    (draw,) = model.mesh_draws(None, settings)
    assert model.mesh_draws(None, settings)[0] is draw and not draw.shaded
    if draw.pixels is not None:
        assert np.abs(draw.pixels[32, :, :3].astype(int) - row(form, **{"light.exposure": -1})).max() <= 1
    else:
        light = wall.lux(draw.mesh.positions[:, :1]) * wall.diffuse / 2
        assert draw.colours == pytest.approx(wall.tone.apply(light), abs=0.007)


def test_info_describes_light_and_atlases(wall, texelscope):
    source, export = (json.loads(texelscope("info", path, "--json").stdout) for path in (wall.ply, wall.glb))
    assert [source[name] for name in ("triangles", "area", "lux_min", "lux_mean", "lux_max")] == [2, 1, 100, 600, 1100]
    assert [export[name] for name in ("charts", "atlas_sizes", "atlas_coverage", "white")] == [1, ["64x64"], 1, 500]


def test_a_damaged_page_is_found_on_opening(wall, tmp_path):
    data = bytearray(wall.glb.read_bytes())
    data[data.rindex(b"IDAT") + 20] ^= 1
    with pytest.raises(InputError, match="pages are damaged"):
        read_document(save(tmp_path / "a.glb", data))


def test_render_does_not_overwrite_an_atlas(wall, texelscope):
    done = texelscope("render", wall.wrl, "-o", next(wall.wrl.parent.glob("wall-*.png")))
    assert done.returncode == 2 and "also an input" in done.stderr


@pytest.mark.parametrize("original", [False, True])
def test_the_status_gives_the_least_mean_and_greatest_lux_of_the_surface(original, wall, drawn):
    renderer = drawn(wall.ply, **FACING, set={"light.original": original})
    (line,) = renderer.status(renderer.pick(40, 9))
    assert line.endswith("this surface: min 100, mean 600, max 1,100 lux, uniformity 0.17")
