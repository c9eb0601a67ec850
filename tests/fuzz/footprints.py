"""Fuzz the buildings: `python tests/fuzz/footprints.py CORPUS -max_total_time=600 -timeout=20`. Needs atheris.

The folder CORPUS may be empty. Footprints must be refused, or be raised into finite triangles with good indices.
"""

import json
import logging
import math
import sys
import tempfile
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["viewer"]):
    from viewer.core.errors import InputError
    from viewer.core.grid import Grid, World
    from viewer.formats.gis.footprints import read_footprints
    from viewer.geometry.buildings.extrusion import FacadeLayers, extrude

SCRATCH = tempfile.TemporaryDirectory()
WORLD = World(Grid.plain(1000, 1000))
LAYERS = FacadeLayers(low=5, tall=3, bays=4, pictures=())
NAMES = ["height", "HEIGHT ", "building:levels", "facade", "floors"]
VALUES = [
    None,
    True,
    -1,
    1e-320,
    1e-9,
    12,
    1e300,
    10**400,
    math.nan,
    "3,5 m",
    "9'",
    "a.png",
    "\0.png",
    "\ud800.jpg",
    [],
]
PLACES = [0, 1, 500, 500 + 1e-12, 1e-320, 1000, -1e15, 1e15, 7.5]


def features(source):
    def number():
        return source.PickValueInList(PLACES) if source.ConsumeBool() else source.ConsumeIntInRange(0, 255) * 4

    for _ in range(source.ConsumeIntInRange(1, 4)):
        counts = [source.ConsumeIntInRange(0, 9) for _ in range(source.ConsumeIntInRange(1, 3))]
        rings = [[[number(), number()] for _ in range(count)] for count in counts]
        value = source.PickValueInList(VALUES) if source.ConsumeBool() else source.ConsumeUnicode(12)
        geometry = {"type": "Polygon", "coordinates": rings}
        yield {"type": "Feature", "properties": {source.PickValueInList(NAMES): value}, "geometry": geometry}


def check(data):
    path = Path(SCRATCH.name, "town.geojson")
    path.write_text("\n".join(map(json.dumps, features(atheris.FuzzedDataProvider(data)))))
    try:
        shape = extrude([read_footprints(path)], WORLD, lambda pixels: np.zeros(len(pixels)), 8.0, LAYERS)
    except InputError:
        return
    assert all(np.isfinite(each.astype(np.float32)).all() for each in (shape.roof_places, *shape.walls.values()))
    assert (shape.roof_places[:, 3].astype(np.float32) > 0).all()
    assert shape.roof_triangles.max(initial=0) < len(shape.roof_places) == shape.wall_starts[-1]


if __name__ == "__main__":
    logging.disable()
    atheris.Setup(sys.argv, check)
    atheris.Fuzz()
