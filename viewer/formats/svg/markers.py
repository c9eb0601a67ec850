"""Markers at a path's vertices."""

import math
from dataclasses import dataclass

from viewer.core.drawing import CLOSE, CONIC, MOVE, Node, Path, compose, invert, translation
from viewer.formats.svg.context import Context, Measure
from viewer.formats.svg.document import Element
from viewer.formats.svg.geometry import Point, segments
from viewer.formats.svg.masks import clip_overflow
from viewer.formats.svg.values import fit, parse_angle, parse_view_box, rotation, scaling


@dataclass
class _Vertex:
    """Directions are in degrees, and None where there is no segment or it has no length."""

    point: Point
    arriving: float | None = None
    leaving: float | None = None

    @property
    def direction(self) -> float:
        if self.arriving is None or self.leaving is None:
            return self.arriving or self.leaving or 0.0
        return self.arriving + math.remainder(self.leaving - self.arriving, 360) / 2


def draw_markers(path: Path, context: Context, measure: Measure) -> list[Node]:
    vertices, nodes = _vertices(path), []
    context = context._replace(owner=(context, measure))
    for place, chosen in (("start", vertices[:1]), ("mid", vertices[1:-1]), ("end", vertices[-1:])):
        link = context.style[f"marker-{place}"]
        marker = link and context.document.find(link.address)
        if marker and marker.tag == "marker" and marker not in context.active:
            nodes += _place(marker, chosen, place == "start", context)
    return nodes


def _heading(start: Point, others: list[Point]) -> float | None:
    """Towards the first point that differs from `start`."""
    x, y = next((point for point in others if point != start), start)
    return None if (x, y) == start else math.degrees(math.atan2(y - start[1], x - start[0]))


def _vertices(path: Path) -> list[_Vertex]:
    vertices: list[_Vertex] = []
    first, arc = 0, None
    for verb, points, weight in segments(path):
        if verb == MOVE:
            first, arc = len(vertices), None
            vertices.append(_Vertex(points[-1]))
            continue
        last, leaving, back = vertices[-1], _heading(points[0], points[1:]), _heading(points[-1], points[::-1])
        last.leaving = leaving
        vertex = _Vertex(points[-1], last.arriving if back is None else back + 180)
        # An arc of over 90 degrees is several equal conics, whose joints are not the author's vertices.
        if verb == CONIC and weight < 1 and arc == weight and _is_smooth(last):
            vertices.pop()
        arc = weight if verb == CONIC else None
        vertices.append(vertex)
        if verb == CLOSE:
            vertex.leaving, vertices[first].arriving = vertices[first].leaving, vertex.arriving
    return vertices


def _is_smooth(vertex: _Vertex) -> bool:
    return abs(math.remainder((vertex.leaving or 0.0) - (vertex.arriving or 0.0), 360)) < 1e-6


def _place(marker: Element, vertices: list[_Vertex], at_start: bool, context: Context) -> list[Node]:
    inside, get = context.refer(marker), marker.get
    port = (0.0, 0.0, inside.length(get("markerWidth"), "x", "3"), inside.length(get("markerHeight"), "y", "3"))
    view = parse_view_box(get("viewBox"))
    scale = 1.0 if get("markerUnits") == "userSpaceOnUse" else context.resolve(context.style["stroke-width"])
    if min(port[2], port[3], scale) <= 0:
        return []
    to_port = fit(view or port, port, get("preserveAspectRatio"))
    inside = inside._replace(viewport=(view or port)[2:])
    x = to_port[0] * inside.length(get("refX"), "x") + to_port[4]
    y = to_port[3] * inside.length(get("refY"), "y") + to_port[5]
    to_vertex = compose(scaling(scale, scale), translation(-x, -y))
    if invert(compose(to_vertex, to_port)) is None:
        return []

    def build(at: Context) -> list[Node]:
        at.reader.spend(1)
        return clip_overflow(port, at.within(to_port).draw(marker.children), at)

    nodes = []
    for vertex in vertices:
        turn = compose(translation(*vertex.point), rotation(_angle(get("orient") or "0", vertex, at_start)))
        nodes += inside.within(compose(turn, to_vertex)).shared(marker, build)
    return nodes


def _angle(orient: str, vertex: _Vertex, at_start: bool) -> float:
    if orient in ("auto", "auto-start-reverse"):
        return vertex.direction + (180 if at_start and orient != "auto" else 0)
    try:
        return parse_angle(orient)
    except ValueError:
        return 0.0
