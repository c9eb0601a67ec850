"""Opening a scene and drawing it into arrays."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import chain, count
from typing import Any, Literal, overload

import numpy as np
import numpy.typing as npt
from PIL import Image

from viewer.core.errors import InputError
from viewer.core.png import fast_png
from viewer.core.settings import suggest
from viewer.gpu.device import Gpu
from viewer.render.renderer import Renderer
from viewer.scene import opening
from viewer.scene.arrays import ArrayFiles, as_array
from viewer.scene.camera import Rectangle, Vector
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings
from viewer.scene.shot import DEFAULT_SIZE, Shot

Source = str | os.PathLike[str] | npt.NDArray[Any] | Image.Image
Size = tuple[int, int]
Chosen = Mapping[str, object] | None

_OUTPUTS = ("colour", "linear", "depth")
_NOTEBOOK_SIZE = (768, 432)


class Scene:
    """An open scene, from `open_scene`. Close it, or use it in a `with` block.

    All scenes share one OpenGL context, which belongs to the thread that renders first.
    """

    def __init__(self, _request: Request, _arrays: ArrayFiles | None = None) -> None:
        self._scene, self._request, self._arrays = opening.open_scene(_request), _request, _arrays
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

    @overload
    def render(
        self, size: Size = ..., *, samples: int = ..., settings: Chosen = ..., output: Literal["colour"] = ...
    ) -> npt.NDArray[np.uint8]: ...

    @overload
    def render(
        self, size: Size = ..., *, samples: int = ..., settings: Chosen = ..., output: Literal["linear", "depth"]
    ) -> npt.NDArray[np.float32]: ...

    def render(
        self, size: Size = DEFAULT_SIZE, *, samples: int = 0, settings: Chosen = None, output: str = "colour"
    ) -> npt.NDArray[Any]:
        """A frame of (width, height), top row first. By `output`, it is:

        - "colour": height x width x 4 bytes of sRGB with straight alpha;
        - "linear": the same in floats of linear light, with no tone curve and not clipped at 1;
        - "depth": height x width floats, the distance along the camera's axis, and infinite where nothing is.

        `samples` gives the truth from that many point samples a pixel. `settings` hold for this frame alone.
        """
        self._require_open()
        width, height = map(int, size)
        if min(width, height) < 1 or samples < 0:
            raise InputError(f"{width}x{height} with {samples} samples cannot be drawn. Give numbers above 0.")
        if output not in _OUTPUTS:
            raise InputError(f"output={output}: unknown value. {suggest(str(output), _OUTPUTS)}")
        if output == "depth" and samples:
            raise InputError("depth is that of each pixel's centre, and is never averaged. Leave out samples.")
        chosen = self._shot.settings(self._scene, self._request.settings.changed(settings or {}))
        self._renderer = self._renderer or Renderer(Gpu.headless(), self._scene)
        view = self._shot.view(self._scene, (width, height))
        if output == "colour":
            return self._renderer.render(view, chosen, samples).read()
        if output == "depth":
            return self._renderer.depths(view, chosen).astype(np.float32)
        target, weight = self._renderer.light(view, chosen.changed({"light.tone_map": "none"}), samples)
        light = target.read_light() * np.float32(weight)
        np.divide(light[..., :3], light[..., 3:], out=light[..., :3], where=light[..., 3:] > 0)
        return light

    def show(self, size: Size = DEFAULT_SIZE) -> None:
        """Open the window at this camera, and return when it is closed. Nothing done in it changes this scene."""
        from viewer.api.window import show

        self._require_open()
        show(self._request, self._shot, (int(size[0]), int(size[1])))

    def close(self) -> None:
        """Free its GPU memory, threads and files."""
        if not self._closed:
            self._closed = True
            (self._renderer.release if self._renderer else self._scene.close)()
            if self._arrays:
                self._arrays.close()

    def __repr__(self) -> str:
        return f"<{'closed ' * self._closed}Scene {self._scene.name}>"

    def _repr_png_(self) -> bytes | None:
        """The picture that Jupyter shows."""
        return None if self._closed else fast_png(self.render(_NOTEBOOK_SIZE))

    def _require_open(self) -> None:
        if self._closed:
            raise InputError(f"{self._scene.name} is closed. Open it again.")

    def __enter__(self) -> Scene:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_scene(*sources: Source, elevation: Source | Sequence[Source] | None = None, settings: Chosen = None) -> Scene:
    """Open what `texelscope render` opens, and images in memory: NumPy's and Pillow's.

    `elevation` is one DEM or a list of them, of which the finest wins. `settings` are those of `--set`, such as
    {"filter": "aniso"}.
    """
    chosen = default_settings().changed(settings or {})
    listed = elevation if isinstance(elevation, Sequence) and not isinstance(elevation, str) else [elevation]
    images, dems = (
        [_name_or_array(each) for each in given] for given in (sources, [d for d in listed if d is not None])
    )
    dems = [dem for dem in dems if not isinstance(dem, str) or dem]
    files = None if all(isinstance(each, str) for each in (*images, *dems)) else ArrayFiles()
    try:
        if files:
            on_terrain = bool(dems) or any(isinstance(n, str) and opening.kind_of(n) == "terrain" for n in images)
            images = _written(images, "array", partial(files.image, on_terrain=on_terrain))
            dems = _written(dems, "heights", files.heights)
        return Scene(Request(tuple(images) or (() if dems else (opening.DEFAULT_DEMO,)), chosen, tuple(dems)), files)
    except BaseException:
        if files:
            files.close()
        raise


def _name_or_array(source: Source) -> Any:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else as_array(source)


def _written(sources: list[Any], stem: str, write: Callable[[str, Any], str]) -> list[str]:
    """With files in place of the arrays, called array, array-2 and so on."""
    names = chain([stem], (f"{stem}-{number}" for number in count(2)))
    return [each if isinstance(each, str) else write(next(names), each) for each in sources]
