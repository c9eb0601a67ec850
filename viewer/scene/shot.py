"""The choice of viewpoint, as the command line and the library both give it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from viewer.core.errors import InputError
from viewer.core.settings import Settings
from viewer.core.view import View
from viewer.scene.camera import Camera, Rectangle, Vector, as_vector
from viewer.scene.scene import Scene

DEFAULT_SIZE = (1280, 720)


@dataclass(frozen=True)
class Shot:
    """What is left as None comes from the scene."""

    camera: str | None = None
    eye: Vector | None = None
    look_at: Vector | None = None
    fov: float | None = None
    up: Vector | None = None
    flat: bool = False
    window: Rectangle | None = None

    def __post_init__(self) -> None:
        perspective = (self.camera, self.eye, self.look_at, self.fov, self.up)
        if self.from_above and any(value is not None for value in perspective):
            raise InputError(
                "--flat and --window look straight down. Leave out --camera, --eye, --look-at, --fov and --up."
            )

    @property
    def from_above(self) -> bool:
        return self.flat or self.window is not None

    def perspective(self, scene: Scene) -> Camera:
        """The camera. For a shot from above, one that shows as much, to start a flight from."""
        if self.from_above:
            view = scene.flat_view(DEFAULT_SIZE, self.window)
            ground = view.eye + view.axes[2] * ((scene.bounds().mean(axis=0) - view.eye) @ view.axes[2])
            reach = np.abs(view.axes[0]) * view.half[0] + np.abs(view.axes[1]) * view.half[1]
            return Camera.framing(np.array([ground - reach, ground + reach]), scene.up, tilt=89.9)
        camera = scene.camera(self.camera)
        places = {"eye": self.eye, "look_at": self.look_at}
        vectors = {
            name: as_vector(np.multiply(at, (scene.x_scale, 1, 1))) for name, at in places.items() if at is not None
        }
        if len(vectors) == 2 and self.camera is None:
            camera = Camera(vectors["eye"], vectors["look_at"], up=scene.up)
        if self.up is not None:
            vectors["up"] = as_vector(np.array(self.up))
        flat = camera.orthographic and self.fov is None
        return replace(camera, fov=camera.fov if self.fov is None else self.fov, orthographic=flat, **vectors)

    def view(self, scene: Scene, size: tuple[int, int]) -> View:
        return scene.flat_view(size, self.window) if self.from_above else self.perspective(scene).view(size)

    def settings(self, scene: Scene, chosen: Settings) -> Settings:
        """The user's settings over the scene's; a shot from above is unlit."""
        return chosen.over({**scene.defaults, **({"unlit": True} if self.from_above else {})})
