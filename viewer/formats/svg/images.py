"""`image` elements: a raster becomes a picture on a rectangle, and another SVG file is drawn in place."""

from functools import partial

from viewer.core.arrays import Array
from viewer.core.drawing import BLACK, IDENTITY, Figure, Node, Picture, compose, invert
from viewer.core.errors import InputError
from viewer.core.files import marked_encoding
from viewer.formats.svg import geometry, limits
from viewer.formats.svg.context import Context, has_area
from viewer.formats.svg.document import Document, Element
from viewer.formats.svg.links import Resource, printable
from viewer.formats.svg.markup import GZIP_MARK
from viewer.formats.svg.masks import clip_to_rect
from viewer.formats.svg.values import Rect, fit, from_unit_square

_BLOCKY = ("optimizespeed", "pixelated", "crisp-edges")


def draw_image(element: Element, context: Context, port: Rect | None = None) -> list[Node]:
    """In its own rectangle, or else in `port`."""
    if not element.href or (context.style["visibility"] != "visible" and context.mode == "paint"):
        return []
    source = context.reader.memoised(("image", context.document, element.href), partial(_load, element, context))
    if source is None:
        return []
    if isinstance(source, Document):
        if source.root in context.active:
            context.skip("image(s) that contain themselves")
            return []
        inside = Context(context.reader, source, source.initial, IDENTITY, context.active)
        nodes, natural = context.reader.instanced(source, lambda: context.reader.draw_document(inside))
    else:
        natural = (0.0, 0.0, float(source.shape[1]), float(source.shape[0]))
    port = port or _viewport(element, context, natural)
    if not has_area(port):
        return []
    if context.mode == "measure":
        return [Figure(geometry.rectangle(port), BLACK, context.transform)]
    aspect = element.get("preserveAspectRatio") or ""
    if isinstance(source, Document):
        return _place_document(nodes, natural, port, aspect, context)
    placement = compose(fit(natural, port, aspect), from_unit_square(natural))
    if invert(placement) is None:
        return []
    width, _, _, height, x, y = placement
    shown_part = (max(x, port[0]), max(y, port[1]), min(width, port[2]), min(height, port[3]))
    picture = Picture(source, placement, context.style["image-rendering"] not in _BLOCKY)
    return [Figure(geometry.rectangle(shown_part), picture, context.transform)]


def _viewport(element: Element, context: Context, natural: Rect) -> Rect:
    """A side that is not given follows from the other, or from the image's own size."""
    width, height = context.optional(element.get("width"), "x"), context.optional(element.get("height"), "y")
    if width is None:
        width = natural[2] if height is None else height * natural[2] / natural[3]
    if height is None:
        height = width * natural[3] / natural[2]
    return context.length(element.get("x"), "x"), context.length(element.get("y"), "y"), width, height


def _place_document(nodes: list[Node], natural: Rect, port: Rect, aspect: str, context: Context) -> list[Node]:
    placed = context.within(fit(natural, port, aspect))
    if invert(placed.transform) is None:
        return []
    nodes = clip_to_rect(natural, geometry.transform_nodes(nodes, placed.transform), placed)
    return clip_to_rect(port, nodes, context) if "slice" in aspect else nodes


def _load(element: Element, context: Context) -> Array | Document | None:
    links = context.reader.links
    resource = links.fetch(element.href, context.document.path, "image")
    if resource is None:
        return None
    name = printable(resource.path.name) if resource.path else "embedded"
    try:
        return context.reader.memoised(resource, partial(_decode, resource, name, context))
    except InputError:
        links.skip(f"unreadable image(s) ({name})")
        return None


def _decode(resource: Resource, name: str, context: Context) -> Array | Document:
    data, reader = resource.data, context.reader
    if data.startswith(GZIP_MARK) or data[:1024].lstrip().startswith(b"<") or _is_marked_text(data):
        return Document(data, name, resource.path or context.document.path, reader.links)
    from viewer.core.images import as_rgba, open_image

    image = open_image(data, name)
    reader.pixels += image.width * image.height
    if reader.pixels > limits.MAX_IMAGE_PIXELS:
        raise limits.LimitError(f"its images hold over {limits.MAX_IMAGE_PIXELS:,} pixels. Scale them down.")
    return as_rgba(image)


def _is_marked_text(data: bytes) -> bool:
    encoding = marked_encoding(data)
    return encoding is not None and data[:1024].decode(encoding, "ignore").lstrip().startswith("<")
