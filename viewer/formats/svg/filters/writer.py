"""Nodes as plain SVG that refers to nothing outside itself."""

import base64
import io
import math

from viewer.core.colour import Rgba
from viewer.core.drawing import (
    CLOSE,
    CONIC,
    IDENTITY,
    LINE,
    MOVE,
    Figure,
    Gradient,
    Group,
    Node,
    Paint,
    Path,
    Pattern,
    Picture,
    Transform,
    compose,
    transform_box,
)
from viewer.formats.svg import geometry
from viewer.formats.svg.values import Rect


def numbers(*values: float) -> str:
    return " ".join(f"{value:.9g}" for value in values)


def colour(rgba: Rgba, name: str, opacity_name: str, opacity: float = 1.0) -> str:
    red, green, blue = (round(255 * part) for part in rgba[:3])
    return f'{name}="#{red:02x}{green:02x}{blue:02x}" {opacity_name}="{rgba[3] * opacity:.6g}"'


def rectangle(rect: Rect) -> str:
    return 'x="{:.9g}" y="{:.9g}" width="{:.9g}" height="{:.9g}"'.format(*rect)


class Writer:
    """What is written refers to `definitions`. Masks cover `canvas`."""

    def __init__(self, canvas: Rect) -> None:
        self.definitions: list[str] = []
        self._canvas = canvas
        self._known: dict[int, str] = {}

    def define(self, tag: str, attributes: str, content: str = "") -> str:
        """Gives its ID."""
        name = f"d{len(self.definitions)}"
        self.definitions.append(f'<{tag} id="{name}" {attributes}>{content}</{tag}>')
        return name

    def nodes(self, nodes: tuple[Node, ...] | list[Node]) -> str:
        return "".join(self._figure(node) if isinstance(node, Figure) else self._group(node) for node in nodes)

    def _group(self, group: Group) -> str:
        attributes = f'opacity="{group.opacity:.6g}" style="mix-blend-mode:{group.blend}'
        attributes += ';isolation:isolate"' if group.isolated else '"'
        if group.mask is not None:
            kind = "luminance" if group.luminance else "alpha"
            region = f'maskUnits="userSpaceOnUse" mask-type="{kind}" {rectangle(self._canvas)}'
            attributes += f' mask="url(#{self.define("mask", region, self.nodes(group.mask))})"'
        return f"<g {attributes}>{self.nodes(group.children)}</g>"

    def _figure(self, figure: Figure) -> str:
        shape = f'd="{_path_data(figure.path)}" {_matrix("transform", figure.transform)}'
        if isinstance(figure.paint, Picture):  # It is the paint of a rectangle, as an image or a filter's result.
            clip = self.define("clipPath", "", f"<path {shape}/>")
            image = self._image(figure.paint, compose(figure.transform, figure.paint.transform))
            style = f"opacity:{figure.opacity:.6g};mix-blend-mode:{figure.blend}"
            return f'<g clip-path="url(#{clip})" style="{style}">{image}</g>'
        if stroke := figure.stroke:
            style = (
                f'fill="none" {self._paint(figure.paint, "stroke", figure.opacity)} stroke-width="{stroke.width:.9g}" '
                f'stroke-linecap="{stroke.cap}" stroke-linejoin="{stroke.join}" '
                f'stroke-miterlimit="{stroke.miter_limit}" '
                f'stroke-dasharray="{numbers(*stroke.dashes) or "none"}" stroke-dashoffset="{stroke.dash_offset:.9g}"'
            )
        else:
            style = self._paint(figure.paint, "fill", figure.opacity) + ' fill-rule="evenodd"' * figure.even_odd
        return f'<path {shape} {style} style="mix-blend-mode:{figure.blend}"/>'

    def _paint(self, paint: Paint, role: str, opacity: float) -> str:
        if isinstance(paint, tuple):
            return colour(paint, role, f"{role}-opacity", opacity)
        assert not isinstance(paint, Picture)
        name = self._gradient(paint) if isinstance(paint, Gradient) else self._pattern(paint)
        return f'{role}="url(#{name})" {role}-opacity="{opacity:.6g}"'

    def _gradient(self, gradient: Gradient) -> str:
        linear = len(gradient.geometry) == 4
        names = ("x1", "y1", "x2", "y2") if linear else ("fx", "fy", "fr", "cx", "cy", "r")
        place = " ".join(f'{name}="{value:.9g}"' for name, value in zip(names, gradient.geometry, strict=True))
        stops = (f'<stop offset="{at}" {colour(rgba, "stop-color", "stop-opacity")}/>' for at, rgba in gradient.stops)
        return self.define(
            "linearGradient" if linear else "radialGradient",
            f'gradientUnits="userSpaceOnUse" spreadMethod="{gradient.spread}" {place} '
            + _matrix("gradientTransform", gradient.transform),
            "".join(stops),
        )

    def _pattern(self, pattern: Pattern) -> str:
        x0, y0, x1, y1 = pattern.tile
        tile = (x0, y0, x1 - x0, y1 - y0)
        if id(pattern.content) not in self._known:
            canvas, self._canvas = self._canvas, tile
            self._known[id(pattern.content)] = self.define("g", "", self.nodes(pattern.content))
            self._canvas = canvas
        return self.define(
            "pattern",
            f'patternUnits="userSpaceOnUse" {rectangle(tile)} {_matrix("patternTransform", pattern.transform)}',
            f'<use href="#{self._known[id(pattern.content)]}" x="{-x0}" y="{-y0}"/>',
        )

    def _image(self, picture: Picture, transform: Transform) -> str:
        from PIL import Image

        x0, y0, x1, y1 = transform_box((0, 0, 1, 1), transform)
        left, top, width, height = self._canvas
        if x1 < left or y1 < top or x0 > left + width or y0 > top + height:
            return ""
        if id(picture.pixels) not in self._known:
            png = io.BytesIO()
            Image.fromarray(picture.pixels).save(png, "PNG", compress_level=0)
            self._known[id(picture.pixels)] = self.define(
                "image",
                f'width="1" height="1" preserveAspectRatio="none" '
                f'image-rendering="{"optimizeQuality" if picture.smooth else "optimizeSpeed"}" '
                f'href="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"',
            )
        return f'<use href="#{self._known[id(picture.pixels)]}" {_matrix("transform", transform)}/>'


def _matrix(name: str, transform: Transform) -> str:
    return "" if transform == IDENTITY else f'{name}="matrix({numbers(*transform)})"'


def _path_data(path: Path) -> str:
    steps = []
    for verb, points, weight in geometry.segments(path):
        if verb == CONIC:  # The cubic that meets it at its ends and its middle.
            share, (x, y) = 4 * weight / (3 + 3 * weight) if math.isfinite(weight) else 1.0, points[1]
            near = [(end[0] + share * (x - end[0]), end[1] + share * (y - end[1])) for end in points[::2]]
            points = [points[0], *near, points[2]]
        letter = "M" if verb == MOVE else "L" if verb == LINE else "C"
        steps.append("Z" if verb == CLOSE else letter + numbers(*(part for point in points[1:] for part in point)))
    return "".join(steps)
