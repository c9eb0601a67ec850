"""Adding a view to a suite of screenshot tests, with its reference."""

from __future__ import annotations

import os
import shutil
import tomllib
from contextlib import suppress
from itertools import count
from pathlib import Path

import numpy as np

from viewer.check.suite import VERSION, file_stem
from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.files import atomic_output, decode_text, read_bytes
from viewer.core.png import fast_png
from viewer.scene.saving import SavedView, toml_table, write_new
from viewer.scene.tables import Table, read_table

DEFAULT_SUITE = Path("screenshots/suite.toml")

_ENCODINGS = ("utf-8", "cp1252", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")


def add_case(view: SavedView, pixels: Array, suite: Path = DEFAULT_SUITE, name: str | None = None) -> Path:
    """`pixels` are what `render` gives of the view. The suite is made if it is absent. Returns the reference."""
    view, suite = view.as_placed(), suite.absolute()
    top = read_table(suite) if os.path.exists(suite) and suite.stat().st_size else None
    if top:
        top.allow("version", "defaults", "case").require_version(VERSION)
    name = _free_name(suite, top, name)
    case = {"name": name, **_independence(top), **view.sources(suite), "size": pixels.shape[1::-1], **_viewpoint(view)}
    case |= {f"set.{key}": value for key, value in view.settings(suite).items()}
    addition = f"\n{toml_table('[[case]]', case)}"
    text = _appended(suite, addition) if top else f"version = {VERSION}\n{addition}".encode()
    write_new(reference := suite.with_name(f"{file_stem(name)}.png"), fast_png(pixels))
    try:
        with atomic_output(suite.resolve()) as scratch:
            scratch.write_bytes(text)
            if top:
                shutil.copymode(suite, scratch)
    except BaseException:
        reference.unlink()
        raise
    return reference


def _free_name(suite: Path, top: Table | None, wanted: str | None) -> str:
    """One that no case has, as its name or as its reference."""
    cases = top.tables("case") if top else []
    taken = {f"{file_stem(str(case.value('name')))}.png".casefold() for case in cases if "name" in case}
    taken |= {str(case.value("reference")).casefold() for case in cases if "reference" in case}

    def is_free(name: str) -> bool:
        file = f"{file_stem(name)}.png"
        return file.casefold() not in taken and not os.path.lexists(suite.with_name(file))

    if wanted and not is_free(wanted):
        raise InputError(f"{suite}: a case or a picture is called {wanted} already. Choose another name.")
    return wanted or next(filter(is_free, (f"view-{number}" for number in count(1))))


def _independence(top: Table | None) -> dict[str, object]:
    """The suite's defaults would change the picture, all but its threshold."""
    defaults = top.table("defaults") if top else None
    if defaults is None or set(defaults) <= {"threshold"}:
        return {}
    return {"inherit": False} | ({"threshold": defaults.value("threshold")} if "threshold" in defaults else {})


def _viewpoint(view: SavedView) -> dict[str, object]:
    camera, scene = view.camera, view.scene
    eye, look_at = np.divide([camera.eye, camera.look_at], (scene.x_scale, 1, 1)).tolist()
    # Only a scene's own camera is orthographic, and it stays so unless fov is given.
    alike = [name for name, each in scene.cameras.items() if each.orthographic and each.fov == camera.fov]
    lens = {"camera": alike[0]} if camera.orthographic and alike else {"fov": camera.fov}
    return {"eye": eye, "look_at": look_at, "up": camera.up, **lens}


def _appended(suite: Path, addition: str) -> bytes:
    """The user's text stays as it is, and the addition takes its encoding and line ends."""
    data = read_bytes(suite)
    text = decode_text(data, suite)
    addition = addition if text.endswith("\n") else f"\n{addition}"
    for encoding in _ENCODINGS:
        with suppress(ValueError, InputError):
            line_end = "\r\n" if "\r\n".encode(encoding) in data else "\n"
            longer = data + addition.replace("\n", line_end).encode(encoding)
            if decode_text(longer, suite).split() == (text + addition).split() and tomllib.loads(text + addition):
                return longer
    raise InputError(f"{suite}: no case can be added. Save it as UTF-8, with [[case]] tables.")
