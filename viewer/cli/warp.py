"""`texelscope warp`: an image onto four corners, or four corners straightened."""

import argparse
from pathlib import Path

from viewer.cli import values
from viewer.core.colour import check_css, parse_css, to_bytes
from viewer.core.errors import InputError, warn
from viewer.core.files import refuse_overwrite
from viewer.core.images import read_rgba, write_png
from viewer.core.progress import progress
from viewer.software.settings import FILTERS, METHODS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("image", type=Path, metavar="IMAGE")
    add("-o", "--output", type=Path, required=True, metavar="OUT.png")
    add(
        "--corners",
        type=values.numbers(8),
        required=True,
        metavar="X,Y,X,Y,X,Y,X,Y",
        help="where the image's top-left, top-right, bottom-right and bottom-left go; 0,0 is a pixel's outer corner",
    )
    add("--size", type=values.size, required=True, metavar="WxH", help="the output, in pixels")
    add("--inverse", action="store_true", help="straighten: the corners are in the image, and go to the output's")
    add("--method", choices=METHODS, default=METHODS[0], metavar="NAME", help=", ".join(METHODS))
    add("--filter", choices=(*FILTERS, "aniso"), default=FILTERS[0], metavar="NAME", help=", ".join(FILTERS))
    add("--background", default="transparent", metavar="COLOUR", help="a CSS colour, round and behind the image")
    add("--threads", type=values.positive, metavar="N", help="how many to draw with (one a core)")


def run(arguments: argparse.Namespace) -> None:
    from viewer.software.warping import warp

    source, output = arguments.image, arguments.output
    refuse_overwrite(output, [source])
    if output.suffix.lower() != ".png":
        raise InputError(f"{output}: the result is written as PNG. End the name in .png.")
    if fault := check_css(arguments.background):
        raise InputError(f"--background {arguments.background}: {fault}")
    background = to_bytes(parse_css(arguments.background) or (0, 0, 0, 0))
    with progress(f"Warping {source.name}"):
        image = read_rgba(source)
        try:
            pixels = warp(
                image,
                arguments.corners,
                arguments.size,
                inverse=arguments.inverse,
                method=arguments.method,
                filter="best" if arguments.filter == "aniso" else arguments.filter,
                background=background.tolist(),
                threads=arguments.threads,
            )
        except InputError as error:
            raise InputError(f"{source}: {error}") from error
        words = pixels.view("u4")
        if (words == background.view("u4")).all():
            warn(f"{output} holds only the background. Check --corners against --size and the image.")
        write_png(output, pixels)
