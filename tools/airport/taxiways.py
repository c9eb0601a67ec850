"""Taxiways, from a planar graph of centre lines.

Each face of the graph is an island of grass, or the land outside. Its outline, moved in by half a pavement's
width and filleted, is the pavement's edge; moved by other amounts it is a shoulder or a painted edge line.
"""

import cmath
import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise

import lettering
from fittings import LENS_GREEN
from palette import BLACK, RED, SHOULDER, TAXIWAY, WHITE, YELLOW
from pen import Pen, bearing
from runways import MAIN, NORTH, Runway
from shapes import Fillet, box, cross, line, steps, unit, xy

HALF_WIDTH, PAINT = 11.5, 0.15
PARALLEL_Y, LANE_Y = 1330, 1430

_HOLD = 90.0  # from a runway's centre line
_WEST, _EAST = NORTH.at(12, 150), NORTH.at(1588, 150)
EAST_LINK_X = _EAST.real


def _main(x: float) -> complex:
    return complex(x, MAIN.threshold.imag)


def _parallel(x: float) -> complex:
    return complex(x, PARALLEL_Y)


def _lane(x: float) -> complex:
    return complex(x, LANE_Y)


# Each entry's name, its runway, and its line from that runway outwards.
_ENTRIES = (
    ("A1", MAIN, _main(512), _parallel(512)),
    ("A2", MAIN, _main(_WEST.real), _parallel(_WEST.real)),
    ("A3", MAIN, _main(1800), _parallel(1488)),
    ("A4", MAIN, _main(2200), _parallel(2512)),
    ("A5", MAIN, _main(_EAST.real), _parallel(_EAST.real)),
    ("A6", MAIN, _main(3488), _parallel(3488)),
    ("B1", NORTH, NORTH.at(12), _WEST),
    ("B2", NORTH, NORTH.at(800), NORTH.at(800, 150)),
    ("B3", NORTH, NORTH.at(1588), _EAST),
    ("C", MAIN, _main(_WEST.real), _WEST),
    ("D", MAIN, _main(_EAST.real), _EAST),
)
_LOOPS = ((1560, 2000, 2440), (_EAST.real, 3060))  # where the lanes of the two southern aprons join the parallel


@dataclass(frozen=True)
class Leg:
    """One direction of an edge of the graph. Its face lies on its right."""

    start: complex
    end: complex
    runway: Runway | None = None

    @property
    def direction(self) -> complex:
        return unit(self.end - self.start)

    @property
    def half_width(self) -> float:
        return self.runway.width / 2 if self.runway else HALF_WIDTH


@dataclass(frozen=True)
class Corner:
    arriving: Leg
    leaving: Leg

    @property
    def turn(self) -> float:
        return bearing(self.leaving.direction / self.arriving.direction)

    @property
    def radius(self) -> float:
        """Of the centre line: wide for a rapid exit, and 0 for a turn that no aircraft makes."""
        return 0 if abs(self.turn) > 120 else 250 if abs(self.turn) < 45 else 40

    def fillet(self, before: float, after: float, radius: float) -> Fillet:
        """Between the two legs, each moved into the face by its own amount."""
        a, b = self.arriving.direction, self.leaving.direction
        return Fillet.at(self.leaving.start + (before * b - after * a) / cross(a, b), a, b, radius)

    def edge(self, beyond: float) -> Fillet:
        """Of the outline that lies `beyond` metres outside the pavement's nominal edge."""
        if self.turn > 0:
            radius = max(self.radius - HALF_WIDTH, 8) - beyond
        else:
            radius = (1 if self.arriving.runway or self.leaving.runway else self.radius + HALF_WIDTH) + beyond
        return self.fillet(self.arriving.half_width + beyond, self.leaving.half_width + beyond, radius)

    def centre_line(self) -> Fillet:
        """On a runway it runs 0.9 m beside the runway's own."""
        return self.fillet(0.9 * bool(self.arriving.runway), 0.9 * bool(self.leaving.runway), self.radius)


def _legs() -> list[Leg]:
    edges = [Leg(start, end) for _, _, start, end in _ENTRIES]
    for links in _LOOPS:
        edges += [Leg(_parallel(x), _lane(x)) for x in links] + [Leg(_lane(a), _lane(b)) for a, b in pairwise(links)]
    nodes = {node for edge in edges for node in (edge.start, edge.end)}
    throughs = (Leg(_parallel(0), _parallel(1)), Leg(_WEST, _EAST), *(Leg(r.at(0), r.at(1), r) for r in (MAIN, NORTH)))
    for through in throughs:
        on_it = (node for node in nodes if abs(cross(through.direction, node - through.start)) < 1e-6)
        edges += [Leg(a, b, through.runway) for a, b in pairwise(sorted(on_it, key=lambda node: node.real))]
    return edges + [Leg(edge.end, edge.start, edge.runway) for edge in edges]


def _faces(legs: list[Leg]) -> list[list[Corner]]:
    """Walk round each face by always taking the sharpest turn to the right."""
    faces, unwalked = [], list(legs)
    while unwalked:
        leg, corners = unwalked[0], []
        while leg in unwalked:
            unwalked.remove(leg)
            choices = (Corner(leg, other) for other in legs if other.start == leg.end and other.end != leg.start)
            corners.append(max(choices, key=lambda corner: corner.turn))
            leg = corners[-1].leaving
        faces.append([corner for corner in corners if abs(corner.turn) > 0.01])
    return faces


_LEGS = _legs()
_FACES = _faces(_LEGS)


def draw_pavement(pen: Pen) -> None:
    for colour, beyond in ((SHOULDER, 5), (TAXIWAY, 1)):
        outlines = ("".join(corner.edge(beyond).path("L") for corner in face) for face in _FACES)
        pen.fill(colour, (f"M{outline[1:]}Z" for outline in outlines), fill_rule="evenodd")
    for face in _FACES:
        pen.stroke(YELLOW, PAINT, (_edge_line(face, beyond) for beyond in (-0.5 * PAINT, -2.5 * PAINT)))


def _edge_line(face: list[Corner], beyond: float) -> str:
    """Round a face, with the pen lifted along runways."""
    arcs = (corner.edge(beyond).path("M" if corner.arriving.runway else "L") for corner in face)
    return f"M{xy(face[-1].edge(beyond).end)}" * (not face[0].arriving.runway) + "".join(arcs)


def draw_markings(pen: Pen) -> None:
    turns = [corner for face in _FACES for corner in face if corner.turn > 0 and corner.radius]
    pen.stroke(YELLOW, 2 * PAINT, (corner.centre_line().path() for corner in turns))
    # A straight line runs on through a junction, or else ends where its last curve leaves it.
    departures = defaultdict(list)
    for corner in turns:
        departures[corner.arriving.end, corner.arriving.start].append(corner.centre_line().start)
        departures[corner.leaving.start, corner.leaving.end].append(corner.centre_line().end)

    def last_point(node: complex, other: complex) -> complex:
        onward = (leg for leg in _LEGS if leg.start == node and cmath.isclose(leg.direction, unit(node - other)))
        return node if any(onward) else min(departures[node, other], key=lambda point: abs(point - node))

    straights = (leg for leg in _LEGS[: len(_LEGS) // 2] if not leg.runway)
    pen.stroke(YELLOW, 2 * PAINT, (line(last_point(s.start, s.end), last_point(s.end, s.start)) for s in straights))
    for name, runway, start, end in _ENTRIES:
        slant = abs(math.sin(math.radians(bearing(end - start) - runway.turn)))
        with pen.at(start + unit(end - start) * (_HOLD if runway is MAIN else 75) / slant, bearing(start - end) + 90):
            _holding_position(pen)
            if slant > 0.9:
                _enhanced_centre_line(pen)
                _painted_signs(pen, name, runway.names if cross(end - start, 1) < 0 else runway.names[::-1])
            if name == "A1":
                _stop_bar(pen)


# In a holding position's own frame the runway lies ahead, towards -y.


def _holding_position(pen: Pen) -> None:
    """Pattern A, in its wide form: two solid lines to wait behind, and two dashed ones on the runway's side."""
    reach = HALF_WIDTH - 0.7
    pen.fill(BLACK, box(-reach - 0.15, -2.25, 2 * reach + 0.3, 2.4))
    pen.fill(YELLOW, (box(-reach, y, 2 * reach, 0.3) for y in (-0.3, -0.9)))
    pen.fill(YELLOW, (box(x, y, 0.9, 0.3) for x in steps(-reach + 0.45, reach - 1, 1.8) for y in (-1.5, -2.1)))


def _enhanced_centre_line(pen: Pen) -> None:
    """3 m dashes on each side of the centre line, up to the junction behind."""
    pen.fill(YELLOW, (box(x, y, PAINT, 3) for y in steps(0.9, 33, 4) for x in (-3 * PAINT, 2 * PAINT)))


def _painted_signs(pen: Pen, name: str, runway_names: tuple[str, str]) -> None:
    """The runway ahead in white on red, and this taxiway in yellow on black."""
    for text, x, ground, ink in (("-".join(runway_names), -5.6, RED, WHITE), (name, 3.6, BLACK, YELLOW)):
        width = lettering.text_width(text, 2) + 1
        pen.fill(ground, box(x - width / 2, 1.2, width, 3))
        lettering.write(pen, ink, text, complex(x, 2.7), 2)


def _stop_bar(pen: Pen) -> None:
    for x in (-7.5, -4.5, -1.5, 1.5, 4.5, 7.5):
        pen.place("light", complex(x, 0.6), 90, fill="#f0483c")
    for y in (4.4, 12.4):
        pen.place("light", complex(0.75, y), 90, fill=LENS_GREEN)
    pen.place("manhole", 1.9 + 6.2j, 8)
    pen.place("drain", 3.3 + 5.4j)
