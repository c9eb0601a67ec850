"""A mesh as a layer of a scene: its atlases, its per-vertex original, or both to toggle between."""

from __future__ import annotations

import threading
from collections.abc import Callable
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import LUMINANCE
from viewer.core.errors import TexelscopeError, first_line, warn
from viewer.core.false_colour import legend, readable
from viewer.core.mesh import Model
from viewer.core.settings import Settings
from viewer.core.shapes import PlainMesh
from viewer.core.view import View
from viewer.formats.mesh.parts import Viewpoint
from viewer.geometry.mesh.batches import Batches, Hit
from viewer.geometry.mesh.walking import likely_eye_height, walk
from viewer.gpu.device import Gpu
from viewer.gpu.frame import Frame
from viewer.scene.model import page_view as sheets
from viewer.scene.model.grading import Grading, sample
from viewer.scene.model.materials import Painter, is_blended
from viewer.textures.image import RASTER_FILTERS
from viewer.textures.lightmap.settings import DEBUG_VIEWS
from viewer.textures.texture import Layer

# Indoors the clearance, which sets the speed, is never under these shares of the eye's height or the model's size.
_PACE_OF_EYE, _PACE_OF_SIZE = 1.5, 0.1


class _Form:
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


class ModelDrawable(Layer):
    """`original` gives the illumination map that the model's atlases were made from, as a model of vertex lux."""

    filters = RASTER_FILTERS
    groups = ("light",)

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
        self._model, self._original = _Form(model), _Form(original) if original else None
        self.surfaces = self._wanted(settings).get()  # the form that it opened in
        paged = original or any(batch.page is not None for batch in self.surfaces.batches)
        self.debug_views = tuple(view for view in DEBUG_VIEWS if paged or view != "pages")
        size = float(np.linalg.norm(np.ptp(self.surfaces.bounds, axis=0))) or 1.0
        self._pace = max(min(_PACE_OF_EYE * self.eye_height(settings), _PACE_OF_SIZE * size), 1e-3 * size)
        self._painters: dict[Batches, Painter] = {}
        self._thumbnails: dict[int | None, Array] = {}
        self._plain: tuple[object, list[PlainMesh]] = (None, [])

    def bounds(self) -> Array:
        return self.surfaces.bounds

    def eye_height(self, settings: Settings) -> float:
        return settings["light.eye_height"] or likely_eye_height(self.bounds())

    def clearance(self, eye: Array) -> float:
        return max(float(self.surfaces.gaps(eye).min()), self._pace)

    def constrain(self, frame: Frame, eye: Array) -> Array:
        if not frame.settings["light.walk"]:
            return eye
        return walk(self.surfaces, frame.view.eye, eye, frame.up, self.eye_height(frame.settings))

    def upload(self, gpu: Gpu) -> None:
        self._gpu, self._painters = gpu, {}

    def prepare(self, frame: Frame) -> bool:
        form = self._wanted(frame.settings, frame.debug)
        if frame.interactive and not form.ready:
            form.start()
            return form.failed
        form.get()
        return True

    def draw(self, frame: Frame) -> None:
        surfaces, look = self._shown(frame)
        if surfaces not in self._painters:
            self._painters[surfaces] = Painter(self._gpu, surfaces, self.name)
        if frame.debug == "pages" and any(batch.page is not None for batch in surfaces.batches):
            sheets.draw_pages(frame, self._painters[surfaces], look)
        else:
            self._painters[surfaces].draw(frame, look)
        if look.scale and frame.settings["light.legend"]:
            sheets.draw_legend(frame, legend(look.scale))

    def is_opaque(self, frame: Frame) -> bool:
        plain = frame.debug == "off" and not (frame.settings["light.legend"] or frame.settings["light.wireframe"])
        return plain and not any(is_blended(batch.material) for batch in self._shown(frame)[0].batches)

    def plain_meshes(self, view: View, settings: Settings) -> list[PlainMesh]:
        from viewer.scene.model.software import plain_meshes

        surfaces = self._wanted(settings).get()
        key = (surfaces, Grading.of(surfaces, settings), bool(settings["light.cutaway"]))
        if key != self._plain[0]:
            self._plain = (key, plain_meshes(*key))
        return self._plain[1]

    def status(self, frame: Frame, point: Array | None) -> str:
        surfaces, look = self._shown(frame)
        model = surfaces.model
        pages = len({batch.page for batch in surfaces.batches} - {None})
        facts = [f"{model.triangle_count:,} triangle{'s' * (model.triangle_count > 1)}"]
        if pages:
            facts[0] += f", {pages} atlas{'es' * (pages > 1)}"
        elif self._original:
            facts[0] += ", per vertex"
        if frame.settings["light.original"] and not self._original and pages:
            facts.append("no original: open its illumination map too")
        if look.measures_lux:
            facts.append(f"{look.shown.curve}, white {readable(look.shown.white)} lux")
        if frame.settings["light.walk"]:
            facts.append("walking")
        if hit := self._under(frame, point):
            facts += _reading(surfaces, hit, look, frame.debug)
        return "  |  ".join(facts)

    def panel(self, frame: Frame, point: Array | None) -> Array | None:
        surfaces, look = self._shown(frame)
        if look.scale:
            return None if frame.settings["light.legend"] else legend(look.scale)
        if frame.debug != "charts" or (hit := self._under(frame, point)) is None:
            return None
        batch = surfaces.batches[hit.batch]
        if (uvs := surfaces.atlas_uvs(batch)) is None:
            return None
        if batch.page not in self._thumbnails:
            self._thumbnails[batch.page] = sheets.thumbnail(surfaces.model, batch, look)
        return sheets.marked(self._thumbnails[batch.page], hit.blend(uvs))

    def _wanted(self, settings: Settings, debug: str = "off") -> _Form:
        """The debug views are of the atlases."""
        return self._original if self._original and settings["light.original"] and debug == "off" else self._model

    def _shown(self, frame: Frame) -> tuple[Batches, Grading]:
        surfaces = self._wanted(frame.settings, frame.debug).ready or self.surfaces
        return surfaces, Grading.of(surfaces, frame.settings, frame.debug)

    def _under(self, frame: Frame, point: Array | None) -> Hit | None:
        """The triangle at a picked point, if the point is on this layer."""
        if point is None or frame.debug == "pages":
            return None
        view = frame.view
        way = view.axes[2] * ((point - view.eye) @ view.axes[2]) if view.orthographic else point - view.eye
        # The search begins just short of the point, which passes over faces that are culled or cut out.
        return self._shown(frame)[0].cast(point - 0.005 * way, way, 0.01)


def _reading(surfaces: Batches, hit: Hit, look: Grading, debug: str) -> list[str]:
    """What there is to say of a point: its illuminance, its material, and its place in the atlases."""
    model, batch = surfaces.model, surfaces.batches[hit.batch]
    uvs, facts = surfaces.atlas_uvs(batch), []
    if look.measures_lux and batch.page is not None and uvs is not None:
        lux = sample(model.pages[batch.page].lux, hit.blend(uvs)[None])[0] * np.ones(3)
        facts.append(f"{readable(lux @ LUMINANCE)} lux")
    elif look.measures_lux and batch.colours is not None:
        facts.append(f"{readable(float(hit.blend(batch.colours) @ LUMINANCE))} lux")
    if batch.material.name and (model.separate or batch.page is None):
        facts.append(batch.material.name[:40])
    if debug != "off" and batch.page is not None and uvs is not None:
        (a, b), (c, d) = (uvs[hit.corners[1:]] - uvs[hit.corners[0]]) * surfaces.page_size(batch)
        area = np.linalg.norm(np.cross(*(batch.positions[hit.corners[1:]] - batch.positions[hit.corners[0]])))
        density = readable(np.sqrt(abs(a * d - b * c) / area))
        facts.append(f"chart {surfaces.charts[hit.batch][hit.corners[0]]}, page {batch.page}, {density} texels a unit")
    return facts
