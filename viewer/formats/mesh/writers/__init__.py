"""Writing a model as .glb or VRML97."""

from pathlib import Path

from viewer.core.errors import InputError
from viewer.core.mesh import Model
from viewer.formats.mesh.writers.glb import write_glb
from viewer.formats.mesh.writers.vrml import write_vrml


def check_output(path: Path, separate: bool) -> None:
    suffix = path.suffix.lower()
    if suffix not in (".glb", ".wrl"):
        raise InputError(f"{path}: the suffix chooses the format. End the name in .glb or .wrl.")
    if separate and suffix == ".wrl":
        raise InputError(f"{path}: VRML97 has no second texture for the light. Write a .glb, or leave out --separate.")


def write_model(model: Model, path: Path) -> None:
    check_output(path, model.separate)
    (write_glb if path.suffix.lower() == ".glb" else write_vrml)(model, path)
