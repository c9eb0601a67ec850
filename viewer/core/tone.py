"""Tone mapping: from diffuse colour times illuminance to what a display shows."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import BYTE_TO_LINEAR, LUMINANCE

if TYPE_CHECKING:
    from viewer.core.mesh import IlluminationMap, Material

CURVES = ("photographic", "linear")

BURN = 8.0
"""How many times `white` the photographic curve holds before it burns out."""

_KEY = 0.3  # what the photographic curve is given for a scene's typical surface
_BRIGHT_SHARE = 0.98  # of the lit area, which the linear curve leaves unclipped
_UNLIT = 1e-3  # of the mean: darker surfaces are taken for hidden ones, and do not count towards the exposure
_SAMPLES = 100_000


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
        return np.minimum(x if self.curve == "linear" else x * (1 + x / BURN**2) / (1 + x), 1)

    def invert(self, shown: Array) -> Array:
        """Diffuse colour times lux from linear display values. What was clipped stays clipped."""
        if self.curve == "linear":
            return shown * self.white
        return 2 * shown / (1 - shown + np.sqrt((1 - shown) ** 2 + 4 * shown / BURN**2)) * self.white


def choose_tone(source: "IlluminationMap", curve: str | None = None, white: float | None = None) -> Tone:
    """Fill in what the user left open. Plain vertex colours are shown as they are."""
    curve = curve or ("photographic" if source.photometric else "linear")
    return Tone(curve, white or (automatic_white(source, curve) if source.photometric else 1.0))


def automatic_white(source: "IlluminationMap", curve: str) -> float:
    """An exposure from the lit surfaces, weighted by area so that it does not depend on the meshing."""
    count = len(source.triangles)
    chosen = np.random.default_rng(0).integers(count, size=_SAMPLES) if count > _SAMPLES else np.arange(count)
    triangles = source.triangles[chosen]
    a, b, c = source.positions[triangles.T]
    area = np.linalg.norm(np.cross(b - a, c - a), axis=1)
    diffuse = np.array([mean_diffuse(material) for material in source.materials])[source.material_of[chosen]]
    lux = source.lux[triangles].astype(np.float64)
    luminance = (lux.mean(axis=1) * diffuse) @ LUMINANCE
    lit = (luminance * area.sum() > _UNLIT * (luminance @ area)) & (area > 0)
    if not lit.any():
        return 1.0
    if curve == "linear":
        white = np.quantile(lux[lit].max(axis=(1, 2)), _BRIGHT_SHARE, weights=area[lit], method="inverted_cdf")
    else:
        # The mean square root lies between the logarithmic mean, which dim corners drag down, and the plain one.
        white = np.average(np.sqrt(luminance[lit]), weights=area[lit]) ** 2 / _KEY
    return float(f"{white:.3g}")


def mean_diffuse(material: "Material") -> Array:
    if material.texture is None:
        return np.array(material.diffuse)
    pixels = material.texture.pixels
    step = max(1, min(pixels.shape[:2]) // 64)
    return BYTE_TO_LINEAR[pixels[::step, ::step, :3]].mean(axis=(0, 1)) * material.diffuse
