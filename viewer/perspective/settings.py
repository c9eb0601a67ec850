"""This technique's settings and debug views. The command line imports them, so nothing heavy belongs here."""

from viewer.core.settings import Setting

DEBUG_VIEWS: tuple[str, ...] = ()
SETTINGS: tuple[Setting, ...] = ()
