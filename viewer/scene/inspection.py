"""What the inspector says of a point of a texture, on whatever geometry."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.footprint import Fact, mipmap_facts
from viewer.core.view import SurfacePoint, View
from viewer.textures.lightmap.texture import Lightmap
from viewer.textures.relief.texture import ReliefTexture
from viewer.textures.texture import Texture, Wrapper
from viewer.textures.vector.inspection import drawing_facts
from viewer.textures.vector.texture import VectorTexture


def texture_facts(texture: Texture, view: View, hit: SurfacePoint, draped_as: str = "") -> Iterator[Fact]:
    """A drape's value goes by the name of its layer."""
    inner, uv = texture.innermost, texture.innermost_uv(hit.uv)
    tangents: Array = np.array([hit.du, hit.dv]) / (texture.innermost_uv(hit.uv + 1) - uv)[:, None]
    if isinstance(inner, VectorTexture):
        name = draped_as or Path(inner.name).name
        yield from drawing_facts(inner.packed, name, view, hit.position, uv % 1, tangents, bool(draped_as))
    elif inner.size:
        if inner.probe:
            yield draped_as or "Value", inner.probe.status(uv)
        elif isinstance(inner, ReliefTexture):
            yield draped_as or "Value", partial(inner.texel, "colour", uv)
            if "height" in inner.maps:
                yield "Height map", partial(inner.texel, "height", uv)
        yield from mipmap_facts(view, hit.position, tangents / np.array(inner.size)[:, None])
    while isinstance(texture, Wrapper):
        if isinstance(texture, Lightmap) and texture.probe:
            yield "Lightmap", partial(texture.probe.status, hit.uv if hit.light_uv is None else hit.light_uv)
        texture = texture.inner
