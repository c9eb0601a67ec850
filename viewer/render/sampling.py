"""Where in each pixel one pass takes its sample, and what that sample stands for."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from viewer.render.outline_map import OutlineMap


@dataclass(frozen=True, eq=False)
class Sampling:
    jitter: tuple[float, float] = (0.0, 0.0)
    textures: Literal["first", "outlines", "all"] = "first"
    """A first pass, like each of the truth's, stands alone. Later ones texture the outlines again, or all."""
    within: OutlineMap | None = None  # what is drawn elsewhere does not count
