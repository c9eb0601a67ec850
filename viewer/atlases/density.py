"""Texel density: how much each piece of a chart needs, and its share when the atlases cannot hold them all.

A density is texels to a unit of length, along a chart's u and along its v.
"""

import math
from dataclasses import dataclass

import numpy as np

from viewer.atlases.baker import Baker, in_parallel
from viewer.atlases.float4 import Float4, float4, load, maximum
from viewer.atlases.pieces import Pieces
from viewer.atlases.raster import COVER, ONE_SAMPLE
from viewer.core.arrays import Array, compiled
from viewer.core.progress import Task

_TEXELS_AN_EDGE = 8  # of a chart's typical fine triangle
_TEXELS_A_MODEL = 512  # across the whole model, at least
_LEAST_TRIAL, _MOST_TRIAL = 6, 2048  # texels along a chart's side
_TRIAL_TEXELS = 1 << 20  # at least, however small the atlases are
_SAMPLED_FROM, _BANDS = 640, 8  # rows of a trial, and the bands of them that are drawn
_SLOPE_WEIGHT = 0.05  # a plain gradient costs little: a bilinear lookup restores it
_THIN = 16  # texels
_THIN_WEIGHT, _MOST_WEIGHT = 1.0, 3.0  # times the usual weight
_MOST_STRETCH = 4.0  # between the two densities: mipmapping blurs a stretched texel along its length


@dataclass(frozen=True, eq=False)
class Densities:
    full: Array  # pieces x 2: the density at which nothing is lost beyond the threshold
    weight: Array  # pieces x 2: where texels are short, densities are in proportion to this

    def at(self, scale: float) -> Array:
        return np.minimum(self.full, scale * self.weight)

    def capped(self, pieces: Pieces, scale: float) -> "Densities":
        """With no weight far above the usual. A thin piece that is denser than the rest is read from mip levels that
        its gutter does not last for.
        """
        texels = pieces.area * self.at(scale).prod(axis=1)
        usual = np.average(np.sqrt(self.weight.prod(axis=1)), weights=texels + 1e-300)
        thin = pieces.extent * usual * scale < _THIN
        return Densities(self.full, np.minimum(self.weight, usual * np.where(thin, _THIN_WEIGHT, _MOST_WEIGHT)))

    @property
    def full_scale(self) -> float:
        """The scale at which every chart has all that it needs."""
        return float((self.full / self.weight).max())


class DensityEstimator:
    def __init__(self, baker: Baker, charts: Pieces, size: float, budget: int, threshold: float) -> None:
        self._baker, self._threshold = baker, threshold
        self._fine, self._textured = _fine_densities(baker, charts, size)
        self._density = _trial_density(self._fine * charts.extent, charts.extent, max(budget, _TRIAL_TEXELS))

    def estimate(self, pieces: Pieces, chosen: Array, task: Task, share: float) -> Densities:
        """Draw each chosen piece finely, halve it while it stays within the threshold, and measure its detail."""
        baker, charts, extent, count = self._baker, pieces.chart[chosen], pieces.extent[chosen], len(chosen)
        fine, triangles = self._fine[charts], baker.triangles(pieces)
        sides = _trial_sides(fine * extent, extent, self._density)
        drawn = sides / extent
        to_texels = baker.projections(charts, pieces.low[chosen], drawn, np.zeros(2))
        halvings, brightest, detail = np.zeros(count), np.zeros(count), np.zeros((count, 2))

        # A texture that is drawn below its own resolution may only seem flat.
        resolved = ~self._textured[charts] | (drawn >= fine * 0.999).all(axis=1)

        def show(i: int, top: int, rows: int) -> tuple[Array, Array]:
            shifted = to_texels[i] - ((0, 0, 0, 0), (0, 0, 0, top))
            texels = baker.draw(charts[i], triangles[chosen[i]], shifted, (rows, sides[i, 0]), ONE_SAMPLE)
            return baker.tone_map(charts[i], texels), texels[..., COVER].copy()

        def measure(i: int) -> None:
            if not resolved[i] and sides[i, 1] >= _SAMPLED_FROM:
                # Only its mean detail is wanted, which a quarter of its rows give. An empty row parts the bands.
                step = sides[i, 1] // _BANDS
                bands = [show(i, band * step + step * 3 // 8, step // 4) for band in range(_BANDS)]
                shown, cover = map(np.concatenate, zip(*bands, strict=True))
                cover[:: step // 4] = 0
                brightest[i] = _detail(shown.reshape(-1), cover, detail[i])
                if brightest[i] > 2 * self._threshold:
                    return
            shown, cover = show(i, 0, sides[i, 1])
            brightest[i] = _detail(shown.reshape(-1), cover, detail[i])
            halvings[i] = count_halvings(shown, cover, self._threshold)

        in_parallel(measure, sides.prod(axis=1) + 2000.0, task, share)
        resolved |= brightest <= 2 * self._threshold
        full = np.where((resolved & (halvings > 0))[:, None], drawn / 2 ** halvings[:, None], fine)
        return Densities(full, _weights((detail + 1e-4) * drawn**2))


def _weights(detail: Array) -> Array:
    """With a squared error of a / du^2 + b / dv^2, the least error in all for a number of texels has
    du dv in proportion to (a b)^(1/4), and du / dv = (a / b)^(1/2).
    """
    a, b = detail.T
    stretch = np.sqrt(np.clip(np.sqrt(a / b), 1 / _MOST_STRETCH, _MOST_STRETCH))
    mean = ((a / stretch**2 + b * stretch**2) / 2) ** 0.25
    return np.column_stack([mean * stretch, mean / stretch])


def _fine_densities(baker: Baker, charts: Pieces, size: float) -> tuple[Array, Array]:
    """Densities that resolve the fine mesh and the diffuse texture, and which charts have a texture."""
    sums = np.zeros((len(charts), 6))
    fine_mesh = baker.fine_mesh
    sizes = np.array([m.texture.pixels.shape[1::-1] if m.texture else (0, 0) for m in baker.materials], float)
    _sum_triangles(fine_mesh.vertices, fine_mesh.triangles, fine_mesh.chart_of, baker.axes, sizes, sums)
    area = sums[:, :1] + 1e-300
    light = _TEXELS_AN_EDGE * area / (sums[:, 1:3] + 1e-300)
    light = np.minimum(light, _TEXELS_AN_EDGE * np.sqrt(sums[:, 5:] + 1) * 64 / charts.extent)
    texture = sums[:, 3:5] / area
    return np.maximum(np.maximum(light, texture), _TEXELS_A_MODEL / size), texture.max(axis=1) > 0


def _trial_sides(wanted: Array, extent: Array, density: float) -> Array:
    """Columns and rows: as wanted, but no denser than `density`."""
    return np.ceil(np.clip(np.minimum(wanted, extent * density), _LEAST_TRIAL, _MOST_TRIAL)).astype(np.int64)


def _trial_density(wanted: Array, extent: Array, texels: int) -> float:
    """The density up to which the charts can be drawn with so many texels in all."""
    low, high = math.log((1 / extent).min()), math.log((wanted / extent).max()) + 1
    for _ in range(16):
        middle = (low + high) / 2
        fits = _trial_sides(wanted, extent, math.exp(middle)).prod(axis=1).sum() <= texels
        low, high = (middle, high) if fits else (low, middle)
    return math.exp(high)


@compiled
def _sum_triangles(vertices: Array, triangles: Array, chart_of: Array, axes: Array, sizes: Array, sums: Array) -> None:
    """For each chart: its area; weighted by that, its triangles' lengths and its texture's densities; their count."""
    for t in range(len(triangles)):
        chart, a, b, c = chart_of[t], triangles[t, 0], triangles[t, 1], triangles[t, 2]
        if chart < 0:
            continue
        ex = ey = fx = fy = 0.0
        for i in range(3):
            e, f = vertices[b, i] - vertices[a, i], vertices[c, i] - vertices[a, i]
            ex, ey = ex + e * axes[chart, 0, i], ey + e * axes[chart, 1, i]
            fx, fy = fx + f * axes[chart, 0, i], fy + f * axes[chart, 1, i]
        es, fs = (
            (vertices[b, 6] - vertices[a, 6]) * sizes[chart, 0],
            (vertices[c, 6] - vertices[a, 6]) * sizes[chart, 0],
        )
        et, ft = (
            (vertices[b, 7] - vertices[a, 7]) * sizes[chart, 1],
            (vertices[c, 7] - vertices[a, 7]) * sizes[chart, 1],
        )
        area = abs(ex * fy - ey * fx)
        sums[chart, 0] += area
        sums[chart, 1] += area * (abs(ex) + abs(fx) + abs(ex - fx)) / 2
        sums[chart, 2] += area * (abs(ey) + abs(fy) + abs(ey - fy)) / 2
        sums[chart, 3] += math.hypot(es * fy - fs * ey, et * fy - ft * ey)
        sums[chart, 4] += math.hypot(es * fx - fs * ex, et * fx - ft * ex)
        sums[chart, 5] += 1


@compiled
def _detail(shown: Array, cover: Array, detail: Array) -> float:
    """Fill in the mean squared change from texel to texel along x and along y, and give the brightest colour."""
    height, width = cover.shape
    brightest = float4(0, 0, 0, 0)
    for axis in range(2):
        dx, dy, total, count = 1 - axis, axis, 0.0, 1e-9
        apart = 5 * (dy * width + dx)
        for y in range(dy, height - dy):
            above, here, below, sums = cover[y - dy], cover[y], cover[y + dy], float4(0, 0, 0, 0)
            for x in range(dx, width - dx):
                at = 5 * (y * width + x)
                colour = load(shown, at)
                brightest = maximum(brightest, colour)
                if here[np.uint64(x)] > 0.5 and above[np.uint64(x - dx)] > 0.5 and below[np.uint64(x + dx)] > 0.5:
                    count += 1
                    sums = sums + _roughness(load(shown, at - apart), colour, load(shown, at + apart))
                    grey = _roughness(load(shown, at + 1 - apart), load(shown, at + 1), load(shown, at + 1 + apart))
                    total += grey[3]
            total += sums[0] + sums[1] + sums[2] + sums[3]
        detail[axis] = total / count
    return max(brightest[0], brightest[1], brightest[2])


@compiled
def _roughness(before: Float4, here: Float4, after: Float4) -> Float4:
    slope = after - here
    bend = slope - (here - before)
    return bend * bend + _SLOPE_WEIGHT * slope * slope


@compiled
def count_halvings(shown: Array, cover: Array, threshold: float) -> int:
    """How often the texels can be halved with every 2 x 2 block within `threshold` of its mean. It uses them up.

    Blocks at odd places count too, or an edge that fell between two blocks would pass unseen.
    """
    height, width = cover.shape
    halvings = 0
    while height > 2 or width > 2:
        for y in range(height):
            for x in range(width):
                for i in range(shown.shape[2]):
                    total, least, most, count = 0.0, np.inf, -np.inf, 0
                    for row in range(y, min(y + 2, height)):
                        for column in range(x, min(x + 2, width)):
                            if cover[row, column] > 0:
                                value = np.float64(shown[row, column, i])
                                total, least, most = total + value, min(least, value), max(most, value)
                                count += 1
                    mean = total / max(count, 1)
                    if max(most - mean, mean - least) > threshold:
                        return halvings
                    if not (x | y) & 1:
                        shown[y // 2, x // 2, i] = mean
                        if i + 1 == shown.shape[2]:
                            cover[y // 2, x // 2] = count
        height, width, halvings = (height + 1) // 2, (width + 1) // 2, halvings + 1
    return halvings
