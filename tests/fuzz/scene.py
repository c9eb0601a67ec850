"""Fuzz the readers of scene and suite files: `python tests/fuzz/scene.py CORPUS -max_total_time=600`. Needs atheris.

Seed the folder CORPUS with tests/released/0.1/scene/stored/version1.toml and a suite.toml. A file must open or be
refused.
"""

import logging
import os
import random
import re
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import atheris

SCRATCH = tempfile.TemporaryDirectory()
os.environ["TEXELSCOPE_CACHE"] = f"{SCRATCH.name}/cache"

with atheris.instrument_imports(include=["viewer.scene", "viewer.core.settings"]):
    from viewer.check.suite import read_suite
    from viewer.core.errors import InputError
    from viewer.scene.kinds import composed
    from viewer.scene.scene import Request
    from viewer.scene.settings import default_settings

FILE = Path(SCRATCH.name, "scene", "stored", "fuzz.toml")
VALUE = re.compile(rb'"[^"\n]*"|-?[\d.]+|\[[^][\n]*\]|true|false')
VALUES = b"""0 -1 1e29 -1e29 1e-29 1e-320 nan inf true "" "x" "." ".." [] [0] [0,0] [1e29,1e29] [0,0,0]
[[0,0],[0,0]] [[0,0,0,0]] {} [{}] 1979-05-27 "land.png" "hill.asc" "wall.obj" "fuzz.toml" "EPSG:4326" "red" "demo:"
[1e29,1e-29,1] [[]]""".split()
KEYS = b"""texture colour tile depth page paper stroke stroke_width crop fill size endless position rotation crs points
corners origin_crs buildings imagery source scale up seconds""".split()


def mutate(data, most, seed):
    chance, lines = random.Random(seed), data.split(b"\n")
    way, at = chance.random(), chance.randrange(len(lines))
    if way < 0.5 and (found := list(VALUE.finditer(data))):
        old = chance.choice(found)
        return (data[: old.start()] + chance.choice([*VALUES, chance.choice(found)[0]]) + data[old.end() :])[:most]
    if way < 0.85:
        lines[at : at + chance.randrange(2)] = [chance.choice(KEYS) + b"=" + chance.choice(VALUES)] * chance.randrange(
            2
        )
        return b"\n".join(lines)[:most]
    return atheris.Mutate(data, most)


def read(data):
    if re.search(rb"(?i)http|\\u|\x00|demo:\w", data):  # Nothing may leave the machine, and demos are slow.
        return
    FILE.write_bytes(data)
    try:
        if b"[[case]]" in data:
            read_suite(FILE)
            return
        scene = composed.open_scene(Request((str(FILE),), default_settings()))
        try:
            scene.clearance(scene.camera().view((4, 3)).eye)
            for flight in scene.paths.values():
                flight.at(flight.duration / 2)
        finally:
            scene.close()
    except InputError:
        pass


if __name__ == "__main__":
    for part in ("scene", "vector"):
        shutil.copytree(
            Path(__file__).parents[1] / "released/0.1" / part / "stored", Path(SCRATCH.name, part, "stored")
        )
    logging.disable()
    warnings.simplefilter("ignore")
    atheris.Setup(sys.argv, read, custom_mutator=mutate)
    atheris.Fuzz()
