"""Text as outlines: placing clusters along lines and paths, and painting them span by span."""

import math
import unicodedata
from functools import cache
from itertools import groupby

import numpy as np

from viewer.core.arrays import Array
from viewer.core.drawing import BLACK, IDENTITY, Figure, Node, Path, Transform, compose, translation
from viewer.formats.svg import geometry
from viewer.formats.svg.context import Context
from viewer.formats.svg.document import Element
from viewer.formats.svg.letters import Letter, Span, collect
from viewer.formats.svg.masks import with_opacity
from viewer.formats.svg.pathdata import parse_path
from viewer.formats.svg.shapes import SHAPES, outline, paint_outline
from viewer.formats.svg.shaping import Cluster, shape
from viewer.formats.svg.values import Rect, about, rotation, scaling

_ANCHORS = {"start": 0.0, "middle": 0.5, "end": 1.0}
_VERTICAL = ("tb", "tb-rl", "vertical-rl", "vertical-lr")

_Placed = tuple[Cluster, Transform]
"""A cluster, and the transform from its own frame to user space."""


def draw_text(element: Element, context: Context) -> list[Node]:
    placed = _lay_out(element, context)
    if context.mode == "measure":
        return [Figure(_glyph_cells(placed), BLACK, context.transform)] if placed else []
    return paint_clusters(placed)


def paint_clusters(placed: list[_Placed]) -> list[Node]:
    """Span by span, each in its own style."""

    @cache
    def measure() -> Rect | None:
        return geometry.bounds([Figure(_glyph_cells(placed), BLACK)])

    nodes = []
    for span, run in groupby(placed, lambda item: item[0].letter.span):
        own = []
        for path, owner in _outlines(span, list(run)):
            span.context.reader.spend(0, len(path.verbs))
            if len(path.verbs) and np.isfinite(path.numbers).all():
                own += paint_outline(path, owner.context, measure)
        opacity = math.prod(outer.context.style["opacity"] for outer in span.lineage() if outer.parent)
        nodes += with_opacity(own, opacity) if span.context.mode == "paint" else own
    return nodes


def _lay_out(element: Element, context: Context) -> list[_Placed]:
    """Positions are worked out with x along the line, and turned for vertical text at the end."""
    letters, spans = collect(element, context)
    vertical = context.style["writing-mode"] in _VERTICAL
    for letter in letters if vertical else ():
        letter.x, letter.y = letter.y, None if letter.x is None else -letter.x
        letter.dx, letter.dy = letter.dy, -letter.dx
    chunks = [(chunk, shape(chunk, context)) for chunk in _chunks(letters)]
    _fit_lengths(spans, letters, [cluster for _, clusters in chunks for cluster in clusters])

    placed: list[_Placed] = []
    pen, text_path = (0.0, 0.0), None
    for chunk, clusters in chunks:
        first, previous, text_path = chunk[0], text_path, _text_path(chunk[0].span)
        if text_path:
            x, y = pen if text_path is previous else (0.0, 0.0)
            pen = _advance(chunk, clusters, x if first.x is None else first.x, y)
            placed += _place_on_path(text_path, clusters)
            continue
        if previous and placed:  # Text goes on from where that on a path ended.
            pen = compose(placed[-1][1], translation(placed[-1][0].advance, 0.0))[4:]
        pen = _advance(chunk, clusters, pen[0] if first.x is None else first.x, pen[1] if first.y is None else first.y)
        line = rotation(90) if vertical else IDENTITY
        placed += [(c, compose(compose(line, translation(c.x, c.y)), _frame(c, vertical))) for c in clusters]
    return placed


def _text_path(span: Span) -> Span | None:
    """The textPath that a span lies on."""
    return next((outer for outer in span.lineage() if outer.element.tag == "textPath"), None)


def _chunks(letters: list[Letter]) -> list[list[Letter]]:
    """The stretches that are shaped and anchored on their own."""
    chunks: list[list[Letter]] = []
    for letter in letters:
        placed = letter.x is not None or letter.y is not None
        before = chunks[-1][-1].span if chunks else None
        if (
            placed
            or before is None
            or (before is not letter.span and _text_path(before) is not _text_path(letter.span))
        ):
            chunks.append([])
        chunks[-1].append(letter)
    return chunks


def _fit_lengths(spans: list[Span], letters: list[Letter], clusters: list[Cluster]) -> None:
    """Apply each `textLength`, the innermost first."""
    by_letter = {cluster.letter: cluster for cluster in clusters}
    for span in reversed(spans):
        wanted = span.context.optional(span.element.get("textLength"), "x")
        if wanted is None or wanted < 0:
            continue
        own = [by_letter[letter] for letter in letters[span.start : span.end] if letter in by_letter]
        natural = sum(cluster.advance for cluster in own)
        if span.element.get("lengthAdjust") == "spacingAndGlyphs" and natural > 0:
            for cluster in own:
                cluster.advance *= wanted / natural
                cluster.stretch *= wanted / natural
        else:
            for cluster in own[:-1]:
                cluster.advance += (wanted - natural) / (len(own) - 1)


def _advance(chunk: list[Letter], clusters: list[Cluster], x: float, y: float) -> tuple[float, float]:
    """Set each cluster's position, anchor the chunk, and give the pen's place after it."""
    style, start = chunk[0].span.context.style, x + chunk[0].dx
    for cluster in clusters:
        cluster.x, cluster.y = x + cluster.letter.dx, y + cluster.letter.dy
        x, y = cluster.x + cluster.advance, cluster.y
    share = _ANCHORS[style["text-anchor"]]
    trailing = clusters[-1].letter.span.context if clusters else None  # Spacing after the last letter is not text.
    end = x - trailing.resolve(trailing.style["letter-spacing"], "x") if trailing else x
    shift = (end - start) * (1 - share if style["direction"] == "rtl" else share)
    for cluster in clusters:
        cluster.x -= shift
    return x, y


def _frame(cluster: Cluster, vertical: bool = False) -> Transform:
    """From the cluster's own frame to its place on the line: its baseline, and its `rotate`."""
    span, face = cluster.letter.span, cluster.face
    style = span.context.style
    name = style["alignment-baseline"]
    name = style["dominant-baseline"] if name in ("auto", "baseline") else name
    drop = _baseline("central" if vertical and name == "auto" else name, cluster) * style["font-size"]
    for outer in span.lineage():
        shift, size = outer.context.style["baseline-shift"], outer.context.style["font-size"]
        if outer.parent:
            drop -= shift.number * size / 100 if shift.unit == "%" else outer.context.resolve(shift)
    frame = translation(0.0, drop)
    if vertical and unicodedata.east_asian_width(cluster.letter.text) in ("W", "F"):
        middle = (face.metric("HORIZONTAL_ASCENDER") + face.metric("HORIZONTAL_DESCENDER")) / 2
        frame = compose(frame, about(cluster.advance / 2, -middle * style["font-size"], rotation(-90)))
    return compose(frame, rotation(cluster.letter.rotate)) if cluster.letter.rotate else frame


def _baseline(name: str, cluster: Cluster) -> float:
    """How far a named baseline lies above the alphabetic one, in ems."""
    if name == "auto":
        return 0.0
    ascent, descent = cluster.face.metric("HORIZONTAL_ASCENDER"), cluster.face.metric("HORIZONTAL_DESCENDER")
    return {
        **dict.fromkeys(("text-before-edge", "before-edge", "text-top"), ascent),
        **dict.fromkeys(("text-after-edge", "after-edge", "text-bottom", "ideographic"), descent),
        "hanging": 0.8 * ascent,
        "mathematical": 0.5 * ascent,
        "central": (ascent + descent) / 2,
        "middle": cluster.face.metric("X_HEIGHT") / 2,
    }.get(name, 0.0)


def _polyline(text_path: Span) -> tuple[Array, Array] | None:
    """Points along a textPath's path, and the distance to each."""
    element, context = text_path.element, text_path.context
    path: Path | None = parse_path(element.get("path") or "")[0]
    target = context.document.find(element.href)
    if not element.get("path") and target and target.tag in SHAPES:
        there = context.refer(target)
        path = outline(target, there)
        path = path and geometry.transform_path(path, there.own_transform())
    if path is None or len(path.verbs) < 2:
        return None
    context.reader.spend(len(path.verbs))
    points, distances = geometry.flattened(path)
    if not 0 < distances[-1] < math.inf:
        return None
    return (points[::-1], distances[-1] - distances[::-1]) if element.get("side") == "right" else (points, distances)


def _place_on_path(text_path: Span, clusters: list[Cluster]) -> list[_Placed]:
    """Each cluster's middle goes on the path, turned to its tangent. Those past either end are not drawn."""
    polyline = text_path.context.reader.memoised(("polyline", text_path.element), lambda: _polyline(text_path))
    if polyline is None:
        text_path.context.skip("textPath element(s) with no path")
        return []
    points, distances = polyline
    total = float(distances[-1])
    offset = text_path.context._replace(viewport=(total, total)).length(text_path.element.get("startOffset"), "x")
    placed = []
    for cluster in clusters:
        middle = offset + cluster.x + cluster.advance / 2
        if 0 <= middle < total:
            end = int(np.searchsorted(distances, middle, side="right"))
            step = (points[end] - points[end - 1]) / (distances[end] - distances[end - 1])
            (x, y), (cos, sin) = (points[end] - step * (distances[end] - middle)).tolist(), step.tolist()
            place = compose((cos, sin, -sin, cos, x, y), translation(-cluster.advance / 2, cluster.y))
            placed.append((cluster, compose(place, _frame(cluster))))
    return placed


def _outlines(span: Span, run: list[_Placed]) -> list[tuple[Path, Span]]:
    """Glyphs and decorations in painter's order, each with the span whose style paints it."""
    paths, transforms = [], []
    for cluster, place in run:
        stretched = place if cluster.stretch == 1 else compose(place, scaling(cluster.stretch, 1.0))
        for path, inner in cluster.glyphs:
            paths.append(path)
            transforms.append(compose(stretched, inner))

    def decorations(*kinds: str) -> list[tuple[Path, Span]]:
        return [
            (_decoration(kind, run), outer)
            for outer in span.lineage()
            for kind in kinds
            if kind in outer.context.style["text-decoration" if outer.parent else "decorations"]
        ]

    return [
        *decorations("underline", "overline"),
        (geometry.join_paths(paths, transforms), span),
        *decorations("line-through"),
    ]


def _decoration(kind: str, run: list[_Placed]) -> Path:
    face, size = run[0][0].face, run[0][0].letter.span.context.style["font-size"]
    metric = {"underline": "UNDERLINE_OFFSET", "overline": "HORIZONTAL_ASCENDER"}.get(kind, "STRIKEOUT_OFFSET")
    middle, thickness = -face.metric(metric) * size, face.metric("UNDERLINE_SIZE") * size
    bars: list[tuple[Transform, float]] = []
    for cluster, place in run:
        if bars and math.dist(compose(bars[-1][0], translation(bars[-1][1], 0.0)), place) < size * 1e-9:
            bars[-1] = (bars[-1][0], bars[-1][1] + cluster.advance)
        else:
            bars.append((place, cluster.advance))
    paths = [geometry.rectangle((0.0, middle - thickness / 2, width, thickness)) for _, width in bars]
    return geometry.join_paths(paths, [place for place, _ in bars])


def _glyph_cells(placed: list[_Placed]) -> Path:
    """Each cluster's advance by its font's height, which is what text's bounding box is taken from."""
    cells = []
    for cluster, _ in placed:
        size = cluster.letter.span.context.style["font-size"]
        top, bottom = (-cluster.face.metric(f"HORIZONTAL_{edge}") * size for edge in ("ASCENDER", "DESCENDER"))
        cells.append(geometry.rectangle((0.0, top, cluster.advance, bottom - top)))
    return geometry.join_paths(cells, [place for _, place in placed])
