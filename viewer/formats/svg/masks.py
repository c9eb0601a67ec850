"""Clip paths, masks, viewport edges and group opacity: everything that becomes a Group."""

from collections.abc import Iterable
from dataclasses import replace

from viewer.core.drawing import BLACK, BlendMode, Figure, Group, Node, compose, invert
from viewer.formats.svg import geometry
from viewer.formats.svg.basic_shapes import basic_shape
from viewer.formats.svg.context import Context, Measure, has_area
from viewer.formats.svg.properties import Link
from viewer.formats.svg.values import Rect, from_unit_square

_CHECKED_FIGURES = 64
"""Content up to this size is measured, to leave out a cut that removes nothing."""


def with_opacity(nodes: list[Node], opacity: float) -> list[Node]:
    if opacity == 1 or not nodes:
        return nodes
    if len(nodes) == 1:
        return [replace(nodes[0], opacity=nodes[0].opacity * opacity)]
    return [Group(tuple(nodes), opacity)]


def with_blend(nodes: list[Node], mode: BlendMode) -> list[Node]:
    if mode == "normal" or not nodes:
        return nodes
    return [replace(nodes[0], blend=mode) if len(nodes) == 1 else Group(tuple(nodes), blend=mode)]


def isolated(nodes: list[Node]) -> list[Node]:
    """So that their blend modes act among themselves only."""
    return [Group(tuple(nodes), isolated=True)] if _any_blend(nodes) else nodes


def _any_blend(nodes: Iterable[Node]) -> bool:
    return any(
        node.blend != "normal" or (isinstance(node, Group) and not node.isolated and _any_blend(node.children))
        for node in nodes
    )


def _masked_by(mask: list[Node], nodes: list[Node], luminance: bool = False) -> list[Node]:
    return [Group(tuple(nodes), mask=tuple(mask), luminance=luminance)] if nodes and mask else []


def clip_overflow(rect: Rect, nodes: list[Node], context: Context) -> list[Node]:
    """Cut to a viewport, unless its `overflow` is visible."""
    if context.mode == "measure" or context.style["overflow"] == "visible":
        return nodes
    return clip_to_rect(rect, nodes, context)


def clip_to_rect(rect: Rect, nodes: list[Node], context: Context) -> list[Node]:
    inverse = invert(context.transform)
    if inverse and len(nodes) <= _CHECKED_FIGURES and all(isinstance(node, Figure) for node in nodes):
        box = geometry.bounds(geometry.transform_nodes(nodes, inverse), mitres=True)
        if box and all(rect[i] <= box[i] and box[i] + box[i + 2] <= rect[i] + rect[i + 2] for i in (0, 1)):
            return nodes
    return _masked_by([Figure(geometry.rectangle(rect), BLACK, context.transform)], nodes)


def clipped(nodes: list[Node], clip: Link | str | None, context: Context, measure: Measure) -> list[Node]:
    """Apply a `clip-path` value in the user space of `context`."""
    if isinstance(clip, str):
        shape = basic_shape(clip, context, measure)
        return _masked_by([shape], nodes) if shape else nodes
    element = clip and context.document.find(clip.address)
    if not element or element.tag != "clipPath" or element in context.active or not nodes:
        return nodes
    inside = context.refer(element)
    transform = inside.own_transform()
    if element.get("clipPathUnits") == "objectBoundingBox":
        box = measure()
        if box is None or not has_area(box):
            return []
        transform = compose(transform, from_unit_square(box))
    if invert(transform) is None:
        return []
    context.reader.spend(1)
    mask = inside._replace(mode="clip").within(transform).shared(element, lambda at: at.draw(element.children))
    return clipped(_masked_by(mask, nodes), inside.style["clip-path"], inside, measure)


def masked(nodes: list[Node], link: Link | None, context: Context, measure: Measure) -> list[Node]:
    """Apply a `mask` value in the user space of `context`."""
    element = link and context.document.find(link.address)
    if not element or element.tag != "mask" or element in context.active or not nodes:
        return nodes
    inside = context.refer(element)
    box = None if element.get("maskUnits") == "userSpaceOnUse" else measure() or (0.0, 0.0, 0.0, 0.0)
    region, content = inside.rect(element.get, "-10%", "120%", box), inside
    if element.get("maskContentUnits") == "objectBoundingBox":
        content = inside.within(from_unit_square(measure() or (0.0, 0.0, 0.0, 0.0)))
    if not has_area(region) or invert(content.transform) is None:
        return []
    context.reader.spend(1)
    mask = clip_to_rect(region, content.shared(element, lambda at: at.draw(element.children)), inside)
    nodes = _masked_by(mask, nodes, inside.style["mask-type"] == "luminance")
    return masked(nodes, inside.style["mask"], inside, measure)
