"""Automatic exposure: choosing the tone curve's white for an illumination map, or for an image of high range."""

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import LUMINANCE
from viewer.core.mesh import Mesh
from viewer.core.tone import Tone
from viewer.core.topology import face_areas

_KEY = 0.3  # what the photographic curve is given for a scene's typical surface
_BRIGHT_SHARE = 0.98  # of the lit area, which the linear curve leaves unclipped
_UNLIT = 1e-3  # of the mean: darker surfaces are taken for hidden ones, and do not count towards the exposure
_NEARLY_ONE = 1.05  # lossy compression overshoots
_SAMPLES = 100_000


def choose_tone(source: Mesh, curve: str | None = None, white: float | None = None) -> Tone:
    """Fill in what the user left open. Plain vertex colours are shown as they are."""
    curve = curve or ("photographic" if source.photometric else "linear")
    return Tone(curve, white or (automatic_white(source, curve) if source.photometric else 1.0))


def automatic_white(source: Mesh, curve: str) -> float:
    """An exposure from the lit surfaces, weighted by area so that it does not depend on the meshing."""
    count = len(source.triangles)
    chosen = np.random.default_rng(0).integers(count, size=_SAMPLES) if count > _SAMPLES else np.arange(count)
    triangles = source.triangles[chosen]
    area = face_areas(source.positions, triangles)
    diffuse = np.array([material.mean_diffuse() for material in source.materials])[source.material_of[chosen]]
    lux = source.lux[triangles].astype(np.float64)
    luminance = (lux.mean(axis=1) * diffuse) @ LUMINANCE
    lit = (luminance * area.sum() > _UNLIT * (luminance @ area)) & (area > 0)
    if not lit.any():
        return 1.0
    if curve == "linear":
        white = np.quantile(lux[lit].max(axis=(1, 2)), _BRIGHT_SHARE, weights=area[lit], method="inverted_cdf")
    else:
        white = _photographic_white(luminance[lit], area[lit])
    return float(f"{white:.3g}")


def image_tone(light: Array) -> Tone:
    """For linear RGBA. An image that nearly all lies within 0 to 1, as a colour map does, is shown as it is."""
    texels = light.reshape(-1, 4)
    if len(texels) > _SAMPLES:
        texels = texels[np.random.default_rng(0).integers(len(texels), size=_SAMPLES)]
    colours = texels[texels[:, 3] > 0, :3].astype(np.float64)
    if not len(colours) or np.quantile(colours.max(axis=1), _BRIGHT_SHARE) <= _NEARLY_ONE:
        return Tone("linear")
    luminance = colours @ LUMINANCE
    return Tone("photographic", float(f"{_photographic_white(luminance[luminance > 0]):.3g}"))


def _photographic_white(luminance: Array, weights: Array | None = None) -> float:
    """The mean square root lies between the logarithmic mean, which dim corners drag down, and the plain one."""
    return float(np.average(np.sqrt(luminance), weights=weights) ** 2 / _KEY)
