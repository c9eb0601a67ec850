"""The plain models: a mesh, its materials, and the model of meshes and light that is written and read back.

Throughout, positions are float64 in the source's own coordinates, triangles run anticlockwise seen from their lit
side, colours are linear unless they are bytes, and texture coordinates run right and down from an image's top-left
corner (as in glTF; OBJ, PLY and VRML are flipped on the way in and out).

What an exported .glb holds besides what every viewer shows (format version 1):

- `extras.texelscope`, at the root: `{"version": 1, "tone": {"curve", "white"}, "photometric", "separate",
  "pages": [{"lux": BUFFER_VIEW, "channels": 1 or 3}]}`. Each buffer view is the illuminance over one atlas page, texel
  for texel, as `luxcodec` encodes it. These are not glTF images, so other programs load the atlases alone.
- `extras.texelscope.readings`, where there are lux: the figures of the whole and of each surface, as `Readings.stored`
  gives them. `extras.texelscope.turned` is true if the source had Z up, and was turned.
- `extras.texelscope.page` on each material: the page that it uses.
- `_CHART`, a float attribute: each vertex's chart number, as `texelscope atlas` reports it.

A .wrl carries the tone curve in its WorldInfo, and no lux. Charts share no vertices, so there they are the connected
components of each face set.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import BYTE_TO_LINEAR
from viewer.core.readings import Readings, Survey, lux_at_corners
from viewer.core.shading import Shading
from viewer.core.texture_image import CLAMP as CLAMP
from viewer.core.texture_image import MIRROR as MIRROR
from viewer.core.texture_image import REPEAT as REPEAT
from viewer.core.texture_image import TextureImage as TextureImage
from viewer.core.texture_image import identity_of
from viewer.core.tone import Tone
from viewer.core.topology import weld_points

FORMAT_VERSION = 1

BLENDED = 1 / 256
"""The `alpha_cutoff` of a material that is blended with what lies behind it, not cut out."""

Z_TO_Y_UP = np.array([(1, 0, 0, 0), (0, 0, 1, 0), (0, -1, 0, 0), (0, 0, 0, 1)], float)

_FAR = 16  # times a model's size
_ATTRIBUTES = {"uvs": 0, "normals": 0, "colours": 1, "light_uvs": 0, "charts": 0, "tangents": 0, "alphas": 1}
"""A mesh's optional vertex attributes, each with the value that stands in where it is absent."""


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
    shading: Shading | None = None  # None for one that is matt, and has no other maps

    @property
    def is_mask(self) -> bool:
        return self.alpha_cutoff is not None and self.alpha_cutoff > BLENDED

    @property
    def is_blended(self) -> bool:
        transmits = self.shading is not None and self.shading.transmission > 0
        return transmits or (self.alpha_cutoff is not None and not self.is_mask)

    @property
    def images(self) -> list[TextureImage]:
        """Its texture, and those of its other maps."""
        maps = self.shading.maps.values() if self.shading else ()
        return [image for image in (self.texture, *(each.image for each in maps)) if image]

    def mean_diffuse(self) -> Array:
        if self.texture is None:
            return np.array(self.diffuse)
        pixels = self.texture.pixels
        step = max(1, min(pixels.shape[:2]) // 64)
        return BYTE_TO_LINEAR[pixels[::step, ::step, :3]].mean(axis=(0, 1)) * self.diffuse


@dataclass(frozen=True, eq=False)
class Page:
    """The light over one atlas."""

    lux: Array  # height x width x 1 (photopic) or x 3 (red, green, blue), float32, top row first

    @property
    def shape(self) -> tuple[int, ...]:
        """That of `lux`, which a file's page need not decode for it."""
        return self.lux.shape

    def read(self) -> Array:
        """`lux`, which a file's page then does not keep."""
        return self.lux

    def identity(self) -> object:
        """For a key of the cache."""
        return identity_of(self.lux)


@dataclass(frozen=True, eq=False)
class Numbering:
    """A file's own faces and vertices, which a simulator's list of results follows."""

    faces: int
    vertices: int
    face_of: Array  # for each triangle
    vertex_of: Array  # for each triangle's three corners


@dataclass(frozen=True, eq=False)
class Mesh:
    """Indexed triangles. A reader's mesh is placed in the world, with finite numbers and indices in range.

    A mesh of a Model has one `material`. A file read as a single mesh has `materials` and `material_of` instead.
    If that mesh has colours it is an illumination map, and a point shows tone(diffuse * lux).

    Baked: the material's texture is the atlas, already tone mapped, and `uvs` index both it and the page.
    Separate: the material is the source's, `uvs` are the source's, and `light_uvs` index the page, which has three
    channels. A point then shows tone(diffuse * lux).
    """

    positions: Array  # n x 3, float64
    triangles: Array  # m x 3, int32
    material: Material = Material()
    uvs: Array | None = None  # n x 2, float32
    normals: Array | None = None  # n x 3, float32; not always of unit length, and zero where a vertex has none
    colours: Array | None = None  # n x 3, float32, linear: multiplies the material
    page: int | None = None  # an index into the model's pages
    light_uvs: Array | None = None  # n x 2, float32: the second UV set
    charts: Array | None = None  # n, int32: each vertex's chart number
    materials: tuple[Material, ...] = ()
    material_of: Array = field(default_factory=lambda: np.zeros(0, np.int32))  # m: an index into `materials`
    photometric: bool = False  # the colours are red, green and blue illuminance, and not values from 0 to 1
    tangents: Array | None = None  # n x 4, float32: a normal map's right, and the sign that normal x right has for up
    alphas: Array | None = None  # n, float32: multiplies the material's opacity
    corners: int = 3  # or 2 for lines and 1 for points, which are triangles whose last corner is repeated
    numbering: Numbering | None = None  # only as an OBJ or a PLY was read

    @property
    def lux(self) -> Array:
        """The colours of an illumination map."""
        assert self.colours is not None
        return self.colours

    @property
    def repeats(self) -> bool:
        """Whether its texture coordinates run past the unit square."""
        return self.uvs is not None and bool(np.abs(self.uvs - 0.5).max() > 0.501)

    def map_vertices(self, convert: Callable[[Array], Array], triangles: Array) -> Mesh:
        """With the positions and every attribute converted, and triangles that index the result."""
        arrays: dict[str, Any] = {name: getattr(self, name) for name in ("positions", *_ATTRIBUTES)}
        arrays |= {name: convert(values) for name, values in arrays.items() if values is not None}
        return replace(self, triangles=triangles, numbering=None, **arrays)

    def take_vertices(self, used: Array, triangles: Array) -> Mesh:
        return self.map_vertices(lambda values: values[used], triangles)

    def take_triangles(self, kept: Array) -> Mesh:
        material_of = self.material_of[kept] if self.materials else self.material_of
        own = self.numbering
        numbering = own and replace(own, face_of=own.face_of[kept], vertex_of=own.vertex_of[kept])
        return replace(self, triangles=self.triangles[kept], material_of=material_of, numbering=numbering)

    def survey(self, welded: tuple[Array, Array] | None = None) -> Survey:
        """Of an illumination map's surfaces. `welded` is as `weld_points` gives it, for a caller that has it."""
        points, point_of = welded or weld_points(self.positions)
        names = [material.name for material in self.materials or (self.material,)]
        material_of = self.material_of if self.materials else np.zeros(len(self.triangles), np.int32)
        return Survey(points, point_of[self.triangles], lux_at_corners(self.lux, self.triangles), material_of, names)

    def transformed(self, matrix: Array) -> Mesh:
        """Moved by a 4 x 4 matrix. A mirror keeps its front in front."""
        return self if np.array_equal(matrix, np.eye(4)) else self.instanced(matrix[None])

    def instanced(self, matrices: Array) -> Mesh:
        """A copy for each 4 x 4 matrix."""
        moved, mirrored = self._moved(matrices[:, None])
        triangles = np.where(mirrored[..., None] & (self.corners == 3), self.triangles[:, ::-1], self.triangles)
        triangles += np.arange(len(matrices), dtype=np.int32)[:, None, None] * len(self.positions)
        rest = {name: getattr(self, name) for name in _ATTRIBUTES.keys() - moved.keys()}
        for name, values in rest.items() if len(matrices) > 1 else ():
            moved[name] = None if values is None else np.tile(values, (len(matrices), 1)[: values.ndim])
        return replace(self, triangles=triangles.reshape(-1, 3), **moved)

    def deformed(self, matrices: Array) -> Mesh:
        """Each vertex moved by a 4 x 4 matrix of its own."""
        moved, mirrored = self._moved(matrices)
        turned = mirrored[self.triangles[:, :1]] & (self.corners == 3)
        return replace(self, triangles=np.where(turned, self.triangles[:, ::-1], self.triangles), **moved)

    def _moved(self, matrices: Array) -> tuple[dict[str, Any], Array]:
        """The attributes that change under matrices which broadcast against the vertices, and which are mirrors."""

        def times(linear: Array, vectors: Array) -> Array:
            if linear.ndim == 4:  # A matrix for a whole copy is much quicker this way.
                return vectors @ linear[:, 0].swapaxes(1, 2)
            return (linear @ vectors[..., None])[..., 0]

        def scaled(linear: Array) -> Array:
            return linear / np.maximum(np.abs(linear).max(axis=(-2, -1), keepdims=True), 1e-300)

        linear = matrices[..., :3, :3]
        cofactors = np.cross(linear[..., (1, 2, 0), :], linear[..., (2, 0, 1), :])
        handedness = np.where((cofactors[..., 0, :] * linear[..., 0, :]).sum(axis=-1) < 0, -1, 1)
        moved = {"positions": (times(linear, self.positions) + matrices[..., :3, 3]).reshape(-1, 3)}
        if self.normals is not None:
            normals = times(scaled(cofactors) * handedness[..., None, None], self.normals)
            moved["normals"] = normals.reshape(-1, 3).astype(np.float32)
        if self.tangents is not None:
            along, signs = times(scaled(linear), self.tangents[:, :3]), handedness * self.tangents[:, 3]
            moved["tangents"] = np.column_stack([along.reshape(-1, 3), signs.ravel()]).astype(np.float32)
        return moved, handedness < 0


def join_meshes(meshes: list[Mesh]) -> Mesh:
    """One mesh, with the material and page of the first."""
    if len(meshes) == 1:
        return meshes[0]
    counts = [len(mesh.positions) for mesh in meshes]
    joined: dict[str, Any] = {}
    for name, absent in {"positions": 0, **_ATTRIBUTES}.items():
        arrays = [getattr(mesh, name) for mesh in meshes]
        if (given := next((array for array in arrays if array is not None), None)) is not None:
            blank = np.full((max(counts), *given.shape[1:]), absent, given.dtype)
            filled = [blank[:count] if array is None else array for array, count in zip(arrays, counts, strict=True)]
            joined[name] = np.concatenate(filled)
    starts = np.cumsum([0, *counts[:-1]], dtype=np.int32)
    triangles = np.concatenate([mesh.triangles + start for mesh, start in zip(meshes, starts, strict=True)])
    return replace(meshes[0], triangles=triangles, **joined)


@dataclass(frozen=True, eq=False)
class Model:
    """What the writers take, and what a file is read back into. Another program's file has no pages and no tone."""

    meshes: list[Mesh]
    pages: list[Page] = field(default_factory=list)
    tone: Tone | None = None  # baked into the atlases, or, if `separate`, the one to show the model with
    separate: bool = False
    photometric: bool = True
    readings: Readings | None = None  # of the illumination map that the atlases were made from
    turned: bool = False  # by Z_TO_Y_UP, from that map's coordinates

    @property
    def triangle_count(self) -> int:
        return sum(len(mesh.triangles) for mesh in self.meshes if mesh.corners == 3)

    def local_origin(self) -> Array:
        """Zero, or the middle of a model that lies too far out for float32, as on a survey grid."""
        low = np.min([mesh.positions.min(axis=0) for mesh in self.meshes], axis=0)
        high = np.max([mesh.positions.max(axis=0) for mesh in self.meshes], axis=0)
        middle = ((low + high) / 2).astype(np.float32).astype(np.float64)
        return middle if np.abs(middle).max() > _FAR * np.linalg.norm(high - low) else np.zeros(3)
