"""Whether a band that is tagged as alpha hides anything."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from viewer.core.errors import warn
from viewer.core.settings import Settings
from viewer.formats.gis.band_names import by_colour
from viewer.formats.gis.bands import colour_bands
from viewer.formats.gis.gdal import Handles
from viewer.formats.gis.raster import Opened, Raster
from viewer.formats.gis.sampling import sample, spread


def choose_alpha(sheets: Sequence[Opened], settings: Settings) -> Sequence[Opened]:
    """GDAL tags the fourth band of any 8-bit TIFF as alpha, and in aerial imagery it is often near infrared."""
    first, chosen = sheets[0][0], settings["terrain.alpha"]
    if chosen == "file" or first.alpha is None or first.alpha in colour_bands(first, settings["terrain.bands"]):
        return sheets
    if chosen == "auto" and by_colour(first).get("nir") != first.alpha:
        if not all(_alpha_is_light(*one) for one in spread(sheets, 4)):
            return sheets
        warn(
            f"{first.name}: band {first.alpha + 1} is tagged as alpha, but looks like infrared, so it hides nothing. "
            "If it is alpha, add --set terrain.alpha=file."
        )

    def opaque(raster: Raster) -> Raster:
        roles = tuple("undefined" if role == "alpha" else role for role in raster.roles)
        return replace(raster, roles=roles, premultiplied=False, empty_alpha=raster.alpha if chosen == "auto" else None)

    return [(opaque(raster), datasets) for raster, datasets in sheets]


def _alpha_is_light(raster: Raster, datasets: Handles) -> bool:
    """Under the picture, true alpha is mostly full, clear, even or a smooth fade. Infrared has the ground's texture."""
    told = raster.alpha is None or "alpha" in raster.bands[raster.alpha].name.lower() or raster.premultiplied
    if told or not raster.grid.placed or len(raster.roles) < 4 or raster.driver in ("PNG", "WEBP", "GPKG", "MBTiles"):
        return False
    values = sample(raster, datasets, (*colour_bands(raster), raster.alpha or 0)).astype(np.float32)
    alpha = np.where((values[..., -1] > 0) & values[..., :3].any(axis=-1), values[..., 3], np.nan)
    seen, bends = alpha[np.isfinite(alpha)], np.abs(np.diff(alpha, 2))
    if len(np.unique(seen)) < 24 or np.mean((seen == 0) | (seen == seen.max())) > 0.1:
        return False
    return bool(np.nansum(bends) > max(1.0, 0.02 * seen.std()) * np.isfinite(bends).sum())
