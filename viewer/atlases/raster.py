"""A chart's fine triangles drawn into texels.

A texel has eight numbers: illuminance (red, green, blue), how much of the texel the chart covers, and the diffuse
texture (red, green, blue, alpha). Texel (x, y) has its centre at (x + 0.5, y + 0.5).
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from viewer.atlases.float4 import Float4, float4, load, store
from viewer.atlases.textures import WHITE, Mipmap
from viewer.core.arrays import Array, compiled
from viewer.core.mesh import CLAMP, MIRROR, REPEAT

LUX, COVER, DIFFUSE, CHANNELS = 0, 3, 4, 8

ONE_SAMPLE = np.array([0.5])
FOUR_SAMPLES = np.array([0.375, 0.875, 0.125, 0.625])
"""How far across a texel the sample of each of its equal rows lies. Their mean is the texel's centre."""

# Where the three edges and the middle begin in (e, f), and how far they run.
_ENDS = ((0.0, 0.0, 1.0, 0.0), (1.0, 0.0, -1.0, 1.0), (0.0, 1.0, 0.0, -1.0), (1 / 3, 1 / 3, 0.0, 0.0))
_BITS = 30  # of a fixed-point fraction
_GRAZE = 1e-3  # the weight of a sample on the border, which counts only in a texel that has no other


@dataclass(frozen=True, eq=False)
class FineMesh:
    """The fine triangles, as they are baked."""

    vertices: Array  # n x 8, float64: position, illuminance and texture coordinates
    triangles: Array
    chart_of: Array
    border: Array  # triangles x 3: whether the edge that leaves each corner is on its chart's border


def rasterise(
    fine_mesh: FineMesh, chosen: Array, to_texels: Array, shape: tuple[int, int], texture: Mipmap, samples: Array
) -> Array:
    """The mean over each texel. `to_texels` is 2 x 4: it takes a position and 1 to x and y."""
    texels = np.zeros((*shape, CHANNELS), np.float32)
    _draw(
        fine_mesh.vertices,
        fine_mesh.triangles,
        fine_mesh.border,
        chosen,
        to_texels,
        texture.texels,
        texture.levels,
        *texture.wrap,
        samples,
        texels,
    )
    return texels


@compiled
def _draw(
    vertices: Array,
    triangles: Array,
    border: Array,
    chosen: Array,
    to_texels: Array,
    texture: Array,
    levels: Array,
    wrap_s: int,
    wrap_t: int,
    samples: Array,
    texels: Array,
) -> None:
    """Each triangle is drawn as runs of samples: one for each row, one along each border edge, and its middle if it
    met no sample. A sample is at (e, f) along the two edges that leave the first corner.
    """
    height, width, rate = texels.shape[0], texels.shape[1], len(samples)
    share = 1 / rate
    for t in chosen:
        ax, ay, light, a_s, a_t = corner(vertices, triangles[t, 0], to_texels)
        bx, by, light_e, e_s, e_t = corner(vertices, triangles[t, 1], to_texels)
        cx, cy, light_f, f_s, f_t = corner(vertices, triangles[t, 2], to_texels)
        top, bottom = min(ay, by, cy), max(ay, by, cy)
        if bottom < 0 or top > height or max(ax, bx, cx) < 0 or min(ax, bx, cx) > width:
            continue
        light_e, e_s, e_t = light_e - light, e_s - a_s, e_t - a_t
        light_f, f_s, f_t = light_f - light, f_s - a_s, f_t - a_t
        a_s, a_t = a_s - np.floor(a_s) * (wrap_s == REPEAT), a_t - np.floor(a_t) * (wrap_t == REPEAT)
        ex, ey, fx, fy = bx - ax, by - ay, cx - ax, cy - ay
        twice_area, inverse = abs(ex * fy - ey * fx), 1 / (ex * fy - ey * fx)
        slope_ab, slope_ac, slope_bc = ex / ey, fx / fy, (cx - bx) / (cy - by)

        # The mip level whose texels are about as far apart as the samples.
        first, columns, rows = 0, 0, 0
        if len(levels):
            covered = abs(e_s * f_t - e_t * f_s) * levels[0, 1] * levels[0, 2]
            spacing, level = covered / (twice_area * rate + 1e-30), 0
            while spacing > 3 and level + 1 < len(levels):
                spacing, level = spacing / 4, level + 1
            first, columns, rows = levels[level, 0], levels[level, 1], levels[level, 2]

        first_row, met = max(math.ceil(top * rate - 0.5), 0), False
        row_count = max(min(math.ceil(bottom * rate - 0.5), height * rate) - first_row, 0) if twice_area > 1e-9 else 0
        for run in range(row_count + 4):
            if run < row_count:
                y, shift = (first_row + run + 0.5) * share, samples[(first_row + run) & (rate - 1)]
                on_ab, on_ac, on_bc = ax + (y - ay) * slope_ab, ax + (y - ay) * slope_ac, bx + (y - by) * slope_bc
                crosses_ab, crosses_ac = (ay <= y) != (by <= y), (ay <= y) != (cy <= y)
                if not (crosses_ab or crosses_ac):
                    continue
                one, other = on_ab if crosses_ab else on_bc, on_ac if crosses_ac else on_bc
                column = max(math.ceil(min(one, other) - shift), 0)
                count = min(math.ceil(max(one, other) - shift), width) - column
                if count <= 0:
                    continue
                x, step_x, step_y, weight = column + shift, 1.0, 0.0, share
                e, f = ((x - ax) * fy - (y - ay) * fx) * inverse, ((y - ay) * ex - (x - ax) * ey) * inverse
                step_e, step_f = fy * inverse, -ey * inverse
                met = True
                # Most rows stay within one repeat of the texture, and so need no wrapping.
                u, step_u = _span(a_s + e * e_s + f * f_s, step_e * e_s + step_f * f_s, count, columns, wrap_s)
                v, step_v = _span(a_t + e * e_t + f * f_t, step_e * e_t + step_f * f_t, count, rows, wrap_t)
                if min(u, v) >= 0 or not columns:
                    at = (int(y) * width + column) * CHANNELS
                    lux, step = (
                        (light + e * light_e + f * light_f) * share,
                        (step_e * light_e + step_f * light_f) * share,
                    )
                    for _ in range(count):
                        store(texels, at + LUX, load(texels, at + LUX) + lux)
                        if columns:
                            x0, y0 = u >> _BITS, first + (v >> _BITS) * columns
                            colour = _bilinear(texture, x0, x0 + 1, y0, y0 + columns, _fraction(u), _fraction(v))
                            store(texels, at + DIFFUSE, load(texels, at + DIFFUSE) + colour * share)
                        at, lux, u, v = at + CHANNELS, lux + step, u + step_u, v + step_v
                    continue
            else:
                k = run - row_count
                if met if k == 3 else not border[t, k]:
                    continue
                e, f, run_e, run_f = _ENDS[k]
                run_x, run_y = run_e * ex + run_f * fx, run_e * ey + run_f * fy
                count = int(min(1.5 * (abs(run_x) + abs(run_y)), 1e6)) + 1
                step_x, step_y, step_e, step_f = run_x / count, run_y / count, run_e / count, run_f / count
                e, f, weight = e + step_e / 2, f + step_f / 2, min(twice_area / 2, share) + 1e-9 if k == 3 else _GRAZE
                x, y = ax + e * ex + f * fx, ay + e * ey + f * fy
            for _ in range(count):
                if 0 <= x < width and 0 <= y < height:
                    at = (int(y) * width + int(x)) * CHANNELS
                    store(texels, at + LUX, load(texels, at + LUX) + (light + e * light_e + f * light_f) * weight)
                    if columns:
                        x0, x1, dx = _wrapped(a_s + e * e_s + f * f_s, columns, wrap_s)
                        y0, y1, dy = _wrapped(a_t + e * e_t + f * f_t, rows, wrap_t)
                        colour = _bilinear(texture, x0, x1, first + y0 * columns, first + y1 * columns, dx, dy)
                        store(texels, at + DIFFUSE, load(texels, at + DIFFUSE) + colour * weight)
                x, y, e, f = x + step_x, y + step_y, e + step_e, f + step_f
    for at in range(0, texels.size, CHANNELS):
        sums = load(texels, at + LUX)
        cover = sums[COVER]
        if cover > 0:
            mean = load(texels, at + DIFFUSE) / (cover * WHITE) if len(levels) else float4(1, 1, 1, 1)
            store(texels, at + LUX, sums / float4(cover, cover, cover, 1))
            store(texels, at + DIFFUSE, mean)


@compiled
def corner(vertices: Array, index: int, to_texels: Array) -> tuple[float, float, Float4, float, float]:
    """A vertex's x and y, its illuminance with a cover of 1, and its texture coordinates."""
    v, m = vertices[index], to_texels
    x = m[0, 3] + m[0, 0] * v[0] + m[0, 1] * v[1] + m[0, 2] * v[2]
    y = m[1, 3] + m[1, 0] * v[0] + m[1, 1] * v[1] + m[1, 2] * v[2]
    return x, y, float4(v[3], v[4], v[5], 1), v[6], v[7]


@compiled
def _bilinear(texture: Array, x0: int, x1: int, y0: int, y1: int, dx: float, dy: float) -> Float4:
    """`y0` and `y1` are the first texels of the two rows."""
    upper, lower = load(texture, 4 * (y0 + x0)), load(texture, 4 * (y1 + x0))
    upper = upper + (load(texture, 4 * (y0 + x1)) - upper) * dx
    lower = lower + (load(texture, 4 * (y1 + x1)) - lower) * dx
    return upper + (lower - upper) * dy


@compiled
def _span(coordinate: float, step: float, count: int, size: int, mode: int) -> tuple[int, int]:
    """Where a run of samples begins in a texture, and its step, in fixed-point texels: -1 if it reaches an edge."""
    begin = (coordinate - np.floor(coordinate) * (mode == REPEAT)) * size - 0.5
    step = step * size if count > 1 else 0.0
    if 1e-3 < begin < size - 1.001 and 1e-3 < begin + step * (count - 1) < size - 1.001:
        return int(begin * (1 << _BITS)), int(step * (1 << _BITS))
    return -1, 0


@compiled
def _fraction(place: int) -> Any:
    return np.float32(place & ((1 << _BITS) - 1)) * np.float32(0.5**_BITS)


@compiled
def _wrapped(coordinate: float, size: int, mode: int) -> tuple[int, int, float]:
    """The two texels on either side of a texture coordinate, and the share of the second."""
    place = coordinate * size - 0.5
    if 0 <= place < size - 1:
        return int(place), int(place) + 1, place - int(place)
    if mode == MIRROR:
        coordinate = 1 - abs(coordinate - 2 * np.floor(coordinate / 2) - 1)
    elif mode == CLAMP:
        coordinate = min(max(coordinate, 0.0), 1.0)
    else:
        coordinate -= np.floor(coordinate)
    place = coordinate * size + 0.5
    second = int(place)
    repeats = mode != MIRROR and mode != CLAMP
    before, after = (size - 1, 0) if repeats else (0, size - 1)
    return second - 1 if second > 0 else before, second if second < size else after, place - second
