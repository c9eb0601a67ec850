"""The colour of mipmaps over a pixel's footprint, in premultiplied linear light."""

from dataclasses import dataclass

from viewer.software.faces import U, V
from viewer.software.jit.flow import Variable, loop
from viewer.software.jit.memory import Record, scalars
from viewer.software.jit.values import LANES, Value, clamp, floor, fma, largest, maximum, minimum, sqrt, vector, where
from viewer.software.mipmaps import WHITE, Repeat
from viewer.software.runs import Run

MOST_PROBES = 32
"""Along a footprint. A longer one is read from a coarser level."""
_MOST_ROWS = 4

Pair = tuple[Value, Value]


@dataclass(frozen=True)
class Footprint:
    """The parallelogram that a pixel covers, in the finest level's texels."""

    at: Pair
    dx: Pair
    dy: Pair


class Mapping:
    """From a run's s and t to footprints."""

    def __init__(self, run: Run, mipmaps: Record, repeat: Repeat) -> None:
        sizes = (mipmaps.widths[0].to("double"), mipmaps.heights[0].to("double"))
        # Whole repeats are taken off in float64, so that an endless floor is as sharp far from its origin.
        shifts = [
            -floor(run.corners(column)[0] / size) * size if repeats else 0.0
            for column, size, repeats in zip((U, V), sizes, repeat, strict=True)
        ]
        self.run, self.u, self.v = run, run.attribute(U, 1, shifts[0]), run.attribute(V, 1, shifts[1])

    def footprint(self, s: Value, t: Value) -> Footprint:
        dx, dy = (
            (self.u.change(*step), self.v.change(*step)) for step in (self.run.changes(s, t, axis) for axis in (0, 1))
        )
        return Footprint((self.u.at(s, t), self.v.at(s, t)), dx, dy)


def pixelated(f: Footprint) -> Footprint:
    """Moved so that magnified texels show as squares, as in shaders/textures/pbr/pixelated.glsl."""
    u, v = (
        (edge := floor(at + 0.5)) + clamp((at - edge) / clamp(sqrt(dx * dx + dy * dy), 1e-6, 1), -0.5, 0.5)
        for at, dx, dy in zip(f.at, f.dx, f.dy, strict=True)
    )
    return Footprint((u, v), f.dx, f.dy)


class _Level:
    """One level for each lane."""

    def __init__(self, mipmaps: Record, level: Value | None, repeat: Repeat) -> None:
        tables = (mipmaps.starts, mipmaps.widths, mipmaps.heights)
        self.start, width, height = (table[0] if level is None else table.gather(level) for table in tables)
        self.texels, self.stride, self.repeat = mipmaps.texels, width + 2, repeat
        self.size = (width.to("float"), height.to("float"))
        self.per_texel = (1 / mipmaps.widths[0].to("float"), 1 / mipmaps.heights[0].to("float"))

    def _places(self, at: Pair) -> list[Value]:
        shares = [place * scale for place, scale in zip(at, self.per_texel, strict=True)]
        shares = [share - floor(share) if wraps else share for share, wraps in zip(shares, self.repeat, strict=True)]
        return [clamp(share, 0, 1) * size for share, size in zip(shares, self.size, strict=True)]

    def nearest(self, at: Pair) -> list[Value]:
        x, y = (place.to("i32") for place in self._places(at))
        return _channels(self.texels.gather(self.start + y * self.stride + x))

    def add_bilinear(self, at: Pair, weight: Value | float, total: list[Value]) -> list[Value]:
        # Half a texel on, a place's whole part is the second of its two texels.
        x, y = (place + 0.5 for place in self._places(at))
        column, row = x.to("i32"), y.to("i32")
        right, down = _in_256ths(x - column.to("float")), _in_256ths(y - row.to("float"))
        below = self.start + row * self.stride + column - 1
        for first, share in ((below - self.stride, (1 - down) * weight), (below, down * weight)):
            offsets = scalars(first)
            for side, part in enumerate((share - share * right, share * right)):
                light = _channels(vector([(self.texels + side)[offset] for offset in offsets]))
                total = [fma(channel, part, so_far) for channel, so_far in zip(light, total, strict=True)]
        return total


def _channels(texels: Value) -> list[Value]:
    halves = (texels.view("i32").shuffle(range(half, 2 * LANES, 2)) for half in (0, 1))
    return [part.to("float") for half in halves for part in (half & 0xFFFF, half.shift_in_zeros(16))]


def colour(
    filter_: str, mipmaps: Record, repeat: Repeat, f: Footprint, wanted: Value, lod: Value | float
) -> list[Value]:
    """Red, green, blue and alpha. Lanes that are not `wanted` cost nothing extra; `lod` widens the footprint."""
    black = [(wanted.to("i32") & 0).to("float")] * 4
    if filter_ == "nearest":
        total = _Level(mipmaps, None, repeat).nearest(f.at)
    elif filter_ == "bilinear":
        total = _Level(mipmaps, None, repeat).add_bilinear(f.at, 1.0, black)
    elif filter_ == "trilinear":
        level = log2(sqrt(maximum(_dot(f.dx, f.dx), _dot(f.dy, f.dy))) * lod)
        level = clamp(level, 0, mipmaps.last.to("float"))
        finer = level.to("i32")
        share = _in_256ths(level - finer.to("float"))
        total = _Level(mipmaps, finer, repeat).add_bilinear(f.at, 1 - share, black)
        total = _Level(mipmaps, minimum(finer + 1, mipmaps.last), repeat).add_bilinear(f.at, share, total)
    else:
        total = _probe_grid(mipmaps, repeat, f, wanted, lod, black)
    return [channel * (1 / WHITE) for channel in total]


def _probe_grid(
    mipmaps: Record, repeat: Repeat, f: Footprint, wanted: Value, lod: Value | float, black: list[Value]
) -> list[Value]:
    """The mean of a grid of bilinear probes, a texel apart at most, on a level with two to four texels across."""
    # The footprint as a rectangle along its longer side, with the same spread.
    x_longer = _dot(f.dx, f.dx) > _dot(f.dy, f.dy)
    long = (where(x_longer, f.dx[0], f.dy[0]), where(x_longer, f.dx[1], f.dy[1]))
    per_length = 1 / sqrt(maximum(_dot(long, long), 1e-30))
    along = (long[0] * per_length, long[1] * per_length)
    across = (-along[1], along[0])
    length, width = (sqrt(_squared(_dot(f.dx, way)) + _squared(_dot(f.dy, way))) for way in (along, across))
    length, width = minimum(length, mipmaps.reach), minimum(width, mipmaps.reach)

    finest = maximum(minimum(width, length) * (0.5 * 1.001), length * (2 / MOST_PROBES)) * lod
    level = clamp(log2(finest), 0, mipmaps.last.to("float")).to("i32")
    texel = ((level + 127) << 23).view("float")
    counts, steps = [], []
    for extent, way, limit in ((length, along, MOST_PROBES), (width, across, _MOST_ROWS)):
        count = where(wanted, clamp(-floor(0.02 - extent / texel), 1, limit), 1)
        # A probe is itself a texel wide, so the probes close up as the footprint shrinks to one.
        spacing = clamp((extent - texel) / maximum(count - 1, 1), 0, 1e30)
        counts.append(count)
        steps.append((way[0] * spacing, way[1] * spacing))

    source, weight = _Level(mipmaps, level, repeat), 1 / (counts[0] * counts[1])
    total, most = [Variable(channel) for channel in black], [largest(count).to("i32") for count in counts]
    for row in loop(0, most[1]):
        start = _moved(f.at, steps[1], fma(counts[1], -0.5, row.to("float") + 0.5))
        row_weight = where(row.to("float") < counts[1], weight, 0)
        for column in loop(0, most[0]):
            at = _moved(start, steps[0], fma(counts[0], -0.5, column.to("float") + 0.5))
            share = where(column.to("float") < counts[0], row_weight, 0)
            for so_far, more in zip(total, source.add_bilinear(at, share, [each.get() for each in total]), strict=True):
                so_far.set(more)
    return [channel.get() for channel in total]


def _in_256ths(share: Value) -> Value:
    """Rounded as on a GPU, so that a place within float32's error of a texel's centre gives just that texel."""
    return (share + 32768) - 32768


def _moved(at: Pair, step: Pair, times: Value) -> Pair:
    return fma(step[0], times, at[0]), fma(step[1], times, at[1])


def _dot(a: Pair, b: Pair) -> Value:
    return fma(a[0], b[0], a[1] * b[1])


def _squared(value: Value) -> Value:
    return value * value


def log2(value: Value) -> Value:
    """From the bits of a float32: exact at powers of two, and within 0.008 between them."""
    bits = value.view("i32")
    fraction = (bits & 0x7FFFFF).to("float") * 2.0**-23
    return ((bits >> 23) - 127).to("float") + fma(fraction * (1 - fraction), 0.3466, fraction)
