"""This technique's settings and debug views. The command line imports them, so nothing heavy belongs here."""

from viewer.core.settings import Setting

METHODS = ("constant-z", "exact", "affine", "quadratic", "cubic", "biquadratic", "bicubic")
FILTERS = ("best", "nearest", "bilinear", "trilinear")

DEBUG_VIEWS: tuple[str, ...] = ()
SETTINGS: tuple[Setting, ...] = ()
