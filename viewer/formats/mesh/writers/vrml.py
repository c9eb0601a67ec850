"""VRML97, with each atlas as a PNG beside it.

A shape has no Material node, which is how VRML97 says that its texture is shown unlit.
"""

import hashlib
import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.files import write_bytes
from viewer.core.mesh import FORMAT_VERSION, Mesh, Model, TextureImage
from viewer.core.png import fast_png
from viewer.core.workers import parallel_map


def write_vrml(model: Model, path: Path) -> None:
    """Atlases are named after their content and the .wrl goes last, so a failure leaves an earlier export whole."""
    textures = list(dict.fromkeys(mesh.material.texture for mesh in model.meshes if mesh.material.texture))
    images = parallel_map(lambda texture: fast_png(texture.pixels), textures)
    # Browsers disagree on spaces, accents and percent signs in an address, so the names have none.
    stem = re.sub(r"[^A-Za-z0-9_-]+", "_", path.stem)[:80]
    seed = path.name.encode(errors="replace")
    names = [f"{stem}-{i}-{hashlib.sha256(seed + image).hexdigest()[:8]}.png" for i, image in enumerate(images)]
    named: dict[TextureImage | None, str] = dict(zip(textures, names, strict=True))
    origin = model.local_origin()
    shapes = "".join(_shape(mesh, origin, named.get(mesh.material.texture)) for mesh in model.meshes)
    shift = " ".join(map(repr, origin.tolist()))
    text = f"{_header(model)}Transform {{ translation {shift} children [\n{shapes}] }}\n"

    earlier = _own_atlases(path, stem, seed)
    try:
        for name, image in zip(names, images, strict=True):
            write_bytes(path.with_name(name), image)
        write_bytes(path, text.encode())
    except (InputError, KeyboardInterrupt):
        _remove(path, set(names) - earlier)
        raise
    _remove(path, earlier - set(names))


def _own_atlases(path: Path, stem: str, seed: bytes) -> set[str]:
    """The atlases of earlier exports to this path that nobody has edited."""
    found = set()
    with suppress(OSError):
        for file in path.parent.glob(f"{stem}-*-????????.png"):
            if file.stem.endswith(hashlib.sha256(seed + file.read_bytes()).hexdigest()[:8]):
                found.add(file.name)
    return found


def _remove(path: Path, names: set[str]) -> None:
    for name in names:
        with suppress(OSError):
            path.with_name(name).unlink()


def _header(model: Model) -> str:
    info = f'"texelscope {FORMAT_VERSION}"'
    if model.tone:
        info += f' "tone {model.tone.curve} {float(model.tone.white)!r}" "photometric {int(model.photometric)}"'
    return (
        "#VRML V2.0 utf8\n"
        f"WorldInfo {{ info [ {info} ] }}\n"
        'NavigationInfo { type [ "EXAMINE" "WALK" "ANY" ] headlight FALSE }\n'
    )


def _shape(mesh: Mesh, origin: Array, image: str | None) -> str:
    appearance = coordinates = ""
    if image and mesh.uvs is not None:
        appearance = f'appearance Appearance {{ texture ImageTexture {{ url "{image}" repeatS FALSE repeatT FALSE }} }}'
        coordinates = f"texCoord TextureCoordinate {{ point [\n{_rows('%.7f %.7f,', mesh.uvs * (1, -1) + (0, 1))}] }}"
    return (
        f"Shape {{\n{appearance}\ngeometry IndexedFaceSet {{\n"
        f"solid {'FALSE' if mesh.material.double_sided else 'TRUE'}\n"
        f"coord Coordinate {{ point [\n{_rows('%.8g %.8g %.8g,', mesh.positions - origin)}] }}\n{coordinates}\n"
        f"coordIndex [\n{_rows('%d %d %d -1', mesh.triangles)}]\n}}\n}}\n"
    )


def _rows(form: str, values: Array) -> str:
    return f"{form}\n" * len(values) % tuple(np.ravel(values).tolist())
