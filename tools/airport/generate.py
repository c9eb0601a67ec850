"""Write airport.svg and cameras.json into assets/airport: `python tools/airport/generate.py [FOLDER]`.

The airport is invented. The demo opens airport.vqt, so that it needs no compiler: run `texelscope pack` on the SVG
afterwards.
"""

import json
import sys
from pathlib import Path

import aprons
import buildings
import country
import fittings
import landside
import runways
import taxiways
import vehicles
from country import HEIGHT, WIDTH
from palette import LIVERIES
from pen import Pen

# The eye and its height, then the point on the ground that it looks at. The first is the opening view.
VIEWPOINTS = {
    "arrival": (2400 + 1700j, 150, 2020 + 1440j),
    "overview": (2000 + 3350j, 2350, 2000 + 1480j),
    "approach": (385 + 1150j, 42, 560 + 1150j),
    "threshold": (495.2 + 1153.9j, 2, 507 + 1152j),
    "holding-point": (515 + 1258j, 7, 511 + 1241j),
    "manhole": (514.9 + 1247.6j, 1.5, 513.9 + 1245.8j),
    "stands": (1960 + 1410j, 75, 1880 + 1520j),
    "forecourt": (2110 + 1830j, 95, 2000 + 1680j),
    "general-aviation": (2760 + 940j, 85, 2635 + 810j),
}


def plan() -> str:
    pen = Pen()
    with pen.group("svg", xmlns="http://www.w3.org/2000/svg", viewBox=f"0 0 {WIDTH} {HEIGHT}"):
        pen.lines.append("<!-- Written by generate.py. One unit is one metre. -->")
        with pen.group("defs"):
            fittings.define(pen)
            vehicles.define(pen)
        country.draw_farmland(pen)
        country.draw_airfield(pen)
        landside.draw(pen)
        country.draw_rim(pen)
        _movement_area(pen)
        aprons.draw(pen)
        buildings.terminal(pen)
        vehicles.park(pen, "jet", complex(860, taxiways.PARALLEL_Y), 180, LIVERIES[1], 1.12)
        vehicles.park(pen, "jet", complex(2190, taxiways.PARALLEL_Y), 180, LIVERIES[0], 1.7)
    return "\n".join(pen.lines) + "\n"


def _movement_area(pen: Pen) -> None:
    """Where they meet, a runway's pavement and paint go over a taxiway's."""
    for runway in runways.RUNWAYS:
        runways.draw_pavement(pen, runway, shoulders=True)
    taxiways.draw_pavement(pen)
    for runway in runways.RUNWAYS:
        runways.draw_pavement(pen, runway)
    taxiways.draw_markings(pen)
    for runway in runways.RUNWAYS:
        runways.draw_markings(pen, runway)


def cameras() -> str:
    """In world coordinates: z up, and y north from the sheet's bottom edge."""

    def world(point: complex, height: float) -> list[float]:
        return [round(point.real, 2), round(HEIGHT - point.imag, 2), height]

    rows = (
        f'  "{name}": ' + json.dumps({"eye": world(eye, height), "look_at": world(target, 0), "fov": 45})
        for name, (eye, height, target) in VIEWPOINTS.items()
    )
    return "{\n" + ",\n".join(rows) + "\n}\n"


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[2] / "assets" / "airport"
    (folder / "airport.svg").write_text(plan(), "utf-8", newline="\n")
    (folder / "cameras.json").write_text(cameras(), "utf-8", newline="\n")
