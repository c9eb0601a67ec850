"""`texelscope pack`: a drawing into a .vqt."""

import argparse
from pathlib import Path

from viewer.cli import options
from viewer.textures.vector.loading import pack_into
from viewer.textures.vector.settings import LAYOUTS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "drawing",
        type=Path,
        metavar="DRAWING",
        help="SVG, PDF, EPS, PostScript, DXF, map data, or a raster of few colours",
    )
    add("-o", "--output", type=Path, required=True, metavar="OUT.vqt")
    add("--layout", choices=LAYOUTS, help="how the tree is stored (auto)")
    options.add_setting_options(parser)


def run(arguments: argparse.Namespace) -> None:
    output = arguments.output
    packed = pack_into(arguments.drawing, output, options.settings_from(arguments))
    tree = packed.trees[0]
    print(f"{output}: {tree.layout}, depth {tree.depth}, {len(tree.kinds):,} nodes, {output.stat().st_size:,} bytes")
