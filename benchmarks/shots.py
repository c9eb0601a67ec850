"""One view of one scene, ready to be drawn again and again."""

from collections.abc import Mapping

from viewer.core.arrays import Array
from viewer.gpu.device import Gpu
from viewer.scene.opening import open_scene
from viewer.scene.renderer import Renderer
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings
from viewer.scene.shot import DEFAULT_SIZE, Shot


class Still:
    """Calling it draws the frame as `render` does, and waits for the driver."""

    def __init__(
        self, gpu: Gpu, source: object, shot: Shot, values: Mapping[str, object], size: tuple[int, int] = DEFAULT_SIZE
    ) -> None:
        chosen = default_settings().changed(values)
        scene = open_scene(Request((str(source),), chosen))
        self.renderer, self.view, self.settings = (
            Renderer(gpu, scene),
            shot.view(scene, size),
            shot.settings(scene, chosen),
        )

    def __call__(self) -> None:
        self.renderer.render(self.view, self.settings)

    def pixels(self, samples: int = 0) -> Array:
        return self.renderer.render(self.view, self.settings, samples).read()
