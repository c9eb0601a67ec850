"""The sun, sky and fog in view space, as in shaders/common/daylight.glsl and shaders/render/sky.frag."""

from collections.abc import Sequence
from dataclasses import dataclass

from viewer.core.arrays import Array
from viewer.core.view import View
from viewer.software.jit.memory import Filled, Layout, Pointer, Record
from viewer.software.jit.values import Value, clamp, constant, fma, maximum, minimum, mix, sqrt, where

_HORIZON, _ZENITH, _NADIR = (0.62, 0.72, 0.84), (0.13, 0.29, 0.62), (0.10, 0.12, 0.15)
_SUNLIGHT, _SKYLIGHT = (0.98, 0.92, 0.80), (0.30, 0.35, 0.44)

ENVIRONMENT = Layout(
    centre="double 2",  # the pixel position straight ahead
    pitch="double 2",  # of pixels: at depth 1, or anywhere if orthographic
    orthographic="i32",
    sun="float 3",
    up="float 3",
    haze="float",
)

Triple = Sequence[Value]


@dataclass(frozen=True, eq=False)
class Daylight:
    """In the coordinates of the view that it is used with."""

    sun: Array  # towards it
    up: Array
    haze: float = 0.0  # extinction to a unit of length
    headlight: float = 0.0  # the share of the light that comes from the eye


def projection_of(view: View) -> tuple[tuple[float, float], tuple[float, float]]:
    """A view's `centre` and `pitch`."""
    (width, height), (across, down) = view.size, view.jitter
    return (width / 2 - across, height / 2 - down), (2 * view.half[0] / width, -2 * view.half[1] / height)


def environment_of(view: View, daylight: Daylight | None) -> Filled:
    centre, pitch = projection_of(view)
    day = {"sun": view.axes @ daylight.sun, "up": view.axes @ daylight.up, "haze": daylight.haze} if daylight else {}
    return ENVIRONMENT(centre=centre, pitch=pitch, orthographic=view.orthographic, **day)


def dot(a: Triple, b: Triple | Pointer) -> Value:
    return fma(a[0], b[0], fma(a[1], b[1], a[2] * b[2]))


def unit(vector: Triple) -> list[Value]:
    scale = 1 / sqrt(maximum(dot(vector, vector), 1e-300 if vector[0].element == "double" else 1e-36))
    return [part * scale for part in vector]


def across(environment: Record, x: Value, y: Value) -> list[Value]:
    """How far right and up of the middle of the frame a pixel's centre is, in `pitch`'s units."""
    return [
        (place.to("float") + (0.5 - environment.centre[axis]).to("float")) * environment.pitch[axis].to("float")
        for axis, place in enumerate((x, y))
    ]


def view_ray(environment: Record, x: Value, y: Value) -> list[Value]:
    """The unit direction of a pixel's ray."""
    sideways = (where(environment.orthographic > 0, 0, part) for part in across(environment, x, y))
    return unit([*sideways, constant(1, "float")])


def irradiance(environment: Record, normal: Triple) -> list[Value]:
    sky_seen, sun_seen = fma(dot(normal, environment.up), 0.3, 0.7), maximum(dot(normal, environment.sun), 0)
    return [fma(sky_seen, sky, sun_seen * sun) for sky, sun in zip(_SKYLIGHT, _SUNLIGHT, strict=True)]


def apply_fog(environment: Record, colour: list[Value], distance: Value) -> list[Value]:
    # exp(-x) as the 16th power of 1 / (1 + y + y**2 / 2), with y = x / 16: within 0.0008.
    y = minimum(distance * environment.haze, 100) * (1 / 16)
    clear = 1 / fma(y, fma(y, 0.5, 1), 1)
    for _ in range(4):
        clear *= clear
    return [*(mix(colour[3] * fog, part, clear) for part, fog in zip(colour, _HORIZON, strict=False)), colour[3]]


def sky(environment: Record, direction: Triple) -> list[Value]:
    rise = dot(direction, environment.up)
    low = 1 - abs(rise)
    low = (low * low) * (low * low)
    glow = 0.0006 / (1.0004 - dot(direction, environment.sun)) * clamp(rise * 30, 0, 1)
    colours = zip(_ZENITH, _NADIR, _HORIZON, _SUNLIGHT, strict=True)
    return [
        fma(glow, sun, fma(where(rise > 0, above, below), 1 - low, low * level)) for above, below, level, sun in colours
    ]
