"""The texels at and beyond a chart's border: filled from the nearest, then fitted so that no seam shows."""

import math

import numpy as np

from viewer.atlases.raster import COVER, LUX, FineMesh
from viewer.core.arrays import Array, compiled, int64

_FEWEST_ROUNDS, _MOST_ROUNDS = 8, 80
_WORK = 5000  # samples times rounds: a short border, whose texels are large, is worth more rounds
_SAMPLES_A_TEXEL = 2
_OVERSHOOT = 1.5  # times the light on the border: more would show in the mip levels
_HOLD_EMPTY, _HOLD_FULL = 0.001, 1.0  # how firmly a texel keeps its value, against one texel's length of border


def fill_from_nearest(texels: Array, known: Array) -> None:
    """Give every unknown texel the value of the nearest known one. `texels` is height x width x any, contiguous."""
    nearest = np.empty((*known.shape, 2), np.int16)
    _fill(texels.view(np.uint8).reshape(*known.shape, -1), known, nearest)


def match_border(texels: Array, fine_mesh: FineMesh, chosen: Array, to_texels: Array) -> None:
    """Adjust the illuminance so that a bilinear lookup on the chart's border gives the source's value there.

    Charts that meet then agree, whatever their densities, and whether or not they share vertices. It is a least-squares
    fit in which the texels outside the chart move most freely. `chosen` are the triangles with an edge on the border.
    """
    row, k = np.nonzero(fine_mesh.border[chosen])
    ends = fine_mesh.vertices[fine_mesh.triangles[chosen[row, None], (k[:, None] + (0, 1)) % 3]]
    edges = np.concatenate([ends[..., :3] @ to_texels[:, :3].T + (to_texels[:, 3] - 0.5), ends[..., 3:6]], axis=2)
    lengths = np.hypot(*(edges[:, 1, :2] - edges[:, 0, :2]).T)
    most = min(int(lengths.sum() * _SAMPLES_A_TEXEL) + len(edges), texels.size)
    slots = np.zeros(texels.shape[0] * texels.shape[1], np.int32)
    samples, touched = np.empty((most, 8), np.float32), np.zeros((min(4 * most, len(slots)) + 1, 11), np.float32)
    places = np.empty(most, np.int32), np.empty(len(touched), np.int32)
    _fit(edges, lengths, texels.reshape(-1, 8), texels.shape[1], slots, samples, touched, *places)


@compiled
def _fill(texels: Array, known: Array, nearest: Array) -> None:
    """Two sweeps pass on each texel's offset to the nearest known one."""
    height, width = known.shape
    far = 20000
    for sweep in range(2):
        back = 1 if sweep else -1
        for i in range(height):
            y = height - 1 - i if sweep else i
            for j in range(width):
                x = width - 1 - j if sweep else j
                if known[y, x]:
                    nearest[y, x, 0] = nearest[y, x, 1] = 0
                    continue
                dx, dy = (int64(nearest[y, x, 0]), int64(nearest[y, x, 1])) if sweep else (far, far)
                for k in range(4):
                    sx, sy = (back, 0) if k == 3 else (k - 1, back)
                    if 0 <= x + sx < width and 0 <= y + sy < height and nearest[y + sy, x + sx, 0] != far:
                        ox, oy = nearest[y + sy, x + sx, 0] + sx, nearest[y + sy, x + sx, 1] + sy
                        if ox * ox + oy * oy < dx * dx + dy * dy:
                            dx, dy = ox, oy
                nearest[y, x, 0], nearest[y, x, 1] = dx, dy
                if sweep and dx != far:
                    for k in range(texels.shape[2]):
                        texels[y, x, k] = texels[y + dy, x + dx, k]


@compiled
def _fit(
    edges: Array,
    lengths: Array,
    texels: Array,
    width: int,
    slots: Array,
    samples: Array,
    touched: Array,
    corners: Array,
    places: Array,
) -> None:
    """Jacobi rounds. A sample is four bilinear weights, the wanted illuminance and its length of border; `corners`
    has its top-left texel. A row of `touched` is a texel's first value, the pull on it, its stiffness, its hold
    and the most that it may become.
    """
    count, used, height = 0, 0, len(texels) // width
    for e in range(len(edges)):
        steps = int(min(lengths[e] * _SAMPLES_A_TEXEL, 1e6)) + 1
        for n in range(steps):
            share = (n + 0.5) / steps
            x = edges[e, 0, 0] + share * (edges[e, 1, 0] - edges[e, 0, 0])
            y = edges[e, 0, 1] + share * (edges[e, 1, 1] - edges[e, 0, 1])
            if not (0 <= x < width - 1 and 0 <= y < height - 1) or count == len(samples):
                continue
            corners[count], samples[count, 7] = math.floor(y) * width + math.floor(x), lengths[e] / steps
            dx, dy = x - math.floor(x), y - math.floor(y)
            for i in range(3):
                samples[count, 4 + i] = edges[e, 0, 2 + i] + share * (edges[e, 1, 2 + i] - edges[e, 0, 2 + i])
            for k in range(4):
                samples[count, k] = (dx if k & 1 else 1 - dx) * (dy if k & 2 else 1 - dy)
                place = corners[count] + (k & 1) + (k >> 1) * width
                if not slots[place]:
                    used += 1
                    slots[place], places[used], cover = used, place, min(texels[place, COVER], 1.0)
                    touched[used, 6] = touched[used, 7] = _HOLD_EMPTY + _HOLD_FULL * cover * cover * cover * cover
                    for i in range(3):
                        touched[used, i] = touched[used, 8 + i] = texels[place, LUX + i]
                touched[slots[place], 6] += samples[count, k] * samples[count, 7]
                for i in range(3):
                    touched[slots[place], 8 + i] = max(touched[slots[place], 8 + i], _OVERSHOOT * samples[count, 4 + i])
            count += 1
    for _ in range(min(max(_WORK // (count + 1), _FEWEST_ROUNDS), _MOST_ROUNDS)):
        for s in range(count):
            for i in range(3):
                miss = samples[s, 4 + i]
                for k in range(4):
                    miss -= samples[s, k] * texels[corners[s] + (k & 1) + (k >> 1) * width, LUX + i]
                for k in range(4):
                    touched[slots[corners[s] + (k & 1) + (k >> 1) * width], 3 + i] += (
                        miss * samples[s, k] * samples[s, 7]
                    )
        for slot in range(1, used + 1):
            for i in range(3):
                value = texels[places[slot], LUX + i]
                pull = touched[slot, 3 + i] + touched[slot, 7] * (touched[slot, i] - value)
                value = min(max(value + 1.5 * pull / touched[slot, 6], 0.0), touched[slot, 8 + i])
                texels[places[slot], LUX + i], touched[slot, 3 + i] = value, 0
