"""A `filter` element as a graph of primitives, with every length in user units and every colour worked out."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from viewer.core.drawing import IDENTITY, Figure, Node, translation
from viewer.formats.svg import geometry, limits
from viewer.formats.svg.context import Axis, Context, Measure, has_area
from viewer.formats.svg.document import Element
from viewer.formats.svg.filters import writer
from viewer.formats.svg.images import draw_image
from viewer.formats.svg.paints import resolve_paint
from viewer.formats.svg.values import Rect

MAX_PRIMITIVES = 200
"""Of one filter. Each holds a whole raster while the filter is drawn."""
BLUR_REACH = 3.0
"""In standard deviations."""

_INPUTS = {
    **dict.fromkeys(("feFlood", "feImage", "feTurbulence", "feMerge"), ()),
    **dict.fromkeys(("feBlend", "feComposite", "feDisplacementMap"), ("in", "in2")),
    **dict.fromkeys(("feColorMatrix", "feComponentTransfer", "feConvolveMatrix", "feGaussianBlur"), ("in",)),
    **dict.fromkeys(("feDiffuseLighting", "feSpecularLighting", "feMorphology", "feOffset"), ("in",)),
    **dict.fromkeys(("feDropShadow", "feTile"), ("in",)),
}
_PARTS = ("feFuncR", "feFuncG", "feFuncB", "feFuncA", "feDistantLight", "fePointLight", "feSpotLight")
_PARAMETERS = re.compile(
    r"mode|operator|k[1-4]|type|values|tableValues|slope|intercept|amplitude|exponent|offset|order|kernelMatrix|"
    r"divisor|bias|target[XY]|edgeMode|preserveAlpha|surfaceScale|(diffuse|specular)Constant|specularExponent|"
    r"azimuth|elevation|limitingConeAngle|[xy]ChannelSelector|baseFrequency|numOctaves|seed|stitchTiles|"
    r"stdDeviation|radius|d[xy]|scale"
)
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
_MOST_OCTAVES = 12
_SUBREGION: dict[str, Axis] = {"x": "x", "y": "y", "width": "x", "height": "y"}


@dataclass(eq=False)
class Primitive:
    """Besides SVG's own there are SourceGraphic, SourceAlpha, and "nodes", which draws `nodes`."""

    tag: str
    inputs: tuple[Primitive, ...] = ()
    parameters: dict[str, str] = field(default_factory=dict)
    subregion: dict[str, float] = field(default_factory=dict)  # x, y, width and height; empty for the whole region
    linear: bool = False  # whether it works in linear light
    markup: str = ""  # further attributes
    parts: str = ""  # child elements: transfer functions and lights
    nodes: list[Node] = field(default_factory=list)

    def numbers(self, name: str, default: float = 0.0) -> list[float]:
        found = [float(text) for text in _NUMBER.findall(self.parameters.get(name, ""))]
        return found if found and all(map(math.isfinite, found)) else [default]


SOURCE, SOURCE_ALPHA = Primitive("SourceGraphic"), Primitive("SourceAlpha")
CLEAR = Primitive("feFlood", markup='flood-opacity="0"')


class Filter(NamedTuple):
    result: Primitive
    region: Rect


def read_filter(
    element: Element, context: Context, measure: Measure, behind: Callable[[], list[Node]]
) -> Filter | None:
    """None where it leaves nothing to see. `behind` gives BackgroundImage, in user space."""
    chain = [element]
    while chain[-1].href and len(chain) < limits.MAX_NESTING:
        following = context.document.find(chain[-1].href)
        if following is None or following.tag != "filter" or following in chain:
            break
        chain.append(following)
    get = {name: text for link in reversed(chain) for name, text in link.attributes.items()}.get
    children = next((found for link in chain if (found := [c for c in link.children if c.tag in _INPUTS])), [])
    relative, relative_region = get("primitiveUnits") == "objectBoundingBox", get("filterUnits") != "userSpaceOnUse"
    box = measure() if relative or relative_region else None
    if not children or ((relative or relative_region) and not has_area(box)):
        return None
    region = context.rect(get, "-10%", "120%", box if relative_region else None)
    if not has_area(region):
        return None
    if len(children) > MAX_PRIMITIVES:
        raise limits.LimitError(f"a filter has over {MAX_PRIMITIVES} primitives. Simplify it.")
    inside = context.enter(element, context.style)._replace(transform=IDENTITY)
    reader = _Reader(inside, region, box if relative else None, measure, behind)
    for child in children:
        reader.add(child)
    return Filter(reader.last, region)


def shadow(of: Primitive, parameters: dict[str, str], flood: str, linear: bool = False) -> Primitive:
    """feDropShadow in the simpler primitives that define it. `flood` is the attributes of its colour."""
    blurred = Primitive("feGaussianBlur", (of,), {"stdDeviation": parameters.get("stdDeviation", "2")})
    moved = Primitive("feOffset", (blurred,), {name: parameters.get(name, "2") for name in ("dx", "dy")})
    tinted = Primitive("feComposite", (Primitive("feFlood", markup=flood), moved), {"operator": "in"})
    return Primitive("feMerge", (tinted, of), linear=linear)


@dataclass
class _Reader:
    context: Context
    region: Rect
    box: Rect | None  # what the primitives' lengths are shares of, if they are
    measure: Measure
    behind: Callable[[], list[Node]]
    last: Primitive = SOURCE
    results: dict[str, Primitive] = field(default_factory=dict)

    def add(self, element: Element) -> None:
        self.context.reader.spend(1)
        tag, style = element.tag, self.context.document.style_of(element)
        names = [child.get("in") for child in element.children if child.tag == "feMergeNode"]
        inputs = tuple(map(self._input, names if tag == "feMerge" else map(element.get, _INPUTS[tag])))
        linear = style["color-interpolation-filters"] == "linearrgb"
        made = Primitive(tag, inputs, _parameters(element), self._subregion(element, inputs), linear)
        self._scale_lengths(made)
        flood = style.colour(style["flood-color"])
        if tag in ("feFlood", "feDropShadow"):
            made.markup = writer.colour(flood, "flood-color", "flood-opacity", style["flood-opacity"])
        if tag == "feFlood" and not flood[3] * style["flood-opacity"] and not made.subregion:
            made = CLEAR
        elif tag == "feDropShadow":
            subregion, made = made.subregion, shadow(inputs[0], made.parameters, made.markup, linear)
            made.subregion = subregion
        elif tag == "feImage":
            drawn = Primitive("nodes", nodes=self._image(element, made.subregion))
            made = Primitive("feMerge", (drawn,), subregion=made.subregion) if made.subregion else drawn
        elif tag == "feOffset" and made.subregion:  # resvg would not cut it.
            made = Primitive("feMerge", (replace(made, subregion={}),), subregion=made.subregion, linear=linear)
        elif tag == "feMorphology":
            made = _separated(made)
        elif tag == "feTurbulence":
            made.parameters["numOctaves"] = str(int(min(made.numbers("numOctaves", 1)[0], _MOST_OCTAVES)))
        elif tag.endswith("Lighting"):
            made.markup = writer.colour(style.colour(style["lighting-color"]), "lighting-color", "opacity")
        made.parts += "".join(self._part(child) for child in element.children if child.tag in _PARTS and inputs)
        self.last = self.results[element.get("result") or ""] = made

    def _input(self, name: str | None) -> Primitive:
        if name in ("SourceGraphic", "SourceAlpha"):
            return SOURCE if name == "SourceGraphic" else SOURCE_ALPHA
        if name in ("BackgroundImage", "BackgroundAlpha"):
            image = Primitive("nodes", nodes=self.behind())
            alpha = Primitive("feColorMatrix", (image,), {"values": "0 " * 18 + "1 0"})
            return image if name == "BackgroundImage" else alpha
        if name in ("FillPaint", "StrokePaint"):
            paint = resolve_paint(self.context.style[name[:-5].lower()], self.context, self.measure)
            return Primitive("nodes", nodes=[Figure(geometry.rectangle(self.region), paint)] if paint else [])
        return self.results.get(name, self.last) if name else self.last

    def _subregion(self, element: Element, inputs: tuple[Primitive, ...]) -> dict[str, float]:
        """What is not given comes from the inputs, or else from the filter's region."""
        context = self.context._replace(viewport=(1.0, 1.0)) if self.box else self.context
        x, y, width, height = self.box or (0.0, 0.0, 1.0, 1.0)
        found = {}
        for (name, axis), start in zip(_SUBREGION.items(), (x, y, 0.0, 0.0), strict=True):
            if (length := context.optional(element.get(name), axis)) is not None:
                found[name] = start + length * (width if axis == "x" else height)
        if inputs and all(each.subregion for each in inputs) and element.tag != "feTile":
            boxes = np.array([[each.subregion[name] for name in _SUBREGION] for each in inputs])
            low, high = boxes[:, :2].min(axis=0), (boxes[:, :2] + boxes[:, 2:]).max(axis=0)
            return dict(zip(_SUBREGION, [*low.tolist(), *(high - low).tolist()], strict=True)) | found
        return found and dict(zip(_SUBREGION, self.region, strict=True)) | found

    def _scale_lengths(self, made: Primitive) -> None:
        if not self.box:
            return
        _, _, width, height = self.box
        scales = {"stdDeviation": (width, height), "radius": (width, height), "dx": (width,), "dy": (height,)}
        for name, factors in {**scales, "scale": ((width + height) / 2,)}.items():
            if name in made.parameters and len(given := made.numbers(name)) <= 2:
                made.parameters[name] = writer.numbers(*(a * b for a, b in zip(given * 2, factors, strict=False)))

    def _part(self, element: Element) -> str:
        parameters = _parameters(element)
        x, y, width, height = self.box or (0.0, 0.0, 1.0, 1.0)
        for axis, start, scale in (("x", x, width), ("y", y, height), ("z", 0.0, math.hypot(width, height) / 2**0.5)):
            for name in (axis, f"pointsAt{axis.upper()}") if element.tag in ("fePointLight", "feSpotLight") else ():
                parameters[name] = writer.numbers(start + scale * self.context.length(element.get(name), "x"))
        return f"<{element.tag} {attributes(parameters)}/>"

    def _image(self, element: Element, subregion: dict[str, float]) -> list[Node]:
        """Another element, from the subregion's corner, or a picture that fills the subregion."""
        context = self.context._replace(style=self.context.document.style_of(element))
        x, y, width, height = (subregion.get(name, own) for name, own in zip(_SUBREGION, self.region, strict=True))
        if not element.href.startswith("#"):
            return draw_image(element, context, (x, y, width, height))
        target = context.document.find(element.href)
        if target is None or target in context.active:
            context.skip("feImage element(s) with a broken or circular reference")
            return []
        context = context._replace(style=context.document.style_of(target.parent or target))
        return context.within(translation(x, y)).draw([target])


def _separated(morphology: Primitive) -> Primitive:
    """Along rows and then along columns, which costs the radius and not its square."""
    given = morphology.numbers("radius")
    across, down = (radius if radius > 0 and len(given) <= 2 else 1.0 for radius in (given[0], given[-1]))
    rows = replace(morphology, parameters=morphology.parameters | {"radius": f"{across} 1e-5"}, subregion={})
    return replace(morphology, inputs=(rows,), parameters=morphology.parameters | {"radius": f"1e-5 {down}"})


def _parameters(element: Element) -> dict[str, str]:
    """Only words and numbers pass."""
    return {
        name: " ".join(re.sub(r"[^A-Za-z0-9.,+-]", " ", text).split())
        for name, text in element.attributes.items()
        if _PARAMETERS.fullmatch(name) and "%" not in text
    }


def attributes(parameters: dict[str, str]) -> str:
    return " ".join(f'{name}="{text}"' for name, text in parameters.items())
