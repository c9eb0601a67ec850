"""The face where a given set of figures is inside: their composite, folded to one colour where it can be.

A face is a 64-bit code. A flat one is its four 16-bit components of premultiplied linear light, alpha highest.
One with a program is the program's 48-bit hash, which reads as a colour with no alpha.
"""

from typing import NamedTuple

import numpy as np

from viewer.core.arrays import Array, compiled, int64
from viewer.core.colour import LUMINANCE
from viewer.textures.vector.blending import Colour, blend
from viewer.textures.vector.packed import (
    FULL,
    OP_ALPHA,
    OP_BLEND_OVER,
    OP_BLEND_UNDER,
    OP_COLOUR,
    OP_LUMINANCE,
    OP_MULTIPLY,
    OP_OVER,
    OP_PAINT,
    OP_UNDER,
)

# Columns of Layers.figures.
EVEN_ODD, GROUP, BLEND, IN_MASK = range(4)
PAINT = 4  # -1 for a flat colour
HIDES_FROM = 5  # the first figure that it can hide
UNIT = 6  # the first of the figures that must share a layer with it
CLIPS_FROM = 7  # in a clip that layers may divide: the first figure that it clips; otherwise -1
LAYERING = 8
VEILS = 9  # whether it dims what is under it by its alpha alone
FITTED = 10
CODE = 11  # its face, if nothing under it matters; otherwise 0
LOWEST_ONLY, OPAQUE, TRANSLUCENT = range(3)
# Columns of Layers.groups.
PARENT, DEPTH, END, ROLE, GROUP_BLEND = range(5)
PLAIN, MASKED, ALPHA_MASK, LUMINANCE_MASK = range(4)
# Columns of Scratch.marks.
_START, _VARIES, _MASK_SEEN = range(3)

HASH_LIMIT = 1 << 48
TOKENS = 2048
"""Room for one face's program. A longer one is cut short, and later found to be too long."""


class Layers(NamedTuple):
    """A drawing's figures in painter's order, and the groups that hold runs of them. Group 0 holds all."""

    figures: Array  # int64
    colours: Array  # premultiplied sRGB; for a paint, its opacity three times, then 1 if it is opaque
    groups: Array  # int64; a mask is the last child of the group that it masks
    opacities: Array


class Scratch(NamedTuple):
    """A stack of partial composites. One that varies has tokens from _START, and an alpha of 1 if it is opaque."""

    values: Array
    marks: Array
    tokens: Array  # op and operand; row 0 holds the index of the first free row


def new_scratch(layers: Layers) -> Scratch:
    height = int(layers.groups[:, DEPTH].max()) + 4
    return Scratch(np.zeros((height, 4)), np.zeros((height, 3), np.int64), np.zeros((TOKENS, 2), np.int64))


@compiled
def _quantise(c: Colour) -> int:
    return (
        int(c[0] * FULL + 0.5)
        | int(c[1] * FULL + 0.5) << 16
        | int(c[2] * FULL + 0.5) << 32
        | int(c[3] * FULL + 0.5) << 48
    )


@compiled
def _light(value: float, alpha: float) -> float:
    c = min(value / alpha, 1.0)
    return alpha * (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4)


@compiled
def _get(values: Array, i: int) -> Colour:
    return values[i, 0], values[i, 1], values[i, 2], values[i, 3]


@compiled
def _emit(tokens: Array, op: int, operand: int) -> None:
    free = tokens[0, 0]
    if free < len(tokens):
        tokens[free, 0], tokens[free, 1], tokens[0, 0] = op, operand, free + 1


@compiled
def _set_flat(s: Scratch, i: int, c: Colour) -> None:
    """Make the stack's top value, i, one colour."""
    s.values[i, 0], s.values[i, 1], s.values[i, 2], s.values[i, 3] = c
    s.marks[i, _VARIES], s.tokens[0, 0] = 0, s.marks[i, _START]


@compiled
def _push(s: Scratch, i: int, c: Colour) -> None:
    s.marks[i, _START], s.marks[i, _MASK_SEEN] = s.tokens[0, 0], 0
    _set_flat(s, i, c)


@compiled
def _combine(s: Scratch, i: int, multiply: bool) -> None:
    """Replace values i and i + 1 with their product, or with the upper one over the lower."""
    a, b, a_varies, b_varies = _get(s.values, i), _get(s.values, i + 1), s.marks[i, _VARIES], s.marks[i + 1, _VARIES]
    flat = a if b_varies else b
    if multiply and not (a_varies and b_varies) and (flat[3] == 0 or not (a_varies or b_varies)):
        _set_flat(s, i, (a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]))
        return
    if not multiply and not b_varies and (b[3] == 1 or not a_varies):
        k = 1 - b[3]
        _set_flat(s, i, (b[0] + k * a[0], b[1] + k * a[1], b[2] + k * a[2], 1.0 if a[3] == 1 else b[3] + k * a[3]))
        return
    if not multiply and b[3] == 1:
        shift = s.marks[i + 1, _START] - s.marks[i, _START]
        for row in range(s.marks[i + 1, _START], s.tokens[0, 0]):
            s.tokens[row - shift, 0], s.tokens[row - shift, 1] = s.tokens[row, 0], s.tokens[row, 1]
        s.tokens[0, 0] -= shift
    elif a_varies and b_varies:
        _emit(s.tokens, int64(OP_MULTIPLY if multiply else OP_OVER), int64(0))
    elif min(flat[0], flat[1], flat[2], flat[3]) < 1 if multiply else flat[3] > 0:
        _emit(s.tokens, int64(OP_COLOUR), _quantise(flat))
        _emit(s.tokens, int64(OP_MULTIPLY if multiply else OP_UNDER if b_varies else OP_OVER), int64(0))
    s.marks[i, _VARIES], s.values[i, 3] = 1, np.floor(min(a[3], b[3]) if multiply else max(a[3], b[3]))


@compiled
def _combine_blended(s: Scratch, i: int, mode: int) -> None:
    """Replace values i and i + 1 with the upper one over the lower, in a blend mode."""
    a, b, a_varies, b_varies = _get(s.values, i), _get(s.values, i + 1), s.marks[i, _VARIES], s.marks[i + 1, _VARIES]
    if not (a_varies or b_varies):
        _set_flat(s, i, blend(mode, a, b))
        return
    if not (a_varies and b_varies):
        _emit(s.tokens, int64(OP_COLOUR), _quantise(a if b_varies else b))
    _emit(s.tokens, int64(OP_BLEND_OVER if a_varies else OP_BLEND_UNDER), mode)
    s.marks[i, _VARIES], s.values[i, 3] = 1, np.floor(max(a[3], b[3]))


@compiled
def _finish(s: Scratch, i: int, role: int, opacity: float, mode: int) -> None:
    """Fold the finished figure or group on top of the stack into the value below it."""
    is_mask = role >= ALPHA_MASK
    if is_mask and s.marks[i, _VARIES]:
        _emit(s.tokens, int64(OP_ALPHA if role == ALPHA_MASK else OP_LUMINANCE), int64(0))
        s.values[i, 3] = 0
    elif is_mask:
        r, g, b, alpha = _get(s.values, i)
        k = alpha if role == ALPHA_MASK else min(LUMINANCE[0] * r + LUMINANCE[1] * g + LUMINANCE[2] * b, 1.0)
        _set_flat(s, i, (k, k, k, k))
    elif role == MASKED and not s.marks[i, _MASK_SEEN]:
        opacity = 0.0
    if opacity < 1:
        _push(s, i + 1, (opacity, opacity, opacity, opacity))
        _combine(s, i, opacity < 1)
    s.marks[i - 1, _MASK_SEEN] |= is_mask
    if mode:
        _combine_blended(s, i - 1, mode)
    else:
        _combine(s, i - 1, is_mask)


@compiled
def composite(layers: Layers, inside: Array, count: int, s: Scratch) -> int:
    """The face under the first `count` figures of `inside`, top one first. A program is left in `s.tokens`."""
    figures, groups, group = layers.figures, layers.groups, 0
    s.tokens[0, 0] = 1
    _push(s, int64(0), (0.0, 0.0, 0.0, 0.0))
    for n in range(count - 1, -2, -1):
        figure = inside[n] if n >= 0 else len(figures)
        while group > 0 and figure >= groups[group, END]:
            _finish(s, groups[group, DEPTH], groups[group, ROLE], layers.opacities[group], groups[group, GROUP_BLEND])
            group = groups[group, PARENT]
        if n < 0:
            break
        first, group = groups[group, DEPTH] + 1, figures[figure, GROUP]
        top, colour, opacity = groups[group, DEPTH] + 1, _get(layers.colours, figure), 1.0
        for opened in range(first, top + 1):
            _push(s, opened, colour if opened == top else (0.0, 0.0, 0.0, 0.0))
        if figures[figure, PAINT] >= 0:
            _emit(s.tokens, int64(OP_PAINT), figures[figure, PAINT])
            s.marks[top, _VARIES], opacity = 1, colour[0]
        _finish(s, top, int64(PLAIN), opacity, figures[figure, BLEND])

    if s.marks[0, _VARIES]:
        digest = 0
        for row in range(1, s.tokens[0, 0]):
            digest = (digest ^ s.tokens[row, 1] ^ digest >> 29) * 0x5851F42D4C957F2D + s.tokens[row, 0] + 1
            digest = (digest ^ digest >> 32) * 0x2545F4914F6CDD1D
        return (digest >> 16) % (HASH_LIMIT - 1) + 1
    r, g, b, alpha = _get(s.values, int64(0))
    return _quantise((_light(r, alpha), _light(g, alpha), _light(b, alpha), alpha)) if alpha * FULL >= 0.5 else 0
