"""The choice among a file's named layers."""

from collections.abc import Sequence
from pathlib import Path

from viewer.core.errors import InputError


def choose_layers(path: Path, names: Sequence[str], wanted: str) -> list[str]:
    """Those of `names` that `wanted` lists, with commas between and in any letter case. Empty means all.

    One list serves all the files of a command, so it may name others too.
    """
    if not wanted or wanted in names:
        return [wanted] if wanted else list(names)
    words = [word.strip().casefold() for word in wanted.split(",")]
    chosen = [name for word in dict.fromkeys(words) for name in names if name.casefold() == word]
    if not chosen:
        listed = ", ".join(names[:40]) + (", ..." if len(names) > 40 else "")
        raise InputError(f"{path}: it has no layer called {wanted}. Its layers are: {listed or 'none'}.")
    return chosen
