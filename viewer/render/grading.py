"""How a lit surface's colour is shown: through a tone curve, or in false colour. shaders/render/tone.glsl does it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.false_colour import Scale
from viewer.core.settings import Settings
from viewer.core.tone import BURN, Tone
from viewer.textures.texture import Texture

_MOST_LIGHT = 6e4
"""About the most that a frame's half floats hold."""


@dataclass(frozen=True)
class Grading:
    own: Tone  # the model's
    shown: Tone
    scale: Scale | None = None  # for false colour
    measures_lux: bool = False  # otherwise false colour shows brightness, as a share of white
    holds_light: bool = False  # whether the colour is albedo times illuminance, which has been through no curve yet

    @property
    def defines(self) -> dict[str, Any]:
        if not (self.holds_light or self.scale or self.shown != self.own):
            return {}
        return {
            "GRADED": True,
            "TONE_BURN": BURN,
            "HOLDS_LIGHT": self.holds_light,
            "MODEL_TONE_CURVE": self.own.curve == "photographic",
            "TONE_CURVE": self.shown.curve == "photographic",
            "FALSE_COLOUR": self.scale is not None,
            "MEASURES_LUX": self.scale is not None and self.measures_lux,
            **(self.scale.defines if self.scale else {}),
        }

    @property
    def uniforms(self) -> dict[str, Any]:
        unit = self.own.white if self.measures_lux else 100.0
        scale = self.scale.uniforms if self.scale else {}
        most = _MOST_LIGHT if self.shown.curve == "none" else 1.0
        return {"tone_gain": self.own.white / self.shown.white, "tone_most": most, "tone_unit": unit, **scale}

    def regrade(self, colours: Array) -> Array:
        """Colours that went through the model's own curve, as they are to be shown."""
        return colours if self.shown == self.own else self.shown.apply(self.own.invert(np.minimum(colours, 1)))


def under_texture(grading: Grading | None, texture: Texture, settings: Settings) -> Grading | None:
    """A surface's grading, if its texture may be an image of high range. A model keeps its own curve."""
    image = texture.innermost
    if image.tone is None:
        return grading
    if grading:
        return replace(grading, holds_light=True) if image.holds_light and grading.own.curve == "linear" else grading
    own = Tone("linear") if image.holds_light else image.tone
    return Grading(own, image.tone.of_image(settings), holds_light=image.holds_light)
