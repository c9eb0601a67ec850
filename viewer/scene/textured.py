"""The simplest drawable: one geometry under one texture."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from viewer.core.arrays import Array
from viewer.core.footprint import Fact
from viewer.core.settings import Settings
from viewer.core.view import SurfacePoint, View
from viewer.geometry.geometry import Geometry
from viewer.gpu.device import Gpu
from viewer.gpu.frame import Frame
from viewer.gpu.interfaces import Collider, LegendSource, Overlay, StatusSource, Streamed
from viewer.render.drawable import Drawable, SoftwareDrawable
from viewer.render.surface import Surface
from viewer.scene.inspection import texture_facts
from viewer.software.mesh_draw import MeshDraw
from viewer.textures.image import ImageTexture
from viewer.textures.texture import AlphaMode, Magnifier, Texture
from viewer.textures.vector.map_texture import MapTexture
from viewer.textures.vector.texture import VectorTexture


class Textured(Drawable, Streamed, Collider, StatusSource, LegendSource, Overlay, SoftwareDrawable):
    """It delegates each optional interface to its geometry or its texture."""

    def __init__(self, geometry: Geometry, texture: Texture, sunlit: bool = False) -> None:
        self.geometry, self.texture, self.sunlit = geometry, texture, sunlit
        self.controls, self._inner = texture.controls, texture.innermost
        self.fades = geometry.convex
        self.crs = self._inner.packed.crs if isinstance(self._inner, VectorTexture) else None

    def bounds(self) -> Array:
        return self.geometry.bounds()

    def upload(self, gpu: Gpu) -> None:
        self.geometry.upload(gpu)
        self.texture.upload(gpu)

    def surfaces(self, frame: Frame) -> list[Surface]:
        calls = self.geometry.draw_calls(frame, self.texture.uses_tangents)
        return [Surface(frame, call, self.texture, self.sunlit) for call in calls]

    def shadow_casters(self, frame: Frame) -> list[Surface]:
        """A streamed texture counts as opaque: its holes would depend on which tiles were held."""
        alpha: AlphaMode | None = "opaque" if isinstance(self._inner, Streamed) else None
        calls = self.geometry.draw_calls(frame, self.texture.uses_tangents)
        return [Surface(frame, call, self.texture, alpha=alpha) for call in calls]

    def close(self) -> None:
        self.texture.close()

    def stream(self, frame: Frame) -> bool:
        return self._inner.stream(frame) if isinstance(self._inner, Streamed) else True

    def has_late_data(self) -> bool:
        return isinstance(self._inner, Streamed) and self._inner.has_late_data()

    def clearance(self, eye: Array) -> float:
        return self.geometry.clearance(eye)

    def constrain(self, frame: Frame, eye: Array) -> Array:
        return self.geometry.constrain(frame, eye)

    def status(self, frame: Frame, point: Array | None) -> str:
        inner = self._inner
        if isinstance(self.texture, MapTexture) and point is not None:
            return self.texture.status_at(frame, hit) if (hit := self._hit_at(frame, point)) else ""
        facts = [inner.status(frame, point) if isinstance(inner, StatusSource) else ""]
        if inner.tone:
            shown = inner.tone.of_image(frame.settings)
            facts.append(f"{shown.curve}, white {shown.white:.3g}")
        if inner.probe and point is not None and (hit := self._hit_at(frame, point)):
            facts.append(inner.probe.status(self.texture.innermost_uv(hit.uv)))
        return "  |  ".join(filter(None, facts))

    def inspect(self, frame: Frame, point: Array) -> Iterator[Fact]:
        if (hit := self._hit_at(frame, point)) is None:
            return
        if self.texture.thickness(frame):  # What is seen lies further along the ray than where that enters the relief.
            step = np.linalg.lstsq(np.column_stack([hit.du, hit.dv]), point - hit.position)[0]
            hit = hit._replace(uv=hit.uv + step)
        yield from texture_facts(self.texture, frame.view, hit)
        if isinstance(self.texture, MapTexture) and (feature := self.texture.status_at(frame, hit)):
            yield "Feature", feature

    def _hit_at(self, frame: Frame, point: Array) -> SurfacePoint | None:
        """None if the cursor is on something in front. A relief's point lies below its surface."""
        origin, direction = frame.view.ray(*frame.view.project(point)[:2])
        if (hit := self.geometry.intersect(origin, direction)) is None:
            return None
        sunk = 0 < (hit.position - point) @ hit.normal <= self.texture.thickness(frame) * np.linalg.norm(hit.du)
        return hit if sunk or np.linalg.norm(hit.position - point) < 0.01 * np.linalg.norm(point - origin) else None

    def legend(self, frame: Frame, point: Array | None) -> Array | None:
        if not isinstance(self.texture, Magnifier):
            return None
        return self.texture.magnifier_panel(frame, point, self.geometry.intersect)

    def draw_overlay(self, frame: Frame) -> None:
        if isinstance(self.texture, Magnifier):
            self.texture.draw_magnifier(frame, self.geometry.intersect)

    def mesh_draws(self, view: View, settings: Settings) -> list[MeshDraw] | None:
        if (image := self.texture.as_image()) is None:
            return None
        pixels, repeat = image
        if isinstance(self.texture, ImageTexture) and self.texture.tone:
            pixels = self.texture.toned(self.texture.tone.of_image(settings))
        return [MeshDraw(self.geometry.as_mesh(view), pixels, repeat=repeat, shaded=self.sunlit)]
