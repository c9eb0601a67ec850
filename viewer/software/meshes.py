"""Drawing plain meshes through a camera onto a canvas."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from viewer.core.arrays import Array
from viewer.core.settings import Settings
from viewer.core.shapes import PlainMesh
from viewer.core.view import View
from viewer.software.canvas import Canvas
from viewer.software.clipping import clip
from viewer.software.faces import U, V, W, X, Y, Z
from viewer.software.lighting import Daylight, lens, setting_of
from viewer.software.mipmaps import Mipmaps
from viewer.software.rasteriser import Brush, Counts, rasterise
from viewer.software.settings import FILTERS
from viewer.software.span_shaders import error_overlay as study
from viewer.software.span_shaders.surface import SURFACE, Style, surface_painter


@dataclass(frozen=True)
class Report:
    """The errors are in texels, over the pixels that passed the depth test; 0 unless they were measured."""

    counts: Counts
    greatest_error: float
    mean_error: float


class MeshDrawer:
    """Keeps the mipmaps of the textures that it drew last."""

    def __init__(self) -> None:
        self._mipmaps: dict[tuple[int, bool, int | None], tuple[Array, Mipmaps]] = {}

    def draw(
        self,
        canvas: Canvas,
        meshes: Iterable[PlainMesh],
        view: View,
        daylight: Daylight | None,
        settings: Settings,
        placement: Array | None = None,
        *,
        truth: bool = False,
        measure: bool = False,
    ) -> Report:
        """In order, blending each over what is there. With no `daylight` they show their own colours."""
        filter_ = "bilinear" if truth else settings["filter"] if settings["filter"] in FILTERS else "best"
        shows_error = settings["debug"] == "error"
        errors, setting, counts = study.error_rows(view.size[1]), setting_of(view, daylight), Counts()
        before, self._mipmaps = self._mipmaps, {}
        for mesh in meshes:
            style = Style(
                filter="" if mesh.pixels is None else filter_,
                repeat=mesh.repeat,
                coloured=mesh.colours is not None,
                shaded=mesh.shaded and daylight is not None,
                hazy=daylight is not None and daylight.haze > 0,
                cut_out=mesh.cutoff is not None,
                measures=measure or shows_error,
                shows_error=shows_error,
                shows_lines=settings["perspective.lines"],
            )
            texture = {}
            if mesh.pixels is not None:
                key = (id(mesh.pixels), mesh.repeat, mesh.mip_levels)
                known = self._mipmaps.get(key) or before.get(key)
                self._mipmaps[key] = known or (mesh.pixels, Mipmaps(mesh.pixels, mesh.repeat, mesh.mip_levels))
                texture = {"mipmaps": self._mipmaps[key][1].record}
            paint = SURFACE(
                canvas=canvas.record,
                setting=setting,
                lod=settings["lod"],
                headlight=mesh.headlight,
                cutoff=mesh.cutoff or 0,
                errors=errors,
                **texture,
            )
            vertices, triangles = clip(
                project(mesh, view, placement, style.shaded), mesh.shape.triangles, view.size, view.near
            )
            if len(triangles):
                brush = Brush(surface_painter(style), paint)
                counts += rasterise(
                    vertices, triangles, view.size, settings["perspective.method"], brush, mesh.one_sided
                )
        return Report(counts, *study.summarise(errors))


def project(mesh: PlainMesh, view: View, placement: Array | None = None, with_normals: bool = False) -> Array:
    """A mesh's vertices as the rasteriser and `Style` want them. Depths are the view's own, however it is placed."""
    shape, coloured = mesh.shape, mesh.colours is not None
    vertices = np.empty((len(shape.positions), V + 1 + 4 * coloured + 3 * with_normals))
    centre, pitch = lens(view)
    own = view if placement is None else view.inside(placement)
    right, up, forward = view.axes if placement is None else view.axes @ placement[:3, :3]
    to_w = np.zeros(3) if view.orthographic else forward
    matrix = np.array([right / pitch[0] + centre[0] * to_w, up / pitch[1] + centre[1] * to_w, to_w, forward])
    with np.errstate(invalid="ignore", over="ignore"):
        vertices[:, X : Z + 1] = (shape.positions - own.eye) @ matrix.T
    if view.orthographic:
        vertices[:, [X, Y, W]] += (*centre, 1)
    vertices[:, U : V + 1] = 0 if mesh.pixels is None else shape.uvs * np.array(mesh.pixels.shape[1::-1], float)
    if mesh.colours is not None:
        vertices[:, V + 4] = 1
        vertices[:, V + 1 : V + 1 + mesh.colours.shape[-1]] = mesh.colours
    if with_normals:
        vertices[:, -3:] = shape.normals @ own.axes.T
    return vertices
