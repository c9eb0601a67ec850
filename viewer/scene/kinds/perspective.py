"""The demo in which the software rasteriser's methods are compared."""

from viewer.demos.perspective import demo_meshes
from viewer.render.software_canvas import SoftwareCanvas
from viewer.scene.camera import Camera
from viewer.scene.scene import Instance, Request, Scene

_CAMERAS = {
    "yard": Camera((0.0, -1.0, 2.4), (0.0, 12.0, 1.0), 55.0),
    "rolled": Camera((-1.0, 0.0, 3.0), (1.0, 12.0, 0.8), 55.0, up=(0.45, 0.0, 1.0)),
    "grazing": Camera((-6.8, 0.0, 0.35), (-3.0, 20.0, 0.9), 55.0),
    "cube": Camera((-0.4, 3.6, 3.4), (-3.4, 7.5, 2.1), 55.0),
    "above": Camera((0.0, -9.0, 15.0), (0.0, 11.0, 0.0), 55.0),
}


def open_demo(name: str, request: Request) -> Scene:
    defaults: dict[str, object] = {"sun.azimuth": 160.0}
    return Scene(f"demo:{name}", [Instance(SoftwareCanvas(demo_meshes()))], cameras=dict(_CAMERAS), defaults=defaults)
