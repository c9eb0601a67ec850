"""What every texture is. Its GLSL side is shaders/common/surface.glsl.

A texture is made with no OpenGL, perhaps on another thread; `upload` then runs on the drawing thread. What it gives
to `gpu.keep` is counted as GPU memory and freed with the scene.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from viewer.core.arrays import Array
from viewer.core.texel_probe import TexelProbe
from viewer.core.tone import Tone
from viewer.core.view import SurfacePoint
from viewer.gpu.device import Gpu, Program
from viewer.gpu.frame import Controls, Frame
from viewer.gpu.shaders import Variant

if TYPE_CHECKING:
    from viewer.streaming.image import StreamedImage

AlphaMode = Literal["opaque", "mask", "over-sky", "blend"]
"""glTF's three, and "over-sky": it hides other surfaces, but where it is clear the sky shows through."""

Intersect = Callable[[Array, Array], SurfacePoint | None]
"""Where a ray, given by its origin and direction, first meets a surface."""


@cache
def material_shader(file: str | Path) -> Variant:
    """The defines that name a texture's GLSL file: one in shaders/, or anywhere by its whole path."""
    return Variant({"TEXTURE": Path(file).as_posix(), "TEXTURE_MATERIAL": f"{Path(file).stem}_material"})


class Texture(ABC):
    controls = Controls(("best",))
    uses_tangents = True  # whether its shader reads du, dv or uv_length; without them a mesh's G-buffer is smaller
    fades_at_border = False  # whether it is translucent at the edge of its unit square, whatever its `alpha_mode`
    tone: Tone | None = None  # for an image of high range, the curve that suits it
    holds_light = False  # whether such an image's albedo is still linear light, or has been through that curve
    probe: TexelProbe | None = None  # gives its file's own values
    size: tuple[int, int] | None = None  # in texels, if it is made of them

    @abstractmethod
    def variant(self, frame: Frame, finest: float) -> Variant:
        """`material_shader`, and any defines of its own. `finest` is about the smallest footprint in view, in uv."""

    @abstractmethod
    def bind(self, program: Program, frame: Frame, anchor: Array) -> None:
        """Set uniforms. Footprints are relative to `anchor`, a float64 uv near the eye."""

    def upload(self, gpu: Gpu) -> None:  # noqa: B027 (a procedural texture has nothing to upload)
        """Make its OpenGL objects."""

    def close(self) -> None:  # noqa: B027 (most have nothing to close)
        """Stop threads and close files."""

    def alpha_mode(self, frame: Frame) -> AlphaMode:
        return "opaque"

    def thickness(self, frame: Frame) -> float:
        """How far below the surface its material's offset can reach, in repeats."""
        return 0.0

    def can_defer(self, frame: Frame) -> bool:
        """False if it is better textured as its geometry is rasterised, than later from the G-buffer."""
        return True

    def as_image(self) -> tuple[Array, bool] | None:
        """RGBA bytes and whether they repeat, if the software rasteriser can show it as an image."""
        return None

    @property
    def streamed_images(self) -> tuple[StreamedImage, ...]:
        """Those that its shader reads. The feedback pass draws a surface that has any."""
        return ()

    @property
    def innermost(self) -> Texture:
        """The texture that implements the optional interfaces, if this one wraps another."""
        return self

    def innermost_uv(self, uv: Array) -> Array:
        """A point of this texture, in the coordinates of `innermost`."""
        return uv


class Wrapper(Texture):
    """A texture whose shader calls another's."""

    def __init__(self, inner: Texture) -> None:
        self.inner, self.controls, self.uses_tangents = inner, inner.controls, inner.uses_tangents

    def wrapping(self, file: str, name: str, frame: Frame, finest: float) -> Variant:
        """The variant of a shader that includes the inner one as NAME, and calls NAME_MATERIAL."""
        inner = self.inner.variant(frame, finest)
        names = {name: inner.defines["TEXTURE"], f"{name}_MATERIAL": inner.defines["TEXTURE_MATERIAL"]}
        return inner | material_shader(file) | Variant(names)

    def upload(self, gpu: Gpu) -> None:
        self.inner.upload(gpu)

    def close(self) -> None:
        self.inner.close()

    def alpha_mode(self, frame: Frame) -> AlphaMode:
        return self.inner.alpha_mode(frame)

    def can_defer(self, frame: Frame) -> bool:
        return self.inner.can_defer(frame)

    @property
    def streamed_images(self) -> tuple[StreamedImage, ...]:
        return self.inner.streamed_images

    @property
    def innermost(self) -> Texture:
        return self.inner.innermost

    def innermost_uv(self, uv: Array) -> Array:
        return self.inner.innermost_uv(uv)


class Magnifier(ABC):
    """A texture that can show one pixel's footprint among its texels."""

    @abstractmethod
    def draw_magnifier(self, frame: Frame, intersect: Intersect) -> None:
        """Into the frame itself, if the debug view asks for it."""

    @abstractmethod
    def magnifier_panel(self, frame: Frame, point: Array | None, intersect: Intersect) -> Array | None:
        """RGBA bytes for a corner of the window, given the position under the cursor."""


class Mask(ABC):
    """Where a texture shows. Its GLSL file, named as INLAY_MASK, gives `float mask_share(Footprint)`."""

    @abstractmethod
    def upload(self, gpu: Gpu) -> None: ...

    @abstractmethod
    def variant(self, frame: Frame) -> Variant: ...

    @abstractmethod
    def bind(self, program: Program, anchor: Array) -> None: ...
