"""One geometry's draw call with one texture, and how it is lit. Its GLSL side is shaders/render/surface.frag."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from viewer.core.colour import Rgba
from viewer.geometry import screen_polygon
from viewer.geometry.draw_call import DrawCall
from viewer.gpu.device import Program
from viewer.gpu.frame import Frame
from viewer.gpu.shaders import Variant
from viewer.render.grading import Grading
from viewer.textures.texture import AlphaMode, Texture

_FRAGMENT_SHADER = "render/surface.frag"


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
        self.thickness = self.texture.thickness(frame)
        self._geometry = self.geometry.variant | Variant({"GBUFFER_SLOTS": self.geometry.slots})
        self._texture = self.texture.variant(frame, self.geometry.finest)

    def visibility_program(self, occluder: bool = False) -> Program:
        """An `occluder` writes only the depth of its texture's underside."""
        variant = self._geometry | Variant({"PASS_VISIBILITY": True, "OCCLUDER": occluder})
        if self.holes:
            variant |= self._texture | Variant({"TEXTURE_IS_CLEAR": self.holes})
        return self._program(self.geometry.vertex, variant, textured=bool(self.holes))

    def texturing_program(self) -> Program:
        variant = self._shading() | screen_polygon.VARIANT | Variant({"PASS_TEXTURING": True})
        return self._program(screen_polygon.VERTEX_SHADER, variant)

    def forward_program(self, skip_hidden: bool) -> Program:
        variant = self._shading() | Variant({"PASS_FORWARD": True, "SKIP_HIDDEN": skip_hidden})
        return self._program(self.geometry.vertex, variant)

    def _shading(self) -> Variant:
        frame = self.frame
        own = {
            "HEADLIGHT": frame.lit and frame.headlight > 0,
            "HILLSHADE": self.hillshade and not frame.lit,
            "FOG": frame.fog > 0,
            "ALPHA_CUTOFF": self.cutoff is not None,
            "ALPHA_MASK": self.alpha == "mask",
            **(self.grading.defines if self.grading else {}),
        }
        return self._geometry | self._texture | Variant(own)

    def _program(self, vertex: str, variant: Variant, textured: bool = True) -> Program:
        frame, (*colour, alpha) = self.frame, self.tint
        program = frame.program(vertex, _FRAGMENT_SHADER, variant)
        self.geometry.bind(program)
        program.set(surface_depth_bias=self.geometry.depth_bias, surface_thickness=self.thickness)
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
