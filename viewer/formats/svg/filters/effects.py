"""Applying filters: as few pixels as the effect needs, under or over a source that stays in vectors where it can."""

import hashlib
import io
import math
from functools import partial

import numpy as np
import resvg_py
from PIL import Image

from viewer.core.arrays import Array
from viewer.core.drawing import IDENTITY, Figure, Group, Node, Picture, compose, invert, transform_box
from viewer.formats.svg import geometry
from viewer.formats.svg.context import Context, Measure, has_area
from viewer.formats.svg.filters import writer
from viewer.formats.svg.filters.functions import parse_filters
from viewer.formats.svg.filters.graph import CLEAR, SOURCE, SOURCE_ALPHA, Filter, Primitive, attributes, read_filter
from viewer.formats.svg.filters.resolution import blur_reach, choose_scale, upstream
from viewer.formats.svg.masks import clip_to_rect
from viewer.formats.svg.properties import Link
from viewer.formats.svg.values import Rect, from_unit_square

MAX_OVERLAPS = 12
"""Piles of translucent pictures are slow to pack and to draw. An element over this many filtered ones has no filter."""

_MOST_LAYERS = 12
_LARGEST_REGION = 4.0
"""In sides of the page. A larger region is cut to the page's surroundings."""


def filtered(nodes: list[Node], context: Context, measure: Measure) -> list[Node]:
    """Apply the `filter` of `context`'s style, in its user space."""
    to_user = invert(context.transform)
    try:
        steps = parse_filters(context.style["filter"], context)
    except ValueError:
        context.skip("malformed filter value(s)")
        return nodes
    if to_user is None:
        return []
    nodes, counted = geometry.transform_nodes(nodes, to_user), False
    for step in steps:
        if isinstance(step, Link):
            element = context.document.find(step.address)
            if element is None or element.tag != "filter":
                context.skip("filter(s) with a broken reference")
                continue
            if element in context.active:
                context.skip("filter(s) that use themselves")
                return []
            effect = read_filter(element, context, measure, lambda: geometry.transform_nodes(context.behind(), to_user))
        else:
            box = geometry.bounds(nodes, mitres=True)
            effect = Filter(step[0], _grown(box, step[1])) if box and has_area(_grown(box, step[1])) else None
        if effect and not (counted := counted or _make_room(geometry.bounds(nodes) or effect.region, context)):
            context.skip(f"filter effect(s) that overlap {MAX_OVERLAPS} others")
            break
        nodes = _apply(effect, nodes, context) if effect else []
    return geometry.transform_nodes(nodes, context.transform)


def _make_room(rect: Rect, context: Context) -> bool:
    """Count an element among the filtered ones, unless it overlaps too many."""
    x, y, width, height = rect
    x0, y0, x1, y1 = box = transform_box((x, y, x + width, y + height), context.transform)
    boxes = context.reader.filter_boxes
    if sum(a < x1 and x0 < c and b < y1 and y0 < d for a, b, c, d in boxes) >= MAX_OVERLAPS:
        return False
    boxes.append(box)
    return True


def _grown(rect: Rect, reach: float) -> Rect:
    return rect[0] - reach, rect[1] - reach, rect[2] + 2 * reach, rect[3] + 2 * reach


def _apply(effect: Filter, source: list[Node], context: Context) -> list[Node]:
    region = _near_page(effect.region, context)
    if not has_area(region) or not math.isfinite(sum(region)):
        return []
    layers = _layers(effect.result, _is_opaque(source))
    nodes: list[Node] = []
    for layer in layers if SOURCE in layers or len(layers) < 2 else [effect.result]:
        if layer is SOURCE or layer.tag == "nodes":
            nodes += clip_to_rect(
                region, source if layer is SOURCE else layer.nodes, context._replace(transform=IDENTITY)
            )
        elif (picture := _rasterise(layer, source, region, context)) is None:
            context.skip("filter effect(s) that could not be computed")
            return source
        else:
            nodes += picture
    return nodes


def _near_page(region: Rect, context: Context) -> Rect:
    from_pixels = invert(compose(context.page.to_pixels, context.transform))
    width, height = context.page.size
    if from_pixels is None or not context.page.sized:
        return region
    x0, y0, x1, y1 = transform_box((-width / 2, -height / 2, 1.5 * width, 1.5 * height), from_pixels)
    if max(region[2:]) < _LARGEST_REGION * max(x1 - x0, y1 - y0) / 2:
        return region
    x0, y0 = max(x0, region[0]), max(y0, region[1])
    return x0, y0, min(x1, region[0] + region[2]) - x0, min(y1, region[1] + region[3]) - y0


def _layers(result: Primitive, opaque: bool) -> list[Primitive]:
    """Results that give this one when laid over each other in sRGB, the lowest first.

    A filter that composites in linear light gives the same only where an opaque source lies on top.
    """
    layers: list[Primitive] = []
    pending = [result]
    while pending and len(layers) + len(pending) <= _MOST_LAYERS:
        top = pending.pop()
        mode = top.parameters.get("mode" if top.tag == "feBlend" else "operator", "normal")
        stacks = top.tag == "feMerge" or (top.tag in ("feBlend", "feComposite") and mode in ("normal", "over"))
        parts = top.inputs if top.tag == "feMerge" else top.inputs[::-1]
        exact = not top.linear or (opaque and parts[-1:] == (SOURCE,))
        cut = any(each.subregion for each in upstream(top))
        if stacks and exact and not cut and (top is result or SOURCE in upstream(top)):
            pending += parts
        elif top is not CLEAR:
            layers.append(top)
    return [result] if pending else layers[::-1]


def _is_opaque(nodes: list[Node] | tuple[Node, ...]) -> bool:
    """Whether all its paint is, so that only its edges are translucent."""
    for node in nodes:
        if isinstance(node, Group):
            solid = not node.luminance and _is_opaque(node.children)
        elif isinstance(node.paint, tuple):
            solid = node.paint[3] == 1
        else:
            solid = all(colour[3] == 1 for _, colour in getattr(node.paint, "stops", ()))
        if not solid or node.opacity < 1:
            return False
    return True


def _rasterise(result: Primitive, source: list[Node], region: Rect, context: Context) -> list[Node] | None:
    """None if resvg fails."""
    a, b, c, d, _, _ = compose(context.page.to_pixels, context.transform)
    reader, page_scale = context.reader, min(max(math.hypot(a, b), math.hypot(c, d)), 1e100)
    drawn = _grown(region, min(blur_reach(result), max(region[2:]) / 4))
    scale = choose_scale(result, drawn, page_scale, max(context.page.size), reader.filter_pixels)
    left, top = (math.floor(start * scale + 1e-6) for start in drawn[:2])
    size = [max(math.ceil((drawn[i] + drawn[i + 2]) * scale - 1e-6) - at, 1) for i, at in enumerate((left, top))]
    canvas = (left / scale, top / scale, size[0] / scale, size[1] / scale)
    text = _document(result, source, region, canvas, scale)
    pixels = reader.memoised(hashlib.sha256(text.encode()).digest(), partial(_draw, text, context))
    if pixels is None:
        return None
    rows, columns = (np.flatnonzero(pixels[..., 3].any(axis=axis)) for axis in (1, 0))
    if not len(rows):
        return []
    # One clear pixel is kept round the ink, for its edge to fade into.
    y0, y1, x0, x1 = max(rows[0] - 1, 0), rows[-1] + 2, max(columns[0] - 1, 0), columns[-1] + 2
    kept = reader.memoised((id(pixels), "inked"), lambda: pixels[y0:y1, x0:x1].copy())
    placed = (float(left + x0) / scale, float(top + y0) / scale, kept.shape[1] / scale, kept.shape[0] / scale)
    x, y = max(placed[0], region[0]), max(placed[1], region[1])
    ends = [min(placed[i] + placed[i + 2], region[i] + region[i + 2]) for i in (0, 1)]
    if ends[0] <= x or ends[1] <= y:
        return []
    return [Figure(geometry.rectangle((x, y, ends[0] - x, ends[1] - y)), Picture(kept, from_unit_square(placed)))]


def _draw(text: str, context: Context) -> Array | None:
    try:
        png = resvg_py.svg_to_bytes(svg_string=text, skip_system_fonts=True, dpi=96)
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException:  # A panic in Rust is no Exception.
        return None
    pixels = np.asarray(Image.open(io.BytesIO(bytes(png))).convert("RGBA"))
    context.reader.filter_pixels += pixels.shape[0] * pixels.shape[1]
    return pixels


def _document(result: Primitive, source: list[Node], region: Rect, canvas: Rect, scale: float) -> str:
    """In user units. resvg's filter covers the whole canvas, so what moves is first cut to the region."""
    svg, graph = writer.Writer(canvas), upstream(result)
    names = {each: each.tag if each in (SOURCE, SOURCE_ALPHA) else f"r{n}" for n, each in enumerate(graph)}
    steps = []
    for each in graph:
        tag, parameters, parts = each.tag, dict(each.parameters), each.parts
        if each in (SOURCE, SOURCE_ALPHA):
            continue
        if tag == "nodes":  # resvg puts an element's origin at the corner of the region.
            shift = f'transform="translate({writer.numbers(-canvas[0], -canvas[1])})"'
            tag, parameters = "feImage", {"href": "#" + svg.define("g", shift, svg.nodes(each.nodes) + _blank(canvas))}
        elif tag == "feMerge":
            parts = "".join(f'<feMergeNode in="{names[given]}"/>' for given in each.inputs)
        else:
            parameters |= {name: names[given] for name, given in zip(("in", "in2"), each.inputs, strict=False)}
        if tag in ("feGaussianBlur", "feOffset", "feMorphology"):
            cut = f'{writer.rectangle(region)} color-interpolation-filters="{_space(each.inputs[0])}" result="cut"'
            steps.append(f'<feMerge {cut}><feMergeNode in="{parameters["in"]}"/></feMerge>')
            parameters["in"] = "cut"
        if tag == "feOffset":  # resvg would cut off the fraction of a pixel.
            for name in ("dx", "dy"):
                pixels = round(min(max(each.numbers(name)[0] * scale, -1e9), 1e9))
                parameters[name] = writer.numbers((pixels + math.copysign(0.01, pixels) * bool(pixels)) / scale)
        parameters |= {name: writer.numbers(value) for name, value in each.subregion.items()}
        parameters |= {"result": names[each], "color-interpolation-filters": _space(each)}
        steps.append(f"<{tag} {attributes(parameters)} {each.markup}>{parts}</{tag}>")
    if not steps:
        steps.append(f'<feOffset in="{names[result]}"/>')
    # Just inside the canvas, so that rounding outwards gives exactly its pixels.
    whole = writer.rectangle(_grown(canvas, -0.01 / scale))
    effect = svg.define("filter", f'filterUnits="userSpaceOnUse" {whole}', "".join(steps))
    content = svg.nodes(source) if SOURCE in graph or SOURCE_ALPHA in graph else ""
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{round(canvas[2] * scale)}" '
        f'height="{round(canvas[3] * scale)}" viewBox="{writer.numbers(*canvas)}" preserveAspectRatio="none">'
        f'<defs>{"".join(svg.definitions)}</defs><g filter="url(#{effect})">{_blank(canvas)}{content}</g></svg>'
    )


def _space(primitive: Primitive) -> str:
    return "linearRGB" if primitive.linear else "sRGB"


def _blank(canvas: Rect) -> str:
    """It gives a group a size, without which resvg leaves it out."""
    return f'<rect {writer.rectangle(canvas)} fill-opacity="0"/>'
