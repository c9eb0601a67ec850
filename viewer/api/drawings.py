"""Packing drawings, and sampling them from another engine."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path

from viewer.core.files import require_file
from viewer.render.environment import background_colour
from viewer.scene.settings import default_settings
from viewer.textures.vector.loading import load, pack_into
from viewer.textures.vector.standalone import VectorSampler, sampler_of


def pack(
    drawing: str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    layout: str = "auto",
    settings: Mapping[str, object] | None = None,
) -> None:
    """Write a drawing as a .vqt, as `texelscope pack` does. `layout` is auto, adaptive, uniform or palette."""
    pack_into(Path(drawing), Path(output), default_settings().changed({"vector.layout": layout, **(settings or {})}))


def vector_sampler(
    drawing: str | os.PathLike[str], *, background: str = "transparent", repeat: bool = False, min_width: float = 0.0
) -> VectorSampler:
    """The GLSL and the texels that draw a .vqt, or any drawing, over a CSS colour. It needs no OpenGL.

    `min_width` is the least width of a stroke, in pixels.
    """
    require_file(Path(drawing))
    settings = default_settings().changed({"background": background, "vector.min_width": min_width})
    return sampler_of(
        load(Path(drawing), settings)[0],
        background_colour(settings["background"]),
        repeat,
        settings["vector.min_width"],
    )
