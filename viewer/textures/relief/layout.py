"""The directions that the tables of `best` hold, declared once for Python and GLSL.

A ray's *run* is how far it travels, in repeats, while it falls from the highest texel to the lowest. Tables by run
serve every depth. Azimuths turn from +u towards +v, and are those in which a view ray travels, or the sun lies.
"""

import math

import numpy as np

AZIMUTHS = 24
"""Six to a quarter turn, and closest beside the axes, along which man-made joints run. See `heading`."""
RINGS = 8
FIRST_RUN = 0.012
RUN_RATIO = 2.5
RUNS = np.array([0.0, *(FIRST_RUN * RUN_RATIO ** np.arange(RINGS - 1))])

SMALLEST_GRID, LARGEST_GRID = 256, 1024
"""The side of level 0 is a power of two between these."""
RING_LEVEL = 2
"""The first level that depends on the view's run. Finer ones are plain mipmaps."""
AZIMUTH_LEVEL = 3
"""The first that depends on its azimuth too."""
ALL_RINGS_LEVEL = 5
"""The first that holds every ring. Finer ones hold every other."""

STEEP_RUN = 0.03
"""A slope is stored as its *steepness*, STEEP_RUN / (STEEP_RUN + run), from 0 (level) to 1 (upright)."""
SUN_HEIGHTS = 16
"""How many steepnesses of the sun, at the centres of equal steps, the table of shadow odds holds."""
SHADOW_LIFT = 1 / 128
"""How far above its surface a shadow ray starts, as a share of the depth: clear of an 8-bit map's terraces."""
SHARPEST = 0.02
"""The least spread of a texel's horizons."""
MOST_ODDS = 2.0
"""The bytes of the table of shadow odds run from minus this to plus this."""


def rings_of(level: int) -> range:
    """The rings that a level holds. Ring 0 is one image; from AZIMUTH_LEVEL on, any other has one for each azimuth."""
    return range(0, RINGS if level >= RING_LEVEL else 1, 1 if level >= ALL_RINGS_LEVEL else 2)


def heading(azimuth: int) -> tuple[int, float]:
    """Quarter turns from +u, and the tangent of what is left, which is within 45 degrees."""
    eighth = AZIMUTHS // 8
    turns, rest = divmod(azimuth + eighth, 2 * eighth)
    return turns, (rest / eighth - 1) * abs(rest / eighth - 1)


def angle(azimuth: int) -> float:
    turns, tangent = heading(azimuth)
    return turns * math.pi / 2 + math.atan(tangent)


DEFINES: dict[str, int | float] = {
    "RELIEF_AZIMUTHS": AZIMUTHS,
    "RELIEF_RING_LEVEL": RING_LEVEL,
    "RELIEF_AZIMUTH_LEVEL": AZIMUTH_LEVEL,
    "RELIEF_ALL_RINGS_LEVEL": ALL_RINGS_LEVEL,
    "RELIEF_RINGS": RINGS,
    "RELIEF_FIRST_RUN": FIRST_RUN,
    "RELIEF_RUN_RATIO": RUN_RATIO,
    "RELIEF_STEEP_RUN": STEEP_RUN,
    "RELIEF_SUN_HEIGHTS": SUN_HEIGHTS,
    "RELIEF_SHADOW_LIFT": SHADOW_LIFT,
    "RELIEF_SHARPEST": SHARPEST,
    "RELIEF_MOST_ODDS": MOST_ODDS,
    "RELIEF_LEVELS": LARGEST_GRID.bit_length(),
}
