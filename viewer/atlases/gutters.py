"""The texels at and beyond a chart's border: filled from the nearest, then fitted so that no seam shows."""

import numpy as np

from viewer.atlases.float4 import float4, load, maximum, minimum, store
from viewer.atlases.raster import CHANNELS, COVER, DIFFUSE, LUX, FineMesh, corner
from viewer.core.arrays import Array, compiled, int64

_FAR = 20000  # an offset that leads to no known texel
_FEWEST_ROUNDS, _MOST_ROUNDS = 8, 80
_WORK = 5000  # samples times rounds: a short border, whose texels are large, is worth more rounds
_SAMPLES_A_TEXEL = 2
_OVERSHOOT = 1.5  # times the light on the border: more would show in the mip levels
_HOLD_EMPTY, _HOLD_FULL = 0.001, 1.0  # how firmly a texel keeps its value, against one texel's length of border

# A sample is its four bilinear weights, then the illuminance wanted and its length of border.
_WEIGHTS, _WANTED, _SAMPLE = 0, 4, 8
# A texel in the fit is its value, its first value, the most that it may become, the pull on it, its stiffness and hold.
_VALUE, _FIRST, _MOST, _PULL, _STIFFNESS, _HOLD, _TOUCHED = 0, 4, 8, 12, 16, 17, 18


def fill_gutter(texels: Array) -> None:
    """Give every texel that the chart does not cover the light and colour of the nearest that it does."""
    unknown, nearest = _nearest_known(texels[..., COVER] > 0)
    _spread(texels, unknown, nearest)


def fill_cells(known: Array, cell: int, *images: Array) -> None:
    """Give each texel of the images' unknown cells the value of the nearest texel in the nearest known cell."""
    corners = (np.multiply(np.divmod(cells, known.shape[1]), cell)[..., None] for cells in _nearest_known(known))
    own, nearest = corners
    own = own + np.arange(cell)
    places = (own, np.clip(own, nearest, nearest + cell - 1))
    to, source = (rows[:, :, None] * known.shape[1] * cell + columns[:, None] for rows, columns in places)
    for image in images:
        texels = image.reshape(known.size * cell**2, -1).view(f"V{image[0, 0].nbytes}")[:, 0]
        texels[to] = texels[source]


def _nearest_known(known: Array) -> tuple[Array, Array]:
    """The unknown texels, and the nearest known one to each, counted along the rows."""
    unknown = np.flatnonzero(~known) if known.any() else np.zeros(0, np.intp)
    offsets, nearest = np.zeros((len(known) + 2, known.shape[1] + 2, 2), np.int16), np.empty_like(unknown)
    offsets[0] = offsets[-1] = offsets[:, 0] = offsets[:, -1] = _FAR
    _sweep(unknown, known.shape[1], offsets.reshape(-1), nearest)
    return unknown, nearest


def match_border(texels: Array, fine_mesh: FineMesh, chosen: Array, to_texels: Array) -> None:
    """Adjust the illuminance so that a bilinear lookup on the chart's border gives the source's value there.

    Charts that meet then agree, whatever their densities, and whether or not they share vertices. It is a least-squares
    fit in which the texels outside the chart move most freely. `chosen` are the triangles with an edge on the border.
    """
    edges = np.empty((3 * len(chosen), 2, 5))
    edges = edges[: _border_edges(fine_mesh.vertices, fine_mesh.triangles, fine_mesh.border, chosen, to_texels, edges)]
    lengths = np.hypot(*(edges[:, 1, :2] - edges[:, 0, :2]).T)
    most = min(int(lengths.sum() * _SAMPLES_A_TEXEL) + len(edges), texels.size)
    slots = np.zeros(texels.shape[0] * texels.shape[1], np.int32)
    samples, touched = (
        np.empty((most, _SAMPLE), np.float32),
        np.empty((min(4 * most, len(slots)), _TOUCHED), np.float32),
    )
    corners, places = np.empty((most, 4), np.uint32), np.empty(len(touched), np.int32)
    count, used = _sample(edges, lengths, texels, slots, samples, corners, touched, places)
    rounds = min(max(_WORK // (count + 1), _FEWEST_ROUNDS), _MOST_ROUNDS)
    _fit(samples[:count], corners, touched[:used], rounds, places, texels)


@compiled
def _sweep(unknown: Array, width: int, offsets: Array, nearest: Array) -> None:
    """Two sweeps pass on each texel's offset to the nearest known one. `offsets` has a frame of one texel."""
    for sweep in range(2):
        back = 1 if sweep else -1
        for n in range(len(unknown)):
            i = len(unknown) - 1 - n if sweep else n
            at = 2 * (unknown[i] + 2 * int64(np.uint32(unknown[i]) // np.uint32(width)) + width + 3)
            dx, dy = (int64(offsets[at]), int64(offsets[at + 1])) if sweep else (_FAR, _FAR)
            for k in range(4):
                sx, sy = (back, 0) if k == 3 else (k - 1, back)
                beside = at + 2 * (sy * (width + 2) + sx)
                ox, oy = offsets[np.uint64(beside)] + sx, offsets[np.uint64(beside + 1)] + sy
                closer = (ox - sx != _FAR) & (ox * ox + oy * oy < dx * dx + dy * dy)
                dx, dy = ox if closer else dx, oy if closer else dy
            offsets[at], offsets[at + 1] = dx, dy
            nearest[i] = unknown[i] + (dy * width + dx if dx != _FAR else 0)


@compiled
def _spread(texels: Array, unknown: Array, nearest: Array) -> None:
    for i in range(len(unknown)):
        to, source = CHANNELS * unknown[i], CHANNELS * nearest[i]
        store(texels, to + LUX, load(texels, source + LUX) * float4(1, 1, 1, 0))
        store(texels, to + DIFFUSE, load(texels, source + DIFFUSE))


@compiled
def _border_edges(
    vertices: Array, triangles: Array, border: Array, chosen: Array, to_texels: Array, edges: Array
) -> int:
    """Fill in and count the edges. An end is x and y from the first texel's centre, and the illuminance."""
    count = 0
    for t in chosen:
        for k in range(3):
            for end in range(2 * border[t, k]):
                x, y, lux, _, _ = corner(vertices, triangles[t, (k + end) % 3], to_texels)
                row = edges[count, end]
                row[0], row[1], row[2], row[3], row[4] = x - 0.5, y - 0.5, lux[0], lux[1], lux[2]
            count += border[t, k]
    return count


@compiled
def _sample(
    edges: Array,
    lengths: Array,
    texels: Array,
    slots: Array,
    samples: Array,
    corners: Array,
    touched: Array,
    places: Array,
) -> tuple[int, int]:
    """Place samples along the edges, and count them and the texels that they touch.

    `corners` has each sample's four rows of `touched`, `places` each row's texel, and `slots` each texel's row plus 1.
    """
    count, used, height, width = 0, 0, texels.shape[0], texels.shape[1]
    for e in range(len(edges)):
        a, b, steps = edges[e, 0], edges[e, 1], int(min(lengths[e] * _SAMPLES_A_TEXEL, 1e6)) + 1
        length = lengths[e] / steps
        start, change = float4(a[2], a[3], a[4], length), float4(b[2] - a[2], b[3] - a[3], b[4] - a[4], 0)
        for n in range(steps):
            share = (n + 0.5) / steps
            x, y, wanted = a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), start + share * change
            if not (0 <= x < width - 1 and 0 <= y < height - 1) or count == len(samples):
                continue
            dx, dy = x - int(x), y - int(y)
            weights = float4(1 - dx, dx, 1 - dx, dx) * float4(1 - dy, 1 - dy, dy, dy)
            store(samples, count * _SAMPLE + _WEIGHTS, weights)
            store(samples, count * _SAMPLE + _WANTED, wanted)
            for k in range(4):
                place = (int(y) + (k >> 1)) * width + int(x) + (k & 1)
                if not slots[place]:
                    value = load(texels, place * CHANNELS + LUX)
                    for field in (_VALUE, _FIRST, _MOST):
                        store(touched, used * _TOUCHED + field, value)
                    store(touched, used * _TOUCHED + _PULL, float4(0, 0, 0, 0))
                    cover = min(value[COVER], 1.0)
                    touched[used, _STIFFNESS] = touched[used, _HOLD] = (
                        _HOLD_EMPTY + _HOLD_FULL * cover * cover * cover * cover
                    )
                    slots[place], places[used] = used + 1, place
                    used += 1
                row = slots[place] - 1
                corners[count, k] = row
                touched[row, _STIFFNESS] += weights[k] * length
                most = row * _TOUCHED + _MOST
                store(touched, most, maximum(load(touched, most), _OVERSHOOT * wanted))
            count += 1
    return count, used


@compiled
def _fit(samples: Array, corners: Array, touched: Array, rounds: int, places: Array, texels: Array) -> None:
    """Jacobi rounds, whose result goes back into the texels. The fourth lane of each colour goes along unused."""
    for _ in range(rounds):
        for s in range(len(samples)):
            weights, miss = load(samples, s * _SAMPLE + _WEIGHTS), load(samples, s * _SAMPLE + _WANTED)
            length = miss[3]
            for k in range(4):
                miss = miss - weights[k] * load(touched, corners[s, k] * _TOUCHED + _VALUE)
            for k in range(4):
                at = corners[s, k] * _TOUCHED + _PULL
                store(touched, at, load(touched, at) + miss * (weights[k] * length))
        for row in range(len(touched)):
            at = row * _TOUCHED
            value = load(touched, at + _VALUE)
            pull = load(touched, at + _PULL) + touched[row, _HOLD] * (load(touched, at + _FIRST) - value)
            value = maximum(value + pull * (1.5 / touched[row, _STIFFNESS]), 0)
            store(touched, at + _VALUE, minimum(value, load(touched, at + _MOST)))
            store(touched, at + _PULL, float4(0, 0, 0, 0))
    for row in range(len(touched)):
        value, at = load(touched, row * _TOUCHED + _VALUE), places[row] * CHANNELS + LUX
        store(texels, at, float4(value[0], value[1], value[2], load(texels, at)[COVER]))
