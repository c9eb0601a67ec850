"""From a file of light to a file of atlases."""

from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from viewer.atlases.options import Options
from viewer.core.files import refuse_overwrite, require_file
from viewer.core.mesh import Mesh
from viewer.core.progress import progress
from viewer.core.workers import side_by_side
from viewer.formats.mesh.reading import read_illumination
from viewer.formats.mesh.writers import check_output, write_model

if TYPE_CHECKING:
    from viewer.atlases.report import Report


def make_atlases(source: Path, output: Path, options: Options | None = None, light: Mesh | None = None) -> "Report":
    """Convert the illumination map in `source`, and write it as .glb or .wrl. `light` is that map, if already read."""
    options = options or Options()
    require_file(source)
    refuse_overwrite(output, [source])
    check_output(output, options.separate)
    if light is None:
        with progress(f"Reading {source.name}"):
            # Importing numba keeps Python busy while NumPy and the codecs read.
            light, _ = side_by_side(
                partial(read_illumination, source), partial(import_module, "viewer.atlases.conversion")
            )
    from viewer.atlases.conversion import convert

    conversion = convert(light, options, str(source))
    with progress(f"Writing {output.name}"):
        write_model(conversion.model, output)
    return conversion.report
