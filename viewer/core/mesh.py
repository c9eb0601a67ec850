"""The plain models: a mesh as it is read, an illumination map, and the textured model that is written and read back.

Throughout, positions are float64 in the source's own coordinates, triangles run anticlockwise seen from their lit
side, colours are linear unless they are bytes, and texture coordinates run right and down from an image's top-left
corner (as in glTF; OBJ, PLY and VRML are flipped on the way in and out).

What an exported .glb holds besides what every viewer shows (format version 1):

- `extras.texelscope`, at the root: `{"version": 1, "tone": {"curve", "white"}, "photometric", "separate",
  "pages": [{"lux": BUFFER_VIEW, "channels": 1 or 3}]}`. Each buffer view is the illuminance over one atlas page, texel
  for texel, as `luxcodec` encodes it. These are not glTF images, so other programs load the atlases alone.
- `extras.texelscope.page` on each material: the page that it uses.
- `_CHART`, a float attribute: each vertex's chart number, as `texelscope atlas` reports it.

A .wrl carries the tone curve in its WorldInfo, and no lux. Charts share no vertices, so there they are the connected
pieces of each face set.
"""

from dataclasses import dataclass, field

import numpy as np

from viewer.core.arrays import Array
from viewer.core.tone import Tone

FORMAT_VERSION = 1

REPEAT, CLAMP, MIRROR = 10497, 33071, 33648
"""How a texture continues past its edge, by OpenGL's and glTF's numbers."""


@dataclass(frozen=True, eq=False)
class TextureImage:
    pixels: Array  # height x width x 4 bytes: sRGB with straight alpha, top row first
    wrap: tuple[int, int] = (REPEAT, REPEAT)
    encoded: bytes | None = None  # the PNG or JPEG that it came from, which a writer can copy as it is


@dataclass(frozen=True, eq=False)
class Material:
    """The diffuse colour is `diffuse` times the texture."""

    name: str = ""
    diffuse: tuple[float, float, float] = (1.0, 1.0, 1.0)
    texture: TextureImage | None = None
    unlit: bool = False  # the colour is final: a viewer adds no shading
    double_sided: bool = True
    opacity: float = 1.0
    alpha_cutoff: float | None = None  # where less opaque than this, nothing is drawn; None for an opaque material


@dataclass(frozen=True, eq=False, kw_only=True)
class MergedMesh:
    """Triangles with a material each. A reader's mesh has finite positions, indices in range, and a triangle."""

    positions: Array  # n x 3, float64
    triangles: Array  # m x 3, int32
    material_of: Array  # m, int32: an index into `materials`
    materials: tuple[Material, ...] = (Material(),)
    uvs: Array | None = None  # n x 2, float32: of the diffuse textures
    normals: Array | None = None  # n x 3, float32; not always of unit length, and zero where a vertex has none


@dataclass(frozen=True, eq=False, kw_only=True)
class IlluminationMap(MergedMesh):
    """A mesh with the light that falls on each vertex. A point shows tone(diffuse * lux), with lux interpolated."""

    lux: Array  # n x 3, float32: red, green and blue illuminance; from a reader, finite and not negative
    photometric: bool = True  # False for plain vertex colours: `lux` is then their linear value, from 0 to 1


@dataclass(frozen=True, eq=False)
class Page:
    """The light over one atlas."""

    lux: Array  # height x width x 1 (photopic) or x 3 (red, green, blue), float32, top row first


@dataclass(frozen=True, eq=False)
class Mesh:
    """Triangles of one material: a glTF primitive or a VRML shape, already placed in the world.

    Baked: the material's texture is the atlas, already tone mapped, and `uvs` index both it and the page.
    Separate: the material is the source's, `uvs` are the source's, and `light_uvs` index the page, which has three
    channels. A point then shows tone(diffuse * lux).
    """

    positions: Array  # n x 3, float64
    triangles: Array  # m x 3, int32
    material: Material = Material()
    uvs: Array | None = None  # n x 2, float32
    normals: Array | None = None  # n x 3, float32
    colours: Array | None = None  # n x 3, float32, linear: multiplies the material
    page: int | None = None  # an index into the model's pages
    light_uvs: Array | None = None  # n x 2, float32: the second UV set
    charts: Array | None = None  # n, int32: each vertex's chart number

    @property
    def repeats(self) -> bool:
        """Whether its texture coordinates run past the unit square."""
        return self.uvs is not None and bool(np.abs(self.uvs - 0.5).max() > 0.501)


@dataclass(frozen=True, eq=False)
class Model:
    """What the writers take, and what a file is read back into. A stranger's file has no pages and no tone."""

    parts: list[Mesh]
    pages: list[Page] = field(default_factory=list)
    tone: Tone | None = None  # baked into the atlases, or, if `separate`, the one to show the model with
    separate: bool = False
    photometric: bool = True

    @property
    def triangle_count(self) -> int:
        return sum(len(part.triangles) for part in self.parts)
