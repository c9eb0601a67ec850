"""Working out the tables of `best`: what each direction sees of a material, and where its horizons are."""

import math
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import BYTE_TO_LINEAR, LUMINANCE, to_bytes, to_srgb
from viewer.core.progress import progress
from viewer.relief import layout, sweeps
from viewer.relief.material import TOP, Material, resampled
from viewer.relief.pyramid import span

_HITS = 2048
"""Rays a direction from which the odds of shadow are counted."""
_STEEPER_SHARE = float(os.environ.get("SS", 0.02))
"""How much the next steeper view counts. It fills in what the table's direction just fails to see."""
_PARENT = float(os.environ.get("PP", 0.2))
_SRGB_STEPS = 8191
_TO_SRGB = to_bytes(to_srgb(np.arange(_SRGB_STEPS + 1) / _SRGB_STEPS))

# The channels of a texel's values. Normals are weighted by luminance, since bright texels show more of their light.
_COLOUR, _NORMAL, _BRIGHTNESS, _HEIGHT, _RAYS = slice(0, 3), slice(3, 6), 6, 7, 8


@dataclass(frozen=True)
class _Azimuth:
    looks: list[Array]  # a level each: rings x side x side x 4 bytes
    facings: list[Array]
    hits: Array  # rings x _HITS texel indices
    horizon: Array  # towards the opposite azimuth: the steepness at each texel
    moments: list[Array]  # its mean and its deviation, a level each


def build_tables(material: Material, normals: Array, depth: float) -> dict[str, Array]:
    """Arrays by name, as viewer/relief/prepared.py describes them."""
    side = min(max(span(material.heights), span(material.colours[..., 0]), layout.SMALLEST_GRID), layout.LARGEST_GRID)
    values = _values(material, normals, side)
    with (
        progress("Tracing the relief", layout.AZIMUTHS) as task,
        ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool,
    ):
        azimuths = []
        for swept in pool.map(lambda index: _sweep(values, index), range(layout.AZIMUTHS)):
            azimuths.append(swept)
            task.advance()
    tables = {}
    for level, plain in zip(range(layout.VIEW_LEVEL), _levels(values), strict=False):
        tables[f"looks{level}"], tables[f"facings{level}"] = (image[None, None] for image in _encoded(plain))
    for index in range(len(azimuths[0].looks)):
        level = index + layout.VIEW_LEVEL
        tables[f"looks{level}"] = np.stack([azimuth.looks[index] for azimuth in azimuths], axis=1)
        tables[f"facings{level}"] = np.stack([azimuth.facings[index] for azimuth in azimuths], axis=1)
    sunward = azimuths[layout.AZIMUTHS // 2 :] + azimuths[: layout.AZIMUTHS // 2]
    for index in range(len(sunward[0].moments)):
        own = np.stack([azimuth.moments[index] for azimuth in sunward])
        pairs = np.concatenate([own, np.roll(own, -1, axis=0)], axis=-1)
        tables[f"horizons{index + layout.HORIZON_LEVEL}"] = pairs.reshape(4, -1, *pairs.shape[1:])
    tables["odds"] = _shadow_odds(values, azimuths, sunward, depth)
    return tables


def _values(material: Material, normals: Array, side: int) -> Array:
    values = np.empty((side, side, sweeps.CHANNELS), np.float32)
    values[..., _COLOUR] = resampled(BYTE_TO_LINEAR[material.colours[..., :3]], side, side)
    values[..., _BRIGHTNESS] = values[..., _COLOUR] @ np.float32(LUMINANCE) + 1e-3
    values[..., _NORMAL] = resampled(normals, side, side) * values[..., _BRIGHTNESS, None]
    values[..., _HEIGHT] = resampled(material.heights.astype(np.float32) / TOP, side, side)
    return values


def _sweep(values: Array, index: int) -> _Azimuth:
    """Turn the map until this azimuth runs within 45 degrees of down its rows, sweep it, and turn the results back."""
    quarters, tangent = layout.heading(index)
    side, turns, shift = len(values), quarters - 1, -tangent
    stride = math.hypot(1, shift) / side  # in repeats a row
    turned = np.ascontiguousarray(np.rot90(values, turns))
    heights = np.ascontiguousarray(turned[..., _HEIGHT])

    cells = side >> layout.VIEW_LEVEL
    sums = np.zeros((layout.RINGS, cells, cells, sweeps.CHANNELS + 1), np.float32)
    hits = np.zeros((layout.RINGS, _HITS), np.int64)
    falls = (stride / np.maximum(layout.RUNS, 1e-6)).astype(np.float32)
    sweeps.land_rays(heights, turned, shift, falls, sums, hits)
    for ring in range(1, layout.RINGS):
        sums[ring] += np.float32(_STEEPER_SHARE) * sums[ring - 1]
    levels = list(_levels(np.rot90(sums, -turns, axes=(1, 2))))
    levels = [level + np.float32(_PARENT) * _blurred(level) for level in levels]
    encoded = [_encoded(level[..., :_RAYS] / level[..., _RAYS:]) for level in levels]
    hits = np.rot90(np.arange(side * side).reshape(side, side), turns)[hits // side, hits % side]

    slopes = np.empty_like(heights)
    sweeps.look_back(heights, shift, layout.SHADOW_LIFT, slopes)
    rise = np.rot90(slopes, -turns) * np.float32(layout.STEEP_RUN / stride)
    horizon = rise / (rise + 1)
    powers = zip(_levels(horizon[..., None]), _levels(np.square(horizon)[..., None]), strict=True)
    moments = [
        to_bytes(np.dstack([mean, 2 * np.sqrt(np.maximum(square - mean * mean, 0))]))
        for mean, square in list(powers)[layout.HORIZON_LEVEL :]
    ]
    return _Azimuth([pair[0] for pair in encoded], [pair[1] for pair in encoded], hits, horizon.ravel(), moments)


def _levels(maps: Array) -> Iterator[Array]:
    """Maps (... x side x side x channels), and their means down to one texel."""
    yield maps
    while maps.shape[-2] > 1:
        maps = maps[..., ::2, :, :] + maps[..., 1::2, :, :]
        maps = (maps[..., ::2, :] + maps[..., 1::2, :]) * np.float32(0.25)
        yield maps


def _blurred(maps: Array) -> Array:
    for axis in (-2, -3):
        maps = (np.roll(maps, 1, axis) + np.roll(maps, -1, axis) + 2 * maps) * np.float32(0.25)
    return maps


def _encoded(values: Array) -> tuple[Array, Array]:
    """Mean values as bytes: sRGB colour with height, and the normal."""
    looks, facings = np.zeros((2, *values.shape[:-1], 4), np.uint8)
    looks[..., :3] = _TO_SRGB.take((values[..., _COLOUR] * _SRGB_STEPS + 0.5).astype(np.int32), mode="clip")
    looks[..., 3] = to_bytes(values[..., _HEIGHT])
    facings[..., :3] = to_bytes(values[..., _NORMAL] * (0.5 / values[..., _BRIGHTNESS, None]) + 0.5)
    return looks, facings


def _shadow_odds(values: Array, views: list[_Azimuth], suns: list[_Azimuth], depth: float) -> Array:
    """For each view and sun, how much likelier a visible point is to be lit than the horizons' moments say.

    What the eye sees lies high, and so does what the sun sees. The logarithm of the odds is laid out as
    (ring, sun's steepness) x (view's azimuth, sun's azimuth and the first again).
    """
    steepness = ((np.arange(layout.SUN_HEIGHTS) + 0.5) / layout.SUN_HEIGHTS).astype(np.float32)
    elevation = np.arctan2(depth * steepness, layout.STEEP_RUN * (1 - steepness))
    hits = np.stack([view.hits for view in views], axis=1)
    normals = values.reshape(-1, sweeps.CHANNELS)[hits, _NORMAL]
    odds = np.empty((layout.RINGS, layout.SUN_HEIGHTS, layout.AZIMUTHS, layout.AZIMUTHS + 1), np.float32)
    for index, sun in enumerate(suns):
        quarters, tangent = layout.heading(index)
        angle = quarters * math.pi / 2 + math.atan(tangent)
        toward, up = normals[..., 0] * math.cos(angle) + normals[..., 1] * math.sin(angle), normals[..., 2].copy()
        horizon = sun.horizon[hits]
        mean, deviation = sun.moments[-1][0, 0] / (255, 510)
        for step, (steep, tilt) in enumerate(zip(steepness, elevation, strict=True)):
            light = np.maximum(toward * math.cos(tilt) + up * math.sin(tilt), 1e-9)
            lit = np.clip((light * (horizon < steep)).sum(axis=-1) / light.sum(axis=-1), 0.002, 0.998)
            guess = layout.LOGISTIC * (steep - mean) / max(deviation, 0.01)
            odds[:, step, :, index] = np.log(lit / (1 - lit)) - np.clip(guess, -6.2, 6.2)
    odds[..., -1] = odds[..., 0]
    return odds.reshape(layout.RINGS * layout.SUN_HEIGHTS, -1, 1)
