"""A span shader that records what the rasteriser does, and answers that are worked out without it."""

from functools import cache
from types import SimpleNamespace

import numpy as np

from viewer.software.clipping import clip
from viewer.software.faces import U, V
from viewer.software.jit.memory import Layout
from viewer.software.jit.values import where
from viewer.software.rasteriser import SpanShader, rasterise
from viewer.software.runs import compile_shader

RECORD = Layout(writes="i32 *", u="float *", v="float *", stride="i32")


@cache
def recorder():
    def shade(run, record):
        axes, row = {"u": run.attribute(U), "v": run.attribute(V)}, run.y * record.stride
        for block in run.blocks():
            at = row + block.x
            record.writes[at] = record.writes.load(at) + block.inside.to("i32")
            for name, axis in axes.items():
                plane = getattr(record, name)
                plane[at] = where(block.inside, axis.at(*block.get()), plane.load(at))

    return compile_shader(RECORD, shade)


def vertices_of(pixels, depths, uvs=0):
    pixels = np.asarray(pixels, float)
    w = np.broadcast_to(np.asarray(depths, float), len(pixels))[:, None]
    return np.hstack([pixels * w, w, w, np.broadcast_to(uvs, pixels.shape)])


def record(vertices, triangles, size, method="exact", near=1e-3, **options):
    """How often each pixel was written, its last texel coordinates, and the counts."""
    shape = (size[1], -(-size[0] // 8) * 8)
    writes, u, v = np.zeros(shape, np.int32), np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    shader = SpanShader(recorder(), RECORD(writes=writes, u=u, v=v, stride=shape[1]))
    counts = rasterise(*clip(vertices, np.asarray(triangles), size, near), size, method, shader, **options)
    assert not writes[:, size[0] :].any()
    return SimpleNamespace(writes=writes[:, : size[0]], uv=np.dstack([u, v])[:, : size[0]], counts=counts)


def true_uv(triangle, x, y):
    """Texel coordinates at pixel positions, from three homogeneous vertices."""
    weights = np.stack([x, y, np.ones_like(x)], axis=-1) @ np.linalg.inv(triangle[:, :3])
    return weights @ triangle[:, U : V + 1] / weights.sum(axis=-1, keepdims=True)


def centres(size):
    return np.meshgrid(np.arange(size[0]) + 0.5, np.arange(size[1]) + 0.5)


def top_left_coverage(pixels, size):
    """Direct3D's rule, in whole numbers, for corners on the grid of 256ths."""
    a, b, c = np.rint(np.asarray(pixels) * 256).astype(np.int64)
    area = (b[0] - a[0]) * (c[1] - a[1]) - (c[0] - a[0]) * (b[1] - a[1])
    if area < 0:
        b, c = c, b
    x, y = ((place * 256).astype(np.int64) for place in centres(size))
    inside = np.full(x.shape, area != 0)
    for (x0, y0), (x1, y1) in ((a, b), (b, c), (c, a)):
        height = (x1 - x0) * (y - y0) - (y1 - y0) * (x - x0)
        inside &= (height > 0) | ((height == 0) & (y1 < y0 or (y1 == y0 and x1 > x0)))
    return inside
