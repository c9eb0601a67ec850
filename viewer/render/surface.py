"""One geometry's draw call with one texture, and how it is lit. Its GLSL side is shaders/render/surface.frag."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from viewer.core.arrays import Array
from viewer.core.colour import Rgba
from viewer.geometry import screen_polygon
from viewer.geometry.draw_call import DrawCall
from viewer.gpu.device import Program
from viewer.gpu.frame import Frame
from viewer.gpu.interfaces import MAX_SHADOW_MAPS
from viewer.gpu.shaders import Variant
from viewer.render.grading import Grading, under_texture
from viewer.render.outline_map import OutlineMap
from viewer.render.sampling import Sampling
from viewer.textures.texture import AlphaMode, Texture

_FRAGMENT_SHADER = "render/surface.frag"
_FOOTPRINTS = {"first": 0.4, "outlines": 0.4, "all": 0.25}
"""The width, in pixels, of a sample that stands for its own part of a pixel: about the distance to the next."""


@dataclass(eq=False)
class Surface:
    """Made anew for each frame. Making one also runs any upload that the texture has postponed."""

    frame: Frame
    geometry: DrawCall
    texture: Texture
    sunlit: bool = True  # otherwise it shows its own colours
    alpha: AlphaMode | None = None  # None leaves it to the texture
    tint: Rgba = (1.0, 1.0, 1.0, 1.0)  # multiplies the albedo; linear, with straight alpha
    cutoff: float | None = None  # where its alpha is less, nothing is drawn
    grading: Grading | None = None
    hillshade: bool = False  # whether, in an unlit frame, it is shaded as a map is
    holes: str = ""  # a function of the texture's that is true where the visibility pass should leave a hole
    decals: Sequence[Surface] = ()  # laid over it, from its own samples of the G-buffer

    def __post_init__(self) -> None:
        frame = self.frame.limited_to(self.texture.controls)
        self.frame = frame = replace(frame, lit=False) if frame.lit and not self.sunlit else frame
        if self.alpha is None:
            fades = self.texture.fades_at_border and not self.geometry.fringe
            self.alpha = "blend" if fades else self.texture.alpha_mode(frame)
        self.grading = under_texture(self.grading, self.texture, frame.settings)
        self.thickness = self.texture.thickness(frame)
        self._geometry = self.geometry.variant | Variant({"GBUFFER_SLOTS": self.geometry.slots})
        self._texture = self.texture.variant(frame, self.geometry.finest)
        self.sampling = Sampling()  # of the pass that is being drawn
        self._programs: dict[object, Program] = {}
        self._within: tuple[OutlineMap, Callable[[Array], Array]] | None = None

    def rasterise(self, program: Program) -> None:
        """Draw as much of its geometry as the pass needs."""
        if not (self.geometry.draw_within and (where := self.sampling.within)):
            return self.geometry.draw(program)
        if not self._within or self._within[0] is not where:
            self._within = where, partial(where.touches, self.frame.view)
        self.geometry.draw_within(program, self._within[1])

    def visibility_program(self, occluder: bool = False) -> Program:
        """An `occluder` writes only the depth of its texture's underside."""

        def variant() -> Variant:
            facets = self.frame.antialiased and not occluder and self.geometry.slots
            own = self._geometry | Variant({"PASS_VISIBILITY": True, "OCCLUDER": occluder, "FACETS_LOCATION": facets})
            return own | self._texture | Variant({"TEXTURE_IS_CLEAR": self.holes}) if self.holes else own

        program = self._program(("visibility", occluder), self.geometry.vertex, variant, textured=bool(self.holes))
        return self._sampled(program, whole=True)

    def texturing_program(self) -> Program:
        own = screen_polygon.VARIANT | Variant({"PASS_TEXTURING": True})
        program = self._program("texturing", screen_polygon.VERTEX_SHADER, lambda: self._shading() | own)
        return self._sampled(program, whole=self.sampling.textures == "first")

    def forward_program(self, skip_hidden: bool) -> Program:
        own = Variant({"PASS_FORWARD": True, "SKIP_HIDDEN": skip_hidden})
        program = self._program(("forward", skip_hidden), self.geometry.vertex, lambda: self._shading() | own)
        # The outlines of a cut-out and of a relief are in their textures.
        stage, stepped = self.sampling.textures, self.thickness > 0 and self.frame.filter == "best"
        parts = self.alpha == "mask" or stage == "all" or (stage == "outlines" and stepped)
        return self._sampled(program, whole=not parts)

    def shadow_program(self) -> Program:
        """What is less than half opaque casts no shadow."""
        holed, own = self.alpha in ("mask", "blend"), Variant({"PASS_SHADOW": True})
        variant = self._shading() | Variant({"SHADOW_HAS_HOLES": True}) if holed else self._geometry
        return self._program("shadow", self.geometry.vertex, lambda: variant | own, textured=holed)

    def _sampled(self, program: Program, whole: bool) -> Program:
        """A sample is filtered over its `whole` pixel, or else over its own part of it."""
        (x, y), antialiased = self.sampling.jitter, self.frame.antialiased
        program.set(
            frame_jitter=(x, -y),
            gbuffer_recentre=(-x, y) if antialiased and whole else (0.0, 0.0),
            frame_footprint=_FOOTPRINTS[self.sampling.textures] if antialiased and not whole else self.sampling.width,
        )
        return program

    def _shading(self) -> Variant:
        frame = self.frame
        own = {
            "HEADLIGHT": frame.lit and frame.headlight > 0,
            "HILLSHADE": self.hillshade and not frame.lit,
            "SHADOW_MAPS": frame.lit and frame.shadows is not None and MAX_SHADOW_MAPS,
            "FOG": frame.fog > 0,
            "ALPHA_CUTOFF": self.cutoff is not None,
            "ALPHA_MASK": self.alpha == "mask",
            **(self.grading.defines if self.grading else {}),
        }
        return self._geometry | self._texture | Variant(own)

    def _program(self, role: object, vertex: str, variant: Callable[[], Variant], textured: bool = True) -> Program:
        frame, (*colour, alpha) = self.frame, self.tint
        if role not in self._programs:
            self._programs[role] = frame.program(vertex, _FRAGMENT_SHADER, variant())
        frame.bind(program := self._programs[role])
        self.geometry.bind(program)
        program.set(
            surface_depth_bias=self.geometry.depth_bias,
            surface_thickness=self.thickness,
            lighting_error=self.geometry.error,
        )
        if textured:
            self.texture.bind(program, frame, self.geometry.anchor)
            program.set(
                surface_tint=(*(part * alpha for part in colour), alpha),
                surface_cutoff=self.cutoff or 0.0,
                lighting_headlight=frame.headlight,
                lighting_fog=frame.fog,
                **(self.grading.uniforms if self.grading else {}),
            )
        return program
