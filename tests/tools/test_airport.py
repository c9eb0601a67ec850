import io
import json
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import resvg_py
from PIL import Image

from viewer.check.suite import read_suite
from viewer.cli.main import main
from viewer.core import colour
from viewer.core.compare import psnr
from viewer.core.images import read_rgba
from viewer.core.resources import ASSETS

AIRPORT = ASSETS / "airport"
GENERATOR = Path(__file__).parents[2] / "tools/airport/generate.py"
FLAT_CASES = [
    case for case in read_suite(Path(__file__).parents[1] / "frames/vector/suite.toml") if case.name.startswith("flat")
]


def test_the_files_are_what_the_generator_writes(tmp_path):
    subprocess.run([sys.executable, "-B", GENERATOR, tmp_path], check=True, timeout=120)
    for name in ("airport.svg", "cameras.json"):
        same = (tmp_path / name).read_text() == (AIRPORT / name).read_text()
        assert same, f"{name} is stale: run python tools/airport/generate.py"


def test_the_plan_is_plain_svg_of_lines_and_arcs():
    elements = list(ElementTree.parse(AIRPORT / "airport.svg").iter())
    assert {element.tag.split("}")[1] for element in elements} == {"svg", "defs", "g", "use", "path", "rect"}
    paths = [element.get("d") for element in elements if element.get("d")]
    assert len(paths) >= 500
    assert set(re.findall("[A-Z]", "".join(paths).upper())) <= set("MLHVAZ")


def test_the_forecourt_adjoins_the_terminal_and_has_its_colour_to_itself():
    root = ElementTree.parse(AIRPORT / "airport.svg").getroot()
    terminal, forecourt = (root.find(f"*[@id='{name}']").attrib for name in ("terminal", "forecourt"))
    assert float(terminal["y"]) + float(terminal["height"]) == float(forecourt["y"])
    assert [element.get("id") for element in root.iter() if "#b0a090" in element.attrib.values()] == ["forecourt"]


def test_every_camera_looks_down_at_the_plan():
    cameras = json.loads((AIRPORT / "cameras.json").read_text())
    assert cameras
    for camera in cameras.values():
        x, y, z = camera["look_at"]
        assert 0 < x < 4000 and 0 < y < 2500 and z == 0 < camera["eye"][2]


def test_the_plan_packs_whole_into_under_a_megabyte(tmp_path, caplog):
    assert main(["pack", str(AIRPORT / "airport.svg"), "-o", str(tmp_path / "a.vqt")]) == 0
    assert (tmp_path / "a.vqt").stat().st_size < 1_000_000
    assert not caplog.records


@pytest.mark.parametrize("case", FLAT_CASES, ids=lambda case: case.name)
def test_the_flat_reference_frames_agree_with_resvg(case):
    """resvg draws at 8 times the size, and that is averaged in linear light."""
    (x0, y0, x1, y1), (width, height) = case.shot.window or (0, 0, 4000, 2500), case.size
    view = f'viewBox="{x0} {y0} {x1 - x0} {y1 - y0}" width="{8 * width}" height="{8 * height}"'
    text = (AIRPORT / "airport.svg").read_text().replace('viewBox="0 0 4000 2500"', view)
    large = np.asarray(
        Image.open(io.BytesIO(resvg_py.svg_to_bytes(svg_string=text, background="white"))).convert("RGBA")
    )
    truth = colour.encode(colour.decode(large).reshape(height, 8, width, 8, 4).mean(axis=(1, 3)))
    assert psnr(read_rgba(case.reference), colour.to_bytes(truth)) > 38
