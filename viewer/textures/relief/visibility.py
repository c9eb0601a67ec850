"""Working out the tables of `best`: what each direction sees of a material, and where its horizons are."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import BYTE_TO_LINEAR, LUMINANCE, to_bytes, to_srgb
from viewer.core.mipmaps import mip_chain
from viewer.core.progress import Task, progress
from viewer.core.workers import cores, parallel_map
from viewer.formats.image.material import TOP
from viewer.textures.relief import layout, sweeps
from viewer.textures.relief.maps import on_grid
from viewer.textures.relief.pyramid import span

_HITS = 2048
"""Rays a direction from which the odds of shadow are counted."""
_STEEPER_SHARE = np.float32(0.02)
"""How much the next steeper view counts. It fills in what the table's direction just fails to see."""
_NEIGHBOURS_SHARES = (0.1, 0.6)
"""How much a texel's neighbours count, at RING_LEVEL and above it. A hidden texel takes their colour, so that its own
cannot leak into a fetch."""
_MOST_THREADS = 4
_SRGB_STEPS = 8191
_TO_SRGB = to_bytes(to_srgb(np.arange(_SRGB_STEPS + 1) / _SRGB_STEPS))

# The channels of a texel's values. Normals and occlusion are weighted by luminance, since bright texels show more of
# their light.
_COLOUR, _NORMAL, _OCCLUSION, _HEIGHT, _RAYS = slice(0, 3), slice(3, 6), 6, 7, 8


@dataclass(frozen=True)
class _Azimuth:
    images: list[Array]  # a level each: rings x side x side x 8 bytes
    hits: Array  # rings x _HITS texel indices
    horizon: Array  # towards the opposite azimuth: the steepness at each texel, as bytes
    moments: list[Array]  # its mean and its deviation, from level 1 on


def build_tables(colours: Array, normals: Array, heights: Array, depth: float) -> dict[str, Array]:
    """Arrays by name, from and as those that viewer/textures/relief/prepared.py describes."""
    side = min(max(span(heights), span(colours[..., 0]), layout.SMALLEST_GRID), layout.LARGEST_GRID)
    values, rings = _values(colours, normals, heights, side), layout.rings_of(layout.RING_LEVEL)
    with progress("Tracing the relief", layout.AZIMUTHS + len(rings)) as task:
        swept: dict[int, _Azimuth] = {}
        seen = np.zeros((len(rings), side, side), np.float32)
        threads = min(cores(), _MOST_THREADS)
        for quarter, counts in parallel_map(lambda turns: _sweep_quarter(values, turns, task), range(4), threads):
            swept |= quarter
            seen += counts
        azimuths = [swept[index] for index in range(layout.AZIMUTHS)]
        sunward = azimuths[layout.AZIMUTHS // 2 :] + azimuths[: layout.AZIMUTHS // 2]
        jobs: list[Callable[[], Any]] = [partial(_shadow_odds, values, azimuths, sunward, depth)]
        jobs += [partial(_any_azimuth, values, counts, task) for counts in _with_steeper(seen)]
        odds, *by_ring = parallel_map(lambda job: job(), jobs, threads)
    images = [_encoded(level)[None] for level in islice(mip_chain(values), layout.RING_LEVEL)] + [np.stack(by_ring)]
    for views in zip(*(azimuth.images for azimuth in azimuths), strict=True):
        oblique = (view[ring] for ring in layout.rings_of(len(images))[1:] for view in views)
        images.append(np.stack([views[0][0], *oblique]))
    tables = {"odds": odds}
    for level, image in enumerate(images):
        halves = image.view(np.uint32)
        tables[f"looks{level}"] = halves[..., :1].copy().view(np.uint8)
        tables[f"facings{level}"] = halves[..., 1:].copy().view(np.uint8)
    for level, moments in enumerate(zip(*(sun.moments for sun in sunward), strict=True), 1):
        own = np.stack(moments)
        threes = np.stack([own[::2], own[1::2], np.roll(own[::2], -1, axis=0)], axis=-1)
        spread = (threes[..., 1, :] @ np.array([1, 2, 1], np.uint16) + 2) // 4
        tables[f"horizons{level}"] = np.concatenate([threes[..., 0, :], spread[..., None].astype(np.uint8)], axis=-1)
    return tables


def _values(colours: Array, normals: Array, heights: Array, side: int) -> Array:
    values, shares = np.empty((side, side, sweeps.CHANNELS), np.float32), np.linspace(0, 1, 256, dtype=np.float32)
    for channel in range(3):
        values[..., _COLOUR][..., channel] = on_grid(colours[..., channel], BYTE_TO_LINEAR, side)
    brightness = _brightness(values)
    for channel in range(3):
        values[..., _NORMAL][..., channel] = on_grid(normals[..., channel], 2 * shares - 1, side) * brightness
    values[..., _OCCLUSION] = on_grid(colours[..., 3], shares, side) * brightness
    values[..., _HEIGHT] = on_grid(heights, np.linspace(0, 1, TOP + 1, dtype=np.float32), side)
    return values


def _brightness(values: Array) -> Array:
    return np.maximum(values[..., _COLOUR] @ np.array(LUMINANCE, np.float32), 0) + 1e-3


def _sweep_quarter(values: Array, turns: int, task: Task) -> tuple[dict[int, _Azimuth], Array]:
    """The azimuths within 45 degrees of an axis, and the rays that they land on each texel, a ring at a time.

    The map is turned until that axis runs down its rows, and the results are turned back.
    """
    side = len(values)
    turned = np.ascontiguousarray(np.rot90(values, turns - 1))
    heights = np.ascontiguousarray(turned[..., _HEIGHT])
    indices = np.rot90(np.arange(side * side, dtype=np.int32).reshape(side, side), turns - 1).ravel()
    counts, found = np.zeros((len(layout.rings_of(layout.RING_LEVEL)), side, side), np.float32), {}

    def back(maps: Array, axis: int) -> Array:
        return np.rot90(maps, 1 - turns, axes=(axis, axis + 1))

    for index in range(layout.AZIMUTHS):
        quarters, tangent = layout.heading(index)
        if quarters % 4 != turns:
            continue
        stride = math.hypot(1, tangent) / side  # in repeats a row
        sums = np.zeros((layout.RINGS, *[side >> layout.AZIMUTH_LEVEL] * 2, sweeps.CHANNELS + 1), np.float32)
        hits = np.zeros((layout.RINGS, _HITS), np.int64)
        falls = (stride / np.maximum(layout.RUNS, 1e-6)).astype(np.float32)
        sector = layout.angle(index + 1) - layout.angle(index - 1)
        # Slanting lines cross every column, so on the largest grid half of them are enough.
        apart = 2 if tangent and side == layout.LARGEST_GRID else 1
        sweeps.sweep_visibility(turned, -tangent, apart, falls, sums, counts, sector, hits)
        images = [_encoded(_unbiased(level)) for level in mip_chain(_with_steeper(back(sums, 1)))]
        rise = np.empty_like(heights)
        sweeps.sweep_horizons(heights, -tangent, layout.SHADOW_LIFT, rise)
        rise *= np.float32(layout.STEEP_RUN / stride)
        horizon = rise / (rise + 1)
        moments = [back(level, 0) for level in _moments(horizon)]
        found[index] = _Azimuth(images, indices.take(hits), back(to_bytes(horizon), 0), moments)
        task.advance()
    return found, back(counts, 1)


def _any_azimuth(values: Array, counts: Array, task: Task) -> Array:
    """One ring's image at RING_LEVEL."""
    image = _encoded(_means(sweeps.weighted_sums(values, counts), _NEIGHBOURS_SHARES[0]))
    task.advance()
    return image


def _with_steeper(rings: Array) -> Array:
    for ring in range(1, len(rings)):
        rings[ring] += _STEEPER_SHARE * rings[ring - 1]
    return rings


def _means(sums: Array, neighbours: float) -> Array:
    sums = sums + np.float32(neighbours) * _blurred(sums)
    return sums[..., :_RAYS] / sums[..., _RAYS:]


def _unbiased(sums: Array) -> Array:
    """Means for each ring. Where a texel is as long as the run, a sweep gives neighbours equal shares, although one
    may catch more rays. What that does to the colour is put right here."""
    means, around = _means(sums, _NEIGHBOURS_SHARES[-1]), _blurred(sums)
    blind = np.minimum(1 / (sums.shape[1] * layout.RUNS + 1e-9), 1).astype(np.float32)[:, None, None, None]
    means += blind * (around[..., :_RAYS] / around[..., _RAYS:] - _blurred(means))
    return means


def _blurred(maps: Array) -> Array:
    for axis in (-2, -3):
        maps = np.roll(maps, 1, axis) + np.roll(maps, -1, axis) + 2 * maps
    return maps / 16


def _moments(horizon: Array) -> Iterator[Array]:
    powers = zip(mip_chain(horizon[..., None]), mip_chain(np.square(horizon)[..., None]), strict=True)
    for mean, square in islice(powers, 1, None):
        yield to_bytes(np.dstack([mean, 2 * np.sqrt(np.maximum(square - mean * mean, 0))]))


def _encoded(values: Array) -> Array:
    """Mean values as eight bytes: sRGB colour, height, the normal, and occlusion."""
    image = np.zeros(values.shape, np.uint8)
    image[..., :3] = _TO_SRGB.take((values[..., _COLOUR] * _SRGB_STEPS + 0.5).astype(np.int32), mode="clip")
    image[..., 3] = to_bytes(values[..., _HEIGHT])
    brightness = _brightness(values)
    image[..., 4:7] = to_bytes(values[..., _NORMAL] * (0.5 / brightness[..., None]) + 0.5)
    image[..., 7] = to_bytes(values[..., _OCCLUSION] / brightness)
    return image


def _shadow_odds(values: Array, views: list[_Azimuth], suns: list[_Azimuth], depth: float) -> Array:
    """For each view and sun, how much likelier a visible point is to be lit than the horizons' moments say.

    What the eye sees lies high, and so does what the sun sees. The shift that puts it right is laid out as
    (ring, sun's steepness) x (view's azimuth, sun's azimuth and the first again). A texel holds those of its own
    view, of the next azimuth, of the next ring, and of both.
    """
    steepness = ((np.arange(layout.SUN_HEIGHTS) + 0.5) / layout.SUN_HEIGHTS).astype(np.float32)
    elevation = np.arctan2(depth * steepness, layout.STEEP_RUN * (1 - steepness))
    hits = np.stack([view.hits for view in views], axis=1)
    normals = values.reshape(-1, sweeps.CHANNELS)[hits, _NORMAL]
    odds = np.empty((layout.RINGS, layout.SUN_HEIGHTS, layout.AZIMUTHS, layout.AZIMUTHS + 1), np.float32)
    for index, sun in enumerate(suns):
        angle = layout.angle(index)
        toward, up = normals[..., 0] * math.cos(angle) + normals[..., 1] * math.sin(angle), normals[..., 2].copy()
        horizon = sun.horizon.take(hits) / np.float32(255)
        mean, spread = sun.moments[-1][0, 0] / 255
        for step, (steep, tilt) in enumerate(zip(steepness, elevation, strict=True)):
            light = np.maximum(toward * math.cos(tilt) + up * math.sin(tilt), 1e-9)
            lit = np.clip((light * (horizon < steep)).sum(axis=-1) / light.sum(axis=-1), 0, 1)
            guess = np.clip((steep - mean) / max(spread, layout.SHARPEST), -1, 1)
            odds[:, step, :, index] = 2 * np.sin(np.arcsin(2 * lit - 1) / 3) - guess  # the inverse of smoothstep
    odds[..., -1] = odds[..., 0]
    pairs = np.stack([odds, np.roll(odds, -1, axis=2)], axis=-1)
    fours = np.concatenate([pairs[:-1], pairs[1:]], axis=-1)
    return to_bytes(fours / (2 * layout.MOST_ODDS) + 0.5).reshape((layout.RINGS - 1) * layout.SUN_HEIGHTS, -1, 4)
