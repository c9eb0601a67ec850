"""A mesh's surface on a canvas: depth test, texture, vertex colours, lighting, fog and blending."""

from dataclasses import dataclass
from functools import cache, partial

from viewer.software import filters, lighting
from viewer.software.canvas import CANVAS, NEARNESS, row_of
from viewer.software.faces import V, W, X, Y, Z, plane_at
from viewer.software.jit.flow import when
from viewer.software.jit.function import Kernel
from viewer.software.jit.memory import Layout, Record
from viewer.software.jit.values import Value, constant, fma, mix, sqrt, where
from viewer.software.mipmaps import CLAMPED, MIPMAPS, Repeat
from viewer.software.runs import Block, Run, compile_shader
from viewer.software.span_shaders import error_overlay

SURFACE = Layout(
    canvas="i8 *",
    environment="i8 *",
    mipmaps="i8 *",
    lod="float",
    headlight="float",
    cutoff="float",
    errors="float *",  # see error_overlay.Errors
)

_SAME_DEPTH = 2e-6
"""Depths this close are equal, and the later face wins: about the step of the OpenGL path's depth buffer."""
_INVISIBLE = 1e-4


@dataclass(frozen=True)
class Variant:
    """What a span shader is compiled for. After U and V a vertex has RGBA if `coloured`, then a normal if `shaded`."""

    filter: str = ""  # empty with no texture
    repeat: Repeat = CLAMPED
    pixelated: bool = False
    coloured: bool = False
    shaded: bool = False
    foggy: bool = False
    cut_out: bool = False
    blended: bool = False  # whether what is not cut out keeps its alpha
    writes: str = "both"  # or "colour", or "depth"
    measures: bool = False  # the error in texels
    shows_error: bool = False
    shows_lines: bool = False


@cache
def surface_kernel(variant: Variant) -> Kernel:
    return compile_shader(SURFACE, partial(_shade, variant))


def _shade(variant: Variant, run: Run, uniforms: Record) -> None:
    row, surface = row_of(CANVAS.at(uniforms.canvas), run.y), _Surface(variant, run, uniforms)
    slope, at_start = _nearness(run, surface.environment)
    for block in run.blocks():
        nearness, before = fma(block.along, slope, at_start), row[NEARNESS].load(block.x)
        seen = block.inside & (fma(abs(nearness), _SAME_DEPTH, nearness) >= before)
        with when(seen.any()):
            colour = surface.colour(block, seen, nearness)
            seen &= colour[3] > _INVISIBLE
            if variant.writes != "colour":
                row[NEARNESS][block.x] = where(seen, nearness, before)
            for plane, part in zip(row, colour, strict=False) if variant.writes != "depth" else ():
                behind = plane.load(block.x)
                plane[block.x] = where(seen, fma(behind, 1 - colour[3], part), behind)


def _nearness(run: Run, environment: Record) -> tuple[Value, Value]:
    """Its change with x, and its value at the run's start. Either way it is linear on the screen."""
    face, flat = run.face, environment.orthographic > 0
    a, b, c = (where(flat, -depth, face.corner_q[corner]) for corner, depth in enumerate(run.corners(Z)))
    weights = [plane_at(face, plane, run.start, run.y) for plane in (face.b, face.c)]
    slope, at_start = face.b[0] * (b - a) + face.c[0] * (c - a), a + weights[0] * (b - a) + weights[1] * (c - a)
    return slope.to("float"), at_start.to("float")


class _Surface:
    """What is worked out once a run."""

    def __init__(self, variant: Variant, run: Run, uniforms: Record) -> None:
        self.variant, self.run, self.uniforms = variant, run, uniforms
        self.environment = lighting.ENVIRONMENT.at(uniforms.environment)
        if variant.filter:
            self.mapping = filters.Mapping(run, MIPMAPS.at(uniforms.mipmaps), variant.repeat)
        attributes = [run.attribute(V + 1 + index) for index in range(4 * variant.coloured + 3 * variant.shaded)]
        self.tint, self.normal = attributes[: 4 * variant.coloured], attributes[4 * variant.coloured :]
        if variant.shaded:
            self.face_normal = _face_normal(run, self.environment)
        if variant.measures:
            self.errors = error_overlay.Errors(run, uniforms.errors)
        if variant.shows_lines:
            self.lines = error_overlay.LinePattern(run)

    def colour(self, block: Block, seen: Value, nearness: Value) -> list[Value]:
        variant, uniforms, (s, t) = self.variant, self.uniforms, block.get()
        colour = [constant(1, "float").spread()] * 4
        if variant.filter:
            footprint = self.mapping.footprint(s, t)
            footprint = filters.pixelated(footprint) if variant.pixelated else footprint
            colour = filters.colour(
                variant.filter, MIPMAPS.at(uniforms.mipmaps), variant.repeat, footprint, seen, uniforms.lod
            )
        if variant.coloured:
            *tint, alpha = (attribute.at(s, t) for attribute in self.tint)
            colour = [*(part * factor * alpha for part, factor in zip(colour, tint, strict=False)), colour[3] * alpha]
        if variant.cut_out:
            colour = [
                where(colour[3] < uniforms.cutoff, 0, part if variant.blended else part / colour[3]) for part in colour
            ]
        if variant.shaded:
            colour = [*(part * light for part, light in zip(colour, self._light(block, s, t), strict=False)), colour[3]]
        if variant.foggy:
            colour = lighting.apply_fog(self.environment, colour, self._distance(block, nearness))
        if variant.measures:
            error = self.errors.measure(block, seen)
            colour = error_overlay.heat_map(error, colour) if variant.shows_error else colour
        return self.lines.over(block, colour) if variant.shows_lines else colour

    def _light(self, block: Block, s: Value, t: Value) -> list[Value]:
        normal = [attribute.at(s, t) for attribute in self.normal]
        given, turned = lighting.dot(normal, normal) > 1e-20, lighting.dot(normal, self.face_normal) < 0
        normal = [
            where(given, where(turned, -a, a), b) for a, b in zip(lighting.unit(normal), self.face_normal, strict=True)
        ]
        facing = abs(lighting.dot(normal, lighting.view_ray(self.environment, block.columns, self.run.y)))
        return [mix(light, facing, self.uniforms.headlight) for light in lighting.irradiance(self.environment, normal)]

    def _distance(self, block: Block, nearness: Value) -> Value:
        right, up = lighting.across(self.environment, block.columns, self.run.y)
        sideways = fma(right, right, up * up)
        return where(
            self.environment.orthographic > 0, sqrt(fma(nearness, nearness, sideways)), sqrt(sideways + 1) / nearness
        )


def _face_normal(run: Run, environment: Record) -> list[Value]:
    """The triangle's unit normal, on the eye's side: a face's corners always go clockwise on the screen."""
    columns = [
        [
            (place - w * environment.centre[axis]) * environment.pitch[axis]
            for place, w in zip(run.corners(column), run.corners(W), strict=True)
        ]
        for axis, column in enumerate((X, Y))
    ]
    b, c = ([column[corner] - column[0] for column in (*columns, run.corners(Z))] for corner in (1, 2))
    normal = [b[(axis + 1) % 3] * c[(axis + 2) % 3] - b[(axis + 2) % 3] * c[(axis + 1) % 3] for axis in range(3)]
    return [part.to("float") for part in lighting.unit(normal)]
