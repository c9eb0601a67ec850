"""Buildings as a geometry: roofs and walls, each with a draw call. Their GLSL side is shaders/geometry/buildings/."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

import numpy as np

from viewer.core.arrays import Array
from viewer.core.curvature import Curvature
from viewer.core.grid import apply
from viewer.core.view import View
from viewer.geometry import screen_polygon
from viewer.geometry.buildings.extrusion import Extrusion
from viewer.geometry.buildings.obstacles import Obstacles
from viewer.geometry.draw_call import DrawCall, culling
from viewer.geometry.projection import Projection
from viewer.gpu.device import Gpu, Program, VertexBuffers
from viewer.gpu.frame import Frame
from viewer.gpu.shaders import Variant

_MIN_PIXELS = 0.6
"""A building that would be lower than this in the frame is left to the ground's texture."""
_MIN_SPARSE_PIXELS = 0.5
"""Likewise in flight, counting only the pixels that a frame draws."""
_MARGIN_METRES = 0.3
"""How near the camera may come."""


class Buildings:
    def __init__(self, extrusion: Extrusion, metre: float) -> None:
        self._shape, self.obstacles = extrusion, Obstacles(extrusion, _MARGIN_METRES * metre)
        self.tallest = float(extrusion.heights.max())

    def envelopes(self, to_pixels: Array) -> tuple[Array, Array, Array]:
        """Of each building: its lowest and highest pixel of a grid, and its roof's height over its lowest ground."""
        shape = self._shape
        places, starts = shape.walls["in_place"][::4], shape.wall_starts[:-1]
        origins = shape.origins.repeat(np.diff(shape.wall_starts[shape.block_starts]), axis=0)
        pixels = apply(to_pixels, places[:, :2] + origins)
        heights = shape.heights + places[starts, 2] - shape.walls["in_foot"][4 * starts, 1]
        return np.minimum.reduceat(pixels, starts), np.maximum.reduceat(pixels, starts), heights

    def upload(self, gpu: Gpu) -> None:
        shape = self._shape
        self._roofs = VertexBuffers(gpu, {"in_place": lambda: shape.roof_places}, shape.roof_triangles)
        corners = 4 * np.arange(shape.wall_starts[-1])[:, None] + (0, 1, 2, 0, 2, 3)
        self._walls = VertexBuffers(gpu, {name: values.view for name, values in shape.walls.items()}, corners)

    def facade_pixels(self, view: View, exaggeration: float, curvature: Curvature) -> Array:
        """For each facade, the most pixels that one repeat of it spans; 0 if it does not show."""
        blocks, depths, _ = self._in_view(view, exaggeration, curvature)
        walls_show = not view.orthographic or view.axes[2, 2] > -1
        return np.max(self._shape.repeats[blocks] * view.focal / depths[:, None], axis=0, initial=0.0) * walls_show

    def draw_calls(
        self, frame: Frame, roof_uvs: Projection, wall_tile: Array | None, lod_range: float, curvature: Curvature
    ) -> tuple[DrawCall, DrawCall] | None:
        """Of the roofs and of the walls; None if none shows.

        Walls repeat at the size `wall_tile`, or else fit their facades. `lod_range` is the ground mesh's: walls go
        deeper where that is coarse, so that none floats.
        """
        view, shape, exaggeration = frame.view, self._shape, frame.settings["terrain.exaggeration"]
        blocks, depths, boxes = self._in_view(view, exaggeration, curvature)
        if not len(blocks):
            return None
        runs, pixels = [], max(_MIN_PIXELS, _MIN_SPARSE_PIXELS * view.stride * frame.moving)
        for depth, block in sorted(zip(depths.tolist(), blocks.tolist(), strict=True)):
            first, end = shape.block_starts[block : block + 2].tolist()
            least = 0.0 if view.orthographic and not (frame.moving and frame.of_sun) else pixels * depth / view.focal
            origin = (*(shape.origins[block] - view.eye[:2]).tolist(), -view.eye[2])
            if shape.heights[first] >= least:
                runs.append((origin, first, first + np.count_nonzero(shape.heights[first:end] >= least)))
        if not runs:
            return None

        def draw(buffers: VertexBuffers, starts: Array, hidden: str | None, program: Program) -> None:
            with culling(frame.gpu.ctx, hidden):
                for origin, first, end in runs:
                    program.set(buildings_origin=origin)
                    buffers.draw(program, int(starts[first]), int(starts[end]))

        sink, anchored = 0.5 / lod_range, roof_uvs.anchored(view)
        box = np.array([boxes[:, 0].min(axis=0), boxes[:, 1].max(axis=0)])
        box[0, 2] -= sink * np.linalg.norm(np.abs(box).max(axis=0)) + 0.1 * self.tallest
        tile = {} if wall_tile is None else {"wall_tile": wall_tile}
        roofs = DrawCall(
            "geometry/buildings/roof.vert",
            Variant({"GEOMETRY": "geometry/buildings/roof.glsl", "GEOMETRY_COLOUR_LAYERS": True}),
            1,
            lambda program: program.set(
                buildings_exaggeration=exaggeration, wall_sink=sink, **curvature.uniforms, **anchored.uniforms, **tile
            ),
            partial(draw, self._roofs, shape.roof_starts, None),
            screen_polygon.of_box(view, box + view.eye),
        )
        walls = replace(
            roofs,
            vertex="geometry/buildings/wall.vert",
            variant=roofs.variant | Variant({"GEOMETRY": "geometry/buildings/wall.glsl", "WALL_TILED": bool(tile)}),
            slots=3,
            draw=partial(draw, self._walls, 2 * shape.wall_starts, "back"),
        )
        return replace(roofs, anchor=anchored.anchor), walls

    def _in_view(self, view: View, exaggeration: float, curvature: Curvature) -> tuple[Array, Array, Array]:
        """The blocks that show, the least depth at which each does, and their boxes relative to the eye."""
        boxes = self._shape.boxes * (1, 1, exaggeration) - view.eye
        tallest = self._shape.heights[self._shape.block_starts[:-1]]
        boxes[:, 1, 2] += tallest
        boxes[:, 0, 2] -= curvature.drop(np.hypot(*np.abs(boxes[..., :2]).max(axis=1).T))
        centres, halves, planes = boxes.mean(axis=1), (boxes[:, 1] - boxes[:, 0]) / 2, view.frustum()
        shows = (centres @ planes[:, :3].T + planes[:, 3] + halves @ np.abs(planes[:, :3]).T).min(axis=1) > 0
        depths = np.linalg.norm(np.maximum(np.abs(centres) - halves, 0), axis=1) / math.hypot(1, *view.half)
        depths = np.ones(len(boxes)) if view.orthographic else np.maximum(depths, 0.01 * tallest)
        blocks = np.flatnonzero(shows & (view.orthographic | (tallest * view.focal > _MIN_PIXELS * depths)))
        return blocks, depths[blocks], boxes[blocks]
