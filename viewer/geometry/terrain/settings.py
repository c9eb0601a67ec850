"""The terrain's settings and debug views. The command line imports them, so nothing heavy belongs here."""

from viewer.core.settings import Setting

DEBUG_VIEWS = ("mesh",)
SETTINGS = (
    Setting(
        "terrain.exaggeration",
        1.0,
        "vertical exaggeration",
        low=0.001,
        high=1000,
        keys=("COMMA", "PERIOD"),
        factor=2**0.25,
        span=(0.1, 20),
    ),
    Setting(
        "terrain.placed_at",
        0.0,
        "the exaggeration that a scene file's positions are meant for; 0 is the one that it opens with",
        low=0,
        high=1000,
    ),
    Setting(
        "terrain.error",
        0.6,
        "the greatest error of the mesh, in pixels; 0 leaves it to terrain.cell",
        low=0,
        high=256,
        old_defaults=(("0.1", 0.0),),
    ),
    Setting(
        "terrain.cell",
        10.0,
        "the least side of a mesh cell, in pixels, if terrain.error is 0 or only this is set",
        low=2,
        high=256,
        live=True,
        span=(2, 64),
    ),
    Setting(
        "terrain.fine_shading",
        True,
        "shade from slopes as fine as the pixels, filtered over each pixel's footprint",
        old_defaults=(("0.1", False),),
    ),
    Setting(
        "terrain.fine_truth",
        True,
        "--samples takes the mesh and its slopes at full resolution",
        old_defaults=(("0.1", False),),
    ),
    Setting(
        "terrain.curvature",
        True,
        "the ground falls away as the Earth does; unless it is set, only on maps up to about 1,000 km across",
        old_defaults=(("0.1", False),),
        live=True,
    ),
    Setting(
        "terrain.fill_frame",
        True,
        "open with a view that the data fills, and not one of the whole",
        old_defaults=(("0.1", False),),
    ),
    Setting("terrain.buildings", True, "draw the buildings", live=True),
    Setting("terrain.building_height", 8.0, "metres, for a footprint that gives no height", low=0.1, high=1000),
)
