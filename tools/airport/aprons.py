"""The three aprons: passenger stands, maintenance, and general aviation."""

from random import Random

import buildings
import lettering
import vehicles
from palette import BLACK, CONCRETE, JOINT, LIVERIES, RED, ROOF, ROOF_EDGE, SLABS, WHITE, YELLOW
from pen import Pen
from shapes import Fillet, box, circle, cut, line, polygon, steps
from taxiways import EAST_LINK_X, LANE_Y, PAINT

_EDGE_Y = LANE_Y + 10  # concrete takes over here, and hides the lane's edge line
_STOP_Y = 1552
_EMPTY_STANDS = (3, 6, 10)

# Each stand's centre line and its width.
STANDS = [(x, 52) for x in steps(1650, 1860, 52)] + [(x, 76) for x in (1924, 2000, 2076)]
STANDS += [(x, 52) for x in steps(2142, 2352, 52)]


def draw(pen: Pen) -> None:
    chance = Random(3)
    _passenger_apron(pen, chance)
    _maintenance_apron(pen, chance)
    _general_aviation(pen, chance)


def _slabs(pen: Pen, chance: Random, x: float, y: float, columns: int, rows: int, slab: float) -> None:
    """Concrete with 5 cm joints. Some slabs have been relaid, and have weathered differently."""
    width, depth = columns * slab, rows * slab
    pen.fill(CONCRETE, box(x, y, width, depth))
    relaid = chance.sample(range(columns * rows), columns * rows // 16)
    for tone, colour in enumerate(SLABS):
        pen.fill(colour, (box(x + k % columns * slab, y + k // columns * slab, slab, slab) for k in relaid[tone::3]))
    joints = [line(complex(x + k * slab, y), complex(x + k * slab, y + depth)) for k in range(1, columns)]
    joints += [line(complex(x, y + k * slab), complex(x + width, y + k * slab)) for k in range(1, rows)]
    pen.stroke(JOINT, 0.05, joints)


def _passenger_apron(pen: Pen, chance: Random) -> None:
    _slabs(pen, chance, 1603.5, _EDGE_Y, 61, 10, 13)
    _service_road(pen, 1603.5, 2396.5, 1465)
    for number, (x, width) in enumerate(STANDS, 1):
        with pen.at(complex(x, _STOP_Y)):
            _stand(pen, number, width)
        if number not in _EMPTY_STANDS:
            scale = 1.7 if width > 60 else chance.choice((1.0, 1.0, 1.12))
            vehicles.park(pen, "jet", complex(x, _STOP_Y + 5 * scale), 90, chance.choice(LIVERIES), scale)
        with pen.at(complex(x, _STOP_Y)):
            _air_bridge(pen, 3.6 if width > 60 else 2.2, docked=number not in _EMPTY_STANDS)
    for x, y, turn in ((1722, 1467, 0), (1965, 1463, 180), (2210, 1467, 0), (2064, 1544, 80), (1797, 1549, 100)):
        pen.place("tug", complex(x, y), turn, fill=YELLOW)


def _service_road(pen: Pen, west: float, east: float, y: float) -> None:
    pen.stroke(WHITE, 0.2, (line(complex(west, y + side), complex(east, y + side)) for side in (-4, 4)))
    pen.dash(WHITE, PAINT, line(complex(west + 2, y), complex(east, y)), 4, 6)
    pen.stroke(RED, 0.3, line(complex(west, y - 8), complex(east, y - 8)))


def _stand(pen: Pen, number: int, width: float) -> None:
    """With the nose wheel's stop at the origin; the aircraft arrives from -y."""
    lane, reach = complex(0, LANE_Y - _STOP_Y), width / 2 - 2
    curves = [Fillet.at(lane, side, 1j, 24) for side in (1, -1)]
    pen.stroke(YELLOW, 2 * PAINT, [*(curve.path() for curve in curves), line(curves[0].end, 3j)])
    pen.fill(YELLOW, (box(-half, y, 2 * half, 0.3) for half, y in ((2.5, 0), (1.2, -2.5), (1.2, -5))))
    pen.fill(BLACK, box(-3.4, -80.5, 6.8, 5))
    lettering.write(pen, YELLOW, str(number), -78j, 3.8, 180)
    # Equipment stays outside the red line while an aircraft moves.
    side = (complex(reach, -74), complex(reach, -14), 7 + 10.5j)
    pen.stroke(RED, 0.2, line(*side, *(-point.conjugate() for point in side[::-1])))
    _hatched_zone(pen, 8.5, 1, 6, 6)
    if number in _EMPTY_STANDS:
        pen.place("drain", -1.9 - 7.6j)
    if number == _EMPTY_STANDS[1]:
        pen.place("manhole", -3.2 - 6.4j, 170)


def _hatched_zone(pen: Pen, x: float, y: float, width: float, depth: float) -> None:
    """No parking: the air bridge's wheels run here."""
    corner = complex(x, y)
    zone = [corner, corner + width, corner + complex(width, depth), corner + depth * 1j]
    stripes = (
        cut(cut(zone, corner + k, 1 - 1j), corner + k + 0.5, -1 + 1j) for k in steps(1.2, width + depth - 1, 1.8)
    )
    pen.fill(RED, (polygon(*stripe) for stripe in stripes))
    pen.stroke(RED, 0.2, polygon(*zone))


def _air_bridge(pen: Pen, door: float, docked: bool) -> None:
    rotunda, cab = 17 + 15j, complex(door + 1.2, -0.5) if docked else 13 + 8j
    pen.stroke(ROOF_EDGE, 3, line(rotunda + 3.5j, rotunda, cab))
    pen.stroke(ROOF, 2.3, line(rotunda, cab))
    pen.fill(ROOF_EDGE, circle(cab, 1.9) + circle(rotunda, 2.3))


def _maintenance_apron(pen: Pen, chance: Random) -> None:
    _slabs(pen, chance, 2750, _EDGE_Y, 18, 6, 15)
    for number, x in enumerate((2795, 2885, 2975), 1):
        curve = Fillet.at(complex(x, LANE_Y), 1 if number > 1 else -1, 1j, 24)
        pen.stroke(YELLOW, 2 * PAINT, f"{curve.path()}V1530")
        buildings.hangar(pen, x - 40, 1530, 80, 70, str(number))
    vehicles.park(pen, "jet", 2885 + 1521j, 90, LIVERIES[0], 1.7)
    vehicles.park(pen, "jet", 2975 + 1508j, 90, LIVERIES[2])


def _general_aviation(pen: Pen, chance: Random) -> None:
    east = EAST_LINK_X - 10
    _slabs(pen, chance, east - 135, 720, 9, 12, 15)
    for y in (757, 817):
        curve = Fillet.at(complex(EAST_LINK_X, y), -1j, -1, 20)
        pen.stroke(YELLOW, PAINT, curve.path() + "h-105")
        for x in steps(east - 105, east - 25, 16):
            pen.stroke(YELLOW, PAINT, f"{line(complex(x, y))}v20m-3 -5h6")
            if chance.random() < 0.7:
                vehicles.park(pen, "tourer", complex(x, y + 12.5), -90, chance.choice(LIVERIES))
    for y in steps(724, 870, 45):
        buildings.hangar(pen, east - 171, y, 36, 36)
    pad = complex(east - 67.5, 872.5)
    pen.stroke(WHITE, 0.3, box(pad.real - 13, pad.imag - 13, 26, 26))
    pen.stroke(YELLOW, 1, circle(pad, 8))
    lettering.write(pen, WHITE, "H", pad, 7)
