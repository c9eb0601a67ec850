"""How finely a filter's result is rasterised: as its softest reading allows, within a budget."""

import math

from viewer.formats.svg.filters.graph import BLUR_REACH, Primitive
from viewer.formats.svg.values import Rect

PIXELS_A_DEVIATION = 8.0
"""What a blur needs. Offsets are drawn to the nearest pixel, and so to a sixteenth of its deviation."""
SHARP_ZOOM, SHARP_PAGE, SHARP_REGION = 2.0, 1024, 256
"""A result with edges has at least this many pixels to one of the page's, across the page, and across itself."""
KERNEL_PAGE = 512
"""Convolution and lighting are defined on the screen's pixels. They get the page's own, and at least this many."""
MAX_PIXELS, MIN_PIXELS = 1 << 22, 1 << 10
"""Of one result."""
DRAWING_PIXELS = 1 << 25
"""Of all a drawing's results, about: each takes at most an eighth of what is left."""
MAX_STEPS = 5e8
"""Pixels that one result may visit, which bounds its time and its memory."""

_STEPS_A_PIXEL = 8
_KERNELS = ("feConvolveMatrix", "feDiffuseLighting", "feSpecularLighting")
_POINTWISE = ("feBlend", "feComposite", "feMerge", "feOffset", "feColorMatrix", "feFlood")


def upstream(result: Primitive) -> list[Primitive]:
    """It and all that feeds it, each after its inputs."""
    found: dict[Primitive, None] = {}

    def visit(primitive: Primitive) -> None:
        if primitive not in found:
            for each in primitive.inputs:
                visit(each)
            found[primitive] = None

    visit(result)
    return list(found)


def choose_scale(result: Primitive, region: Rect, page_scale: float, page_side: float, spent: int) -> float:
    """Pixels to a user unit. `page_scale` is that of the page at its own size, whose longer side is `page_side`."""
    graph, (_, _, width, height) = upstream(result), region
    if any(each.tag in _KERNELS for each in graph):
        scale = page_scale * max(1.0, KERNEL_PAGE / page_side)
    else:
        scale = max(page_scale * max(SHARP_ZOOM, SHARP_PAGE / page_side), SHARP_REGION / max(width, height))
        scale = math.ceil(scale) if scale > 1 else scale  # Whole units then lie between pixels.
        if softness := _softness(graph):
            # At a power of two, offsets in whole units are whole pixels.
            needed = max(PIXELS_A_DEVIATION / softness, 16 / max(width, height))
            scale = min(scale, 2.0 ** math.ceil(math.log2(needed)))
    allowed = min(max((DRAWING_PIXELS - spent) / 8, MIN_PIXELS), MAX_PIXELS)
    while True:
        pixels = (width * scale + 2) * (height * scale + 2)
        if pixels <= MIN_PIXELS or (pixels <= allowed and pixels * _steps(graph, scale) <= MAX_STEPS):
            return scale
        scale = math.floor(scale * 0.9) if scale > 2 else scale * 0.9


def blur_reach(result: Primitive) -> float:
    """The margin that blurs need round the region: resvg's lose whatever strays off the canvas between their passes."""
    graph = upstream(result)
    if any(each.tag in (*_KERNELS, "feTile", "feTurbulence") for each in graph):  # These depend on the canvas's edges.
        return 0.0
    return BLUR_REACH * max(max(*each.numbers("stdDeviation"), 0) for each in graph)


def _softness(graph: list[Primitive]) -> float:
    """The deviation of the least blur that the result has had anywhere, in user units."""
    found: dict[Primitive, float] = {}
    for each in graph:
        least = min((found[given] for given in each.inputs), default=math.inf)
        if each.subregion or each.tag not in (*_POINTWISE, "feGaussianBlur"):
            least = 0.0
        elif each.tag == "feGaussianBlur":
            least = math.hypot(least if least < math.inf else 0.0, max(min(each.numbers("stdDeviation")), 0.0))
        elif each.tag in ("feColorMatrix", "feComposite"):  # A gain steepens a blurred edge again.
            is_matrix = each.parameters.get("type", "matrix") == "matrix"
            gains = [*each.numbers("values" if is_matrix else ""), *(each.numbers(f"k{n}")[0] for n in (1, 2, 3))]
            least /= max(1.0, *map(abs, gains))
        found[each] = least
    return found[graph[-1]]


def _steps(graph: list[Primitive], scale: float) -> float:
    """For each pixel."""
    steps = float(_STEPS_A_PIXEL * len(graph))
    for each in graph:
        if each.tag == "feMorphology":
            radii = each.numbers("radius")
            steps += _STEPS_A_PIXEL * (radii[0] * scale + 1) * (radii[-1] * scale + 1)
        steps += len(each.numbers("kernelMatrix")) + 30 * max(each.numbers("numOctaves")[0], 0)
    return steps
