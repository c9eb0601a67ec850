"""The settings of models' materials. The command line imports them, so nothing heavy belongs here."""

from viewer.core.settings import Setting

SETTINGS = (
    Setting(
        "highlights",
        True,
        "highlights and reflections of the sky, on materials that have a roughness",
        old_defaults=(("0.1", False),),
        live=True,
    ),
    Setting(
        "vertex_colours",
        "auto",
        "light: a mesh's vertex colours are always its light, and lux if over 1; auto: they may be paint, or 0 to 255",
        choices=("auto", "light"),
        old_defaults=(("0.1", "light"),),
    ),
)
