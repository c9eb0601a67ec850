"""Symbols for aircraft and cars, each with its nose towards +x."""

from collections.abc import Sequence

from palette import ALLOY, BLACK, GLASS, ROOF, ROOF_SHADE, WHITE
from pen import SHADOW, Pen
from shapes import box, polygon, rounded_box

_WINDSCREEN = "#27333d"


def _both_sides(points: Sequence[complex]) -> str:
    """A polygon and its mirror image, wound the same way."""
    return polygon(*points) + polygon(*(point.conjugate() for point in points[::-1]))


# A twin jet 38 m long and 35 m in span, with its nose at the origin.
_FUSELAGE = "M-.35 .6A7.3 7.3 0 0 1 -5 2H-27A42 42 0 0 1 -38 .3V-.3A42 42 0 0 1 -27 -2H-5A7.3 7.3 0 0 1 -.35 -.6"
_FUSELAGE += "A.7 .7 0 0 1 -.35 .6Z"
_WINGS = _both_sides((-12.2 + 1.5j, -20.6 + 16.6j, -22.7 + 17.5j, -22.2 + 16.4j, -19.2 + 6.4j, -19.2 + 1.5j))
_TAILPLANE = _both_sides((-31.8 + 0.6j, -35.9 + 6.2j, -37.2 + 6.2j, -35.9 + 0.3j))
_ENGINES = _both_sides((-11 + 4.8j, -11 + 6.7j, -13.6 + 6.85j, -15.6 + 6.2j, -15.6 + 5.3j, -13.6 + 4.65j))

# A single-engined tourer 8 m long.
_TOURER_BODY = "M0 0L-.6 .5L-3.2 .6L-8 .1V-.1L-3.2 -.6L-.6 -.5Z"
_TOURER_WINGS = "M-1.9 -2.5V2.5L-2.1 5.5H-3.1L-3.5 2.5V-2.5L-3.1 -5.5H-2.1ZM-6.8 0L-7.1 1.7H-7.8V-1.7H-7.1Z"


def define(pen: Pen) -> None:
    for name, draw in (("jet", _jet), ("tourer", _tourer), ("car", _car), ("tug", _tug)):
        with pen.group(id=name):
            draw(pen)
    for name, outline in (("jet", (_FUSELAGE, _WINGS, _TAILPLANE)), ("tourer", (_TOURER_BODY, _TOURER_WINGS))):
        with pen.group(id=f"{name}-shadow"):
            pen.fill(BLACK, outline, fill_opacity=0.3)


def park(pen: Pen, kind: str, nose: complex, turn: float, livery: str, scale: float = 1) -> None:
    pen.place(f"{kind}-shadow", nose + SHADOW * scale * (2.4 if kind == "jet" else 0.9), turn, scale)
    pen.place(kind, nose, turn, scale, livery)


def _jet(pen: Pen) -> None:
    pen.fill(None, _ENGINES)
    pen.fill(ROOF, (_WINGS, _TAILPLANE))
    pen.fill(
        ROOF_SHADE, _both_sides((-17.9 + 2.3j, -18.1 + 6.5j, -21.4 + 15.4j, -21.75 + 15.3j, -19.1 + 6.4j, -19.1 + 2.3j))
    )
    pen.fill(WHITE, _FUSELAGE)
    pen.fill(_WINDSCREEN, "M-2.9 -1.35A1.5 1.5 0 0 1 -2.9 1.35L-3.3 1.1A1.45 1.45 0 0 0 -3.3 -1.1Z")
    pen.fill(None, "M-25 0L-31 -1.5L-37.4 -.3V.3L-31 1.5Z")


def _tourer(pen: Pen) -> None:
    pen.fill(None, _TOURER_BODY)
    pen.fill(WHITE, _TOURER_WINGS)
    pen.fill(GLASS, box(-1.8, -0.42, 0.55, 0.84))


def _car(pen: Pen) -> None:
    pen.fill(None, "M-2 -.88H1.8A1.3 1.3 0 0 1 1.8 .88H-2A2 2 0 0 1 -2 -.88Z")
    pen.fill(_WINDSCREEN, "M.35 -.62L1 -.74V.74L.35 .62ZM-1.7 -.7L-1.3 -.6V.6L-1.7 .7Z")


def _tug(pen: Pen) -> None:
    """With two baggage carts behind it."""
    pen.fill(None, rounded_box(-2.6, -0.75, 2.6, 1.5, 0.3))
    pen.fill(_WINDSCREEN, box(-1.9, -0.6, 0.9, 1.2))
    pen.fill(BLACK, box(-7, -0.04, 4.4, 0.08))
    pen.fill(GLASS, (box(x, -0.8, 2.8, 1.6) for x in (-6.1, -9.6)))
    pen.fill(ALLOY, (box(x, -0.65, 2.5, 1.3) for x in (-5.95, -9.45)))
