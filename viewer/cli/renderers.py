"""`--renderer`: OpenGL, or the software rasteriser."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from viewer.cli import options
from viewer.core.errors import OpenGLError
from viewer.core.settings import Settings
from viewer.core.view import View
from viewer.gpu.device import Gpu
from viewer.render.renderer import Renderer
from viewer.scene.scene import Scene

if TYPE_CHECKING:
    from viewer.render.software import SoftwareRenderer


@contextmanager
def rendering(name: str, scene: Scene, view: View, settings: Settings) -> Iterator[Renderer | SoftwareRenderer]:
    """A renderer that is released, with its scene, at the end of the block."""
    renderer = open_renderer(name, scene, view, settings)
    try:
        yield renderer
    finally:
        renderer.release()


def open_renderer(name: str, scene: Scene, view: View, settings: Settings) -> Renderer | SoftwareRenderer:
    if name == "cpu":
        from viewer.render import software

        software.warn_of_unsupported(scene, settings)
        return software.SoftwareRenderer(scene)
    options.warn_of_unsupported(scene, settings)
    try:
        gpu = Gpu.headless()
    except OpenGLError as error:
        if any(instance.mesh_draws(view, settings) is None for instance in scene.instances):
            raise
        raise OpenGLError(f"{error} Or draw this with no OpenGL: texelscope render --renderer cpu.") from error
    return Renderer(gpu, scene)


def stats_of(renderer: Renderer | SoftwareRenderer) -> dict[str, object]:
    """For `--stats`."""
    if isinstance(renderer, Renderer):
        return {"gpu_bytes": renderer.gpu.bytes, "renderer": renderer.gpu.renderer}
    counts = renderer.counts
    return {"gpu_bytes": 0, "renderer": renderer.name, "pixels": counts.pixels, "divisions": counts.divisions}
