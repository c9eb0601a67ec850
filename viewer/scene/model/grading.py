"""What the settings make of a model: its tone curve and exposure, and the scale of a false-colour view."""

from __future__ import annotations

import numpy as np

from viewer.core.arrays import Array
from viewer.core.false_colour import Scale
from viewer.core.mesh import Mesh, Model
from viewer.core.settings import Settings
from viewer.core.tone import Tone
from viewer.geometry.mesh.batches import Batches
from viewer.render.grading import Grading

# The false-colour scale's top, in whites. The photographic curve's white is a typical surface, not a bright one.
_HEADROOM = {"photographic": 5.0, "linear": 1.0}
_DENSEST = 10.0  # times the mean density


def grading_of(batches: Batches, settings: Settings, debug: str = "off") -> Grading:
    """Its scale is that of the view that is on, if that has one."""
    model = batches.model
    own = model.tone or Tone("linear")
    curve = own.curve if settings["light.tone_map"] == "auto" else settings["light.tone_map"]
    white = settings["light.white"] if settings["light.white"] and model.tone else 1.0 if curve == "none" else own.white
    shown = Tone(curve, white / 2 ** settings["light.exposure"])
    measures_lux = model.photometric and model.tone is not None and (model.separate or bool(model.pages))
    scale = None
    if debug == "density":
        scale = Scale.up_to("texels a unit", _DENSEST * batches.mean_density / 2 ** settings["light.exposure"])
    elif settings["light.false_colour"] and debug == "off":
        top = _HEADROOM[own.curve] * shown.white * (1 if measures_lux else 100 / own.white)
        scale = Scale.up_to("lux" if measures_lux else "% of white", settings["light.lux_max"] or top)
    return Grading(own, shown, scale, measures_lux)


def holds_light(model: Model, part: Mesh) -> bool:
    """Whether the part's colour is diffuse times illuminance, which has yet to be tone mapped."""
    return model.separate and (part.page is not None or not model.pages)


def sample(page: Array, uvs: Array) -> Array:
    """Bilinear values of a height x width x channels image, whose border goes on."""
    size = np.array(page.shape[1::-1])
    at = np.clip(uvs * size - 0.5, 0, size - 1)
    low = at.astype(np.intp)
    (x0, y0), (x1, y1), (across, down) = low.T, np.minimum(low + 1, size - 1).T, (at - low).T[..., None]
    top, bottom = (page[y, x0] * (1 - across) + page[y, x1] * across for y in (y0, y1))
    return top * (1 - down) + bottom * down
