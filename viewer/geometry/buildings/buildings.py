"""Drawing buildings. They join the ground's first pass; the second gives roofs the imagery, and walls their facades."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.grid import World, apply
from viewer.core.progress import progress
from viewer.core.pyramid import BlockCache
from viewer.core.settings import Settings
from viewer.core.view import View
from viewer.formats.gis.footprints import MAX_PICTURES, Footprints
from viewer.geometry.buildings.extrusion import extrude
from viewer.geometry.terrain.heights import HeightField
from viewer.gpu.device import Gpu, VertexBuffers
from viewer.gpu.frame import Frame
from viewer.gpu.shaders import Variant
from viewer.streaming.keys import FIRST_FACADE, key_of
from viewer.textures.virtual.facades import FACADE_SIDE, FACADE_TOP, STYLES, Facade

_LEAST_PIXELS = 0.6
"""A building that would be lower than this in the frame is left to the imagery."""
_LEAST_NEED = 2e-3


class Buildings:
    def __init__(
        self,
        files: Sequence[Footprints],
        world: World,
        field: HeightField | None,
        settings: Settings,
        cache: BlockCache,
    ) -> None:
        pictures = list(dict.fromkeys(path for footprints in files for path in footprints.pictures))
        if len(pictures) > MAX_PICTURES:
            raise InputError(
                f"{files[0].path}: it names over {MAX_PICTURES} facade pictures. Let buildings share them."
            )
        with progress("Raising buildings"):
            self._shape = shape = extrude(files, world, field, settings["terrain.building_height"], pictures)
        self.facades = [
            *(Facade.drawn(style, cache) for style in STYLES),
            *(Facade.pictured(path, cache) for path in pictures),
        ]
        corners = np.where(np.indices((2, 2)).reshape(2, -1).T[:, None], shape.boxes[:, 1, :2], shape.boxes[:, 0, :2])
        pixels = apply(world.to_pixels, corners).reshape(-1, 2)
        self.extent = (np.array([pixels.min(axis=0), pixels.max(axis=0)]), float(shape.heights.max()))
        self._tile = int(settings["tiles.size"])
        self._tiles = [
            np.indices((-(-(FACADE_SIDE >> level) // self._tile),) * 2).reshape(2, -1)
            for level in range(FACADE_TOP + 1)
        ]

    def upload(self, gpu: Gpu) -> None:
        shape = self._shape
        self._roofs = VertexBuffers(gpu, {"in_place": shape.roof_places}, shape.roof_triangles)
        self._walls = VertexBuffers(
            gpu, shape.walls, 4 * np.arange(shape.wall_starts[-1])[:, None] + (0, 1, 2, 0, 2, 3)
        )

    def facade_needs(self, view: View, threshold: float, exaggeration: float) -> tuple[list[Array], list[Array]]:
        """Keys and needs by the imagery's rule. A facade repeats, so a level that is needed is needed whole."""
        blocks, depths = self._in_sight(view, exaggeration)
        sizes = np.max(self._shape.texels[blocks] * view.focal / depths[:, None], axis=0, initial=0.0)
        keys, needs = [], []
        for facade in np.flatnonzero(sizes).tolist() if not view.orthographic or view.axes[2, 2] > -1 else ():
            lod = min(math.log2(threshold / sizes[facade]), FACADE_TOP)
            for level in range(max(math.floor(lod + _LEAST_NEED), 0), FACADE_TOP + 1):
                keys.append(key_of(FIRST_FACADE + facade, level, *self._tiles[level]))
                needs.append(np.full(len(keys[-1]), level + 1 - lod))
        return keys, needs

    def draw(self, frame: Frame, variant: Variant, reach: float) -> None:
        """Into the first pass. `reach` is the mesh's: walls go deeper where it is coarse, so that none floats."""
        ctx, view, shape = frame.gpu.ctx, frame.view, self._shape
        exaggeration = frame.settings["terrain.exaggeration"]
        blocks, depths = self._in_sight(view, exaggeration)
        runs = []
        for depth, block in sorted(zip(depths.tolist(), blocks.tolist(), strict=True)):
            first, end = shape.block_starts[block : block + 2].tolist()
            least = 0.0 if view.orthographic else _LEAST_PIXELS * depth / view.focal
            origin = (*(shape.origins[block] - view.eye[:2]).tolist(), -view.eye[2])
            runs.append((origin, first, first + np.count_nonzero(shape.heights[first:end] >= least)))
        parts = (("roof", self._roofs, shape.roof_starts, 3), ("wall", self._walls, shape.wall_starts, 6))
        for name, geometry, starts, corners in parts if runs else ():
            program = frame.program(f"geometry/buildings/{name}.vert", f"geometry/buildings/{name}.glsl", variant)
            program.set(town_exaggeration=exaggeration, town_sink=0.5 / reach, facade_pixel=1 / view.focal)
            ctx.enable(ctx.CULL_FACE if name == "wall" else ctx.NOTHING)
            for origin, first, end in runs:
                program.set(town_origin=origin)
                geometry.draw(
                    program, first=corners * int(starts[first]), vertices=corners * int(starts[end] - starts[first])
                )
        ctx.disable(ctx.CULL_FACE)

    def _in_sight(self, view: View, exaggeration: float) -> tuple[Array, Array]:
        """The blocks that show, and the least depth at which each does."""
        boxes, tallest = (
            self._shape.boxes * (1, 1, exaggeration) - view.eye,
            self._shape.heights[self._shape.block_starts[:-1]],
        )
        boxes[:, 1, 2] += tallest
        centres, halves, planes = boxes.mean(axis=1), (boxes[:, 1] - boxes[:, 0]) / 2, view.frustum()
        shows = (centres @ planes[:, :3].T + planes[:, 3] + halves @ np.abs(planes[:, :3]).T).min(axis=1) > 0
        depths = np.linalg.norm(np.maximum(np.abs(centres) - halves, 0), axis=1) / math.hypot(1, *view.half)
        depths = np.ones(len(boxes)) if view.orthographic else np.maximum(depths, 0.01 * tallest)
        blocks = np.flatnonzero(shows & (view.orthographic | (tallest * view.focal > _LEAST_PIXELS * depths)))
        return blocks, depths[blocks]
