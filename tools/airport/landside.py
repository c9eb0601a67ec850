"""Roads, the car park and the planting round the terminal."""

from random import Random

import buildings
import country
from palette import CAR_PAINTS, CONCRETE, GRASS, GRAVEL, MOWN, ROAD, SHOULDER, WHITE
from pen import Pen
from shapes import box, circle, line, rounded, rounded_box, steps

_ROUNDABOUT = 2000 + 1900j
_TOWER_ROAD = (1605 + 1465j, 1520 + 1465j, 1520 + 1530j)
_BAY = 2.6


def draw(pen: Pen) -> None:
    chance = Random(5)
    pen.fill(MOWN, rounded_box(1815, 1640, 370, 190, 50))
    _roads(pen, chance)
    _car_park(pen, chance)
    pen.stroke(
        ROAD,
        8,
        (line(2395 + 1465j, 2750 + 1465j), line(2555 + 1465j, 2555 + 1500j), rounded(_TOWER_ROAD, 20, closed=False)),
    )
    pen.fill(CONCRETE, circle(1520 + 1530j, 17))
    pen.fill(GRAVEL, rounded_box(2490, 1500, 130, 80, 8))
    for x in (2515, 2555, 2595):
        for y in (1522, 1558):
            buildings.tank(pen, complex(x, y))
    buildings.tower(pen, 1520 + 1530j)
    for x in steps(1880, 2120, 20):
        if x != 2000:
            country.tree(pen, chance, complex(x, 1695), 4)
    for y in steps(1815, 1865, 16):
        for x in (1985, 2015):
            country.tree(pen, chance, complex(x, y), 4.5)


def _roads(pen: Pen, chance: Random) -> None:
    loop = rounded_box(1845, 1676, 310, 118, 30)
    approach = line(2000 + 1794j, _ROUNDABOUT)
    valley = rounded(country.VALLEY_ROAD, 700, closed=False)
    roads = (loop, approach, valley)
    pen.stroke(SHOULDER, 11.5, roads)
    pen.fill(SHOULDER, circle(_ROUNDABOUT, 26))
    pen.stroke(ROAD, 9, roads)
    pen.dash(WHITE, 0.15, loop, 3, 9)
    pen.stroke(WHITE, 0.15, valley)
    pen.fill(ROAD, circle(_ROUNDABOUT, 24.5))
    pen.fill(CONCRETE, circle(_ROUNDABOUT, 15))
    pen.fill(GRASS, circle(_ROUNDABOUT, 13.5))
    country.tree(pen, chance, _ROUNDABOUT, 7)
    pen.fill(WHITE, (box(1997.5, y, 5, 0.5) for y in steps(1672.25, 1679.5, 1)))
    pen.fill(CONCRETE, box(1997, 1681, 6, 24))
    for x, y, turn in (
        (1930, 1673.6, 180),
        (1937, 1673.6, 180),
        (2046, 1673.6, 180),
        (1820, 1902, 0),
        (2130, 1898, 180),
    ):
        pen.place("car", complex(x, y), turn, fill=chance.choice(CAR_PAINTS))


def _car_park(pen: Pen, chance: Random) -> None:
    """Double rows of bays, fuller near the terminal."""
    pen.fill(ROAD, rounded_box(1915, 1705, 170, 62, 4) + box(1996, 1766, 8, 25))
    for row, y in enumerate((1718, 1736, 1754)):
        for west in (1924, 2008.4):
            edges = steps(west, west + 26 * _BAY, _BAY)
            pen.fill(WHITE, [box(west, y - 0.05, 26 * _BAY, 0.1), *(box(x - 0.05, y - 5, 0.1, 10) for x in edges)])
            for x in edges[:-1]:
                for side in (-1, 1):
                    if chance.random() < 0.62 - 0.17 * row - abs(x - 2000) / 300:
                        at = complex(x + _BAY / 2, y + side * chance.uniform(2.5, 2.9))
                        pen.place("car", at, -90 * side + chance.uniform(-2, 2), fill=chance.choice(CAR_PAINTS))
