"""This technique's settings and debug views. The command line imports them, so nothing heavy belongs here."""

from viewer.core.settings import Setting

DEBUG_VIEWS = ("charts", "density", "pages")
SETTINGS = (
    Setting("light.exposure", 0.0, "exposure, in stops", low=-20, high=20, keys=("MINUS", "EQUAL"), step=0.5),
    Setting("light.false_colour", False, "illuminance in false colour", keys=("C",)),
    Setting("light.original", False, "the per-vertex original in place of the atlases", keys=("I",)),
    Setting("light.wireframe", False, "outline the triangles", keys=("SLASH",)),
    Setting("light.walk", False, "walk at eye height, and stop at walls", keys=("BACKSLASH",)),
    Setting(
        "light.tone_map",
        "auto",
        "the tone curve; none leaves light as it is, past white",
        choices=("auto", "photographic", "linear", "none"),
        live=True,
    ),
    Setting(
        "light.white", 0.0, "the tone curve's white, in lux; 0 is automatic", low=0, high=1e12, live=True, span=(0, 1e5)
    ),
    Setting(
        "light.lux_max",
        0.0,
        "the top of the false-colour scale; 0 is automatic",
        low=0,
        high=1e12,
        live=True,
        span=(0, 1e5),
    ),
    Setting("light.legend", False, "draw the legend into the frame itself", live=True),
    Setting("light.cutaway", False, "hide every back face, to see into a room from outside", live=True),
    Setting("light.separate", False, "keep light apart from textures when an illumination map is opened"),
    Setting(
        "light.up",
        "auto",
        "the axis that points up in a mesh; auto is Y unless the file plainly has Z up",
        choices=("auto", "y", "z"),
        old_defaults=(("0.1", "y"),),
    ),
    Setting(
        "light.eye_height",
        0.0,
        "the height of a walker's eye, in the mesh's units; 0 is automatic",
        low=0,
        high=1e9,
        live=True,
        span=(0, 100),
    ),
)
