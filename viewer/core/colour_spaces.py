"""The colour spaces that image files declare, and the way from each to sRGB."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import to_bytes, to_linear, to_srgb

Primaries = tuple[float, ...]
"""The CIE x and y of red, green, blue and white."""

REC_709 = (0.64, 0.33, 0.3, 0.6, 0.15, 0.06, 0.3127, 0.329)
REC_2020 = (0.708, 0.292, 0.17, 0.797, 0.131, 0.046, 0.3127, 0.329)
DISPLAY_P3 = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, 0.3127, 0.329)
ADOBE_RGB = (0.64, 0.33, 0.21, 0.71, 0.15, 0.06, 0.3127, 0.329)
ACES_AP0 = (0.7347, 0.2653, 0.0, 1.0, 0.0001, -0.077, 0.32168, 0.33767)
ACES_AP1 = (0.713, 0.293, 0.165, 0.83, 0.128, 0.044, 0.32168, 0.33767)

_NAMES: dict[Primaries, str] = {
    REC_709: "Rec. 709",
    REC_2020: "Rec. 2020",
    DISPLAY_P3: "P3",
    ADOBE_RGB: "Adobe RGB",
    ACES_AP0: "ACES AP0",
    ACES_AP1: "ACES AP1",
}
_BRADFORD = np.array([(0.8951, 0.2664, -0.1614), (-0.7502, 1.7135, 0.0367), (0.0389, -0.0685, 1.0296)])
# Diffuse white under the two curves of high dynamic range (ITU-R BT.2408): in cd/m^2, and as HLG's scene light.
_PQ_WHITE, _HLG_WHITE = 203.0, 0.26496
_PROFILE_MODELS = {b"GRAY": 1, b"RGB ": 3, b"CMYK": 4}


@dataclass(frozen=True)
class ColourSpace:
    """An ICC profile, or else a transfer curve and primaries."""

    curve: str | float = "sRGB"  # sRGB, linear, PQ or HLG; or the power that gives light
    primaries: Primaries = REC_709
    profile: bytes = b""

    @classmethod
    def of_code_points(cls, primaries: int, transfer: int) -> ColourSpace:
        """From ITU-T H.273's numbers, as AVIF and PNG give them. The curves of video count as sRGB's."""
        curve = {8: "linear", 16: "PQ", 18: "HLG"}.get(transfer, "sRGB")
        return cls(curve, {9: REC_2020, 12: DISPLAY_P3}.get(primaries, REC_709))

    def under_profile(self, profile: bytes | None, channels: str) -> ColourSpace:
        """This, unless the file has a profile that can be used for its channels."""
        model = _PROFILE_MODELS.get(profile[16:20]) if profile else None
        fits = model in {"L": (1, 3), "LA": (1, 3), "CMYK": (4,)}.get(channels, (3,))
        if not (profile and fits) or (like_srgb := _is_like_srgb(profile)) is None:
            return self
        return SRGB if like_srgb else ColourSpace(profile=profile)

    @property
    def is_srgb(self) -> bool:
        return self == SRGB

    @property
    def high_range(self) -> bool:
        return self.curve in ("PQ", "HLG")

    @property
    def name(self) -> str:
        if self.profile:
            return "ICC profile"
        curve = self.curve if isinstance(self.curve, str) else f"gamma {self.curve:.3g}"
        return curve if self.primaries == REC_709 else f"{curve}, {_NAMES.get(self.primaries, 'its own primaries')}"

    def light(self, values: Array) -> Array:
        """Grey, RGB or a profile's CMYK as float32 linear RGB, with sRGB's primaries. It may lie outside 0 to 1."""
        if self.profile:
            return _transformed(values, self.profile, np.float32)
        if values.dtype.kind == "f":
            light = _decoded(values.astype(np.float32), self.curve)
        else:
            light = _light_of_levels(self.curve, np.iinfo(values.dtype).max).take(values)
        if light.shape[-1] == 1:
            return light.repeat(3, axis=-1)
        return light if self.primaries == REC_709 else light @ _to_rec_709(self.primaries)

    def srgb_bytes(self, values: Array) -> Array:
        """As `light`, of whole numbers, but as sRGB bytes."""
        if self.profile and values.dtype == np.uint8:
            return _transformed(values, self.profile, np.uint8)
        if self.profile or self.primaries != REC_709:
            return to_bytes(to_srgb(self.light(values)))
        shown = _bytes_of_levels(self.curve, np.iinfo(values.dtype).max).take(values)
        return shown.repeat(3, axis=-1) if shown.shape[-1] == 1 else shown


SRGB, LINEAR = ColourSpace(), ColourSpace("linear")


def known_primaries(chromaticities: Primaries) -> Primaries:
    """The standard ones that these round to, if any. Rec. 709's stand in for ones that span no colours."""
    for primaries in _NAMES:
        if np.allclose(primaries, chromaticities, atol=2e-3):
            return primaries
    try:
        with np.errstate(all="ignore"):
            return chromaticities if np.abs(_to_rec_709(chromaticities)).max() < 100 else REC_709
    except np.linalg.LinAlgError:
        return REC_709


def _decoded(unit: Array, curve: str | float) -> Array:
    if curve == "linear":
        return unit
    if curve == "sRGB":
        return to_linear(unit)
    unit = np.maximum(unit, 0)
    if curve == "PQ":  # SMPTE ST 2084
        root = unit ** (32 / 2523)
        return (np.maximum(root - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * root)) ** (8192 / 1305) * 1e4 / _PQ_WHITE
    if curve == "HLG":  # ITU-R BT.2100
        upper = (np.exp((unit - 0.55991073) / 0.17883277) + 0.28466892) / 12
        return np.where(unit <= 0.5, unit * unit / 3, upper) / _HLG_WHITE
    return unit ** float(curve)


@lru_cache(8)
def _light_of_levels(curve: str | float, top: int) -> Array:
    return _decoded(np.arange(top + 1) / top, curve).astype(np.float32)


@lru_cache(8)
def _bytes_of_levels(curve: str | float, top: int) -> Array:
    return to_bytes(to_srgb(_light_of_levels(curve, top)))


@lru_cache(8)
def _to_rec_709(primaries: Primaries) -> Array:
    """For rows of RGB. One white becomes the other by Bradford's chromatic adaptation."""

    def to_adapted_cones(chromaticities: Primaries) -> Array:
        x, y = np.reshape(chromaticities, (4, 2)).T
        cones = _BRADFORD @ np.array([x, y, 1 - x - y])
        return cones[:, :3] * np.linalg.solve(cones[:, :3], cones[:, 3]) / cones[:, 3:]

    return np.linalg.solve(to_adapted_cones(REC_709), to_adapted_cones(primaries)).T.astype(np.float32)


def _transformed(values: Array, profile: bytes, dtype: type[np.uint8] | type[np.float32]) -> Array:
    """Through Little CMS, to sRGB bytes or to linear floats: relative colorimetric, with black kept black."""
    import imagecodecs

    count = _PROFILE_MODELS[profile[16:20]]
    values = np.broadcast_to(values, (*values.shape[:-1], count))
    values = np.ascontiguousarray(values, np.float32 if values.dtype.kind == "f" else values.dtype)
    return imagecodecs.cms_transform(
        values[..., 0] if count == 1 else values,
        profile,
        _target_profile(dtype is np.float32),
        colorspace={1: "gray", 3: "rgb", 4: "cmyk"}[count],
        planar=False,
        outcolorspace="rgb",
        outdtype=dtype,
        intent=imagecodecs.CMS.INTENT.RELATIVE_COLORIMETRIC,
        # Its table for grey bytes has too few steps to follow sRGB's curve near black.
        flags=imagecodecs.CMS.FLAGS.BLACKPOINTCOMPENSATION | (imagecodecs.CMS.FLAGS.NOOPTIMIZE if count == 1 else 0),
    )


@lru_cache(2)
def _target_profile(linear: bool) -> bytes:
    import imagecodecs

    if not linear:
        return bytes(imagecodecs.cms_profile("srgb"))
    corners = [part for x, y in np.reshape(REC_709[:6], (3, 2)).tolist() for part in (x, y, 1.0)]
    return bytes(imagecodecs.cms_profile("rgb", whitepoint=[*REC_709[6:], 1.0], primaries=corners, gamma=1.0))


@lru_cache(16)
def _is_like_srgb(profile: bytes) -> bool | None:
    """Whether it changes no colour by more than a level, as sRGB's many profiles do not. None if it is damaged."""
    count, steps = _PROFILE_MODELS[profile[16:20]], np.array([0, 6, 24, 64, 128, 192, 255], np.uint8)
    lattice = np.stack(np.meshgrid(*[steps] * count), axis=-1).reshape(len(steps), -1, count)
    try:
        shown = _transformed(lattice, profile, np.uint8)
    except (RuntimeError, ValueError):
        return None
    return count != 4 and bool(np.abs(shown.astype(int) - lattice).max() <= 1)
