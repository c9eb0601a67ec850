"""Clip paths, masks, viewport edges and group opacity: everything that becomes a Group."""

from dataclasses import replace

from viewer.core.drawing import Figure, Group, Node, compose, invert
from viewer.formats.svg import geometry
from viewer.formats.svg.basic_shapes import basic_shape
from viewer.formats.svg.context import Context, Measure, has_area
from viewer.formats.svg.document import Element
from viewer.formats.svg.properties import BLACK, Link
from viewer.formats.svg.values import Rect, onto

_CHECKED_FIGURES = 64
"""Content up to this size is measured, to leave out a cut that removes nothing."""


def faded(nodes: list[Node], opacity: float) -> list[Node]:
    if opacity == 1 or not nodes:
        return nodes
    if len(nodes) == 1:
        return [replace(nodes[0], opacity=nodes[0].opacity * opacity)]
    return [Group(tuple(nodes), opacity)]


def _through(mask: list[Node], nodes: list[Node], luminance: bool = False) -> list[Node]:
    return [Group(tuple(nodes), mask=tuple(mask), luminance=luminance)] if nodes and mask else []


def cut_overflow(rect: Rect, nodes: list[Node], context: Context) -> list[Node]:
    """Cut to a viewport, unless its `overflow` is visible."""
    if context.mode == "measure" or context.style["overflow"] == "visible":
        return nodes
    return cut(rect, nodes, context)


def cut(rect: Rect, nodes: list[Node], context: Context) -> list[Node]:
    inverse = invert(context.transform)
    if inverse and len(nodes) <= _CHECKED_FIGURES and all(isinstance(node, Figure) for node in nodes):
        box = geometry.bounds(geometry.moved(nodes, inverse), mitres=True)
        if box and all(rect[i] <= box[i] and box[i] + box[i + 2] <= rect[i] + rect[i + 2] for i in (0, 1)):
            return nodes
    return _through([Figure(geometry.rectangle(rect), BLACK, context.transform)], nodes)


def clipped(nodes: list[Node], clip: Link | str | None, context: Context, measure: Measure) -> list[Node]:
    """Apply a `clip-path` value in the user space of `context`."""
    if isinstance(clip, str):
        shape = basic_shape(clip, context, measure)
        return _through([shape], nodes) if shape else nodes
    element = clip and context.document.find(clip.address)
    if not element or element.tag != "clipPath" or element in context.active or not nodes:
        return nodes
    inside = context.refer(element)
    transform = inside.own_transform()
    if element.get("clipPathUnits") == "objectBoundingBox":
        box = measure()
        if box is None or not has_area(box):
            return []
        transform = compose(transform, onto(box))
    if invert(transform) is None:
        return []
    context.reading.spend(1)
    mask = inside._replace(mode="clip").within(transform).shared(element, lambda at: at.draw(element.children))
    return clipped(_through(mask, nodes), inside.style["clip-path"], inside, measure)


def masked(nodes: list[Node], link: Link | None, context: Context, measure: Measure) -> list[Node]:
    """Apply a `mask` value in the user space of `context`."""
    element = link and context.document.find(link.address)
    if not element or element.tag != "mask" or element in context.active or not nodes:
        return nodes
    inside = context.refer(element)
    region, content = _region(element, inside, measure), inside
    if element.get("maskContentUnits") == "objectBoundingBox":
        content = inside.within(onto(measure() or (0.0, 0.0, 0.0, 0.0)))
    if not has_area(region) or invert(content.transform) is None:
        return []
    context.reading.spend(1)
    mask = cut(region, content.shared(element, lambda at: at.draw(element.children)), inside)
    nodes = _through(mask, nodes, inside.style["mask-type"] == "luminance")
    return masked(nodes, inside.style["mask"], inside, measure)


def _region(mask: Element, context: Context, measure: Measure) -> Rect:
    if mask.get("maskUnits") == "userSpaceOnUse":
        return context.rect(mask.get, "-10%", "120%")
    x, y, width, height = context._replace(viewport=(1.0, 1.0)).rect(mask.get, "-10%", "120%")
    left, top, across, down = measure() or (0.0, 0.0, 0.0, 0.0)
    return left + x * across, top + y * down, width * across, height * down
