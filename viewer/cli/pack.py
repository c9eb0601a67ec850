"""`texelscope pack`: a drawing into a .vqt."""

import argparse
from pathlib import Path

from viewer.cli import options
from viewer.core.errors import InputError
from viewer.core.files import refuse_overwrite, require_file, write_bytes
from viewer.vector import vqt
from viewer.vector.loading import pack_file, warn_of_skipped
from viewer.vector.settings import LAYOUTS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("drawing", type=Path, metavar="DRAWING", help="SVG, PDF, EPS, PostScript, GeoJSON, or a raster of few colours")
    add("-o", "--output", type=Path, required=True, metavar="OUT.vqt")
    add("--layout", choices=LAYOUTS, help="how the tree is stored (auto)")
    options.add_setting_options(parser)


def run(arguments: argparse.Namespace) -> None:
    source, output = arguments.drawing, arguments.output
    require_file(source)
    refuse_overwrite(output, [source])
    if output.suffix.lower() != ".vqt":
        raise InputError(f"{output}: a packed drawing is opened by its suffix. End the name in .vqt.")
    packed, _ = pack_file(source, options.settings_from(arguments))
    warn_of_skipped(source, packed)
    write_bytes(output, data := vqt.to_bytes(packed))
    tree = packed.trees[0]
    print(f"{output}: {tree.layout}, depth {tree.depth}, {len(tree.kinds):,} nodes, {len(data):,} bytes")
