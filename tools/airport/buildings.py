"""Roofs, with the shadows that give them height."""

import lettering
from palette import COBBLES, GLASS, ROOF, ROOF_EDGE, ROOF_SHADE, TILES
from pen import SHADOW, Pen
from shapes import box, circle, heading, line, polygon, regular, steps

TERMINAL = (1880, 1570, 240, 60)
FORECOURT = (1880, 1630, 240, 40)
PIERS = ((1620, 1570, 260, 24), (2120, 1570, 260, 24))


def _shadow(pen: Pen, x: float, y: float, width: float, depth: float, height: float) -> None:
    """Of a block that stands square to the plan: it falls from the north and east walls."""
    west, east, south, fall = complex(x, y), complex(x + width, y), complex(x + width, y + depth), SHADOW * height
    pen.shade(polygon(west, west + fall, east + fall, south + fall, south, (west + south) / 2))


def terminal(pen: Pen) -> None:
    for x, y, width, depth in PIERS:
        _shadow(pen, x, y, width, depth, 7)
        pen.fill(ROOF_EDGE, box(x, y, width, depth))
        pen.fill(ROOF, box(x + 1, y + 1, width - 2, depth - 2))
        pen.fill(GLASS, (box(left, y + 9.5, 24, 5) for left in steps(x + 6, x + width - 28, 32)))
    _shadow(pen, *TERMINAL, 11)
    for name, colour, (x, y, width, depth) in (("forecourt", COBBLES, FORECOURT), ("terminal", ROOF_EDGE, TERMINAL)):
        pen.element("rect", id=name, x=x, y=y, width=width, height=depth, fill=colour)
    x, y, width, depth = TERMINAL
    pen.fill(ROOF, box(x + 1.5, y + 1.5, width - 3, depth - 3))
    vaults = steps(x + 1.5, x + width - 20, (width - 3) / 10)
    pen.fill(ROOF_SHADE, (box(left + 11.85, y + 1.5, 11.85, depth - 3) for left in vaults))
    pen.fill(GLASS, (f"{line(complex(left + 11.85, y + 8))}a70 70 0 0 1 0 44a70 70 0 0 1 0 -44Z" for left in vaults))


def hangar(pen: Pen, x: float, y: float, width: float, depth: float, label: str = "") -> None:
    _shadow(pen, x, y, width, depth, width / 8)
    pen.fill(ROOF, box(x, y, width, depth))
    pen.fill(ROOF_SHADE, box(x + width / 2, y, width / 2, depth))
    if label:
        lights = (
            box(x + width * s, row, width * 0.3, 1.6) for s in (0.1, 0.6) for row in steps(y + 8, y + depth / 2, 10)
        )
        pen.fill(GLASS, lights)
        lettering.write(pen, ROOF_EDGE, label, complex(x + width / 4, y + depth * 0.76), 16)


def tower(pen: Pen, at: complex) -> None:
    pen.shade(
        polygon(*(at + SHADOW * step for step in (3j, -3j, 26 - 3j, 29 - 7j, 38 - 6j, 38 + 6j, 29 + 7j, 26 + 3j)))
    )
    for colour, radius in ((GLASS, 8), (ROOF, 6), (ROOF_EDGE, 1.5)):
        pen.fill(colour, regular(at, radius, 8, 22.5))


def tank(pen: Pen, at: complex) -> None:
    pen.shade(circle(at + SHADOW * 5, 11))
    pen.fill(ROOF_SHADE, circle(at, 11))
    pen.fill(ROOF, circle(at, 9.8))


def house(pen: Pen, at: complex, turn: float, length: float) -> None:
    """With a gabled roof, whose southern slope is the brighter."""
    along, across = heading(turn) * length / 2, heading(turn + 90) * 4.5
    corners = [at - along - across, at + along - across, at + along + across, at - along + across]
    pen.shade(polygon(*(corner + SHADOW * 3 for corner in corners)))
    pen.fill(TILES[1], polygon(*corners))
    pen.fill(TILES[0], polygon(at - along, at + along, *corners[2:]))
