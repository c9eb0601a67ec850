"""The settings of image files. The command line imports them, so nothing heavy belongs here."""

from viewer.core.settings import Setting

SETTINGS = (
    Setting("image.layer", "", "the layer or part of an EXR to show, or the number of a texture array's layer"),
    Setting("image.variant", "", "a word in the names of the maps to take, where a material has several: VAR2, 4K"),
)
