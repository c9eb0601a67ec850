"""The surfaces of one frame, listed once for all its passes."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from viewer.core.arrays import Array
from viewer.gpu.frame import Frame
from viewer.render.blending_order import back_to_front
from viewer.render.drawable import Instance, SceneGraph
from viewer.render.surface import Surface


class DrawList:
    def __init__(
        self, scene: SceneGraph, frames: Sequence[Frame], eye: Array, left_out: Collection[Instance] = ()
    ) -> None:
        instances, self.frames = scene.instances, frames
        self.frame_of = dict(zip(instances, frames, strict=True))
        of = {each: [] if each in left_out else each.surfaces(frame) for each, frame in self.frame_of.items()}
        if any(0 < each.opacity < 1 for each in instances):
            blended = [each for each in instances if each.opacity < 1 or any(s.alpha == "blend" for s in of[each])]
            places = dict(zip(blended, back_to_front({each: of[each] for each in blended}, eye), strict=True))
            of = {places.get(each, each): of[places.get(each, each)] for each in instances}
        self._surfaces_of, self.surfaces = of, [surface for surfaces in of.values() for surface in surfaces]
        self.counts = {each: len(surfaces) for each, surfaces in of.items()}
        room = next((each for each in instances if each.outside and each.opacity and each.encloses(eye)), None)
        self.outside = {surface for each in (room.outside if room else ()) for surface in of[each]}
        """Those that lie beyond a room that the eye is in."""

        normals = [
            None if (own := surface.geometry.normal) is None else each.placement[:3, :3] @ own / each.scale
            for each in instances
            for surface in of[each]
        ]
        self.has_outlines = frames[0].antialiased and not _are_parallel_planes(normals)
        """Whether antialiasing has anything to do. A plane smooths its own edges, but not where it meets another."""
        # This goes by the scene and not by what is in view, so that no program is compiled in the middle of a flight.
        alone = len(instances) == len(self.surfaces) == 1
        self.is_lone_convex = alone and self.surfaces[0].geometry.convex and not self.has_outlines

    @property
    def has_translucency(self) -> bool:
        return any(surface.alpha == "blend" for surface in self.surfaces)

    def add(self, instance: Instance) -> list[Surface]:
        """List one that was left out, and give its surfaces."""
        self._surfaces_of[instance] = added = instance.surfaces(self.frame_of[instance])
        self.surfaces = [surface for surfaces in self._surfaces_of.values() for surface in surfaces]
        return added


def _are_parallel_planes(normals: list[Array | None]) -> bool:
    planes = [normal for normal in normals if normal is not None]
    return len(planes) == len(normals) and all(np.abs(np.cross(each, planes[0])).max() < 1e-9 for each in planes)
