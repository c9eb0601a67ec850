"""The `texelscope` command: pick the subcommand, run it, and turn errors into an exit status."""

from __future__ import annotations

import argparse
import atexit
import gc
import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from viewer import __version__
from viewer.cli import wildcards
from viewer.cli.status import exit_status
from viewer.core import progress
from viewer.core.errors import InputError, log

# Each is a module here with add_arguments(parser) and run(arguments), imported only when it is called.
COMMANDS = {
    "view": "fly through files or a demo (the word `view` may be left out)",
    "render": "draw one frame with no display",
    "pack": "pack a drawing into a .vqt quadtree",
    "tile": "turn rasters into a Cloud Optimized GeoTIFF",
    "atlas": "turn an illumination map into a light mesh and atlases",
    "sensors": "write the points at which Radiance should measure a model",
    "warp": "map an image onto four corners, or straighten them",
    "info": "describe a file",
    "compare": "measure how two images differ",
    "check": "draw a suite of screenshot tests and compare them with their references",
    "cache": "show or clear the cache, or warm it for a quicker first run",
    "doctor": "check this machine's OpenGL driver, and print a report",
}
# The options whose value is one file to read. Besides --elevation's, no other's is a wildcard: not an output's, nor a
# pattern such as --only's.
_INPUT_OPTIONS = ("--illuminance", "--reference")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")

    def attach_values(self, words: Sequence[str]) -> list[str]:
        """Join each option to its value, which argparse would take for an option if it began with a minus."""
        options = self._option_string_actions
        joined: list[str] = []
        for word in words:
            before = options.get(joined[-1]) if joined else None
            if before is not None and before.nargs is None and word.startswith("-") and word not in options:
                joined[-1] += f"={word}"
            else:
                joined.append(word)
        return joined

    def expand_wildcards(self, words: Sequence[str]) -> list[str]:
        expanded: list[str] = []
        for before, word in zip(("", *words), words, strict=False):
            option, (name, joined, value) = self._option_string_actions.get(before), word.partition("=")
            if before == "--elevation" or (joined and name == "--elevation"):
                first, *others = wildcards.expand(word if before == "--elevation" else value)
                expanded += [first if before == "--elevation" else f"{name}={first}"]
                expanded += [f"--elevation={other}" for other in others]
            elif before in _INPUT_OPTIONS:
                expanded.append(wildcards.expand_one(before, word))
            elif joined and name in _INPUT_OPTIONS:
                expanded.append(f"{name}={wildcards.expand_one(name, value)}")
            elif word.startswith("-") or (option is not None and option.nargs != 0):
                expanded.append(word)
            else:
                expanded += wildcards.expand(word)
        return expanded


class _ToStderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(f"texelscope: warning: {record.getMessage()}", file=sys.stderr)


_WARNINGS = _ToStderr()


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    # Starting BLAS's thread pool costs more than any matrix here gains from it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    atexit.register(_skip_last_collection)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's encoding lacks is no reason to fail.
        sys.stdout.reconfigure(errors="backslashreplace")
    log.addHandler(_WARNINGS)
    progress.show_on_stderr()
    return exit_status(lambda: _run(words))


def _skip_last_collection() -> None:
    """It takes a moment as Python exits. But OpenImageIO's bindings would list all that it left as leaks."""
    if "OpenImageIO" not in sys.modules:
        gc.freeze()


def _run(words: list[str]) -> int:
    if words[:1] in (["-h"], ["--help"]):
        print(_overview())
        return 0
    if words[:1] == ["--version"]:
        print(f"texelscope {__version__}")
        return 0
    name = words.pop(0) if words and words[0] in COMMANDS else "view"
    if name in ("render", "atlas"):
        gc.set_threshold(50_000)  # Most of what they make lasts to the end, so the collector would look in vain.
    command = importlib.import_module(f"viewer.cli.{name}")
    parser = _Parser(prog=f"texelscope {name}", description=COMMANDS[name], allow_abbrev=False)
    command.add_arguments(parser)
    return command.run(parser.parse_intermixed_args(parser.expand_wildcards(parser.attach_values(words)))) or 0


def _overview() -> str:
    commands = "\n".join(f"  {name:9} {summary}" for name, summary in COMMANDS.items())
    return (
        "usage: texelscope [COMMAND] [SOURCE...] [options]\n\n"
        "A viewer for textures too large, too fine or too deep for an ordinary mipmap.\n"
        "With no arguments it opens a demo; press H there for the keys.\n\n"
        f"commands:\n{commands}\n\n"
        "`texelscope COMMAND --help` lists a command's options; `--version` prints the version."
    )
