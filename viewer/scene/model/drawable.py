"""A model in its own materials: its atlases, its per-vertex original, or both to toggle between."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import LUMINANCE
from viewer.core.errors import TexelscopeError, first_line, warn
from viewer.core.false_colour import legend as scale_legend
from viewer.core.false_colour import readable
from viewer.core.footprint import Fact, mipmap_facts
from viewer.core.mesh import Mesh, Model
from viewer.core.readings import Reading, Survey
from viewer.core.settings import Settings
from viewer.core.texel_probe import TexelProbe
from viewer.core.texture_image import CLAMP, MIRROR, EncodedImage, TextureImage
from viewer.core.view import View
from viewer.formats.mesh.document import Viewpoint
from viewer.geometry.mesh.batches import Batches, Hit
from viewer.geometry.mesh.walking import likely_eye_height, walk
from viewer.gpu.device import Gpu
from viewer.gpu.frame import Controls, Frame
from viewer.gpu.images import RASTER_FILTERS
from viewer.gpu.interfaces import Collider, LegendSource, Overlay, StatusSource, Streamed
from viewer.render.drawable import Drawable, SoftwareDrawable
from viewer.render.grading import Grading
from viewer.render.surface import Surface
from viewer.scene.model import page_view
from viewer.scene.model.grading import grading_of, sample
from viewer.scene.model.images import Residency
from viewer.scene.model.materials import UploadedModel
from viewer.software.mesh_draw import MeshDraw
from viewer.textures.lightmap.settings import DEBUG_VIEWS

if TYPE_CHECKING:
    from viewer.scene.model.software import SoftwareModel

# Indoors the clearance, which sets the speed, is never under these shares of the eye's height or the model's size.
_EYE_SHARE, _SIZE_SHARE = 1.5, 0.1


class _LazyBatches:
    """One form of the model, made when it is first wanted."""

    def __init__(self, make: Callable[[], Model]) -> None:
        self._make, self._lock = make, threading.Lock()
        self.ready: Batches | None = None
        self.failed = False
        self._worker: threading.Thread | None = None

    def get(self) -> Batches:
        with self._lock:
            self.ready = self.ready or Batches(self._make())
            return self.ready

    def start(self) -> None:
        """Make it on another thread, so that the window goes on."""
        if self._worker is None:
            self._worker = threading.Thread(target=self._work, daemon=True)
            self._worker.start()

    def _work(self) -> None:
        try:
            self.get()
        except (TexelscopeError, MemoryError) as error:
            warn(first_line(error))
        finally:
            self.failed = self.ready is None


class ModelDrawable(Drawable, Streamed, Collider, StatusSource, LegendSource, Overlay, SoftwareDrawable):
    """`original` gives the illumination map that the model's atlases were made from, as a model of vertex lux."""

    has_own_materials = True

    def __init__(
        self,
        name: str,
        settings: Settings,
        model: Callable[[], Model],
        original: Callable[[], Model] | None = None,
    ) -> None:
        self.name = name
        self.viewpoints: list[Viewpoint] = []
        self.files: list[Path] = []  # what it was read from
        self._model, self._original = _LazyBatches(model), _LazyBatches(original) if original else None
        self.batches = self._wanted(settings).get()  # the form that it opened in
        self._settings, self._residency = settings, Residency(self.batches.model, settings)
        self._residency.decode_the_rest()
        paged = original or any(batch.page is not None for batch in self.batches.meshes)
        self.controls = Controls(
            RASTER_FILTERS,
            tuple(view for view in DEBUG_VIEWS if paged or view != "pages"),
            ("light", *["tiles"] * self._residency.streams_any),
        )
        size = float(np.linalg.norm(np.ptp(self.batches.bounds, axis=0))) or 1.0
        self._min_clearance = max(min(_EYE_SHARE * self.eye_height(settings), _SIZE_SHARE * size), 1e-3 * size)
        self._uploaded: dict[Batches, UploadedModel] = {}
        self._surveys: dict[Mesh, Survey] = {}
        self._thumbnails: dict[int | None, Array] = {}
        self._probe: tuple[EncodedImage, TexelProbe] | None = None
        self._software: tuple[object, SoftwareModel] | None = None

    def bounds(self) -> Array:
        return self.batches.bounds

    def eye_height(self, settings: Settings) -> float:
        return settings["light.eye_height"] or likely_eye_height(self.bounds())

    def clearance(self, eye: Array) -> float:
        return max(float(self.batches.gaps(eye).min()), self._min_clearance)

    def constrain(self, frame: Frame, eye: Array) -> Array:
        if not frame.settings["light.walk"]:
            return eye
        return walk(self.batches, frame.view.eye, eye, frame.up, self.eye_height(frame.settings))

    def upload(self, gpu: Gpu) -> None:
        self._gpu, self._uploaded = gpu, {}

    def stream(self, frame: Frame) -> bool:
        form = self._wanted(frame.settings, frame.debug)
        if frame.interactive and not form.ready:
            form.start()
            return form.failed
        self._on_gpu(form.get())  # That tells the feedback pass whether it has images to stream.
        return True

    def surfaces(self, frame: Frame) -> list[Surface]:
        batches, grading = self._shown(frame)
        return [] if _shows_pages(frame, batches) else self._on_gpu(batches).surfaces(frame, grading)

    def draw_overlay(self, frame: Frame) -> None:
        batches, grading = self._shown(frame)
        if _shows_pages(frame, batches):
            page_view.draw_pages(frame, self._on_gpu(batches), grading)
        elif frame.settings["light.wireframe"]:
            self._on_gpu(batches).buffers.draw_wireframe(frame, frame.settings["light.cutaway"])
        if grading.scale and frame.settings["light.legend"]:
            page_view.draw_legend(frame, scale_legend(grading.scale))

    def mesh_draws(self, view: View, settings: Settings) -> list[MeshDraw]:
        from viewer.scene.model.software import SoftwareModel

        batches = self._wanted(settings).get()
        grading = grading_of(batches, settings)
        key = (
            batches,
            grading,
            [settings[name] for name in ("light.cutaway", "unlit", "highlights", "vertex_colours")],
        )
        if self._software is None or key != self._software[0]:
            self._software = (key, SoftwareModel(batches, grading, settings, self.name))
        return self._software[1].draws(view)

    def status(self, frame: Frame, point: Array | None) -> str:
        batches, grading = self._shown(frame)
        model = batches.model
        pages = len({batch.page for batch in batches.meshes} - {None})
        facts = [f"{model.triangle_count:,} triangle{'s' * (model.triangle_count > 1)}"]
        if pages:
            facts[0] += f", {pages} atlas{'es' * (pages > 1)}"
        elif self._original:
            facts[0] += ", per vertex"
        if frame.settings["light.original"] and not self._original and pages:
            facts.append("no original: open its illumination map too")
        if grading.measures_lux:
            facts.append(f"{grading.shown.curve}, white {readable(grading.shown.white)} lux")
        if frame.settings["light.walk"]:
            facts.append("walking")
        if hit := self._hit_at(frame, point):
            facts += _point_status(batches, hit, grading, frame.debug) + self._texel_status(batches, hit)
            if grading.measures_lux and (reading := self._surface_reading(batches, hit)):
                facts.append(f"this surface: {reading}")
        return "  |  ".join(facts)

    def inspect(self, frame: Frame, point: Array) -> Iterator[Fact]:
        if (hit := self._hit_at(frame, point)) is None:
            return
        batches, grading = self._shown(frame)
        batch = batches.meshes[hit.batch]
        if grading.measures_lux and (lux := _lux_at(batches, hit)) is not None:
            yield "Illuminance", f"{readable(lux)} lux"
        if batch.material.name and (batches.model.separate or batch.page is None):
            yield "Material", batch.material.name[:40]
        if batch.page is not None:
            yield "Atlas", f"page {batch.page}, chart {batches.charts[hit.batch][hit.corners[0]]}"
        elif batch.material.texture and batch.uvs is not None:
            yield "Value", partial(self._texel, batch.material.texture, hit.blend(batch.uvs))
        uvs, size = batch.uvs if batch.page is None else batches.atlas_uvs(batch), batches.page_size(batch)
        if uvs is not None and all(size):
            texels, edges = (np.diff(each[hit.corners], axis=0) for each in (uvs, batch.positions))
            if np.linalg.det(texels):
                yield from mipmap_facts(frame.view, point, np.linalg.solve(texels * size, edges))

    def _texel_status(self, batches: Batches, hit: Hit) -> list[str]:
        """The colour map's own value, where it is more than sRGB bytes."""
        batch = batches.meshes[hit.batch]
        texture = batch.material.texture
        if not texture or batch.uvs is None or not isinstance(image := texture.source, EncodedImage):
            return []
        return [self._texel(texture, hit.blend(batch.uvs))] if image.header.high_range or image.header.bits > 8 else []

    def _texel(self, texture: TextureImage, uv: Array) -> str:
        image, wrap, held = texture.source, np.array(texture.wrap), self._probe
        uv = np.select([wrap == CLAMP, wrap == MIRROR], [uv.clip(0, 1 - 1e-7), 1 - np.abs(uv % 2 - 1)], uv)
        if not isinstance(image, EncodedImage):
            x, y = np.minimum(uv % 1 * texture.size, np.subtract(texture.size, 1)).astype(int).tolist()
            return f"texel {x}, {y}: " + "  ".join(map("{} {}".format, "RGBA", image[y, x].tolist()))
        if not held or held[0] is not image:
            content = image.content if isinstance(image.content, Path) else bytes(image.content)
            held = self._probe = image, TexelProbe(content, image.header)
        return held[1].status(uv)

    def legend(self, frame: Frame, point: Array | None) -> Array | None:
        batches, grading = self._shown(frame)
        if grading.scale:
            return None if frame.settings["light.legend"] else scale_legend(grading.scale)
        if frame.debug != "charts" or (hit := self._hit_at(frame, point)) is None:
            return None
        batch = batches.meshes[hit.batch]
        if (uvs := batches.atlas_uvs(batch)) is None:
            return None
        if batch.page not in self._thumbnails:
            self._thumbnails[batch.page] = page_view.thumbnail(batches.model, batch, grading)
        return page_view.marked(self._thumbnails[batch.page], hit.blend(uvs))

    def _surface_reading(self, batches: Batches, hit: Hit) -> Reading | None:
        batch, readings = batches.meshes[hit.batch], batches.model.readings
        if batch.page is not None:
            return readings.at(int(batches.charts[hit.batch][hit.corners[0]]), hit.normal) if readings else None
        if batch.colours is None:
            return None
        if batch not in self._surveys:
            self._surveys[batch] = batch.survey()
        return self._surveys[batch].reading(self._surveys[batch].surface_of[hit.triangle])

    def _on_gpu(self, batches: Batches) -> UploadedModel:
        if batches not in self._uploaded:
            residency = self._residency if batches is self.batches else Residency(batches.model, self._settings)
            self._uploaded[batches] = UploadedModel(self._gpu, batches, self.name, residency)
        return self._uploaded[batches]

    def _wanted(self, settings: Settings, debug: str = "off") -> _LazyBatches:
        """The debug views are of the atlases."""
        return self._original if self._original and settings["light.original"] and debug == "off" else self._model

    def _shown(self, frame: Frame) -> tuple[Batches, Grading]:
        batches = self._wanted(frame.settings, frame.debug).ready or self.batches
        return batches, grading_of(batches, frame.settings, frame.debug)

    def _hit_at(self, frame: Frame, point: Array | None) -> Hit | None:
        """The triangle at a picked point, if the point is on this model."""
        if point is None or frame.debug == "pages":
            return None
        view = frame.view
        way = view.axes[2] * ((point - view.eye) @ view.axes[2]) if view.orthographic else point - view.eye
        # The search begins just short of the point, which passes over faces that are culled or cut out.
        return self._shown(frame)[0].cast(point - 0.005 * way, way, 0.01)


def _shows_pages(frame: Frame, batches: Batches) -> bool:
    return frame.debug == "pages" and any(batch.page is not None for batch in batches.meshes)


def _lux_at(batches: Batches, hit: Hit) -> float | None:
    batch = batches.meshes[hit.batch]
    if batch.page is not None and (uvs := batches.atlas_uvs(batch)) is not None:
        return float(sample(batches.model.pages[batch.page].lux, hit.blend(uvs)[None])[0] * np.ones(3) @ LUMINANCE)
    return None if batch.colours is None else float(hit.blend(batch.colours) @ LUMINANCE)


def _point_status(batches: Batches, hit: Hit, grading: Grading, debug: str) -> list[str]:
    """What there is to say of a point: its illuminance, its material, and its place in the atlases."""
    model, batch = batches.model, batches.meshes[hit.batch]
    uvs, facts = batches.atlas_uvs(batch), []
    if grading.measures_lux and (lux := _lux_at(batches, hit)) is not None:
        facts.append(f"{readable(lux)} lux")
    if batch.material.name and (model.separate or batch.page is None):
        facts.append(batch.material.name[:40])
    if debug != "off" and batch.page is not None and uvs is not None:
        (a, b), (c, d) = (uvs[hit.corners[1:]] - uvs[hit.corners[0]]) * batches.page_size(batch)
        area = np.linalg.norm(np.cross(*(batch.positions[hit.corners[1:]] - batch.positions[hit.corners[0]])))
        density = readable(np.sqrt(abs(a * d - b * c) / area))
        facts.append(f"chart {batches.charts[hit.batch][hit.corners[0]]}, page {batch.page}, {density} texels a unit")
    return facts
