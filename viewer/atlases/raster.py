"""A chart's fine triangles drawn into texels.

A texel has eight numbers: illuminance (red, green, blue), the diffuse texture (red, green, blue, alpha), and how much
of the texel the chart covers. Texel (x, y) has its centre at (x + 0.5, y + 0.5).
"""

import math
from dataclasses import dataclass

import numpy as np

from viewer.atlases.textures import WHITE, Mipmap
from viewer.core.arrays import Array, compiled
from viewer.core.mesh import CLAMP, MIRROR

LUX, DIFFUSE, ALPHA, COVER = 0, 3, 6, 7

ONE_SAMPLE = np.array([0.5])
FOUR_SAMPLES = np.array([0.375, 0.875, 0.125, 0.625])
"""How far across a texel the sample of each of its equal rows lies. Their mean is the texel's centre."""

# Where the three edges and the middle begin in (e, f), and how far they run.
_ENDS = ((0.0, 0.0, 1.0, 0.0), (1.0, 0.0, -1.0, 1.0), (0.0, 1.0, 0.0, -1.0), (1 / 3, 1 / 3, 0.0, 0.0))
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
    texels = np.zeros((*shape, 8), np.float32)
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
        np.empty((3, 7)),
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
    p: Array,
    texels: Array,
) -> None:
    """Each triangle is drawn as runs of samples: one for each row, one along each border edge, and its middle if it
    met no sample. A row of `p` is a corner (x, y, illuminance, s, t), and then the other two less the first.
    A sample is at (e, f) along those two edges.
    """
    height, width, rate = texels.shape[0], texels.shape[1], len(samples)
    share = 1 / rate
    for t in chosen:
        for k in range(3):
            v = triangles[t, k]
            for i in range(2):
                p[k, i] = to_texels[i, 3]
                for j in range(3):
                    p[k, i] += to_texels[i, j] * vertices[v, j]
            for i in range(5):
                p[k, 2 + i] = vertices[v, 3 + i]
        ax, ay, bx, by, cx, cy = p[0, 0], p[0, 1], p[1, 0], p[1, 1], p[2, 0], p[2, 1]
        top, bottom = min(ay, by, cy), max(ay, by, cy)
        if bottom < 0 or top > height or max(ax, bx, cx) < 0 or min(ax, bx, cx) > width:
            continue
        for i in range(7):
            p[1, i], p[2, i] = p[1, i] - p[0, i], p[2, i] - p[0, i]
        ex, ey, fx, fy = bx - ax, by - ay, cx - ax, cy - ay
        twice_area, inverse = abs(ex * fy - ey * fx), 1 / (ex * fy - ey * fx)
        slope_ab, slope_ac, slope_bc = ex / ey, fx / fy, (cx - bx) / (cy - by)

        # The mip level whose texels are about as far apart as the samples.
        first, columns, rows = 0, 0, 0
        if len(levels):
            covered = abs(p[1, 5] * p[2, 6] - p[1, 6] * p[2, 5]) * levels[0, 1] * levels[0, 2]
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
                x, step_x, step_y, weight = column + shift, 1.0, 0.0, share
                e, f = ((x - ax) * fy - (y - ay) * fx) * inverse, ((y - ay) * ex - (x - ax) * ey) * inverse
                step_e, step_f = fy * inverse, -ey * inverse
                met |= count > 0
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
                    tx, ty = np.uint32(x), np.uint32(y)
                    texels[ty, tx, COVER] += np.float32(weight)
                    for i in range(3):
                        texels[ty, tx, LUX + i] += np.float32(
                            weight * (p[0, 2 + i] + e * p[1, 2 + i] + f * p[2, 2 + i])
                        )
                    if columns:
                        x0, x1, dx = _wrapped(p[0, 5] + e * p[1, 5] + f * p[2, 5], columns, wrap_s)
                        y0, y1, dy = _wrapped(p[0, 6] + e * p[1, 6] + f * p[2, 6], rows, wrap_t)
                        i0, i1 = np.uint64(first + y0 * columns + x0), np.uint64(first + y0 * columns + x1)
                        i2, i3 = np.uint64(first + y1 * columns + x0), np.uint64(first + y1 * columns + x1)
                        lower, upper = dy * weight * (1 / WHITE), (1 - dy) * weight * (1 / WHITE)
                        w1, w3 = np.float32(dx * upper), np.float32(dx * lower)
                        w0, w2 = np.float32(upper) - w1, np.float32(lower) - w3
                        for i in range(4):
                            above = texture[i0, i] * w0 + texture[i1, i] * w1
                            texels[ty, tx, DIFFUSE + i] += above + texture[i2, i] * w2 + texture[i3, i] * w3
                x, y, e, f = x + step_x, y + step_y, e + step_e, f + step_f
    for row in range(height):
        for column in range(width):
            if texels[row, column, COVER] > 0:
                scale = 1 / texels[row, column, COVER]
                for i in range(COVER):
                    texels[row, column, i] = texels[row, column, i] * scale if i < DIFFUSE or len(levels) else 1.0


@compiled
def _wrapped(coordinate: float, size: int, mode: int) -> tuple[int, int, float]:
    """The two texels on either side of a texture coordinate, and the share of the second."""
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
