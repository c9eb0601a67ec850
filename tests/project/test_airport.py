import json
import re
import subprocess
import sys
from xml.etree import ElementTree

from viewer.core.resources import ASSETS

AIRPORT = ASSETS / "airport"


def test_the_files_are_what_the_generator_writes(tmp_path):
    subprocess.run([sys.executable, "-B", AIRPORT / "generate.py", tmp_path], check=True, timeout=120)
    for name in ("airport.svg", "cameras.json"):
        same = (tmp_path / name).read_text() == (AIRPORT / name).read_text()
        assert same, f"{name} is stale: run python assets/airport/generate.py"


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
