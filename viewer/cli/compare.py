"""`texelscope compare`: how two images differ."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from viewer.cli import values
from viewer.core.arrays import Array
from viewer.core.compare import DEFAULT_THRESHOLD, compare
from viewer.core.files import refuse_overwrite
from viewer.core.images import read_rgba, write_png


def add_threshold_option(parser: argparse.ArgumentParser) -> None:
    summary = f"the largest difference that passes, from 0 to 1 ({DEFAULT_THRESHOLD})"
    parser.add_argument("--threshold", type=values.share, default=DEFAULT_THRESHOLD, metavar="T", help=summary)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("first", type=Path, metavar="A.png")
    parser.add_argument("second", type=Path, metavar="B.png")
    parser.add_argument("--diff", type=Path, metavar="OUT.png", help="write a picture of the difference")
    add_threshold_option(parser)


def run(arguments: argparse.Namespace) -> int:
    names = (arguments.first, arguments.second)
    return judge(read_rgba(names[0]), read_rgba(names[1]), names, arguments.threshold, diff=arguments.diff)


def judge(
    frame: Array,
    reference: Array,
    names: tuple[Path, Path],
    threshold: float,
    *,
    diff: Path | None = None,
    diff_on_failure: Path | None = None,
) -> int:
    """Print the verdict on two images, write the picture of their difference, and give the exit status."""
    if frame.shape != reference.shape:
        sizes = [f"{pixels.shape[1]}x{pixels.shape[0]}" for pixels in (frame, reference)]
        print(f"texelscope: {names[0]} is {sizes[0]}, but {names[1]} is {sizes[1]}.", file=sys.stderr)
        return 1
    found = compare(frame, reference)
    differs = found.score > threshold
    print(
        f"difference {found.score:.4f} (threshold {threshold:g}), PSNR {found.psnr:.2f} dB, largest {found.largest}/255"
    )
    if picture := diff or (diff_on_failure if differs else None):
        refuse_overwrite(picture, names)
        write_png(picture, found.picture)
    if differs:
        see = f" See {picture}." if picture else ""
        print(
            f"texelscope: {names[0]} differs from {names[1]}, most near pixel {found.where}.{see}",
            file=sys.stderr,
        )
    return int(differs)
