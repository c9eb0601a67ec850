"""Automatic exposure: choosing the tone curve's white for an illumination map."""

import numpy as np

from viewer.core.colour import LUMINANCE
from viewer.core.mesh import Mesh
from viewer.core.tone import Tone
from viewer.core.topology import face_areas

_KEY = 0.3  # what the photographic curve is given for a scene's typical surface
_BRIGHT_SHARE = 0.98  # of the lit area, which the linear curve leaves unclipped
_UNLIT = 1e-3  # of the mean: darker surfaces are taken for hidden ones, and do not count towards the exposure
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
        # The mean square root lies between the logarithmic mean, which dim corners drag down, and the plain one.
        white = np.average(np.sqrt(luminance[lit]), weights=area[lit]) ** 2 / _KEY
    return float(f"{white:.3g}")
