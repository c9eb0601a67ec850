"""`texelscope cache`: show, clear or warm the cache."""

import argparse

from viewer.core import cache


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("action", nargs="?", choices=("show", "clear", "warm"), default="show")
    parser.add_argument("--clear", action="store_true", help="the same as `clear`")


def run(arguments: argparse.Namespace) -> None:
    if arguments.clear or arguments.action == "clear":
        cache.trim(-1)
    elif arguments.action == "warm":
        from viewer.cli.warming import warm

        warm()
    sizes = [status.st_size for _, status in cache.entries()]
    print(f"{cache.folder()}: {len(sizes)} entries, {sum(sizes) / 2**20:.1f} MB of {cache.limit_bytes() >> 20} MB")
