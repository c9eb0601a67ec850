"""sRGB, linear light and CSS colours."""

import numpy as np
import numpy.typing as npt

from viewer.core.arrays import Array

Rgba = tuple[float, float, float, float]
"""sRGB components and straight alpha, each from 0 to 1."""

LUMINANCE = (0.2126, 0.7152, 0.0722)


def to_linear(srgb: npt.ArrayLike) -> Array:
    value = np.asarray(srgb)
    return np.where(value <= 0.04045, value / 12.92, ((np.maximum(value, 0.04045) + 0.055) / 1.055) ** 2.4)


def to_srgb(linear: npt.ArrayLike) -> Array:
    value = np.clip(np.asarray(linear), 0.0, 1.0)
    return np.where(value <= 0.0031308, value * 12.92, 1.055 * value ** (1 / 2.4) - 0.055)


BYTE_TO_LINEAR = to_linear(np.arange(256) / 255).astype(np.float32)


def to_bytes(unit: npt.ArrayLike) -> Array:
    """Values from 0 to 1, rounded to eight bits."""
    return (np.clip(np.asarray(unit), 0.0, 1.0) * 255 + 0.5).astype(np.uint8)


def premultiply(rgba: Array) -> Array:
    return np.concatenate([rgba[..., :3] * rgba[..., 3:], rgba[..., 3:]], axis=-1)


def unpremultiply(rgba: Array) -> Array:
    alpha = rgba[..., 3:]
    return np.concatenate([rgba[..., :3] / np.maximum(alpha, 1e-12), alpha], axis=-1)


def decode(rgba: npt.ArrayLike) -> Array:
    """sRGB with straight alpha (bytes, or floats to 1) as premultiplied linear light."""
    value = np.asarray(rgba)
    if value.dtype == np.uint8:
        rgb, alpha = BYTE_TO_LINEAR[value[..., :3]], value[..., 3:] / np.float32(255)
    else:
        rgb, alpha = to_linear(value[..., :3]), value[..., 3:]
    return np.concatenate([rgb * alpha, alpha], axis=-1)


def encode(light: Array) -> Array:
    """Premultiplied linear light as sRGB floats with straight alpha."""
    straight = unpremultiply(light)
    return np.concatenate([to_srgb(straight[..., :3]), np.clip(straight[..., 3:], 0, 1)], axis=-1)


def parse_css(text: str) -> Rgba | None:
    """A CSS colour, or None where the text is not one."""
    from tinycss2 import color3, color4

    colour = color3.parse_color(text)
    if colour is None:
        try:
            modern = color4.parse_color(text)
        except ValueError:  # from an empty color()
            return None
        if not isinstance(modern, color4.Color) or modern.space not in ("srgb", "hsl", "hwb"):
            return None
        colour = (*modern.to("srgb").coordinates, modern.alpha)
    if isinstance(colour, str):
        return None
    red, green, blue, alpha = (min(max(float(part or 0), 0.0), 1.0) for part in colour)
    return red, green, blue, alpha


def check_css(text: str) -> str | None:
    """What is wrong with a colour setting, which may be empty."""
    return "not a CSS colour. Try white, #336699 or transparent." if text and parse_css(text) is None else None
