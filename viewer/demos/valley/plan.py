"""Where things lie, in metres east and north of the map's bottom-left corner."""

import numpy as np

from viewer.core.arrays import Array

EXTENT = 20480.0
PIXELS = 65536
CELLS = 2048
"""Along one side of the heights and of the land cover."""
CELL = EXTENT / CELLS
CRS = "+proj=tmerc +lat_0=0 +lon_0=0 +ellps=WGS84 +units=m"

FLOOR, LAKE_LEVEL = 420.0, 417.0
PLAIN = (3800.0, 5600.0, 8200.0, 8500.0)
"""West, south, east and north of the exactly level ground, which also has a level margin."""
TOWN = (10560.0, 7750.0)

# Lines of x, y, half width and height of the floor.
VALLEYS = (
    ((-500, 12500, 100, 900), (1300, 10400, 220, 600), (2500, 7700, 600, 430), (4600, 6900, 1400, 420),
     (8200, 6900, 1700, 420), (10300, 7500, 1500, 420), (12200, 8300, 1150, 420), (14000, 9500, 800, 420),
     (15200, 11300, 620, 420), (17000, 12400, 420, 420), (18600, 12300, 150, 520)),
    ((10000, 8200, 900, 420), (9500, 9900, 480, 440), (9900, 11500, 300, 520), (9200, 13200, 200, 700),
     (9700, 14700, 70, 1000)),
    ((10300, 6800, 700, 420), (11400, 5000, 330, 470), (11300, 3500, 170, 600), (12400, 2200, 60, 850)),
)  # fmt: skip
LAKE = ((11650, 7950, 620), (12600, 8550, 1000), (14000, 9500, 740), (15200, 11300, 560), (16700, 12300, 330))
ISLANDS = ((12900, 8350, 105), (13040, 8440, 80), (13650, 9500, 70))
RIVERS = (
    ((1350, 10300), (1950, 9000), (2500, 7600), (3300, 6450), (4240, 6130), (5300, 5950), (6400, 5980), (7330, 6090),
     (8400, 6000), (9400, 6450), (10400, 6700), (11100, 7250), (11600, 7800)),
    ((9230, 13100), (9620, 12300), (9880, 11500), (9620, 10600), (9500, 9800), (9850, 8900), (10250, 8200),
     (10800, 7980), (11500, 8050)),
)  # fmt: skip
ROADS = (
    ((1480, 10250), (2150, 9000), (2750, 7650), (3350, 6750), (3900, 6420), (5200, 6220), (6400, 6210), (7700, 6345),
     (8600, 6600), (9500, 7200), (10350, 7650), (10650, 8400), (11200, 9000), (11560, 9170)),
    ((9350, 13100), (9760, 12300), (10030, 11500), (9800, 10600), (9720, 9800), (10080, 9050), (10650, 8400)),
    ((10350, 7650), (10480, 6900), (10850, 5900), (11400, 5000), (11330, 4200), (11300, 3550)),
)  # fmt: skip


def spline(points: object, step: float) -> Array:
    """A Catmull-Rom spline through rows that begin with x and y, as rows about `step` apart."""
    knots = np.array(points, float)
    knots = np.concatenate([[2 * knots[0] - knots[1]], knots, [2 * knots[-1] - knots[-2]]])
    spans = []
    for a, b, c, d in zip(knots, knots[1:], knots[2:], knots[3:], strict=False):
        t = np.linspace(0, 1, int(np.sqrt(np.square(c[:2] - b[:2]).sum()) / step) + 1, endpoint=False)[:, None]
        spans.append(b + t * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a))) / 2)
    return np.concatenate([*spans, knots[-2:-1]])


def cell_centres(cells: int) -> tuple[Array, Array]:
    """The x of each column and the y of each row of a field over the map. Row 0 is in the north."""
    steps = ((np.arange(cells) + 0.5) * EXTENT / cells).astype(np.float32)
    return steps[None, :], steps[::-1, None]


def distance_to_plain(x: Array, y: Array) -> Array:
    """The distance to the level plain; 0 within it."""
    across = np.maximum(np.maximum(PLAIN[0] - x, x - PLAIN[2]), 0)
    along = np.maximum(np.maximum(PLAIN[1] - y, y - PLAIN[3]), 0)
    return np.sqrt(across * across + along * along)
