"""Keeping a view: as a file under an unused name, or as the command that draws it again."""

import itertools
import os
import re
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from viewer.core.errors import InputError
from viewer.core.settings import Settings
from viewer.formats.gis.addresses import HIDDEN, printable
from viewer.scene.camera import Camera
from viewer.scene.scene import Request


def unused_name() -> Path:
    """The first free texelscope-NNNN.png in the working folder."""
    names = (Path(f"texelscope-{number:04}.png") for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


@contextmanager
def reserve_name() -> Iterator[Path]:
    """An unused name, held by an empty file so that no other process takes it. Left empty, it is removed."""
    while True:
        path = unused_name().absolute()
        try:
            path.touch(exist_ok=False)
            break
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(
                f"{path}: cannot be written ({error.strerror}). Start texelscope in another folder."
            ) from error
    try:
        yield path
    finally:
        if path.is_file() and not path.stat().st_size:
            path.unlink()


def render_command(
    request: Request,
    camera: Camera,
    size: tuple[int, int],
    chosen: Settings,
    samples: int = 0,
    named: Mapping[str, Camera] | None = None,
) -> str:
    """Every number is written in full, so the frame is the same to the last bit. `named` are the scene's cameras."""
    words = ["texelscope", "render", *map(_not_an_option, request.sources)]
    for dem in request.dems:
        words += ["--elevation", _not_an_option(dem)]
    words += ["--size", f"{size[0]}x{size[1]}"]
    options = {"eye": camera.eye, "look-at": camera.look_at, "up": camera.up, "fov": (camera.fov,)}
    # Only a scene's own camera is orthographic, and it stays so unless --fov is given.
    alike = [name for name, each in (named or {}).items() if each.orthographic and each.fov == camera.fov]
    if camera.orthographic and alike:
        words.append(f"--camera={alike[0]}")
        del options["fov"]
    for option, numbers in options.items():
        words += [f"--{option}", ",".join(repr(float(number)).removesuffix(".0") for number in numbers)]
    for name, value in chosen.chosen.items():
        text = str(value).lower() if isinstance(value, bool) else str(value)
        text = HIDDEN if chosen.declared[name].secret else text
        words += ["--filter", text] if name == "filter" else ["--set", f"{name}={text}"]
    if samples:
        words += ["--samples", str(samples)]
    words += ["-o", str(unused_name())]
    return " ".join(map(_quoted_for_windows if os.name == "nt" else shlex.quote, words))


def _not_an_option(source: str) -> str:
    return f"./{source}" if source.startswith("-") else printable(source)


def _quoted_for_windows(word: str) -> str:
    """Backslashes before a quotation mark are doubled, as the C runtime expects."""
    if re.fullmatch(r"[\w./:\\=-]+", word):
        return word
    return '"' + re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", word) + '"'
