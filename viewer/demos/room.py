"""demo:room, a terminal hall. assets/room/ holds its atlases and its illumination map, which tools/room/ makes.

It is in metres, with Z up and the middle of its floor at the origin. Its faces show from within only.
"""

from viewer.core.mesh import Model
from viewer.core.resources import ASSETS
from viewer.core.settings import Settings
from viewer.demos.room_files import load_illumination, load_model
from viewer.formats.mesh.document import document_of
from viewer.scene.model.drawable import ModelDrawable
from viewer.scene.model.loading import per_vertex

BOX = ((-20.0, -12.0, 0.0), (20.0, 12.0, 8.0))
"""The lowest and the highest corner."""

ENTRANCE = ((-4.0, -12.0, 0.0), (4.0, -12.0, 4.5))
"""The lowest and the highest corner of the opening in the south wall."""

UP = (0.0, 0.0, 1.0)

CAMERAS = {
    "hall": ((3.2, -6.4, 1.6), (-4.5, 4.0, 2.9), 60.0),
    "entrance": ((0.0, -11.5, 1.6), (0.0, 2.0, 2.8), 58.0),
    "check-in": ((-10.5, 1.5, 1.6), (-18.0, -3.0, 2.3), 58.0),
    "lounge": ((-5.4, 2.6, 1.6), (-10.0, 8.0, 1.4), 58.0),
    "cafe": ((6.0, -2.0, 1.6), (16.0, -3.5, 2.6), 58.0),
    "gallery": ((14.2, -6.0, 5.2), (0.0, 1.0, 2.6), 58.0),
}
"""Each camera's eye, the point that it looks at, and its vertical field of view."""

ATLASES = ASSETS / "room" / "hall.npz"
ILLUMINATION = ASSETS / "room" / "light.npz"


def room_model(settings: Settings) -> ModelDrawable:
    model = load_model(ATLASES)

    def original() -> Model:
        materials = {mesh.material.name: mesh.material for mesh in model.meshes}
        return per_vertex(document_of(load_illumination(ILLUMINATION, materials)), model.tone)

    return ModelDrawable("demo:room", settings, lambda: model, original)
