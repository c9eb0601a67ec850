"""`texelscope sensors`: the points at which Radiance should measure a model."""

import argparse
import math
import os
import sys
from pathlib import Path
from typing import TextIO

from viewer.atlases.options import UP_AXES
from viewer.atlases.radiance.sensors import DEFAULT_SENSORS, SensorMesh, sensors, warn_of_outward_rooms
from viewer.atlases.radiance.subdivide import round_spacing
from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.files import atomic_output, refuse_overwrite
from viewer.core.mesh import Z_TO_Y_UP
from viewer.core.progress import progress
from viewer.formats.mesh.reading import read_mesh

_ROWS_AT_ONCE = 20_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("mesh", type=Path, metavar="MESH", help="OBJ, PLY, glTF or VRML, with its faces towards the light")
    add("-o", "--output", type=Path, metavar="OUT.pts", help="the points for `rtrace -I` (standard output)")
    add(
        "--spacing",
        type=float,
        metavar="D",
        help=f"the longest edge, in the mesh's units (some {DEFAULT_SENSORS:,} points)",
    )
    add("--flip", action="store_true", help="turn rooms that face outwards in, or with none, every face over")
    add("--up", choices=UP_AXES, help="the axis that points up in MESH; y is turned to Radiance's Z")
    parser.epilog = (
        "Then: rtrace -I -ab 3 scene.oct < OUT.pts > light.txt; texelscope atlas MESH --illuminance light.txt"
    )


def run(arguments: argparse.Namespace) -> None:
    path, output, spacing = arguments.mesh, arguments.output, arguments.spacing
    if spacing is not None and not 1e-30 < spacing < math.inf:
        raise InputError(f"--spacing {spacing:g}: not a length. Give one above 0, in the mesh's own units.")
    if output:
        refuse_overwrite(output, [path])
    with progress("Subdividing"):
        fine = SensorMesh(read_mesh(path), path)
        spacing = round_spacing(min(spacing or fine.default_spacing(), 1e30))
        fine.cut_to_spacing(spacing)
        rows = sensors(fine.mesh(arguments.flip, arguments.up))
        if not arguments.flip:
            warn_of_outward_rooms(fine, arguments.up)
    summary = f"{len(rows):,} sensors, at most {spacing:g} apart"
    if arguments.up == "y":
        rows = (rows.reshape(-1, 3) @ Z_TO_Y_UP[:3, :3]).reshape(-1, 6) + 0.0
        summary += ", turned to Z up. Turn the model likewise for Radiance: obj2rad MESH | xform -rx 90"
    if output:
        with atomic_output(output) as scratch, scratch.open("w", encoding="ascii", newline="\n") as stream:
            _write(stream, rows)
        print(f"{output}: {summary}")
        return
    try:
        _write(sys.stdout, rows)
    except OSError as error:
        # Python would try the closed pipe again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise InputError(f"the sensors cannot all be written ({error.strerror}). Check what reads them.") from error
    print(f"{path}: {summary}", file=sys.stderr)


def _write(stream: TextIO, rows: Array) -> None:
    with progress("Writing sensors", len(rows)) as task:
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            block = rows[start : start + _ROWS_AT_ONCE]
            stream.write("%.12g %.12g %.12g %.5g %.5g %.5g\n" * len(block) % tuple(block.ravel().tolist()))
            task.advance(len(block))
    stream.flush()
