"""Writing what the window shows as a scene file, which names the same sources and so draws the same picture."""

from __future__ import annotations

import json
import os
import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from viewer.core.errors import InputError, warn
from viewer.core.files import atomic_output, write_bytes
from viewer.core.settings import Settings
from viewer.formats.gis.addresses import HIDDEN, is_address, printable
from viewer.formats.gis.suffixes import split_variable
from viewer.scene.arrays import is_temporary
from viewer.scene.camera import Camera
from viewer.scene.compose.builder import placed_at
from viewer.scene.scene import Request, Scene


@dataclass(frozen=True)
class SavedView:
    """`chosen` are the user's settings, without the scene's defaults."""

    request: Request
    scene: Scene
    camera: Camera
    chosen: Settings

    def as_placed(self) -> SavedView:
        """With what a new opening needs to stand things where they are, if the exaggeration has changed since this."""
        then, now = (placed_at(each.over(self.scene.defaults)) for each in (self.request.settings, self.chosen))
        moved = then != now and len(self.scene.instances) > 1
        return replace(self, chosen=self.chosen.changed({"terrain.placed_at": then})) if moved else self

    def sources(self, file: Path) -> dict[str, object]:
        """The keys `source` and `elevation` of a file that is to be written."""
        listed = {"source": self.request.sources, "elevation": self.request.dems}
        written = {key: [_written(name, file) for name in names] for key, names in listed.items() if names}
        return {key: names[0] if len(names) == 1 else names for key, names in written.items()}

    def settings(self, file: Path) -> dict[str, object]:
        """Likewise, the table `set`."""
        chosen = self.chosen.chosen
        secrets = [name for name in chosen if self.chosen.declared[name].secret]
        for name in filter(chosen.get, secrets):
            warn(f"{file.name}: {name} is secret, so it is not saved. Give it again with --set.")
        return {name: value for name, value in chosen.items() if name not in secrets}


def save_scene(view: SavedView, path: Path | None = None) -> Path:
    """Into a new file: by default, the first free texelscope-NNNN.toml of the working folder."""
    names = (Path(f"texelscope-{number:04}.toml") for number in count(1))
    path = (path or next(name for name in names if not os.path.lexists(name))).absolute()
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path}: a scene file is TOML. End the name in .toml.")
    view = view.as_placed()
    if saved := view.scene.saved_from:  # So that the earlier file can be deleted.
        view = replace(view, request=saved, chosen=view.chosen.over(saved.settings.chosen))
    camera = view.camera
    viewpoint = {"name": "saved", "eye": camera.eye, "look_at": camera.look_at, "up": camera.up, "fov": camera.fov}
    tables = (
        toml_table("", {"version": 1, **view.sources(path)}),
        toml_table("[set]", view.settings(path)),
        toml_table("[[camera]]", viewpoint | ({"orthographic": True} if camera.orthographic else {})),
    )
    write_new(path, "\n".join(filter(None, tables)).encode())
    return path


def write_new(path: Path, data: bytes) -> None:
    """Whole or not at all, and never over another file."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(exist_ok=False)
    except OSError as error:
        if os.path.lexists(path):
            raise InputError(f"{path}: it exists already. Choose another name.") from error
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another folder.") from error
    try:
        write_bytes(path, data)
    except BaseException:
        path.unlink()
        raise


def toml_table(header: str, values: Mapping[str, object]) -> str:
    """Nothing, if it is empty. Numbers are written in full, so they are read back to the last bit."""
    lines = [f"{key} = {_toml(value)}\n" for key, value in values.items()]
    return "".join([f"{header}\n", *lines] if header and lines else lines)


def _toml(value: object) -> str:
    if isinstance(value, list | tuple):
        items = list(map(_toml, value))
        is_long = len(", ".join(items)) > 100
        return "[\n" + "".join(f"    {item},\n" for item in items) + "]" if is_long else f"[{', '.join(items)}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _kept(array: Path, folder: Path) -> str:
    """A copy of an array's temporary file. Its folder has a name that no other array's has, nor the temporary one."""
    if not (copy := folder / array.parent.name.removeprefix("texelscope-") / array.name).exists():
        with atomic_output(copy) as scratch:
            shutil.copyfile(array, scratch)
    return str(copy)


def _written(source: str, file: Path) -> str:
    """A path starts from the file's folder, unless the two have only the root in common."""
    if source.startswith("demo:"):
        return source
    if is_address(source):
        if (shown := printable(source)) != source:
            warn(f"{file.name}: what may be secret in {shown} is not saved. Put it back, where {HIDDEN} stands for it.")
        return shown
    name, variable = split_variable(source)
    if variable:
        return f"{_written(name, file)}:{variable}"
    if is_temporary(source):
        source = _kept(Path(source), file.parent)
    # A link keeps its own name, which is that of its layer and of its sidecars.
    folder, path = file.parent.resolve(), Path(source).absolute()
    path = path.resolve() if path.name == ".." else path.parent.resolve() / path.name
    written = Path(os.path.relpath(path, folder) if path.parts[:2] == folder.parts[:2] else path).as_posix()
    if re.search(r"^//|[\\\ud800-\udfff]", written):
        raise InputError(f"{source!r}: a scene file cannot hold this path. Rename it, or open it by a drive letter.")
    return f"./{written}" if written.lower().startswith("demo:") else written
