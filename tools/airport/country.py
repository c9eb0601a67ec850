"""The valley floor: fields, a river, a village, the airfield's grass, and the woods that ring them."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from random import Random

import buildings
from palette import CANOPY, CROPS, FOREST, GRASS, GRAVEL, LEAF, MEADOW, MOWN, SHALLOWS, SUNLIT_LEAF, WATER
from pen import SHADOW, Pen, bearing
from runways import RUNWAYS
from shapes import box, circle, contains, cross, cut, heading, pairs, polygon, rounded, scalloped, steps, unit

WIDTH, HEIGHT = 4000, 2500

VALLEY_ROAD = (150 + 1685j, 700 + 1730j, 1400 + 1900j, 2600 + 1900j, 3200 + 1770j, 3800 + 1760j)
_AIRFIELD = (
    *(250 + 1030j, 820 + 960j, 1000 + 760j, 2760 + 185j, 2850 + 400j, 2860 + 960j, 3750 + 1030j, 3750 + 1280j),
    *(3560 + 1430j, 3180 + 1450j, 3090 + 1640j, 1470 + 1640j, 1370 + 1440j, 440 + 1430j, 250 + 1280j),
)
_RIVER = (
    *(400 + 1990j, 640 + 1900j, 880 + 2090j, 1180 + 2010j, 1450 + 2210j, 1800 + 2060j, 2130 + 2200j),
    *(2420 + 2060j, 2760 + 2110j, 3080 + 2020j, 3300 + 1920j, 3560 + 2020j),
)
_LAKE = (2520 + 2060j, 2700 + 1975j, 2880 + 2010j, 3040 + 1975j, 3020 + 2120j, 2800 + 2200j, 2600 + 2170j)
_VILLAGE_STREET = (700 + 1730j, 790 + 1640j, 1010 + 1600j, 1260 + 1660j, 1290 + 1870j)
_FARM_TRACKS = (
    (330 + 700j, 700 + 640j, 1050 + 470j, 1700 + 330j, 1900 + 90j),
    (2855 + 640j, 3200 + 700j, 3620 + 600j),
)
_HAY = (1330 + 985j, 2480 + 610j, 2480 + 1030j, 1330 + 1030j)
_WOODS = (
    (190 + 640j, 470 + 385j, 760 + 430j, 700 + 560j, 520 + 600j, 430 + 790j, 130 + 900j),
    (1150 + 150j, 1620 + 120j, 1560 + 260j, 1380 + 270j, 1230 + 370j, 1090 + 300j),
    (3100 + 215j, 3530 + 370j, 3790 + 700j, 3560 + 790j, 3440 + 560j, 3210 + 500j),
    (3020 + 770j, 3200 + 790j, 3230 + 900j, 3000 + 890j),
    (3300 + 1560j, 3620 + 1520j, 3850 + 1420j, 3800 + 1700j, 3480 + 1700j),
    (1440 + 1720j, 1680 + 1700j, 1720 + 1830j, 1520 + 1840j),
    (2290 + 1700j, 2520 + 1690j, 2470 + 1830j, 2330 + 1810j),
)

_HEDGE = 3.0  # half the strip between two fields
_LARGEST_FIELD = 52_000


def draw_farmland(pen: Pen) -> None:
    chance = Random(11)
    floor = [_rim(turn, 115) for turn in range(0, 360, 9)]
    pen.fill(MEADOW, polygon(*floor))
    for field in _fields(floor, chance):
        if not all(contains(_AIRFIELD, corner) for corner in field):
            pen.fill(chance.choice(CROPS), polygon(*field))
            if chance.random() < 0.12:
                pen.shade(_crop_rows(field), 0.06)
    river = rounded(_RIVER, 260, closed=False)
    pen.stroke(MEADOW, 120, river)
    pen.stroke(MEADOW, 80, rounded(_LAKE, 200))
    pen.stroke(SHALLOWS, 34, river)
    pen.fill(WATER, rounded(_LAKE, 200), stroke=SHALLOWS, stroke_width=9)
    pen.stroke(WATER, 23, river)
    pen.stroke(GRAVEL, 4, (rounded(track, 200, closed=False) for track in _FARM_TRACKS))
    _village(pen, chance)
    for wood in _WOODS:
        _wood(pen, chance, wood)


def draw_rim(pen: Pen) -> None:
    """Woods that hide the ends of the river and the roads, and whose ragged outside is the plan's boundary."""
    chance = Random(2)

    def outside(turn: float) -> float:
        return 62 + 24 * math.sin(math.radians(7 * turn)) + 14 * math.sin(math.radians(17 * turn + 60))

    def inside(turn: float) -> float:
        return 150 + 16 * math.sin(math.radians(11 * turn)) + 90 * max(math.sin(math.radians(turn)), 0) ** 2

    turns = steps(0, 358.9, 1.44)
    outer, inner = (
        [_rim(turn + chance.uniform(-0.3, 0.3), inset(turn) + chance.uniform(-8, 8)) for turn in turns]
        for inset in (outside, inside)
    )
    pen.fill(FOREST, scalloped(outer) + scalloped(inner, outwards=False), fill_rule="evenodd")
    for turn in steps(0, 358, 4):
        inset = outside(turn) + (inside(turn) - outside(turn)) * chance.uniform(0.3, 0.7)
        _emergent(pen, chance, _rim(turn + chance.uniform(-1, 1), inset))
    for a, b in pairwise(_RIVER[:8]):
        for _ in range(4):
            bank = unit(b - a) * 1j * chance.choice((-1, 1)) * chance.uniform(36, 52)
            tree(pen, chance, a + (b - a) * chance.uniform(0.3, 0.7) + bank, chance.uniform(7, 11))


def draw_airfield(pen: Pen) -> None:
    """Grass inside the perimeter track, mown in bands beside the runways."""
    pen.fill(GRASS, rounded(_AIRFIELD, 90), stroke=GRAVEL, stroke_width=5)
    for hay in _fields(list(_HAY), chance := Random(8)):
        pen.fill(chance.choice((MOWN, CROPS[0], CROPS[4])), polygon(*hay))
    pen.fill(
        WATER, rounded((3170 + 1375j, 3400 + 1370j, 3370 + 1412j, 3180 + 1420j), 30), stroke=SHALLOWS, stroke_width=3
    )
    for runway in RUNWAYS:
        with pen.at(runway.threshold, runway.turn):
            pen.fill(MOWN, (box(-60, y, runway.length + 120, 14) for y in (-82, -54, 40, 68)))


def tree(pen: Pen, chance: Random, at: complex, radius: float) -> None:
    pen.shade(circle(at + SHADOW * radius * 0.6, radius * 0.95))
    pen.fill(LEAF, _crown(chance, at, radius * 0.95, 8))
    pen.fill(SUNLIT_LEAF, circle(at - SHADOW * radius * 0.2, radius * 0.48))


def _wood(pen: Pen, chance: Random, outline: Sequence[complex]) -> None:
    edge = [a + unit(b - a) * along for a, b in pairs(outline) for along in steps(10, abs(b - a) - 10, 30)]
    pen.fill(FOREST, scalloped([point + heading(chance.uniform(0, 360)) * 6 for point in edge]))
    for point in edge[::4]:
        inland = point + (sum(outline) / len(outline) - point) * chance.uniform(0.25, 0.8)
        if contains(outline, inland):
            _emergent(pen, chance, inland)


def _emergent(pen: Pen, chance: Random, at: complex) -> None:
    """A crown that stands above a wood."""
    pen.fill(chance.choice((CANOPY, CANOPY, LEAF)), _crown(chance, at, chance.uniform(10, 18), 8))


def _crown(chance: Random, centre: complex, radius: float, lobes: int) -> str:
    first = chance.uniform(0, 360)
    return scalloped(
        [centre + heading(first + 360 * k / lobes) * radius * chance.uniform(0.75, 1.1) for k in range(lobes)]
    )


def _rim(turn: float, inset: float) -> complex:
    """A point on a superellipse that lies `inset` metres inside the sheet."""
    ray = heading(turn)
    reach = (abs(ray.real) ** 3 + abs(ray.imag) ** 3) ** (-1 / 3)
    return complex(
        WIDTH / 2 + (WIDTH / 2 - inset) * ray.real * reach, HEIGHT / 2 + (HEIGHT / 2 - inset) * ray.imag * reach
    )


def _fields(land: list[complex], chance: Random) -> Iterator[list[complex]]:
    """Split land across its length until each piece is one field, leaving a hedge at every cut."""
    if sum(cross(a, b) for a, b in pairs(land)) / 2 < _LARGEST_FIELD * chance.uniform(0.5, 1.5):
        yield land
        return
    grain = heading(-14 + chance.uniform(-7, 7))
    spans = [(axis, [(corner / axis).real for corner in land]) for axis in (grain, grain * 1j)]
    axis, places = max(spans, key=lambda span: max(span[1]) - min(span[1]))
    place = min(places) + (max(places) - min(places)) * chance.uniform(0.38, 0.62)
    for side in (1, -1):
        yield from _fields(cut(land, axis * (place + side * _HEDGE), axis * -1j * side), chance)


def _crop_rows(field: list[complex]) -> Iterator[str]:
    a, b = max(pairs(field), key=lambda side: abs(side[1] - side[0]))
    along = unit(b - a)
    for offset in steps(15, 400, 30):
        row = cut(field, a + along * 1j * offset, along)
        if row:
            yield polygon(*cut(row, a + along * 1j * (offset + 15), -along))


def _village(pen: Pen, chance: Random) -> None:
    street = rounded(_VILLAGE_STREET, 90, closed=False)
    pen.stroke(MEADOW, 84, rounded((*_VILLAGE_STREET[:-1], 1270 + 1730j), 90, closed=False), stroke_linecap="round")
    pen.stroke(GRAVEL, 6, street)
    for a, b in pairwise(_VILLAGE_STREET[:-1]):
        for distance in steps(38, abs(b - a) - 25, 27):
            for side in (1j, -1j):
                at = a + unit(b - a) * (distance + side * chance.uniform(15, 24))
                if chance.random() < 0.7:
                    buildings.house(pen, at, bearing(b - a) + chance.uniform(-5, 5), chance.uniform(11, 18))
                else:
                    tree(pen, chance, at, chance.uniform(5, 8))
