"""Programs and paints as the words that shaders/textures/vector/paints.glsl reads.

paint       kind; mode; count; address.  Then, as floats, the map from the root square to its own coordinates:
            a b c d, and e f with two more numbers.  Then one address more of floats
linear      mode: spread; count: stops; address: the stops.  Its own x is the gradient's parameter
radial      likewise, from the start circle's centre.  The two numbers: r0, r1 - r0.  Then the step between centres
stop        its offset.  Then its colour, as floats of sRGB with straight alpha
picture     mode: smooth; count: levels; address: the levels.  The two numbers: width and height
level       its pixels' address; width; height.  Pixels are bytes of premultiplied sRGB, four to an address
tiling      address: its tree.  The first number: the highest opacity in that tree
"""

import math

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import decode, encode, premultiply, to_bytes
from viewer.core.drawing import BLEND_MODES, IDENTITY, Gradient, Picture, Transform, compose, invert
from viewer.core.mipmaps import mip_chain
from viewer.gpu.shaders import Define
from viewer.textures.vector.heap import Heap, as_words
from viewer.textures.vector.packed import FULL, OP_BLEND_OVER, OP_PAINT, SPREADS, Packed, PackedPaint, Program, Tiling

_LINEAR, _RADIAL, _PICTURE, _TILING = range(4)

PAINT_CONSTANTS: dict[str, Define] = {
    "VQT_LINEAR": f"{_LINEAR}u",
    "VQT_RADIAL": f"{_RADIAL}u",
    "VQT_PICTURE": f"{_PICTURE}u",
    "VQT_TILING": f"{_TILING}u",
    **{f"VQT_{name.upper()}_SPREAD": f"{number}u" for number, name in enumerate(SPREADS)},
    **{f"VQT_{name.upper().replace('-', '_')}_MODE": f"{number}u" for number, name in enumerate(BLEND_MODES)},
}


def paint_features(packed: Packed) -> dict[str, Define]:
    """Which kinds of paint the shader must be compiled with."""
    kinds = {type(paint) for paint in packed.paints}
    return {
        "VQT_HAS_PROGRAMS": bool(packed.programs),
        "VQT_HAS_GRADIENTS": Gradient in kinds,
        "VQT_HAS_PICTURES": Picture in kinds,
        "VQT_HAS_TILINGS": Tiling in kinds,
        "VQT_HAS_BLENDS": any(op >= OP_BLEND_OVER for program in packed.programs for op, _ in program),
    }


def add_programs(heap: Heap, packed: Packed, trees: list[int]) -> Array:
    """Lay out every paint and program, given the trees' addresses. Gives each program's address."""
    pyramids: dict[int, tuple[int, int]] = {}
    paints = [heap.add(_paint(heap, packed, paint, trees, pyramids)) for paint in packed.paints]
    return np.array([heap.add(_program(packed, program, paints)) for program in packed.programs], np.uint32)


def _program(packed: Packed, program: Program, paints: list[int]) -> Array:
    tilings = dict.fromkeys(paints[n] for op, n in program if op == OP_PAINT and isinstance(packed.paints[n], Tiling))
    rows = [(len(program), *[*list(tilings)[::-1], 0, 0][:2], 0)]
    for op, operand in program:
        value = paints[operand] if op == OP_PAINT else operand
        rows.append((op, 0, value & 0xFFFFFFFF, value >> 32))
    return np.array(rows, np.uint32)


def _paint(
    heap: Heap, packed: Packed, paint: PackedPaint, trees: list[int], pyramids: dict[int, tuple[int, int]]
) -> Array:
    to_own = invert(paint.transform) or IDENTITY
    numbers: tuple[float, ...]
    if isinstance(paint, Tiling):
        tree = packed.trees[paint.tree]
        opacity = packed.colours[np.union1d(tree.backs, tree.sides), 3]
        varies = max(tree.backs.max(), tree.sides.max(initial=0)) >= packed.flat_faces
        head, numbers = (_TILING, 0, 0, trees[paint.tree]), (1.0 if varies else max(opacity.max(), 1) / FULL,)
    elif isinstance(paint, Picture):
        if id(paint.pixels) not in pyramids:
            pyramids[id(paint.pixels)] = _pyramid(heap, paint.pixels)
        head, numbers = (_PICTURE, paint.smooth, *pyramids[id(paint.pixels)]), paint.pixels.shape[1::-1]
    else:
        stops = np.array([((offset, 0, 0, 0), colour) for offset, colour in paint.stops], float).reshape(-1, 4)
        kind = _LINEAR if len(paint.geometry) == 4 else _RADIAL
        head = (kind, SPREADS.index(paint.spread), len(paint.stops), heap.add(as_words(stops)))
        to_unit, numbers = _unit_gradient(paint.geometry)
        to_own = compose(to_unit, to_own)
    floats = np.pad(np.nan_to_num(np.array([*to_own, *numbers], float)), (0, 6 - len(numbers)))
    return np.concatenate([np.array([head], np.uint32), as_words(floats).reshape(3, 4)])


def _unit_gradient(geometry: tuple[float, ...]) -> tuple[Transform, tuple[float, ...]]:
    """The map into coordinates where the gradient starts at the origin and has a size of about 1."""
    if len(geometry) == 4:
        x0, y0, x1, y1 = geometry
        length = math.hypot(x1 - x0, y1 - y0) or math.inf
        dx, dy = (x1 - x0) / length / length, (y1 - y0) / length / length
        return (dx, 0.0, dy, 0.0, -x0 * dx - y0 * dy, 0.0), ()
    x0, y0, r0, x1, y1, r1 = geometry
    k = 1 / (max(abs(r0), abs(r1), math.hypot(x1 - x0, y1 - y0)) or 1)
    return (k, 0.0, 0.0, k, -x0 * k, -y0 * k), (r0 * k, (r1 - r0) * k, (x1 - x0) * k, (y1 - y0) * k)


def _pyramid(heap: Heap, pixels: Array) -> tuple[int, int]:
    """Mipmaps averaged in linear light. Gives their number, and the address of their list."""
    levels: list[tuple[int, ...]] = []
    for light in mip_chain(decode(pixels), round_up=True):
        stored = to_bytes(premultiply(encode(light) if levels else pixels / np.float32(255)))
        words = np.ascontiguousarray(stored).view("<u4").ravel()
        levels.append((heap.add(np.pad(words, (0, -len(words) % 4)).reshape(-1, 4)), *light.shape[1::-1], 0))
    return len(levels), heap.add(np.array(levels, np.uint32))
