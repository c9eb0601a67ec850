"""This technique's settings and debug views. The command line imports them, so nothing heavy belongs here."""

from viewer.core.settings import Setting

DEFAULT_DEPTH = 0.02
DEBUG_VIEWS = ("hidden", "steps", "magnifier")
SETTINGS = (
    Setting(
        "relief.depth",
        DEFAULT_DEPTH,
        "depth from the highest texel to the lowest, in repeats",
        low=0,
        high=1,
        keys=("SEMICOLON", "APOSTROPHE"),
        step=0.005,
        span=(0, 0.2),
    ),
    Setting("relief.shape", "floor", "what a material is shown on", choices=("floor", "cube", "sphere"), keys=("G",)),
    Setting(
        "relief.fine",
        True,
        "under best, take more rays close up, which antialiases steps, and finer texels far away",
        old_defaults=(("0.1", False),),
        live=True,
    ),
    Setting("relief.shadows", True, "the shadows that a relief casts on itself", keys=("J",)),
    Setting(
        "relief.occlusion",
        True,
        "a material's occlusion map dims its skylight",
        old_defaults=(("0.1", False),),
        live=True,
    ),
    Setting("relief.magnifier", False, "magnify the texels under the cursor, visible and hidden", keys=("M",)),
    Setting("relief.normals", "auto", "the normal map's form", choices=("auto", "opengl", "directx", "height")),
)
