"""The sampler for other people's engines: one piece of GLSL, and the texels that it reads."""

from dataclasses import dataclass

from viewer.core.arrays import Array
from viewer.core.colour import Rgba
from viewer.gpu.shaders import Variant, assemble
from viewer.gpu.words import ROW_BITS, as_rows
from viewer.textures.vector.layout import lay_out
from viewer.textures.vector.packed import Packed


@dataclass(frozen=True, eq=False)
class VectorSampler:
    """`glsl` goes after `#version 410 core` or later, and gives `vec4 vqt_texture(vec2 uv, vec2 dx, vec2 dy)`.

    It reads `uniform usampler2D words_texture`: upload `texels` there as RGBA32UI, with nearest filtering.
    """

    glsl: str
    texels: Array  # height x width x 4 uint32
    box: tuple[float, float, float, float]  # what uv from 0 to 1 covers, in the drawing's own coordinates


def sampler_of(packed: Packed, backdrop: Rgba, repeat: bool, min_width: float = 0.0) -> VectorSampler:
    layout = lay_out(packed, backdrop, strokes=min_width > 0)
    own = Variant({"WORDS_ROW_BITS": ROW_BITS, "VQT_REPEAT": repeat, "VQT_MIN_WIDTH": repr(float(min_width))})
    source = assemble("textures/vector/sampler.glsl", Variant(layout.defines) | own)
    lines = [line for line in source.text.splitlines() if not line.startswith(("#version", "#line"))]
    return VectorSampler("\n".join(lines) + "\n", as_rows(layout.words), packed.box)
