"""What a user can choose about a conversion."""

import math
from dataclasses import dataclass
from pathlib import Path

from viewer.core.errors import InputError
from viewer.core.tone import CURVES

MAX_ATLAS_TEXELS = 1 << 30
"""The most texels in all the atlases together."""

UP_AXES = ("y", "z")
VALUE_ORDERS = ("sensors", "faces", "vertices")


@dataclass(frozen=True)
class Options:
    """Each is the option of `texelscope atlas` with the same name."""

    max_atlases: int = 4
    atlas_size: int = 2048  # the longest side, in pixels; rounded down to a power of two
    tone_map: str | None = None  # by default photographic for lux, and linear for plain vertex colours
    white: float | None = None  # lux; by default chosen from the scene
    threshold: float = 2.0  # 8-bit levels by which a texel may differ from its 2 x 2 block's mean in a halving
    chart_angle: float = 55.0  # degrees between a chart's direction and any of its normals
    tolerance: float | None = None  # how far the coarse mesh may stray, in the model's units
    mip_levels: int = 2  # reductions of an atlas in which no chart touches another
    leak_repair: bool = True
    separate: bool = False  # keep the light apart from the diffuse textures

    def __post_init__(self) -> None:
        if self.tone_map not in (None, *CURVES):
            raise InputError(f"--tone-map {self.tone_map}: unknown curve. Use one of: {', '.join(CURVES)}.")
        for name, low, high in (
            ("max_atlases", 1, 4096),
            ("atlas_size", 16, 16384),
            ("white", 1e-20, 1e20),
            ("threshold", 0, 255),
            ("chart_angle", 1, 80),
            ("tolerance", 0, 1e30),
            ("mip_levels", 0, 5),
        ):
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise InputError(f"--{name.replace('_', '-')} {value:g}: out of range. Give {low:g} to {high:g}.")
        if self.budget > MAX_ATLAS_TEXELS:
            raise InputError(
                f"{self.max_atlases} atlases of {self.side} px are over {MAX_ATLAS_TEXELS:,} texels. "
                "Lower --max-atlases or --atlas-size."
            )

    @property
    def side(self) -> int:
        return 1 << int(math.log2(self.atlas_size))

    @property
    def budget(self) -> int:
        return self.max_atlases * self.side**2


@dataclass(frozen=True)
class SourceOptions:
    """How the source is to be taken. Each is the option of `texelscope atlas` with the same name."""

    illuminance: Path | None = None  # a list of results, in place of the mesh's own colours
    values: str | None = None  # what that list has one value for; by default, whatever there are as many of
    flip: bool = False
    up: str | None = None

    def __post_init__(self) -> None:
        for name, choices in (("values", VALUE_ORDERS), ("up", UP_AXES)):
            if getattr(self, name) not in (None, *choices):
                raise InputError(f"--{name} {getattr(self, name)}: unknown. Use one of: {', '.join(choices)}.")
        if self.values and not self.illuminance:
            raise InputError("--values says what --illuminance lists. Give that file too.")
