"""The sun, sky and air, in the camera's axes. The twin of shaders/common/daylight.glsl and sky.frag."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from viewer.core.arrays import Array
from viewer.core.view import View
from viewer.software.jit.memory import Filled, Layout, Pointer, Record
from viewer.software.jit.values import Value, clamp, constant, fma, maximum, minimum, mix, sqrt, where

_HORIZON, _ZENITH, _NADIR = (0.62, 0.72, 0.84), (0.13, 0.29, 0.62), (0.10, 0.12, 0.15)
_SUNLIGHT, _SKYLIGHT = (0.98, 0.92, 0.80), (0.30, 0.35, 0.44)

SETTING = Layout(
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


def lens(view: View) -> tuple[tuple[float, float], tuple[float, float]]:
    """A view's `centre` and `pitch`."""
    (width, height), (across, down) = view.size, view.jitter
    return (width / 2 - across, height / 2 - down), (2 * view.half[0] / width, -2 * view.half[1] / height)


def setting_of(view: View, daylight: Daylight | None) -> Filled:
    centre, pitch = lens(view)
    day = {"sun": view.axes @ daylight.sun, "up": view.axes @ daylight.up, "haze": daylight.haze} if daylight else {}
    return SETTING(centre=centre, pitch=pitch, orthographic=view.orthographic, **day)


def dot(a: Triple, b: Triple | Pointer) -> Value:
    return fma(a[0], b[0], fma(a[1], b[1], a[2] * b[2]))


def unit(vector: Triple) -> list[Value]:
    scale = 1 / sqrt(maximum(dot(vector, vector), 1e-300 if vector[0].element == "double" else 1e-36))
    return [part * scale for part in vector]


def across(setting: Record, x: Value, y: Value) -> list[Value]:
    """How far right and up of the middle of the frame a pixel's centre is, in `pitch`'s units."""
    return [
        (place.to("float") + (0.5 - setting.centre[axis]).to("float")) * setting.pitch[axis].to("float")
        for axis, place in enumerate((x, y))
    ]


def sight(setting: Record, x: Value, y: Value) -> list[Value]:
    """The unit direction of a pixel's ray."""
    sideways = (where(setting.orthographic > 0, 0, part) for part in across(setting, x, y))
    return unit([*sideways, constant(1, "float")])


def on_surface(setting: Record, normal: Triple) -> list[Value]:
    sky_seen, sun_seen = fma(dot(normal, setting.up), 0.3, 0.7), maximum(dot(normal, setting.sun), 0)
    return [fma(sky_seen, sky, sun_seen * sun) for sky, sun in zip(_SKYLIGHT, _SUNLIGHT, strict=True)]


def through_air(setting: Record, colour: list[Value], distance: Value) -> list[Value]:
    # exp(-x) as the 16th power of 1 / (1 + y + y**2 / 2), with y = x / 16: within 0.0008.
    y = minimum(distance * setting.haze, 100) * (1 / 16)
    clear = 1 / fma(y, fma(y, 0.5, 1), 1)
    for _ in range(4):
        clear *= clear
    return [*(mix(colour[3] * air, part, clear) for part, air in zip(colour, _HORIZON, strict=False)), colour[3]]


def sky(setting: Record, direction: Triple) -> list[Value]:
    rise = dot(direction, setting.up)
    low = 1 - abs(rise)
    low = (low * low) * (low * low)
    glow = 0.0006 / (1.0004 - dot(direction, setting.sun)) * clamp(rise * 30, 0, 1)
    colours = zip(_ZENITH, _NADIR, _HORIZON, _SUNLIGHT, strict=True)
    return [
        fma(glow, sun, fma(where(rise > 0, above, below), 1 - low, low * level)) for above, below, level, sun in colours
    ]
