"""From a raster file to a packed drawing."""

from pathlib import Path

from viewer.core.colour import decode
from viewer.core.errors import InputError
from viewer.core.progress import progress
from viewer.textures.vector.packed import Packed, quantise
from viewer.textures.vector.palette.builder import Builder
from viewer.textures.vector.palette.source import open_raster

MAX_NODES = 1 << 25
"""Half a gigabyte on the GPU. A 36,000 pixel land-cover tile with one island has under a million."""

_STRIP_PIXELS = 1 << 22


def pack_raster(path: Path) -> Packed:
    """Pack a raster of at most 256 colours without loss, holding one strip of it at a time."""
    with open_raster(Path(path)) as source, progress("Reading strips", source.height) as task:
        rows = 1 << max((_STRIP_PIXELS // source.width).bit_length() - 1, 1)
        builder = Builder(source.width, source.height, rows)
        for top in range(0, source.height, rows):
            builder.add(source.read_indices(top, rows))
            task.advance(rows)
            if builder.nodes > MAX_NODES:
                raise InputError(
                    f"{path}: its detail needs over {MAX_NODES:,} nodes. Crop it, or stream it with `texelscope tile`."
                )
        colours = quantise(decode(source.palette.colours()))
        box, y_up, crs, skipped = source.placement()
        notes = {"reason": f"it is a raster of {len(colours)} colours", "skipped": skipped}
        return Packed(box, y_up, (builder.finish(colours),), colours, crs=crs, notes=notes)
