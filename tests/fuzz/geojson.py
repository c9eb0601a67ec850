"""Fuzz the GeoJSON reader: `python tests/fuzz/geojson.py CORPUS -max_total_time=600 -timeout=20`. Needs atheris.

The folder CORPUS may be empty. The reader must refuse a file or keep the drawing model's rules.
"""

import copy
import json
import math
import random
import sys
import tempfile
from pathlib import Path

import atheris
import numpy as np

with atheris.instrument_imports(include=["viewer"]):
    from viewer.core.drawing import MOVE, VERB_NUMBERS
    from viewer.core.errors import InputError
    from viewer.formats.gis.map_drawing import read_map
    from viewer.formats.gis.map_plane import MapPlane

SCRATCH = tempfile.TemporaryDirectory()
RING = [[0, 0], [40, 1], [30, 85], [0, 0]]
SEED = {
    "type": "FeatureCollection",
    "features": [{"type": "Feature", "properties": {}, "geometry": {"type": "Polygon", "coordinates": [RING]}}],
}
KEYS = """type features geometry geometries coordinates properties crs name code fill fill-opacity stroke stroke-width
stroke-opacity marker-color marker-size marker-symbol"""
WORDS = "Point MultiPoint LineString MultiLineString MultiPolygon GeometryCollection #f00 none 2px nan EPSG:4326 \ud800"
VALUES = [None, True, 0, -1, 1e-320, 1e15, 1e300, 10**400, math.nan, "", [], {}, [[]], [1, 2], RING, *WORDS.split()]


def containers(value):
    if isinstance(value, dict | list):
        yield value
        for member in value.values() if isinstance(value, dict) else value:
            yield from containers(member)


def mutate(data, size, seed):
    """Most changes are made to the tree, as few changes of bytes leave JSON well-formed."""
    chance = random.Random(seed)
    if chance.random() < 0.2:
        return atheris.Mutate(data, size)
    try:
        holders = list(containers(json.loads(data)))
    except (ValueError, RecursionError):
        holders = []
    holders = holders or list(containers(copy.deepcopy(SEED)))
    for _ in range(chance.randint(1, 4)):
        holder, value = chance.choice(holders), copy.deepcopy(chance.choice([*VALUES, *chance.choices(holders, k=9)]))
        if isinstance(holder, dict):
            holder[chance.choice(KEYS.split())] = value
        else:
            at = chance.randint(0, len(holder))
            holder[at : at + chance.randint(0, 1)] = [value]
    return json.dumps(holders[0]).encode()[:size]


def torn(points, _):
    """A projection that bends, and has no place for half of the plane."""
    with np.errstate(invalid="ignore"):
        return np.sqrt(points + 1)


def read(data):
    path = Path(SCRATCH.name) / "map.geojson"
    path.write_bytes(data)
    try:
        drawing = read_map(path, plane=[None, MapPlane("", torn), MapPlane("", torn, (0, 0, 5, 5))][len(data) % 3])
    except InputError:
        return
    x0, y0, x1, y1 = drawing.box
    assert math.isfinite(sum(drawing.box)) and x0 < x1 and y0 < y1, drawing.box
    for figure in drawing.nodes:
        verbs, numbers = figure.path.verbs, figure.path.numbers
        assert verbs[0] == MOVE and np.take(VERB_NUMBERS, verbs).sum() == len(numbers) and np.isfinite(numbers).all()
        assert all(0 <= part <= 1 for part in (*figure.paint, figure.opacity))
        assert figure.stroke is None or 0 < figure.stroke.width < math.inf


if __name__ == "__main__":
    atheris.Setup(sys.argv, read, custom_mutator=mutate)
    atheris.Fuzz()
