"""Step 2: a chart's fine triangles drawn into texels.

A texel has eight numbers: illuminance (red, green, blue), the diffuse texture (red, green, blue, alpha), and how much
of the texel the chart covers. Texel (x, y) has its centre at (x + 0.5, y + 0.5).
"""

import math
from dataclasses import dataclass

import numpy as np

from viewer.core.arrays import Array, compiled
from viewer.lightmap.convert.textures import WHITE, Mipmap
from viewer.lightmap.model import CLAMP, MIRROR

LUX, DIFFUSE, ALPHA, COVER = 0, 3, 6, 7

ONE_SAMPLE = np.array([0.5])
FOUR_SAMPLES = np.array([0.375, 0.875, 0.125, 0.625])
"""How far across a texel the sample of each of its equal rows lies. Their mean is the texel's centre."""

_GRAZE = 1e-3  # the weight of a sample on the border, which counts only in a texel that has no other


@dataclass(frozen=True, eq=False)
class Lit:
    """The fine triangles, as they are baked."""

    vertices: Array  # n x 8, float64: position, illuminance and texture coordinates
    triangles: Array
    chart_of: Array
    border: Array  # triangles x 3: whether the edge that leaves each corner is on its chart's border


def rasterise(
    lit: Lit, chosen: Array, to_texels: Array, shape: tuple[int, int], texture: Mipmap, samples: Array
) -> Array:
    """The mean over each texel. `to_texels` is 2 x 4: it takes a position and 1 to x and y."""
    texels = np.zeros((*shape, 8), np.float32)
    _draw(
        lit.vertices,
        lit.triangles,
        lit.border,
        chosen,
        to_texels,
        texture.texels,
        texture.levels,
        *texture.wrap,
        samples,
        np.empty((5, 7)),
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
    met no sample. Rows 0 to 2 of `p` are the corners (x, y, illuminance, s, t), and rows 3 and 4 a run's two ends.
    """
    height, width, rate = texels.shape[0], texels.shape[1], len(samples)
    for t in chosen:
        for k in range(3):
            v = triangles[t, k]
            for i in range(2):
                p[k, i] = to_texels[i, 3]
                for j in range(3):
                    p[k, i] += to_texels[i, j] * vertices[v, j]
            for i in range(5):
                p[k, 2 + i] = vertices[v, 3 + i]
        top, bottom = min(p[0, 1], p[1, 1], p[2, 1]), max(p[0, 1], p[1, 1], p[2, 1])
        if bottom < 0 or top > height or max(p[0, 0], p[1, 0], p[2, 0]) < 0 or min(p[0, 0], p[1, 0], p[2, 0]) > width:
            continue
        ex, ey, fx, fy = p[1, 0] - p[0, 0], p[1, 1] - p[0, 1], p[2, 0] - p[0, 0], p[2, 1] - p[0, 1]
        twice_area = abs(ex * fy - ey * fx)

        # The mip level whose texels are about as far apart as the samples.
        first, columns, rows = 0, 0, 0
        if len(levels):
            es, et = (p[1, 5] - p[0, 5]) * levels[0, 1], (p[1, 6] - p[0, 6]) * levels[0, 2]
            fs, ft = (p[2, 5] - p[0, 5]) * levels[0, 1], (p[2, 6] - p[0, 6]) * levels[0, 2]
            spacing, level = abs(es * ft - et * fs) / (twice_area * rate + 1e-30), 0
            while spacing > 3 and level + 1 < len(levels):
                spacing, level = spacing / 4, level + 1
            first, columns, rows = levels[level, 0], levels[level, 1], levels[level, 2]

        first_row = max(math.ceil(top * rate - 0.5), 0)
        row_count, met = max(min(math.ceil(bottom * rate - 0.5), height * rate) - first_row, 0), False
        for run in range(row_count + 4):
            if run < row_count:
                y = (first_row + run + 0.5) / rate
                p[3, 0], p[4, 0] = np.inf, -np.inf
                for k in range(3):
                    a, b = (k, (k + 1) % 3) if p[k, 1] < p[(k + 1) % 3, 1] else ((k + 1) % 3, k)
                    if p[a, 1] <= y < p[b, 1]:
                        share = (y - p[a, 1]) / (p[b, 1] - p[a, 1])
                        x = p[a, 0] + share * (p[b, 0] - p[a, 0])
                        for end in range(3, 5):
                            if x < p[3, 0] if end == 3 else x > p[4, 0]:
                                for i in range(7):
                                    p[end, i] = p[a, i] + share * (p[b, i] - p[a, i])
                if not p[3, 0] < p[4, 0]:
                    continue
                shift = samples[(first_row + run) % rate]
                column = max(math.ceil(p[3, 0] - shift), 0)
                count, step = min(math.ceil(p[4, 0] - shift), width) - column, 1 / (p[4, 0] - p[3, 0])
                start, weight = (column + shift - p[3, 0]) * step, 1 / rate
                met |= count > 0
            elif run < row_count + 3:
                k = run - row_count
                if not border[t, k]:
                    continue
                for i in range(7):
                    p[3, i], p[4, i] = p[k, i], p[(k + 1) % 3, i]
                count = int(min(1.5 * (abs(p[4, 0] - p[3, 0]) + abs(p[4, 1] - p[3, 1])), 1e6)) + 1
                start, step, weight = 0.5 / count, 1 / count, _GRAZE
            else:
                for i in range(7):
                    p[3, i] = p[4, i] = (p[0, i] + p[1, i] + p[2, i]) / 3
                count, start, step, weight = 0 if met else 1, 0.0, 0.0, min(twice_area / 2, 1 / rate) + 1e-9
            # Held in variables, these are not read again after each store.
            x, y, red, green, blue = p[3, 0], p[3, 1], p[3, 2] * weight, p[3, 3] * weight, p[3, 4] * weight
            run_x, run_y, s, run_s, r, run_r = (
                p[4, 0] - x,
                p[4, 1] - y,
                p[3, 5],
                p[4, 5] - p[3, 5],
                p[3, 6],
                p[4, 6] - p[3, 6],
            )
            run_red, run_green, run_blue = p[4, 2] * weight - red, p[4, 3] * weight - green, p[4, 4] * weight - blue
            for n in range(count):
                share = start + n * step
                if not (0 <= x + share * run_x < width and 0 <= y + share * run_y < height):
                    continue
                tx, ty = np.uint32(x + share * run_x), np.uint32(y + share * run_y)
                texels[ty, tx, LUX] += np.float32(red + share * run_red)
                texels[ty, tx, LUX + 1] += np.float32(green + share * run_green)
                texels[ty, tx, LUX + 2] += np.float32(blue + share * run_blue)
                texels[ty, tx, COVER] += np.float32(weight)
                if columns:
                    x0, x1, dx = _wrapped(s + share * run_s, columns, wrap_s)
                    y0, y1, dy = _wrapped(r + share * run_r, rows, wrap_t)
                    i00, i01 = np.uint64(first + y0 * columns + x0), np.uint64(first + y0 * columns + x1)
                    i10, i11 = np.uint64(first + y1 * columns + x0), np.uint64(first + y1 * columns + x1)
                    lower, upper = dy * (weight / WHITE), (1 - dy) * (weight / WHITE)
                    w01, w11 = np.float32(dx * upper), np.float32(dx * lower)
                    w00, w10 = np.float32(upper) - w01, np.float32(lower) - w11
                    for i in range(4):
                        near = np.float32(texture[i00, i]) * w00 + np.float32(texture[i01, i]) * w01
                        texels[ty, tx, DIFFUSE + i] += (
                            near + np.float32(texture[i10, i]) * w10 + np.float32(texture[i11, i]) * w11
                        )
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
