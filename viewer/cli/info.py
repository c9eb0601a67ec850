"""`texelscope info`: the metadata of one file."""

import argparse
import json
from typing import Any

from viewer.cli import options
from viewer.scene.opening import describe
from viewer.scene.scene import Request

_MOST_RECORDS = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE")
    parser.add_argument("--json", action="store_true", help="print JSON")
    options.add_setting_options(parser)


def run(arguments: argparse.Namespace) -> None:
    metadata = describe(Request((arguments.file,), options.settings_from(arguments)))
    if arguments.json:
        print(json.dumps(metadata, indent=2))
        return
    width = max(map(len, metadata))
    for name, value in metadata.items():
        print(f"{name.replace('_', ' '):{width}}  " + f"\n{'':{width}}  ".join(_lines(value)))


def _lines(value: Any) -> list[str]:
    """A list of records has a line for each of its first few."""
    if not (isinstance(value, list) and value and isinstance(value[0], dict)):
        return [_readable(value)]
    fields = (
        [(name.replace("_", " "), each) for name, each in row.items() if each != ""] for row in value[:_MOST_RECORDS]
    )
    lines = [", ".join(f"{name} {_readable(each)}" for name, each in row) for row in fields]
    return lines + [f"and {len(value) - _MOST_RECORDS:,} more, in --json"] * (len(value) > _MOST_RECORDS)


def _readable(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "  ".join(map(_readable, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:.12g}" if isinstance(value, float) else "none" if value is None else str(value)
