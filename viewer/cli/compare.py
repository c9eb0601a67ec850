"""`texelscope compare`: how two images differ."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from viewer.check.reference import OLD_LOOK, Comparison, Reference
from viewer.cli import values
from viewer.core.compare import DEFAULT_THRESHOLD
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
    first, reference = read_rgba(names[0]), Reference(read_rgba(names[1]), arguments.threshold)
    if message := reference.size_mismatch(first, *names):
        return fail(message)
    return report(reference.compare(first), names, arguments.threshold, arguments.diff)


def fail(message: str) -> int:
    print(f"texelscope: {message}", file=sys.stderr)
    return 1


def report(result: Comparison, names: tuple[Path, Path], threshold: float, diff: Path | None) -> int:
    """Print the verdict on two images, write the picture of their difference to `diff`, and give the exit status."""
    found = result.difference
    print(found.summary(threshold))
    if diff:
        refuse_overwrite(diff, names)
        write_png(diff, found.picture)
    if result.old_look:
        print(f"{names[1]} {OLD_LOOK}. To take the new look, copy {names[0]} over it.")
    return 0 if result.passed else fail(found.complaint(*names, diff))
