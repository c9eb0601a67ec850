"""Fuzz the SVG reader: `python tests/fuzz/svg.py CORPUS -max_total_time=600 -timeout=20`. Needs atheris.

Seed the folder CORPUS with small SVG files. The reader must refuse a file or keep the drawing model's rules.
"""

import copy
import math
import os
import random
import sys
import tempfile
from pathlib import Path

import atheris
import numpy as np
from lxml import etree

SCRATCH = tempfile.TemporaryDirectory()
os.environ.update(TEXELSCOPE_COMPILER="numba", NUMBA_BOUNDSCHECK="1", NUMBA_CACHE_DIR=SCRATCH.name)

# numba cannot compile instrumented code, so the path scanner is checked by its bounds and its results alone.
with atheris.instrument_imports(include=["viewer"], exclude=["viewer.formats.svg.pathdata"]):
    import viewer.formats.svg.text  # noqa: F401
    from viewer.core import drawing as model
    from viewer.core.errors import InputError
    from viewer.formats.svg import limits
    from viewer.formats.svg.properties import PROPERTIES
    from viewer.formats.svg.reader import parse_svg

limits.MAX_ELEMENTS = 5000

TAGS = """svg g use symbol switch path rect circle ellipse line polygon text tspan textPath tref image marker mask
clipPath pattern linearGradient radialGradient stop style"""
ATTRIBUTES = """x y dx dy width height r rx ry cx cy fx fr x1 x2 d path points href viewBox rotate textLength offset
lengthAdjust startOffset side pathLength orient refX markerWidth markerUnits maskUnits maskContentUnits clipPathUnits
patternUnits patternContentUnits gradientUnits gradientTransform preserveAspectRatio style font marker --a"""
VALUES = """0|-1|1e99|-1e99|1e-99|1e-320|1e999|1e99%|1e99em|50%|5vw|2rem||auto|none|inherit|initial|1 2 3|0 0 1e-90 1
|0 0 1e99 1e99|scale(1e60)|scale(1e-60)|scale(0)|skewX(90)|rotate(1e99)|userSpaceOnUse|objectBoundingBox|right|tb|rtl
|xMinYMax slice|spacingAndGlyphs|context-fill|context-stroke|non-scaling-stroke|fill-box|underline|var(--a)|middle
|circle(1e99% at top)|inset(1 2 3 round 4)|polygon(0 0,1 1)|ellipse()|hsl(1e999 0% 0%)|rgb(none 0 0/1e999)|bolder
|M0 0A1e99 1e-99 9 1 1 5 5z|M0 0h0z|M1 1q1 1 0 0t1e99 0s1 1 2 2|data:;base64,A|data:,<svg/>|a\u05d0 1\u0301|9px a"""


def mutate(data, size, seed):
    """Most changes are made to the tree, as few changes of bytes leave XML well-formed."""
    chance = random.Random(seed)
    try:
        root = etree.fromstring(data, etree.XMLParser(resolve_entities=False))
    except (etree.XMLSyntaxError, ValueError):
        root = None
    if root is None or chance.random() < 0.2:
        return atheris.Mutate(data, size)
    elements = list(root.iter(etree.Element))
    for _ in range(chance.randint(1, 6)):
        element, other = chance.choices(elements, k=2)
        link = f"#{other.get('id')}"
        name = chance.choice([*PROPERTIES, *ATTRIBUTES.split(), *list(element.attrib) * 8])
        value = chance.choice([*VALUES.split("|"), *other.attrib.values(), *[link, f"url({link})"] * 5])
        match chance.randrange(8):
            case 0 if element is not root:
                element.tag = chance.choice(TAGS.split())
            case 1:
                element.append(copy.deepcopy(other))
            case 2:
                element.text = chance.choice([value, f"{value}{{{name}:{value}}}"])
            case _ if name in ("font", "marker", "--a"):
                element.set("style", f"{name}:{value}")
            case _:
                element.set(name, value)
    return etree.tostring(root)[:size]


def check_transform(transform):
    assert all(map(math.isfinite, transform)) and model.invert(transform), transform


def check_paint(paint):
    if isinstance(paint, tuple):
        assert len(paint) == 4 and all(0 <= part <= 1 for part in paint), paint
        return
    check_transform(paint.transform)
    if isinstance(paint, model.Gradient):
        offsets = [offset for offset, _ in paint.stops]
        assert offsets == sorted(offsets) and all(map(math.isfinite, paint.geometry))
    elif isinstance(paint, model.Pattern):
        check_box(paint.tile)
        check_nodes(paint.content)


def check_box(box):
    assert all(map(math.isfinite, box)) and box[0] < box[2] and box[1] < box[3], box


def check_nodes(nodes):
    for node in nodes:
        assert 0 <= node.opacity <= 1
        if isinstance(node, model.Group):
            check_nodes((*node.children, *(node.mask or ())))
            continue
        verbs, numbers = node.path.verbs, node.path.numbers
        assert verbs[0] == model.MOVE and (verbs[1:][verbs[:-1] == model.CLOSE] == model.MOVE).all()
        assert np.take(model.VERB_NUMBERS, verbs).sum() == len(numbers) and np.isfinite(numbers).all()
        check_transform(node.transform)
        check_paint(node.paint)
        if stroke := node.stroke:
            assert 0 < stroke.width < math.inf and math.isfinite(stroke.dash_offset)
            assert not stroke.dashes or (len(stroke.dashes) % 2 == 0 and 0 < sum(stroke.dashes) < math.inf)


def read(data):
    try:
        drawing = parse_svg(data, Path(SCRATCH.name) / "drawing.svg")
    except InputError:
        return
    check_box(drawing.box)
    check_nodes(drawing.nodes)


if __name__ == "__main__":
    read(b'<svg><path d="M0 0h1v1"/><text>a</text></svg>')  # Compile and find fonts outside the time limit.
    atheris.Setup(sys.argv, read, custom_mutator=mutate)
    atheris.Fuzz()
