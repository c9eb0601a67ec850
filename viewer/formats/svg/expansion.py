"""Counting the copies that references ask for before making any, so that a refusal is immediate.

The count is a quick estimate. The walk keeps an exact one, which stops whatever this misses.
"""

from viewer.formats.svg import limits
from viewer.formats.svg.document import Document, Element
from viewer.formats.svg.pathdata import parse_path
from viewer.formats.svg.properties import Link
from viewer.formats.svg.style import Style

_DEFINITIONS = ("defs", "symbol", "marker", "mask", "clipPath", "pattern")


def expanded_size(document: Document) -> int:
    """About how many elements the document draws."""
    counts: dict[Element, int] = {}

    def count(element: Element, style: Style, depth: int) -> int:
        if element not in counts:
            counts[element] = 1  # which is also what a reference back to it counts as
            if depth < limits.MAX_NESTING and style["display"] != "none":
                counts[element] += inside(element, style, depth + 1)
        return counts[element]

    def inside(element: Element, style: Style, depth: int) -> int:
        children = [child for child in element.children if child.tag not in _DEFINITIONS]
        if element.tag == "use" and (target := document.by_id.get(element.href[1:])):
            children = [target]
        total = sum(count(child, style.child(child.declared), depth) for child in children)
        for name in ("clip-path", "mask", "marker-start", "marker-mid", "marker-end"):
            if isinstance(link := style[name], Link) and (target := document.by_id.get(link.address[1:])):
                copies = _marker_copies(element, name) if name.startswith("marker") else 1
                total += copies and copies * count(target, document.style_of(target), depth)
        return total

    return count(document.root, document.style_of(document.root), 0)


def _marker_copies(element: Element, name: str) -> int:
    if element.tag not in ("path", "polyline", "polygon"):
        return 0
    if name != "marker-mid":
        return 1
    path, _ = parse_path(element.get("d") or f"M{element.get('points')}")
    return max(len(path.verbs) - 2, 0)
