"""What grows or lies on each cell, and how much light reaches it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from viewer.core.arrays import Array
from viewer.demos.valley import plan
from viewer.demos.valley.grids import blur3x3, low_pass, mix, noise, slope, smoothstep
from viewer.demos.valley.mountains import Land

_TREE_LINE, _SNOW_LINE = 1260.0, 1930.0
_BAND_ROWS = 32


class NoiseFields(NamedTuple):
    """Noise, which need not wait for the land."""

    broad: Array
    patchy: Array
    clearings: Array
    stands: Array


class _Landform(NamedTuple):
    """What is known of each cell's shape and place."""

    x: Array
    y: Array
    heights: Array
    inland: Array
    shore: Array
    steep: Array
    smoothed_steep: Array
    hollow: Array
    gully: Array
    southward: Array
    light: Array


def make_noise_fields() -> NoiseFields:
    recipes = ((11, 8, 64, 0.7), (12, 64, 1024, 0.68), (14, 32, 256, 0.75), (15, 32, 512, 0.7))
    return NoiseFields(*(noise(seed, plan.CELLS, low, high, gain) for seed, low, high, gain in recipes))


def make_cover(land: Land, noises: NoiseFields) -> dict[str, Array]:
    """Three images of four bytes a cell: turf and light; stone and depth of water; rock, snow, trees and shore.

    Rock, snow and shore begin at 128, so that imagery.py can find their edges within a cell.
    """
    heights, (x, y) = land.heights, np.broadcast_arrays(*plan.cell_centres(plan.CELLS))
    steep, smooth = slope(heights, plan.CELL), low_pass(heights, 512)
    gully = blur3x3(smoothstep(np.sqrt(np.sqrt(land.drained)), 7, 26)) * smoothstep(land.inland, 30, 250)
    hollow, southward = np.clip((smooth - heights) / 7, -2, 2), np.gradient(smooth, -plan.CELL, axis=0)
    form = _Landform(
        x, y, heights, land.inland, land.shore, steep, low_pass(steep, 512), hollow, gully, southward, _light(heights)
    )
    strata = noise(13, 64, 8, 64, 0.9).ravel()
    images = np.empty((3, plan.CELLS, plan.CELLS, 4), np.uint8)
    for top in range(0, plan.CELLS, _BAND_ROWS):
        rows = slice(top, top + _BAND_ROWS)
        band = _Landform(*(field[rows] for field in form))
        planes = _cover(band, NoiseFields(*(field[rows] for field in noises)), strata)
        for number, plane in enumerate(planes):
            images[number // 4, rows, :, number % 4] = np.clip(plane, 0, 255)
    return dict(zip(("turf", "stone", "kinds"), images, strict=True))


def _cover(form: _Landform, noises: NoiseFields, strata: Array) -> list[Array]:
    broad, patchy, steep, hollow, gully = noises.broad, noises.patchy, form.steep, form.hollow, form.gully
    # As plants and snow feel it: slopes that face south are warmer.
    altitude = form.heights + 70 * broad + 35 * patchy - 70 * np.clip(form.southward, -1, 1)

    exposure = 0.7 * steep + 0.3 * form.smoothed_steep - 1.32 + smoothstep(altitude, 1300, 2100)
    rock = 0.95 * exposure + 0.08 * (patchy - hollow)
    scree = gully * smoothstep(altitude + 500 * gully, 1250, 1900)
    rock = np.maximum(rock, 1.1 * scree - 0.4)
    snow = (altitude - _SNOW_LINE) / 900 - 0.42 * (np.minimum(steep, 2.6) - 1.1) + 0.24 * hollow + 0.35 * gully
    snow = np.minimum(snow, (altitude + 260 * gully - 1640) / 500)
    trees = _woods(form, noises, altitude + 420 * gully - 60 * np.minimum(hollow, 0)) * smoothstep(rock, 0.2, -0.12)

    turf = _blend((112, 139, 78), (137, 150, 88), smoothstep(broad + 0.6 * patchy, -1, 2))
    turf = _blend(turf, (122, 136, 78), smoothstep(altitude - 90 * hollow, 1000, 1450))
    turf = _blend(turf, (138, 128, 92), smoothstep(altitude - 90 * hollow, 1400, 1900))
    turf = _blend(turf, (58, 76, 48), smoothstep(trees, 0.35, 0.95))
    beds = strata[((form.heights + 25 * broad) / 14).astype(int) % len(strata)]
    stone = _blend((124, 124, 126), (156, 148, 136), smoothstep(0.7 * beds + broad, -1.5, 2))
    stone = _blend(stone, (88, 89, 94), 0.7 * smoothstep(steep + 0.12 * patchy, 1.2, 2.4))
    stone = _blend(stone, (176, 171, 162), np.maximum(scree, 0.55 * smoothstep(steep, 0.85, 0.55)))

    # Woods of one age and kind stand together, and are lighter along streams.
    stands = 1 + trees * (0.04 + 0.1 * np.clip(1.6 * noises.stands, -1, 1) + 0.22 * gully)
    depth = np.sqrt(np.clip(-form.shore / (260 + 60 * np.clip(broad, -3, 3)), 0, 1))
    depth *= 0.92 + 0.035 * np.clip(0.7 * noises.clearings + broad, -3, 2)
    kinds = (128 + 230 * rock, 128 + 230 * snow, 255 * trees, 128 - 4 * form.shore)
    return [*turf, 200 * form.light * stands, *stone, 255 * depth, *kinds]


def _blend(under: Sequence[Array | float], over: tuple[int, int, int], share: Array) -> list[Array]:
    return [mix(a, b, share) for a, b in zip(under, over, strict=True)]


def _woods(form: _Landform, noises: NoiseFields, altitude: Array) -> Array:
    """The share of trees that stand: most on slopes below the tree line, with pastures where they are gentle."""
    x, y, clearings, patchy = form.x, form.y, noises.clearings, noises.patchy
    slopes = smoothstep(1.5 * form.smoothed_steep + 0.38 * clearings + 0.1 * patchy, 0.42, 0.72)
    slopes *= smoothstep(form.inland + 45 * clearings + 20 * patchy, 10, 70)
    copses = smoothstep(clearings + 0.15 * patchy + 0.6 * smoothstep(form.inland, -400, 0), 1.15, 1.4)
    off_town = smoothstep(np.abs(x - plan.TOWN[0]) + np.abs(y - plan.TOWN[1]), 1500, 2000)
    copses *= off_town * smoothstep(plan.distance_to_plain(x, y), 0, 80)
    banks = 0.7 * smoothstep(form.shore + 16 * patchy + 25 * clearings, 50, 20) * smoothstep(x, 11400, 11600)
    for px, py, radius in plan.ISLANDS:
        banks[(np.abs(x - px) < 1.6 * radius) & (np.abs(y - py) < 1.6 * radius)] = 0.85
    thinning = smoothstep(altitude, _TREE_LINE + 170, _TREE_LINE - 170) * (0.93 + 0.07 * np.clip(patchy, -3, 1))
    return np.maximum(np.maximum(slopes, copses), banks) * thinning * smoothstep(form.shore, 0, 18)


def _light(heights: Array) -> Array:
    """As in a photograph from above: hollows see less sky, and ridges cast shadows from the south-west."""
    shade = heights.copy()
    for row in range(len(shade) - 2, -1, -1):
        np.maximum(shade[row, 1:], shade[row + 1, :-1] - 0.62 * plan.CELL * 2**0.5, out=shade[row, 1:])
    sunk = sum(np.clip((low_pass(heights, cells) - heights) * cells / 9000, -0.5, 1) for cells in (64, 256, 1024))
    return (1 - 0.09 * sunk) * (1 - 0.3 * blur3x3(smoothstep(shade - heights, 0, 30)))
