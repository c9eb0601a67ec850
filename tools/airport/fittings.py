"""Symbols for the things that are measured in centimetres: lights, drains and covers."""

import lettering
from palette import ALLOY, BLACK, DARK_IRON, IRON, JOINT, SLABS, STEEL
from pen import Pen
from shapes import box, circle, heading, polygon, regular, rounded_box, steps

LENS_WHITE, LENS_GREEN = "#fff4cf", "#45d68a"


def define(pen: Pen) -> None:
    for name, draw in (("light", _inset_light), ("lamp", _lamp), ("drain", _drain), ("manhole", _manhole)):
        with pen.group(id=name):
            draw(pen)


def _inset_light(pen: Pen) -> None:
    """A 12-inch fitting in a ring of sealant, held by six bolts. It shines both ways along x."""
    pen.fill(BLACK, circle(0, 0.17))
    pen.fill(ALLOY, circle(0, 0.152))
    channel = (0.035 - 0.028j, 0.125 - 0.042j, 0.125 + 0.042j, 0.035 + 0.028j)
    pen.fill(IRON, (polygon(*(side * point for point in channel)) for side in (1, -1)))
    pen.fill(None, (box(x, -0.023, 0.025, 0.046) for x in (-0.069, 0.044)))
    pen.fill(DARK_IRON, (regular(0.125 * heading(turn), 0.012, 6, turn * 1.3) for turn in range(30, 390, 60)))


def _lamp(pen: Pen) -> None:
    """An elevated light on its base plate."""
    pen.fill(ALLOY, box(-0.2, -0.2, 0.4, 0.4))
    pen.fill(None, circle(0, 0.1))


def _drain(pen: Pen) -> None:
    pen.fill(DARK_IRON, box(-0.4, -0.28, 0.8, 0.56))
    pen.fill(IRON, box(-0.37, -0.25, 0.74, 0.5))
    pen.fill(BLACK, (box(x, y, 0.035, 0.19) for x in steps(-0.3325, 0.3, 0.07) for y in (-0.21, 0.02)))


def _manhole(pen: Pen) -> None:
    """A 60 cm cover in a concrete collar, with a tread of studs and a name cast in 6 cm letters."""
    pen.fill(JOINT, box(-0.52, -0.52, 1.04, 1.04))
    pen.fill(SLABS[1], box(-0.5, -0.5, 1, 1))
    pen.fill(DARK_IRON, circle(0, 0.36))
    pen.stroke(IRON, 0.035, circle(0, 0.335))
    pen.stroke(IRON, 0.02, circle(0, 0.295))
    studs = (complex(x, y) for x in steps(-0.225, 0.225, 0.075) for y in (-0.235, -0.16, -0.085, 0.085, 0.16, 0.235))
    pen.fill(IRON, (regular(stud, 0.028, 4) for stud in studs if abs(stud) < 0.25))
    lettering.write(pen, ALLOY, "TEXELSCOPE", 0, 0.056)
    pen.fill(BLACK, (rounded_box(x, -0.022, 0.024, 0.044, 0.01) for x in (-0.262, 0.238)))
    pen.fill(STEEL, (regular(0.335 * heading(turn), 0.012, 6) for turn in range(45, 405, 90)))
