"""From a file of light to a file of atlases."""

from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from viewer.atlases.options import Options, SourceOptions
from viewer.atlases.orientation import flipped, stood_up, to_flip
from viewer.atlases.radiance.placing import light_model
from viewer.core.files import refuse_overwrite, require_file
from viewer.core.mesh import Mesh
from viewer.core.progress import progress
from viewer.core.workers import side_by_side
from viewer.formats.mesh.reading import read_illumination
from viewer.formats.mesh.writers import check_output, write_model

if TYPE_CHECKING:
    from viewer.atlases.report import Report


def make_atlases(
    source: Path, output: Path, options: Options | None = None, light: Mesh | SourceOptions | None = None
) -> "Report":
    """Convert the illumination map in `source`, and write it as .glb or .wrl.

    `light` says how to read that map, or is the map, if already read.
    """
    options = options or Options()
    how = light if isinstance(light, SourceOptions) else SourceOptions()
    require_file(source)
    refuse_overwrite(output, [source, *([how.illuminance] if how.illuminance else [])])
    check_output(output, options.separate)
    if isinstance(light, Mesh):
        mesh = light
    else:
        with progress(f"Reading {source.name}"):
            # Importing the compiler keeps Python busy while NumPy and the codecs read.
            mesh, _ = side_by_side(partial(_read, source, how), partial(import_module, "viewer.atlases.conversion"))
    from viewer.atlases.conversion import convert

    conversion = convert(mesh, options, str(source))
    with progress(f"Writing {output.name}"):
        write_model(stood_up(conversion.model) if how.up == "z" else conversion.model, output)
    return conversion.report


def _read(source: Path, how: SourceOptions) -> Mesh:
    if how.illuminance:
        return light_model(source, how.illuminance, how.values, how.flip, how.up)
    mesh = read_illumination(source)
    return flipped(mesh, to_flip(mesh, how.up)) if how.flip else mesh
