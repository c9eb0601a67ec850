"""The walk down the tree: containers, references and viewports, and what any element may carry."""

from collections.abc import Callable
from functools import cache, partial

from viewer.core.drawing import IDENTITY, Node, invert, translation
from viewer.formats.svg import geometry
from viewer.formats.svg.context import Context, has_area
from viewer.formats.svg.document import Element
from viewer.formats.svg.images import draw_image
from viewer.formats.svg.masks import clip_overflow, clipped, isolated, masked, with_blend, with_opacity
from viewer.formats.svg.shapes import SHAPES, draw_shape
from viewer.formats.svg.style import Style, uses_inherit
from viewer.formats.svg.values import Rect, fit, parse_view_box

Drawer = Callable[[Element, Context], list[Node]]

_IN_CLIP_PATHS = {*SHAPES, "text", "use"}
_NOT_DRAWN = ("flowRoot", "video", "iframe", "canvas", "textArea")
_XHTML = "http://www.w3.org/1999/xhtml"
_LANGUAGE = "en"


def draw_element(element: Element, outer: Context, drawer: Drawer | None = None) -> list[Node]:
    """The element's nodes, with its transform, clip path, mask and opacity."""
    outer.reader.spend(1)
    drawer = drawer or _DRAWERS.get(element.tag)
    if drawer is None or (outer.mode == "clip" and element.tag not in _IN_CLIP_PATHS):
        return []
    style = outer.style.child(element.declared)
    painting = outer.mode == "paint"
    if style["display"] == "none" or (painting and style["opacity"] == 0) or not _is_wanted(element):
        return []
    context = outer.enter(element, style)
    measure = partial(_measure, drawer, element, context)
    if style["transform"] is not IDENTITY and element.tag != "symbol":
        context = context.within(context.own_transform(measure))
    if element.tag == "use":
        x, y = context.length(element.get("x"), "x"), context.length(element.get("y"), "y")
        context = context.within(translation(x, y))
    if context.transform is not outer.transform and invert(context.transform) is None:
        return []
    nodes = drawer(element, context)
    if outer.mode == "measure":
        return nodes
    if painting and context.document.blends and _isolates(style):
        nodes = isolated(nodes)
    if painting and style["filter"] and (nodes or element.tag == "g"):
        from viewer.formats.svg.filters.effects import filtered

        nodes = filtered(nodes, context, cache(measure))
    if not nodes:
        return nodes
    if style["clip-path"] or style["mask"]:
        box = cache(measure)
        nodes = clipped(nodes, style["clip-path"], context, box)
        nodes = masked(nodes, style["mask"], context, box) if painting else nodes
    return with_blend(with_opacity(nodes, style["opacity"]), style["mix-blend-mode"]) if painting else nodes


def _isolates(style: Style) -> bool:
    """Whether CSS makes a stacking context of it."""
    composited = style["opacity"] < 1 or style["isolation"] == "isolate" or style["mix-blend-mode"] != "normal"
    return bool(composited or style["filter"] or style["clip-path"] or style["mask"])


def _measure(drawer: Drawer, element: Element, context: Context) -> Rect | None:
    return geometry.bounds(drawer(element, context._replace(transform=IDENTITY, mode="measure")))


def _is_wanted(element: Element) -> bool:
    """Conditional processing, for a reader of English whose only extension is HTML's text."""
    attributes = element.attributes
    if attributes.get("requiredExtensions", _XHTML).strip() != _XHTML:
        return False
    if "requiredFeatures" in attributes:
        features = attributes["requiredFeatures"]
        if not features.strip() or "#TextFlow" in features:
            return False
    languages = attributes.get("systemLanguage")
    return languages is None or any(tag.strip().split("-")[0] == _LANGUAGE for tag in languages.split(","))


def draw_group(element: Element, context: Context) -> list[Node]:
    return context.draw(element.children)


def _draw_switch(element: Element, context: Context) -> list[Node]:
    """The first child that can be drawn: editors put plain text after a foreignObject."""
    wanted = [child for child in element.children if child.tag in _DRAWERS and _is_wanted(child)]
    return context.draw(([child for child in wanted if _can_draw(child)] or wanted)[:1])


def _can_draw(element: Element) -> bool:
    return element.has_text() if element.tag == "foreignObject" else element.tag not in _NOT_DRAWN


def _draw_use(element: Element, context: Context) -> list[Node]:
    target = context.document.find(element.href) if element.href else None
    if target is None or target in context.active:
        context.skip("use element(s) with a broken or circular reference")
        return []
    size, drawer = None, None
    if target.tag in ("svg", "symbol"):
        size = context.optional(element.get("width"), "x"), context.optional(element.get("height"), "y")
        drawer = partial(_draw_viewport, size=size)
    if context.document.depends_on_context and context.mode == "paint":
        context = context._replace(owner=(context, cache(partial(_measure, _draw_use, element, context))))
    style = context.style if uses_inherit(target.declared) else context.style.inherits_as
    return context.shared((target, id(style), size), lambda at: draw_element(target, at, drawer))


def _draw_viewport(
    element: Element, context: Context, size: tuple[float | None, float | None] = (None, None)
) -> list[Node]:
    """A nested `svg` or a `symbol`. `size` is what a `use` puts in place of its width and height."""
    x, y, width, height = context.rect(element.get, "0", "100%")
    port = (x, y, width if size[0] is None else size[0], height if size[1] is None else size[1])
    if not has_area(port):
        return []
    view = parse_view_box(element.get("viewBox")) or (0.0, 0.0, *port[2:])
    inside = context.within(fit(view, port, element.get("preserveAspectRatio")))._replace(viewport=view[2:])
    if invert(inside.transform) is None:
        return []
    return clip_overflow(port, inside.draw(element.children), context)


def _draw_text(element: Element, context: Context) -> list[Node]:
    from viewer.formats.svg.text import draw_text

    return draw_text(element, context)


def _draw_foreign_object(element: Element, context: Context) -> list[Node]:
    from viewer.formats.svg.labels import draw_label

    return draw_label(element, context)


def _name_as_skipped(element: Element, context: Context) -> list[Node]:
    context.skip(f"{element.tag} element(s)")
    return []


_DRAWERS: dict[str, Drawer] = {
    **dict.fromkeys(SHAPES, draw_shape),
    **dict.fromkeys(_NOT_DRAWN, _name_as_skipped),
    "a": draw_group,
    "foreignObject": _draw_foreign_object,
    "g": draw_group,
    "image": draw_image,
    "svg": _draw_viewport,
    "switch": _draw_switch,
    "text": _draw_text,
    "use": _draw_use,
}
