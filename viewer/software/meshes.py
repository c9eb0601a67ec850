"""Drawing meshes through a camera onto a canvas."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from viewer.core.arrays import Array
from viewer.core.settings import Settings
from viewer.core.view import View
from viewer.software.canvas import Canvas
from viewer.software.clipping import clip
from viewer.software.faces import U, V, W, X, Y, Z
from viewer.software.lighting import Daylight, environment_of, projection_of
from viewer.software.mesh_draw import MeshDraw
from viewer.software.mipmaps import Mipmaps, Repeat
from viewer.software.rasteriser import Counts, SpanShader, rasterise
from viewer.software.settings import FILTERS
from viewer.software.span_shaders import error_overlay
from viewer.software.span_shaders.surface import SURFACE, Variant, surface_kernel


@dataclass(frozen=True)
class Report:
    """The errors are in texels, over the pixels that passed the depth test; 0 unless they were measured."""

    counts: Counts
    greatest_error: float
    mean_error: float


class MeshRenderer:
    """Keeps the mipmaps of the textures that it drew last."""

    def __init__(self) -> None:
        self._mipmaps: dict[tuple[int, Repeat, int | None], tuple[Array, Mipmaps]] = {}

    def draw(
        self,
        canvas: Canvas,
        draws: Iterable[MeshDraw],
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
        errors, environment, counts = error_overlay.error_rows(view.size[1]), environment_of(view, daylight), Counts()
        before, self._mipmaps = self._mipmaps, {}
        for draw in draws:
            repeat = draw.repeat if isinstance(draw.repeat, tuple) else (draw.repeat, draw.repeat)
            variant = Variant(
                filter="" if draw.pixels is None else "nearest" if truth and draw.pixelated else filter_,
                repeat=repeat,
                pixelated=draw.pixelated and filter_ != "bilinear",
                coloured=draw.colours is not None,
                shaded=draw.shaded and daylight is not None,
                foggy=daylight is not None and daylight.haze > 0,
                cut_out=draw.cutoff is not None,
                blended=draw.blended,
                writes=draw.writes,
                measures=measure or shows_error,
                shows_error=shows_error,
                shows_lines=settings["perspective.lines"],
            )
            texture = {}
            if draw.pixels is not None:
                key = (id(draw.pixels), repeat, draw.mip_levels)
                known = self._mipmaps.get(key) or before.get(key)
                self._mipmaps[key] = known or (draw.pixels, Mipmaps(draw.pixels, repeat, draw.mip_levels))
                texture = {"mipmaps": self._mipmaps[key][1].record}
            uniforms = SURFACE(
                canvas=canvas.record,
                environment=environment,
                lod=settings["lod"],
                headlight=daylight.headlight if daylight else 0,
                cutoff=draw.cutoff or 0,
                errors=errors,
                **texture,
            )
            projected = project(draw, view, placement, variant.shaded)
            vertices, triangles = clip(projected, draw.mesh.triangles, view.size, view.near)
            if len(triangles):
                shader, method = SpanShader(surface_kernel(variant), uniforms), settings["perspective.method"]
                counts += rasterise(vertices, triangles, view.size, method, shader, draw.one_sided)
        return Report(counts, *error_overlay.summarise(errors))


def project(draw: MeshDraw, view: View, placement: Array | None = None, with_normals: bool = False) -> Array:
    """A mesh's vertices as the rasteriser and `Variant` want them. Depths are the view's own, however it is placed."""
    mesh, coloured = draw.mesh, draw.colours is not None
    vertices = np.empty((len(mesh.positions), V + 1 + 4 * coloured + 3 * with_normals))
    centre, pitch = projection_of(view)
    own = view if placement is None else view.to_local(placement)
    right, up, forward = view.axes if placement is None else view.axes @ placement[:3, :3]
    to_w = np.zeros(3) if view.orthographic else forward
    matrix = np.array([right / pitch[0] + centre[0] * to_w, up / pitch[1] + centre[1] * to_w, to_w, forward])
    with np.errstate(invalid="ignore", over="ignore"):
        vertices[:, X : Z + 1] = (mesh.positions - own.eye) @ matrix.T
    if view.orthographic:
        vertices[:, [X, Y, W]] += (*centre, 1)
    vertices[:, U : V + 1] = (
        0 if draw.pixels is None or mesh.uvs is None else mesh.uvs * np.array(draw.pixels.shape[1::-1], float)
    )
    if draw.colours is not None:
        vertices[:, V + 4] = 1
        vertices[:, V + 1 : V + 1 + draw.colours.shape[-1]] = draw.colours
    if with_normals:
        vertices[:, -3:] = 0 if mesh.normals is None else mesh.normals @ own.axes.T
    return vertices
