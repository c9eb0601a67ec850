"""What the software rasteriser is asked to draw."""

from dataclasses import dataclass
from typing import Literal

from viewer.core.arrays import Array
from viewer.core.mesh import Mesh


@dataclass(frozen=True, eq=False)
class MeshDraw:
    """A mesh, and the state to draw it with. Its colour is `pixels` times `colours`; either may be None."""

    mesh: Mesh  # absent or zero normals stand for those of the triangles
    pixels: Array | None = None  # height x width x 4 bytes: sRGB with straight alpha, top row first
    colours: Array | None = None  # a row a vertex, or one for all: RGB or straight RGBA floats, in linear light
    repeat: bool | tuple[bool, bool] = False  # whether the texture repeats or is clamped to its edge, along u and v
    shaded: bool = False  # by the sun and sky; otherwise self-lit
    one_sided: bool = False  # if so, triangles are not seen from behind
    mip_levels: int | None = None  # how many mip levels of the texture are safe to use: an atlas has few
    cutoff: float | None = None  # the alpha below which it is cut away; what is left is opaque, unless `blended`
    blended: bool = False
    writes: Literal["both", "colour", "depth"] = "both"
    pixelated: bool = False  # whether texels show as squares when they are magnified
