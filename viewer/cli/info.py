"""`texelscope info`: the metadata of one file."""

import argparse
import json
from typing import Any

from viewer.cli import options
from viewer.scene.opening import describe
from viewer.scene.scene import Request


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
        print(f"{name.replace('_', ' '):{width}}  {_readable(value)}")


def _readable(value: Any) -> str:
    if isinstance(value, list | tuple):
        return "  ".join(map(_readable, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:.12g}" if isinstance(value, float) else "none" if value is None else str(value)
