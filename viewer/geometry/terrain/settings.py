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
    ),
    Setting("terrain.cell", 10.0, "the least side of a mesh cell, in pixels", low=2, high=256),
    Setting("terrain.buildings", True, "draw the buildings"),
    Setting("terrain.building_height", 8.0, "metres, for a footprint that gives no height", low=0.1, high=1000),
)
