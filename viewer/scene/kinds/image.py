"""An image on a plane."""

from typing import Any

from viewer.core.images import ImageFile, read_header
from viewer.geometry.plane import Plane
from viewer.render.drawable import Instance
from viewer.scene.camera import SourcePlane
from viewer.scene.images import image_texture
from viewer.scene.scene import Request, Scene
from viewer.scene.textured import Textured


def open_scene(request: Request) -> Scene:
    (path,) = request.paths
    header = read_header(path, layer=request.settings["image.layer"])
    width, height = header.width, header.height
    plane = Textured(Plane.lying(width, height), image_texture(path, request.settings))
    return Scene(path.name, [Instance(plane)], source_plane=SourcePlane.lying((0, 0, width, height), y_down=True))


def describe(request: Request) -> dict[str, Any]:
    with ImageFile(request.paths[0], layer=request.settings["image.layer"]) as image:
        header = image.header
        facts = {"kind": "image", "width": header.width, "height": header.height, "mode": image.mode}
        if header.plain:
            return facts
        facts |= {"format": f"{header.format} {header.coding}".strip(), "bits": header.bits}
        facts |= {"colour_space": header.space.name, "high_range": header.high_range}
        if header.layers:
            facts |= {"layers": header.layers, "layer": header.layer}
        return facts | image.value_range()
