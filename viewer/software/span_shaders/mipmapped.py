"""Mipmapped filtering in linear light, with an antialiased outline: the default of `warp`."""

from functools import cache, partial

from viewer.core.arrays import Array
from viewer.software import filters
from viewer.software.jit.function import Kernel
from viewer.software.jit.memory import Layout, Record
from viewer.software.jit.values import clamp, fma, maximum
from viewer.software.mipmaps import CLAMPED, MIPMAPS, Mipmaps
from viewer.software.pixels import encode, srgb_table, store
from viewer.software.rasteriser import SpanShader
from viewer.software.runs import Run, compile_shader

_UNIFORMS = Layout(mipmaps="i8 *", frame="i8 *", edges="double 12", background="float 4", srgb="i32 *")


def mipmapped_shader(mipmaps: Mipmaps, frame: Array, filter_: str, edges: Array, background: Array) -> SpanShader:
    """`edges` are the image's left, right, top and bottom as (a, b, c): a x + b y + c pixels lie inside each.

    `background` is premultiplied linear RGBA.
    """
    uniforms = _UNIFORMS(
        mipmaps=mipmaps.record, frame=frame, edges=edges.ravel(), background=background, srgb=srgb_table()
    )
    return SpanShader(_kernel(filter_, frame.shape[2]), uniforms)


@cache
def _kernel(filter_: str, channels: int) -> Kernel:
    return compile_shader(_UNIFORMS, partial(_shade, filter_, channels))


def _shade(filter_: str, channels: int, run: Run, uniforms: Record) -> None:
    mipmaps = MIPMAPS.at(uniforms.mipmaps)
    mapping = filters.Mapping(run, mipmaps, CLAMPED)
    row = uniforms.frame + run.y.to("i64") * (run.job.width * channels).to("i64")
    x, y = run.start.to("double") + 0.5, run.y.to("double") + 0.5
    edges = []
    for edge in range(4):
        a, b, c = (uniforms.edges[3 * edge + part] for part in range(3))
        edges.append((a.to("float"), (a * x + b * y + c + 0.5).to("float")))
    for block in run.blocks():
        light = filters.colour(filter_, mipmaps, CLAMPED, mapping.footprint(*block.get()), block.inside, 1.0)
        left, right, top, bottom = (clamp(fma(block.along, slope, start), 0, 1) for slope, start in edges)
        covered = maximum(left + right - 1, 0) * maximum(top + bottom - 1, 0)
        through = 1 - light[3] * covered
        light = [fma(part, covered, through * uniforms.background[channel]) for channel, part in enumerate(light)]
        store(row, block, encode(light, uniforms.srgb, channels), channels)
