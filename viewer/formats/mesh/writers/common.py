"""What both writers need: PNG files, and an origin that keeps single precision exact enough."""

import io
import zlib

import numpy as np
from PIL import Image

from viewer.core.arrays import Array
from viewer.core.mesh import Model

_FAR = 16  # times the model's size


def png(pixels: Array) -> bytes:
    """RGB or RGBA bytes. Alpha is left out where all of it is opaque."""
    image, stream = Image.fromarray(pixels), io.BytesIO()
    if image.mode == "RGBA" and pixels[..., 3].min() == 255:
        image = image.convert("RGB")
    image.save(stream, "PNG", compress_level=1, compress_type=zlib.Z_RLE)
    return stream.getvalue()


def origin_of(model: Model) -> Array:
    """Zero, unless the model lies so far out, as on a survey grid, that its positions must be written from nearby."""
    low = np.min([mesh.positions.min(axis=0) for mesh in model.meshes], axis=0)
    high = np.max([mesh.positions.max(axis=0) for mesh in model.meshes], axis=0)
    middle = ((low + high) / 2).astype(np.float32).astype(np.float64)
    return middle if np.abs(middle).max() > _FAR * np.linalg.norm(high - low) else np.zeros(3)
