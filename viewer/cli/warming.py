"""`texelscope cache warm`: do now what would otherwise be done on first use."""

from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from viewer.atlases.export import make_atlases
from viewer.atlases.options import Options
from viewer.cli.renderers import rendering
from viewer.core.compiler import machine
from viewer.core.errors import OpenGLError
from viewer.core.progress import progress
from viewer.core.workers import side_by_side
from viewer.scene.opening import DEFAULT_DEMO, open_scene
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings
from viewer.textures.vector.loading import pack_file

_DRAWING = """<svg viewBox="0 0 2 2"><circle cx="1" cy="1" r="1" fill="teal"/>
<path d="M0 0C1 0 1 2 2 2" fill="none" stroke="red" stroke-width=".01" stroke-dasharray=".2"/></svg>"""
_ILLUMINATION_MAP = "v 0 0 0 9 9 9\nv 2 0 0 90 90 90\nv 1 2 0 900 900 900\nf 1 2 3\n"
_FRAME = (320, 180)


def warm() -> None:
    machine.always_optimise, settings = True, default_settings()
    with progress("Compiling, and making the demo"):
        scene, _ = side_by_side(lambda: open_scene(Request((DEFAULT_DEMO,), settings)), _compile)
    # Most drivers keep the shaders that they compile. Where there is no OpenGL, `doctor` says why.
    view, settings = scene.camera().view(_FRAME), settings.over(scene.defaults)
    with (
        progress("Compiling the demo's shaders"),
        suppress(OpenGLError),
        rendering("gl", scene, view, settings) as renderer,
    ):
        renderer.render(view, settings).read()


def _compile() -> None:
    with TemporaryDirectory() as scratch:
        drawing, mesh = Path(scratch, "a drawing.svg"), Path(scratch, "a room.obj")
        drawing.write_text(_DRAWING, "utf-8")
        mesh.write_text(_ILLUMINATION_MAP, "utf-8")
        pack_file(drawing, default_settings())
        make_atlases(mesh, mesh.with_suffix(".glb"), Options(atlas_size=64))
