"""One scene, ready to be drawn again and again. Timed frames go through here, and stay on the GPU."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from viewer.gpu.device import Gpu
from viewer.render.renderer import Renderer
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings
from viewer.scene.shot import DEFAULT_SIZE, Shot

__all__ = ["DEFAULT_SIZE", "Shot", "Still", "driver"]


def driver() -> str:
    gpu = Gpu.headless()
    return f"{gpu.renderer}, OpenGL {gpu.ctx.info['GL_VERSION']}"


class Still:
    """Calling it draws the frame as `render` does, and waits for the driver. A `with` block frees it."""

    def __init__(
        self,
        source: object,
        values: Mapping[str, object],
        size: tuple[int, int] = DEFAULT_SIZE,
        elevation: object = None,
    ) -> None:
        self._chosen, self.size = default_settings().changed(values), size
        self.scene = open_scene(Request((str(source),), self._chosen, str(elevation) if elevation else None))
        self.renderer = Renderer(Gpu.headless(), self.scene)
        self.aim(Shot())

    def aim(self, shot: Shot) -> Self:
        self.view, self.settings = shot.view(self.scene, self.size), shot.settings(self.scene, self._chosen)
        return self

    def __call__(self, values: Mapping[str, object] | None = None, samples: int = 0) -> None:
        self.renderer.render(self.view, self.settings.changed(values) if values else self.settings, samples)

    def pixels(self, values: Mapping[str, object] | None = None, samples: int = 0) -> np.ndarray:
        return self.renderer.render(self.view, self.settings.changed(values or {}), samples).read()

    @property
    def sides(self) -> list[float]:
        """The scene's width and depth."""
        return np.ptp(self.scene.bounds(), axis=0)[:2].tolist()

    @property
    def gpu_bytes(self) -> int:
        return self.renderer.gpu.bytes

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.renderer.release()
