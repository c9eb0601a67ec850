"""Tone mapping: from diffuse colour times illuminance to what a display shows."""

from dataclasses import dataclass

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import to_bytes, to_srgb
from viewer.core.settings import Settings

CURVES = ("photographic", "linear")

BURN = 8.0
"""How many times `white` the photographic curve holds before it burns out."""


@dataclass(frozen=True)
class Tone:
    """With x = diffuse * lux / white in each channel, `linear` shows x, and `photographic` shows
    x (1 + x / BURN^2) / (1 + x) (Reinhard et al. 2002, Photographic Tone Reproduction for Digital Images).
    """

    curve: str = "photographic"
    white: float = 1.0

    def apply(self, light: Array) -> Array:
        """Diffuse colour times lux as linear display values, from 0 to 1."""
        x = np.maximum(light, 0) / self.white
        return np.minimum(x * (1 + x / BURN**2) / (1 + x) if self.curve == "photographic" else x, 1)

    def pixels(self, light: Array) -> Array:
        """An image of linear RGBA as sRGB bytes."""
        return to_bytes(np.concatenate([to_srgb(self.apply(light[..., :3])), light[..., 3:]], axis=-1))

    def of_image(self, settings: Settings) -> "Tone":
        """What the settings make of an image's own. Under a curve that is not its own, its white is 1."""
        curve = self.curve if settings["light.tone_map"] == "auto" else settings["light.tone_map"]
        white = settings["light.white"] or (self.white if curve == self.curve else 1.0)
        return Tone(curve, white / 2 ** settings["light.exposure"])

    def invert(self, shown: Array) -> Array:
        """Diffuse colour times lux from linear display values. What was clipped stays clipped."""
        if self.curve == "linear":
            return shown * self.white
        return 2 * shown / (1 - shown + np.sqrt((1 - shown) ** 2 + 4 * shown / BURN**2)) * self.white
