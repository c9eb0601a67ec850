"""An image on a plane."""

from typing import Any

from viewer.core.images import ImageFile, read_colour, read_header
from viewer.core.texel_probe import TexelProbe
from viewer.geometry.plane import Plane
from viewer.render.drawable import Instance
from viewer.scene.camera import SourcePlane
from viewer.scene.scene import Request, Scene
from viewer.scene.textured import Textured
from viewer.textures.image import ImageTexture


def open_scene(request: Request) -> Scene:
    (path,) = request.paths
    header, pixels = read_header(path), read_colour(path)
    width, height, texture = header.width, header.height, ImageTexture(pixels, name=str(path))
    texture.probe = TexelProbe(path, header, pixels)
    plane = Textured(Plane.lying(width, height), texture)
    return Scene(path.name, [Instance(plane)], source_plane=SourcePlane.lying((0, 0, width, height), y_down=True))


def describe(request: Request) -> dict[str, Any]:
    with ImageFile(request.paths[0]) as image:
        header = image.header
        facts = {"kind": "image", "width": header.width, "height": header.height, "mode": image.mode}
        facts |= {"format": f"{header.format} {header.coding}".strip(), "bits": header.bits}
        facts |= {"colour_space": header.space.name, "high_range": header.high_range}
        if header.layers:
            facts |= {"layers": header.layers, "layer": header.layer}
        return facts | image.value_range()
