"""What the settings make of a scene's surroundings, for both renderers: the sun, fog, headlight and background."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import Rgba, parse_css
from viewer.core.settings import Settings
from viewer.core.view import NEAR_SHARE, View, compass
from viewer.render.drawable import Drawable, SceneGraph

_HEADLIGHT = 0.35
"""The share of the light that comes from the eye. It keeps the shape of what faces away from the sun."""


@lru_cache(maxsize=8)
def background_colour(text: str) -> Rgba:
    return (parse_css(text) if text else None) or (1.0, 1.0, 1.0, 1.0)


def near_plane(scene: SceneGraph, view: View) -> float:
    return NEAR_SHARE * max(scene.clearance(view.eye), 1e-20)


def sun_direction(scene: SceneGraph, settings: Settings) -> Array:
    bearing, height = math.radians(settings["sun.azimuth"]), math.radians(settings["sun.elevation"])
    east, north = compass(scene.up)
    level = east * math.sin(bearing) + north * math.cos(bearing)
    return level * math.cos(height) + np.array(scene.up) * math.sin(height)


def fog_extinction(settings: Settings) -> float:
    return 1 / settings["haze"] if settings["haze"] and not settings["unlit"] else 0.0


def headlight_share(scene: SceneGraph, drawable: Drawable, settings: Settings) -> float:
    shines = {"auto": scene.headlit, "on": True, "off": False, "models": drawable.has_own_materials}
    return _HEADLIGHT * shines[settings["headlight"]]
