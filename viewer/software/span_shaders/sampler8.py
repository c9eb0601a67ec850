"""The 8-bit sampler: nearest and bilinear filtering straight on sRGB bytes, the fast path of `warp`."""

from collections.abc import Sequence
from functools import cache, partial, reduce

from viewer.core.arrays import Array
from viewer.software.faces import U, V
from viewer.software.jit.flow import Variable, either, loop
from viewer.software.jit.function import Kernel
from viewer.software.jit.memory import Layout, Pointer, Record
from viewer.software.jit.values import LANES, Operand, Value, clamp, fma, lane_numbers, maximum, vector, where
from viewer.software.pixels import has_alpha, pack, store, unpack
from viewer.software.rasteriser import SpanShader
from viewer.software.runs import STRIP, Block, Run, compile_shader

_UNIFORMS = Layout(image="i8 *", width="i32", height="i32", frame="i8 *", background="float 4")

_TIE = 2.0**-22
"""Of the image's size. A centre between two texels takes the second, whichever way float32 has rounded it."""

# x86 shuffles within each half of a vector, so pairs of texels loaded in this order come out in lane order.
_HALVES = ((0, 1, 4, 5), (2, 3, 6, 7))


def sampler8_shader(image: Array, frame: Array, filter_: str, background: Array) -> SpanShader:
    """Both are rows x columns x channels. `background` is one pixel, which shows through the image's alpha."""
    height, width, channels = image.shape
    behind = [*background.tolist(), 0, 0, 0][:4]
    uniforms = _UNIFORMS(image=image, width=width, height=height, frame=frame, background=behind)
    return SpanShader(_kernel(filter_, channels, has_alpha(channels) and bool(background[-1])), uniforms)


@cache
def _kernel(filter_: str, channels: int, backed: bool) -> Kernel:
    return compile_shader(_UNIFORMS, partial(_shade, filter_ == "bilinear", channels, backed))


def _shade(bilinear: bool, channels: int, backed: bool, run: Run, uniforms: Record) -> None:
    image, background = _Image(uniforms, channels, bilinear), uniforms.background if backed else None
    row = uniforms.frame + run.y.to("i64") * (run.job.width * channels).to("i64")
    # Bilinear places are in 256ths of a texel, from the first texel's centre, and rounded.
    bits, shift = (8, 0.5 - 128) if bilinear else (0, (image.width + image.height).to("double") * _TIE)
    u, v = run.attribute(U, 1 << bits, shift), run.attribute(V, 1 << bits, shift)

    # Addresses come first, in a loop of their own: the next loop can then have many loads under way at once.
    xs, ys, offsets = (Pointer.on_stack("i32", STRIP) for _ in range(3))
    furthest = [Variable(lane_numbers() & 0) for _ in range(2)]
    for block in run.blocks():
        s, t = block.get()
        x, y = u.at(s, t).to("i32"), v.at(s, t).to("i32")
        xs[block.place], ys[block.place], offsets[block.place] = x, y, image.offset(x >> bits, y >> bits)
        for so_far, place in zip(furthest, (x, y), strict=True):
            so_far.set(where(so_far.get().indexes(place), place, so_far.get()))

    def colour(block: Block, texels: list[Value]) -> Value:
        if bilinear:
            return _blend(texels, xs.load(block.place), ys.load(block.place), channels, background)
        return _over(texels, [1.0], channels, background) if backed else texels[0]

    def inner() -> list[Value]:
        # The texels of the run LANES rows below are asked for now.
        middle = (run.end - run.start) >> 1
        step = run.changes(run.buffer[middle], run.buffer[middle + STRIP], 1)
        ahead = image.start + image.offset(*((axis.change(*step) * (LANES / 2**bits)).to("i32") for axis in (u, v)))
        for block in run.blocks():
            # The lanes take turns, row by row, in case each is on a cache line of its own.
            wanted = ahead + (offsets + (run.y & (LANES - 1)))[block.place]
            for line in (wanted, wanted + image.stride)[: 1 + bilinear]:
                line.prefetch()
            store(row, block, colour(block, image.fetch(offsets + block.place)), channels, whole=True)
        return []

    def by_an_edge() -> list[Value]:
        for block in run.blocks():
            x, y = xs.load(block.place) >> bits, ys.load(block.place) >> bits
            texels = either(
                image.holds(x, y), partial(image.fetch, offsets + block.place), partial(image.clamped, x, y)
            )
            store(row, block, colour(block, texels), channels)
        return []

    whole_blocks = ((run.first | run.end) & (LANES - 1)).equals(0)
    either(whole_blocks & image.holds(*(each.get() >> bits for each in furthest)), inner, by_an_edge)


class _Image:
    """Gives each lane its texel, or with `squares` its top-left, top-right, bottom-left and bottom-right ones."""

    def __init__(self, uniforms: Record, channels: int, squares: bool) -> None:
        self.start, self.width, self.height = uniforms.image, uniforms.width, uniforms.height
        self.channels, self.squares, self.stride = channels, squares, self.width * channels
        self.wide = squares and channels > 2

    def offset(self, x: Value, y: Value) -> Value:
        return y * self.stride + x * self.channels

    def holds(self, x: Value, y: Value) -> Value:
        """Whether `fetch` would stay within the image's rows."""
        columns = -(-(8 if self.wide else 4) // self.channels)
        return (x.indexes(maximum(self.width + 1 - columns, 0)) & y.indexes(self.height - int(self.squares))).all()

    def fetch(self, offsets: Pointer) -> list[Value]:
        """One load takes a texel and its neighbour."""
        places = offsets.indices()
        if not self.squares:
            return self._pairs(self.start, places)[:1]
        return [*self._pairs(self.start, places), *self._pairs(self.start + self.stride, places)]

    def clamped(self, x: Value, y: Value) -> list[Value]:
        """Byte by byte, clamped to the edge."""
        steps = [(right, down) for down in (0, 1) for right in (0, 1)] if self.squares else [(0, 0)]
        wanted, found = (Pointer.on_stack("i32", len(steps) * LANES) for _ in range(2))
        for index, (right, down) in enumerate(steps):
            wanted[index * LANES] = self.offset(
                clamp(x + right, 0, self.width - 1), clamp(y + down, 0, self.height - 1)
            )
            found[index * LANES] = x & 0
        for texel in loop(0, len(steps) * LANES):
            (found + texel).view("i8")[0] = self.start.load(wanted[texel], self.channels)
        return [found.load(index * LANES) for index in range(len(steps))]

    def _pairs(self, row: Pointer, offsets: list[Value]) -> list[Value]:
        if not self.wide:
            both = vector([(row + at).view("i32")[0] for at in offsets])
            return [both, both.shift_in_zeros(8 * min(self.channels, 2))]
        a, b = (vector([(row + offsets[lane]).view("i64")[0] for lane in half]) for half in _HALVES)
        order = [2 * (_HALVES[0] + _HALVES[1]).index(lane) for lane in range(LANES)]
        left, right = (a.view("i32").shuffle([at + side for at in order], b.view("i32")) for side in (0, 1))
        return [left, right if self.channels == 4 else right << 8 | left.shift_in_zeros(24)]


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
