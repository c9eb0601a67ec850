import json

import numpy as np
import pypdfium2
import pytest

from benchmarks.truth.page import page_in_perspective
from benchmarks.truth.pinhole import Pinhole
from tests.oracles import resvg
from viewer.core.compare import psnr
from viewer.scene.settings import default_settings
from viewer.textures.vector.loading import load
from viewer.textures.vector.walk import colours_at

TRUE_WIDTHS = {"unlit": True, "vector.min_width": 0}


def packed_file(path):
    return load(path, default_settings())


def test_every_svg_matches_resvg_and_stays_small(data, render):
    scores = {}
    for path in sorted(data.glob("vector/*/*.svg")):
        drawing, held_in = packed_file(path)
        sides = np.subtract(drawing.box[2:], drawing.box[:2])
        size = tuple(round(side) for side in 192 * sides / sides.max())
        scores[path.name] = psnr(render(path, flat=True, size=size), resvg(path, drawing.box, size))
        assert held_in.stat().st_size <= 7 * path.stat().st_size, path.name
    assert np.median(list(scores.values())) >= 38
    assert min(scores.values()) >= 30, scores


@pytest.mark.parametrize(
    "name", ["maps/blankmap_world", "maps/usa_counties", "editors/illustrator_new_jersey", "road/regulatory--stop--g1"]
)
def test_edges_are_clean_at_a_thousand_times_zoom(data, render, name):
    path = data / "vector" / f"{name}.svg"
    drawing = packed_file(path)[0]
    points = np.random.default_rng(0).uniform(0.1, 0.9, (20_000, 2))
    contrast = np.abs(colours_at(drawing, points) - colours_at(drawing, points + 2e-4)).max(axis=1)
    corner, sides = np.array(drawing.box[:2]), np.subtract(drawing.box[2:], drawing.box[:2])
    middle = corner + points[contrast.argmax()] * sides
    window = (*(middle - sides.max() / 2000), *(middle + sides.max() / 2000))
    truth = resvg(path, window, (128, 128))
    assert np.ptp(truth[..., :3]) > 50
    assert psnr(render(path, window=window, set=TRUE_WIDTHS), truth) >= 38


def test_the_grazing_airport_diagram_beats_its_raster(data, texelscope, render, tmp_path):
    path = data / "vector/airports/faa_BOS.pdf"
    camera, size = Pinhole(eye=(150, 60, 40), look_at=(200, 210, 0), fov=40), (640, 360)
    view = {**camera._asdict(), "size": size}
    frame, raster = (render(path, **view, set=TRUE_WIDTHS | {"vector.as_raster": side}) for side in (0, 8192))
    supersampled = render(path, **view, samples=256, set=TRUE_WIDTHS)
    # Each floor is within 1 dB of what is measured. The quadtree under `aniso` is about 4 dB worse, and fails both.
    for truth, floor, gain in ((supersampled, 54.5, 20.5), (page_in_perspective(path, camera, size), 50, 16)):
        assert psnr(frame, truth) >= floor
        assert psnr(frame, truth) >= psnr(raster, truth) + gain
    facts = json.loads(texelscope("info", path, "--json").stdout)
    width, height = sorted(np.subtract(facts["box"][2:], facts["box"][:2]))
    assert facts["gpu_bytes"] < 8192 * (8192 * width / height) * 4 * 4 / 3 / 20


@pytest.mark.parametrize("name", ["battery", "microcontroller"])
def test_a_cad_sheet_is_about_as_dark_as_in_pdfium(render, data, name):
    path = data / f"vector/cad/{name}.pdf"
    page = pypdfium2.PdfDocument(path)[0]
    theirs = page.render(scale=800 / max(page.get_size())).to_pil().convert("L")
    ours = render(path, flat=True, size=theirs.size, set={"background": "white"})[..., :3].mean(axis=2)
    assert (ours < 200).mean() == pytest.approx((np.array(theirs) < 200).mean(), rel=0.15)
