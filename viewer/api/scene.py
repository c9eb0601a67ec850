"""Opening a scene and drawing it into arrays."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence

import numpy as np
import numpy.typing as npt

from viewer.core.errors import InputError
from viewer.gpu.device import Gpu
from viewer.render.renderer import Renderer
from viewer.scene import opening
from viewer.scene.camera import Rectangle, Vector
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings
from viewer.scene.shot import DEFAULT_SIZE, Shot

Source = str | os.PathLike[str]


class Scene:
    """An open scene, from `open_scene`. Close it, or use it in a `with` block.

    All scenes share one OpenGL context, which belongs to the thread that renders first.
    """

    def __init__(self, _request: Request) -> None:
        self._scene, self._settings = opening.open_scene(_request), _request.settings
        self._shot, self._closed = Shot(), False
        self._renderer: Renderer | None = None

    @property
    def cameras(self) -> tuple[str, ...]:
        """The names of its cameras."""
        return tuple(self._scene.cameras)

    @property
    def layers(self) -> tuple[str, ...]:
        """The names that the setting `layers` takes."""
        return tuple(layer.name for layer in self._scene.layers)

    @property
    def bounds(self) -> npt.NDArray[np.float64]:
        """The lowest and the highest corner, in world coordinates."""
        return self._scene.bounds() / (self._scene.x_scale, 1, 1)

    def set_camera(
        self,
        name: str | None = None,
        *,
        eye: Vector | None = None,
        look_at: Vector | None = None,
        fov: float | None = None,
        up: Vector | None = None,
    ) -> None:
        """A perspective camera. What is left out comes from the named one, or else from the scene's first."""
        shot = Shot(name, eye, look_at, fov, up)
        shot.perspective(self._scene)
        self._shot = shot

    def set_flat(self, window: Rectangle | None = None) -> None:
        """Look straight down, unlit, at the whole source or at (x0, y0, x1, y1) in its own coordinates."""
        self._shot = Shot(flat=True, window=window)

    def render(
        self, size: tuple[int, int] = DEFAULT_SIZE, *, samples: int = 0, settings: Mapping[str, object] | None = None
    ) -> npt.NDArray[np.uint8]:
        """A frame of (width, height), as height x width x 4 bytes of sRGB with straight alpha, top row first.

        `samples` gives the truth from that many point samples a pixel. `settings` hold for this frame alone.
        """
        if self._closed:
            raise InputError(f"{self._scene.name} is closed. Open it again.")
        width, height = map(int, size)
        if min(width, height) < 1 or samples < 0:
            raise InputError(f"{width}x{height} with {samples} samples cannot be drawn. Give numbers above 0.")
        chosen = self._shot.settings(self._scene, self._settings.changed(settings or {}))
        self._renderer = self._renderer or Renderer(Gpu.headless(), self._scene)
        return self._renderer.render(self._shot.view(self._scene, (width, height)), chosen, samples).read()

    def close(self) -> None:
        """Free its GPU memory, threads and files."""
        if not self._closed:
            self._closed = True
            (self._renderer.release if self._renderer else self._scene.close)()

    def __enter__(self) -> Scene:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_scene(
    *sources: Source, elevation: Source | Sequence[Source] | None = None, settings: Mapping[str, object] | None = None
) -> Scene:
    """Open what `texelscope render` opens. `settings` are those of `--set`, such as {"filter": "aniso"}.

    `elevation` is one DEM or a list of them, of which the finest wins.
    """
    names = tuple(os.fspath(source) for source in sources) or (() if elevation else (opening.DEFAULT_DEMO,))
    dems = [elevation] if isinstance(elevation, str | os.PathLike) else elevation or ()
    heights = tuple(os.fspath(dem) for dem in dems if dem)
    return Scene(Request(names, default_settings().changed(settings or {}), heights))
