"""`texelscope atlas`: an illumination map into a coarse mesh and atlases."""

import argparse
import json
from dataclasses import fields
from pathlib import Path

from viewer.atlases.export import make_atlases
from viewer.atlases.options import UP_AXES, VALUE_ORDERS, Options, SourceOptions
from viewer.cli import values
from viewer.core.tone import CURVES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("mesh", type=Path, metavar="MESH", help="PLY, OBJ or glTF with illuminance or colours at its vertices")
    add("-o", "--output", type=Path, required=True, metavar="OUT.glb|OUT.wrl")
    add("--max-atlases", type=values.positive, metavar="N", help="the most atlases (%(default)s)")
    add("--atlas-size", type=values.positive, metavar="N", help="their longest side, in pixels (%(default)s)")
    add("--tone-map", choices=CURVES, help="the curve (photographic for lux, linear for plain colours)")
    add("--white", type=float, metavar="LUX", help="the exposure: what `linear` shows as white (automatic)")
    add("--separate", action="store_true", help="keep the light apart from the diffuse textures (.glb only)")
    add("--no-leak-repair", dest="leak_repair", action="store_false", help="bake the vertices' light as it is")
    add("--threshold", type=float, metavar="LEVELS", help="the 8-bit error allowed in halving a chart (%(default)s)")
    add("--chart-angle", type=float, metavar="DEG", help="how far normals may turn within a chart (%(default)s)")
    add("--tolerance", type=float, metavar="LENGTH", help="how far the coarse mesh may stray (automatic)")
    add("--mip-levels", type=int, metavar="N", help="mip levels in which no charts mix (%(default)s)")
    add("--illuminance", type=Path, metavar="FILE", help="the light: rtrace's answer, or lux, one value a line")
    add("--values", choices=VALUE_ORDERS, help="what that file has one value for (whatever there are as many of)")
    add("--flip", action="store_true", help="turn rooms that face outwards in, or with none, every face over")
    add("--up", choices=UP_AXES, help="the axis that points up in MESH; z is turned to the Y of glTF and VRML")
    add("--json", action="store_true", help="print the report as JSON, with the lux of every surface")
    parser.set_defaults(**vars(Options()))


def run(arguments: argparse.Namespace) -> None:
    options = Options(**{field.name: getattr(arguments, field.name) for field in fields(Options)})
    how = SourceOptions(arguments.illuminance, arguments.values, arguments.flip, arguments.up)
    report = make_atlases(arguments.mesh, arguments.output, options, how)
    print(json.dumps(report.as_json(), indent=2) if arguments.json else f"{arguments.output}\n{report}")
