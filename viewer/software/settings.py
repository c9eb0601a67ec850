"""The settings and debug views of this package. The command line imports them, so nothing heavy belongs here."""

from viewer.core.settings import Setting

METHODS = ("constant-z", "affine", "quadratic", "cubic", "biquadratic", "bicubic", "exact")
FILTERS = ("best", "nearest", "bilinear", "trilinear")

DEBUG_VIEWS = ("error",)
SETTINGS = (
    Setting(
        "perspective.method", METHODS[0], "how texture coordinates are interpolated", choices=METHODS, keys=("TAB",)
    ),
    Setting("perspective.lines", False, "triangles and their lines of constant depth", keys=("GRAVE",)),
)
