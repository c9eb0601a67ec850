"""The runways, marked as in ICAO Annex 14, section 5.2. In a runway's own frame x runs from a threshold."""

from dataclasses import dataclass
from random import Random

import lettering
from fittings import LENS_GREEN, LENS_WHITE
from palette import BLACK, GRAVEL, RUNWAY, SHOULDER, WHITE, YELLOW
from pen import Pen
from shapes import box, cut, heading, polygon, steps

_PAD = 60.0
_STRIPE, _GAP = 30.0, 20.0


@dataclass(frozen=True)
class Runway:
    names: tuple[str, str]
    threshold: complex
    turn: float
    length: float
    width: float
    stripes: int  # across a threshold
    numeral_scale: float
    aiming_point: tuple[float, float, float]  # its distance from the threshold, its length and its width
    touchdown_zone: dict[int, int]  # how many stripes lie at each distance

    def at(self, along: float, right: float = 0) -> complex:
        return self.threshold + complex(along, right) * heading(self.turn)


MAIN = Runway(("09", "27"), 500 + 1150j, 0, 3000, 45, 12, 2, (400, 60, 9), {150: 3, 300: 3, 600: 2, 750: 1, 900: 1})
NORTH = Runway(("07", "25"), 1150 + 820j, -18, 1600, 30, 8, 1.5, (300, 45, 6), {150: 1, 450: 1, 600: 1})
RUNWAYS = (MAIN, NORTH)


def draw_pavement(pen: Pen, runway: Runway, shoulders: bool = False) -> None:
    colour, beyond = (SHOULDER, 5) if shoulders else (RUNWAY, 1)
    with pen.at(runway.threshold, runway.turn):
        ends, side = _PAD + beyond, runway.width / 2 + beyond
        pen.fill(colour, box(-ends, -side, runway.length + 2 * ends, 2 * side))


def draw_markings(pen: Pen, runway: Runway) -> None:
    half, chance = runway.width / 2, Random(runway.names[0])
    with pen.at(runway.threshold, runway.turn):
        pen.fill(WHITE, (box(0, y, runway.length, 0.9) for y in (-half, half - 0.9)))
        _centre_line(pen, runway)
    for end, name in enumerate(runway.names):
        with pen.at(runway.at(end * runway.length), runway.turn + 180 * end):
            _blast_pad(pen, half)
            _threshold(pen, runway, name)
            _touchdown_zone(pen, runway)
            _tyre_marks(pen, runway, chance)
            if runway is MAIN:
                _approach_lights(pen)


def _centre_line(pen: Pen, runway: Runway) -> None:
    """The gaps stretch a little, so that a whole stripe lies 12 m beyond each designator."""
    first = 48 + 9 * runway.numeral_scale + 12
    span = runway.length - 2 * first - _STRIPE
    starts = steps(first, first + span, span / (span // (_STRIPE + _GAP)))
    pen.fill(WHITE, (box(x, -0.45, _STRIPE, 0.9) for x in starts))
    if runway is MAIN:
        for x in starts[:6]:
            pen.place("light", x - 6 + 0.6j, fill=LENS_WHITE)


def _blast_pad(pen: Pen, half: float) -> None:
    """Chevrons at 45 degrees, 15 m apart, that point at the threshold."""
    for tip in steps(-_PAD + 12, -3, 15):
        arms = (tip + complex(-1, side) * half for side in (1, -1))
        pen.fill(YELLOW, (polygon(*cut([tip, end, end - 1.3, tip - 1.3], -_PAD, -1j)) for end in arms))


def _threshold(pen: Pen, runway: Runway, name: str) -> None:
    """The bar, and 30 m stripes that start 6 m in, with a double gap in the middle."""
    half = runway.width / 2
    pen.fill(WHITE, box(0, -half + 0.5, 1.8, runway.width - 1))
    inner_edges = [1.7 + 3.4 * k for k in range(runway.stripes // 2)]
    pen.fill(WHITE, (box(6, side * y, 30, side * 1.7) for y in inner_edges for side in (1, -1)))
    with pen.at(48, 90, runway.numeral_scale):
        lettering.designator(pen, WHITE, name)
    for y in steps(-21, 21, 6) if name == MAIN.names[0] else ():
        pen.place("light", complex(-1, y), fill=LENS_GREEN)


def _touchdown_zone(pen: Pen, runway: Runway) -> None:
    """The aiming point, and pairs of 22.5 m stripes. All have their inner sides 18 m apart or, if narrow, 12 m."""
    start, length, width = runway.aiming_point
    inner = 9 if runway.width >= 45 else 6
    pen.fill(WHITE, (box(start, side * inner, length, side * width) for side in (1, -1)))
    for distance, count in runway.touchdown_zone.items():
        breadth = 3 if count == 1 else 1.8
        pen.fill(
            WHITE, (box(distance, s * (inner + 3.3 * k), 22.5, s * breadth) for k in range(count) for s in (1, -1))
        )


def _tyre_marks(pen: Pen, runway: Runway, chance: Random) -> None:
    """Slim streaks of rubber, one for each main gear leg."""
    for _ in range(9 if runway is MAIN else 4):
        middle = complex(runway.aiming_point[0] + chance.uniform(-130, 230), chance.uniform(-2.4, 2.4))
        along = chance.uniform(35, 110) * heading(chance.uniform(-0.25, 0.25))
        track, breadth = chance.choice((2.9, 3.8, 5.3)), chance.uniform(0.3, 0.75) * 1j
        legs = (middle + side * track * 1j for side in (1, -1))
        streaks = (polygon(leg - along * 0.4, leg - breadth, leg + along, leg + breadth) for leg in legs)
        pen.fill(BLACK, streaks, fill_opacity=round(chance.uniform(0.25, 0.5), 2))


def _approach_lights(pen: Pen) -> None:
    """Barrettes every 30 m along a service track, with a crossbar at 150 m."""
    pen.fill(GRAVEL, box(-215, -1.2, 215 - _PAD - 5, 2.4))
    for x in steps(-210, -90, 30):
        reach = 15 if x == -150 else 3
        pen.fill(GRAVEL, box(x - 1, -reach, 2, 2 * reach))
        for y in (-reach + 1, 0, reach - 1):
            pen.place("lamp", complex(x, y), fill=LENS_WHITE)
