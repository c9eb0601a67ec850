"""Nearest and bilinear filtering of an image's bytes as they are stored: the fast path of `warp`."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache, partial, reduce

from viewer.core.arrays import Array
from viewer.perspective.faces import U, V
from viewer.perspective.jit.flow import either, loop
from viewer.perspective.jit.function import Kernel
from viewer.perspective.jit.memory import Layout, Pointer, Record, scalars
from viewer.perspective.jit.values import LANES, Operand, Value, clamp, fma, maximum, vector
from viewer.perspective.painters.packed import has_alpha, pack, store, unpack
from viewer.perspective.rasteriser import Brush
from viewer.perspective.runs import Run, painter

_PAINT = Layout(image="i8 *", width="i32", height="i32", frame="i8 *", background="float 4")

_TIE = 1 / 256
"""A centre on the border of two texels takes the second, whichever way float32 has rounded it."""

# x86 shuffles within each half of a vector, so pairs of texels loaded in this order come out in lane order.
_HALVES = ((0, 1, 4, 5), (2, 3, 6, 7))


def stored_brush(image: Array, frame: Array, filter_: str, background: Array) -> Brush:
    """Both are rows x columns x channels. `background` is one pixel, which shows through the image's alpha."""
    height, width, channels = image.shape
    behind = [*background.tolist(), 0, 0, 0][:4]
    paint = _PAINT(image=image, width=width, height=height, frame=frame, background=behind)
    return Brush(_kernel(filter_, channels, has_alpha(channels) and bool(background[-1])), paint)


@cache
def _kernel(filter_: str, channels: int, backed: bool) -> Kernel:
    return painter(_PAINT, partial(_paint, filter_ == "bilinear", channels, backed))


def _paint(bilinear: bool, channels: int, backed: bool, run: Run, paint: Record) -> None:
    image = _Image(paint, channels)
    row = paint.frame + run.y.to("i64") * (run.job.width * channels).to("i64")
    # Bilinear places are in 256ths of a texel, from the first texel's centre, and rounded.
    scale, shift = (256, 0.5 - 128) if bilinear else (1, _TIE)
    u, v = run.attribute(U, scale, shift), run.attribute(V, scale, shift)
    for block in run.blocks():
        s, t = block.get()
        x, y = u.at(s, t).to("i32"), v.at(s, t).to("i32")
        if bilinear:
            words = _blend(image.squares(x >> 8, y >> 8), x, y, channels, paint.background if backed else None)
        else:
            words = image.texels(x, y)
            if backed:
                words = _over([words], [1.0], channels, paint.background)
        store(row, block, words, channels)


class _Image:
    """Away from the right and bottom edges, one wide load fetches a texel or a pair of them."""

    def __init__(self, paint: Record, channels: int) -> None:
        self.start, self.width, self.height, self.channels = paint.image, paint.width, paint.height, channels
        self.stride = self.width * channels

    def texels(self, x: Value, y: Value) -> Value:
        def inner() -> list[Value]:
            return [vector([(self.start + at).view("i32")[0] for at in scalars(self._offset(x, y))])]

        return either(self._within(x, y, 4, 1), inner, lambda: [self._clamped(x, y)])[0]

    def squares(self, x: Value, y: Value) -> list[Value]:
        """The top-left, top-right, bottom-left and bottom-right texels."""

        def inner() -> list[Value]:
            offsets = scalars(self._offset(x, y))
            return [*self._pairs(self.start, offsets), *self._pairs(self.start + self.stride, offsets)]

        def border() -> list[Value]:
            return [self._clamped(x + right, y + down) for down in (0, 1) for right in (0, 1)]

        return either(self._within(x, y, 8 if self.channels > 2 else 4, 2), inner, border)

    def _offset(self, x: Value, y: Value) -> Value:
        return y * self.stride + x * self.channels

    def _within(self, x: Value, y: Value, load: int, rows: int) -> Value:
        columns = -(-load // self.channels)
        return (x.indexes(maximum(self.width + 1 - columns, 0)) & y.indexes(self.height + 1 - rows)).all()

    def _pairs(self, row: Pointer, offsets: list[Value]) -> list[Value]:
        if self.channels <= 2:
            both = vector([(row + at).view("i32")[0] for at in offsets])
            return [both, both.shift_in_zeros(8 * self.channels)]
        a, b = (vector([(row + offsets[lane]).view("i64")[0] for lane in half]) for half in _HALVES)
        order = [2 * (_HALVES[0] + _HALVES[1]).index(lane) for lane in range(LANES)]
        left, right = (a.view("i32").shuffle([at + side for at in order], b.view("i32")) for side in (0, 1))
        return [left, right if self.channels == 4 else right << 8 | left.shift_in_zeros(24)]

    def _clamped(self, x: Value, y: Value) -> Value:
        offsets = self._offset(clamp(x, 0, self.width - 1), clamp(y, 0, self.height - 1))
        wanted, found = Pointer.on_stack("i32", LANES), Pointer.on_stack("i32", LANES)
        wanted[0], found[0] = offsets, offsets & 0
        for lane in loop(0, LANES):
            (found + lane).view("i8")[0] = self.start.load(wanted[lane], self.channels)
        return found.load(0)


def _blend(square: list[Value], x: Value, y: Value, channels: int, background: Pointer | None) -> Value:
    def opaque() -> list[Value]:
        return [_blend_evenly(square, x, y, channels)]

    def translucent() -> list[Value]:
        right, down = ((place & 255).to("float") * (1 / 256) for place in (x, y))
        weights = [across * upright for upright in (1 - down, down) for across in (1 - right, right)]
        return [_over(square, weights, channels, background)]

    if not has_alpha(channels):
        return opaque()[0]
    return either(unpack(reduce(Value.__and__, square), channels)[-1].equals(255).all(), opaque, translucent)[0]


def _blend_evenly(square: list[Value], x: Value, y: Value, channels: int) -> Value:
    """In 16-bit halves of the lanes: first the even bytes, then the odd ones."""
    right, down = (place.view("i16").shuffle(half & ~1 for half in range(2 * LANES)) for place in (x, y))
    right, down = right << 8, down & 255
    halves = [texel.view("i16") for texel in square]

    def blended(top_left: Value, top_right: Value, bottom_left: Value, bottom_right: Value) -> Value:
        first, second = top_left * (256 - down) + bottom_left * down, top_right * (256 - down) + bottom_right * down
        return _high_product(first, ~right) + _high_product(second, right) + 129

    words = blended(*(half & 255 for half in halves)).shift_in_zeros(8)
    if channels > 1:
        words |= blended(*(half.shift_in_zeros(8) for half in halves)) & -256
    return words.view("i32")


def _high_product(a: Value, b: Value) -> Value:
    return (a.to("i32") * b.to("i32")).shift_in_zeros(16).to("i16")


def _over(texels: list[Value], weights: Sequence[Operand], channels: int, background: Pointer | None) -> Value:
    """The mean of texels, each counting by its weight and its alpha, over the background."""
    levels = [[level.to("float") for level in unpack(texel, channels)] for texel in texels]
    shares = [texel[-1] * weight for texel, weight in zip(levels, weights, strict=True)]
    if background is not None:
        levels.append([background[channel] for channel in range(channels)])
        shares.append((255 - reduce(Value.__add__, shares)) * (levels[-1][-1] * (1 / 255)))
    alpha = reduce(Value.__add__, shares)
    scale = 1 / maximum(alpha, 1e-6)
    sums = (
        reduce(Value.__add__, (texel[channel] * share for texel, share in zip(levels, shares, strict=True)))
        for channel in range(channels - 1)
    )
    return pack([*(fma(total, scale, 0.5).to("i32") for total in sums), (alpha + 0.5).to("i32")])
