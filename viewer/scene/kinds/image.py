"""A plain image, held whole as a mipmapped texture."""

from typing import Any

from viewer.core.files import read_bytes
from viewer.core.images import open_image, read_rgba
from viewer.geometry.plane import Plane
from viewer.render.drawable import Instance
from viewer.scene.camera import SourcePlane
from viewer.scene.scene import Request, Scene
from viewer.scene.textured import Textured
from viewer.textures.image import ImageTexture


def open_scene(request: Request) -> Scene:
    (path,) = request.paths
    pixels = read_rgba(path)
    height, width = pixels.shape[:2]
    plane = Textured(Plane.lying(width, height), ImageTexture(pixels, name=str(path)))
    return Scene(path.name, [Instance(plane)], source_plane=SourcePlane.lying((0, 0, width, height), y_down=True))


def describe(request: Request) -> dict[str, Any]:
    path = request.paths[0]
    image = open_image(read_bytes(path), path)
    return {"kind": "image", "width": image.width, "height": image.height, "mode": image.mode}
