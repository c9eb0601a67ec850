"""What grows or lies on each cell, and how much light reaches it."""

import numpy as np

from viewer.core.arrays import Array
from viewer.terrain.demo import plan
from viewer.terrain.demo.fields import blurred, mix, noise, ramp, slope, softened
from viewer.terrain.demo.mountains import Land

_TREE_LINE, _SNOW_LINE = 1260.0, 1930.0


def make_cover(land: Land) -> dict[str, Array]:
    """Three images of four bytes a cell: turf and light; stone and depth of water; rock, snow, trees and shore.

    Rock, snow and shore begin at 128, so that the painter can find their edges within a cell.
    """
    heights, cells = land.heights, plan.CELLS
    steep = slope(heights, plan.CELL)
    broad, patchy = noise(11, cells, 8, 64, 0.7), noise(12, cells, 64, 1024, 0.68)
    hollow = np.clip((blurred(heights, 512) - heights) / 7, -2, 2)
    gully = softened(ramp(np.sqrt(np.sqrt(land.drained)), 7, 26)) * ramp(land.inland, 30, 250)
    southward = blurred(np.gradient(heights, plan.CELL, axis=0), 512) * -1
    altitude = heights + 70 * broad + 35 * patchy - 70 * np.clip(southward, -1, 1)

    rock = (
        0.95 * (0.5 * steep + 0.5 * softened(softened(steep)) - 1.32)
        + 0.95 * ramp(altitude, 1300, 2100)
        + 0.08 * patchy
        - 0.08 * hollow
    )
    scree = gully * ramp(altitude + 500 * gully, 1250, 1900)
    rock = np.maximum(rock, 1.1 * scree - 0.4)
    snow = (altitude - _SNOW_LINE) / 1000 - 0.5 * (steep - 1.1) + 0.22 * hollow + 0.35 * gully
    snow = np.minimum(snow, (altitude + 260 * gully - 1640) / 500)
    trees = _woods(land, altitude + 420 * gully - 60 * np.minimum(hollow, 0), steep, patchy) * ramp(rock, 0.2, -0.12)

    turf = _blend((112, 139, 78), (137, 150, 88), ramp(broad + 0.6 * patchy, -1, 2))
    turf = _blend(turf, (122, 136, 78), ramp(altitude - 90 * hollow, 1000, 1450))
    turf = _blend(turf, (138, 128, 92), ramp(altitude - 90 * hollow, 1400, 1900))
    turf = _blend(turf, (58, 76, 48), ramp(trees, 0.35, 0.95))
    beds = noise(13, 64, 8, 64, 0.9).ravel().take(((heights + 25 * broad) / 14).astype(int), mode="wrap")
    stone = _blend((124, 124, 126), (152, 146, 136), ramp(0.4 * beds + broad, -1.5, 2))
    stone = _blend(stone, (84, 86, 92), 0.75 * ramp(steep + 0.12 * patchy, 1.2, 2.3))
    stone = _blend(stone, (176, 171, 162), np.maximum(scree, 0.55 * ramp(steep, 0.85, 0.55)))

    # Woods of one age and kind stand together, and are lighter along streams.
    stands = 1 + trees * (0.04 + 0.1 * np.clip(1.6 * noise(15, cells, 32, 512, 0.7), -1, 1) + 0.22 * gully)
    depth = np.sqrt(np.clip(-land.shore / (330 + 70 * np.clip(broad, -3, 3)), 0, 1))
    kinds = (128 + 230 * rock, 128 + 230 * snow, 255 * trees, 128 - 4 * land.shore)
    planes = {"turf": (*turf, 200 * _light(heights) * stands), "stone": (*stone, 255 * depth), "kinds": kinds}
    return {name: np.dstack([np.clip(one, 0, 255).astype(np.uint8) for one in four]) for name, four in planes.items()}


def _blend(under: object, over: tuple[int, int, int], share: Array) -> list[Array]:
    return [mix(a, b, share) for a, b in zip(under, over, strict=True)]  # type: ignore[call-overload]


def _woods(land: Land, altitude: Array, steep: Array, patchy: Array) -> Array:
    """The share of trees that stand: most on slopes below the tree line, with pastures where they are gentle."""
    clearings = noise(14, plan.CELLS, 32, 256, 0.75)
    slopes = ramp(1.5 * blurred(steep, 512) + 0.38 * clearings + 0.1 * patchy, 0.42, 0.72) * ramp(
        land.inland + 45 * clearings + 20 * patchy, 10, 70
    )
    copses = ramp(clearings + 0.15 * patchy + 0.6 * ramp(land.inland, -400, 0), 1.35, 1.6)
    x, y = plan.places(plan.CELLS)
    copses *= ramp(np.abs(x - plan.TOWN[0]) + np.abs(y - plan.TOWN[1]), 1500, 2000) * ramp(plan.from_plain(x, y), 0, 80)
    thinning = ramp(altitude, _TREE_LINE + 170, _TREE_LINE - 170) * (0.93 + 0.07 * np.clip(patchy, -3, 1))
    return np.maximum(slopes, copses) * thinning * ramp(land.shore, 0, 18)


def _light(heights: Array) -> Array:
    """As in a photograph from above: hollows see less sky, and ridges cast shadows from the south-west."""
    shade = heights.copy()
    for row in range(len(shade) - 2, -1, -1):
        np.maximum(shade[row, 1:], shade[row + 1, :-1] - 0.62 * plan.CELL * 2**0.5, out=shade[row, 1:])
    sunk = sum(np.clip((blurred(heights, cells) - heights) * cells / 9000, -0.5, 1) for cells in (64, 256, 1024))
    return (1 - 0.09 * sunk) * (1 - 0.3 * softened(ramp(shade - heights, 0, 30)))
