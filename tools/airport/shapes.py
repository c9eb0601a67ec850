"""Path data made of lines and circular arcs. A point is a complex number, in metres: x east, y south."""

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass


def number(value: float) -> str:
    """To a tenth of a millimetre."""
    return f"{round(value, 4) + 0.0:.4f}".rstrip("0").rstrip(".")


def xy(point: complex) -> str:
    return f"{number(point.real)} {number(point.imag)}"


def heading(degrees: float) -> complex:
    """A unit step, clockwise from east."""
    return cmath.rect(1, math.radians(degrees))


def unit(step: complex) -> complex:
    return step / abs(step)


def cross(a: complex, b: complex) -> float:
    """Positive where b points to the right of a."""
    return (a.conjugate() * b).imag


def pairs(ring: Sequence[complex]) -> Iterable[tuple[complex, complex]]:
    return zip(ring, [*ring[1:], ring[0]], strict=True)


def line(*points: complex) -> str:
    return "M" + "L".join(map(xy, points))


def polygon(*points: complex) -> str:
    return line(*points) + "Z"


def box(x: float, y: float, width: float, height: float) -> str:
    return f"M{xy(complex(x, y))}h{number(width)}v{number(height)}h{number(-width)}Z"


def arc_to(point: complex, radius: float, clockwise: bool = True) -> str:
    return f"A{number(radius)} {number(radius)} 0 0 {int(clockwise)} {xy(point)}"


def circle(centre: complex, radius: float) -> str:
    return f"M{xy(centre - radius)}{arc_to(centre + radius, radius)}{arc_to(centre - radius, radius)}Z"


def regular(centre: complex, radius: float, sides: int, turn: float = 0) -> str:
    return polygon(*(centre + radius * heading(turn + 360 * k / sides) for k in range(sides)))


def scalloped(ring: Sequence[complex], outwards: bool = True) -> str:
    """A clockwise ring whose every side bulges, like the edge of a wood. Each arc is just under a quarter turn."""
    ring = [complex(round(point.real, 1), round(point.imag, 1)) for point in ring]
    return (
        line(ring[0]) + "".join(arc_to(b, round(abs(b - a) * 0.71 + 0.06, 1), outwards) for a, b in pairs(ring)) + "Z"
    )


@dataclass(frozen=True)
class Fillet:
    """The arc that is tangent to both legs of a corner."""

    start: complex
    end: complex
    radius: float
    clockwise: bool

    @classmethod
    def at(cls, corner: complex, arriving: complex, leaving: complex, radius: float) -> "Fillet":
        turn = cmath.phase(leaving / arriving)
        reach = radius * math.tan(abs(turn) / 2)
        return cls(corner - unit(arriving) * reach, corner + unit(leaving) * reach, radius, turn > 0)

    def path(self, command: str = "M") -> str:
        return command + xy(self.start) + arc_to(self.end, self.radius, self.clockwise)


def rounded(points: Sequence[complex], radius: float, closed: bool = True) -> str:
    """A polygon or a polyline with filleted corners. A fillet shrinks until it takes at most half of a leg."""
    ring = [points[-1], *points, points[0]] if closed else points
    arcs = []
    for before, corner, after in zip(ring, ring[1:], ring[2:], strict=False):
        legs = corner - before, after - corner
        room = 0.49 * min(map(abs, legs)) / abs(Fillet.at(0, *legs, 1).end)
        arcs.append(Fillet.at(corner, *legs, min(radius, room)).path("L"))
    return f"M{''.join(arcs)[1:]}Z" if closed else f"{line(points[0])}{''.join(arcs)}L{xy(points[-1])}"


def rounded_box(x: float, y: float, width: float, height: float, radius: float) -> str:
    return rounded([complex(x, y) + step for step in (0, width, complex(width, height), height * 1j)], radius)


def cut(ring: Sequence[complex], through: complex, along: complex) -> list[complex]:
    """The part of a convex polygon on the right of a line."""
    kept = []
    for a, b in pairs(ring):
        side_a, side_b = cross(along, a - through), cross(along, b - through)
        if side_a > 0:
            kept.append(a)
        if (side_a > 0) != (side_b > 0):
            kept.append(a + (b - a) * side_a / (side_a - side_b))
    return kept


def contains(ring: Sequence[complex], point: complex) -> bool:
    return abs(sum(cmath.phase((b - point) / (a - point)) for a, b in pairs(ring))) > math.pi


def steps(start: float, stop: float, step: float) -> list[float]:
    """From `start` up to and including `stop`."""
    return [start + step * k for k in range(math.floor((stop - start) / step + 1e-9) + 1)]
