"""A drawing, packed into a quadtree and lying on the ground."""

from typing import Any

from viewer.geometry.plane import Plane
from viewer.render.drawable import Instance
from viewer.scene.camera import SourcePlane
from viewer.scene.scene import Request, Scene
from viewer.scene.textured import Textured
from viewer.textures.vector import metadata
from viewer.textures.vector.loading import linked_files, load
from viewer.textures.vector.packed import Packed
from viewer.textures.vector.texture import VectorTexture


def open_scene(request: Request) -> Scene:
    (path,) = request.paths
    packed, held_in = load(path, request.settings)
    scene = lying(packed, path.name, request.settings["vector.repeat"])
    scene.files = linked_files(path, packed, held_in)
    return scene


def lying(packed: Packed, name: str, repeat: bool = False, paper: bool = True) -> Scene:
    x0, y0, x1, y1 = packed.box
    plane = Textured(
        Plane.lying(x1 - x0, y1 - y0, endless=repeat), VectorTexture(packed, name, paper=paper, repeat=repeat)
    )
    return Scene(name, [Instance(plane)], source_plane=SourcePlane.lying(packed.box, y_down=not packed.y_up))


def describe(request: Request) -> dict[str, Any]:
    packed, held_in = load(request.paths[0], request.settings)
    return metadata.describe(packed, held_in.stat().st_size)
