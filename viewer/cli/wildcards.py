"""Expanding wildcards, which the shells of Windows leave to the program."""

import glob
import os
import re

from viewer.core.errors import InputError

_NO_PATH = re.compile(r"(?i)https?://|demo:")


def expand(word: str) -> list[str]:
    """The files that a word matches, in order. A word that names a file, or matches none, stands for itself."""
    if not re.search(r"[*?[]", word) or _NO_PATH.match(word) or os.path.lexists(word):
        return [word]
    # Brackets are common in names, so they are a set of characters only if nothing has them literally.
    found = sorted(glob.glob(word.replace("[", "[[]")) or glob.glob(word))
    return [os.path.join(os.curdir, name) if name.startswith("-") else name for name in found] or [word]


def expand_one(option: str, word: str) -> str:
    first, *others = expand(word)
    if others:
        raise InputError(f"{option} {word}: {len(others) + 1} files match, and it takes one. Name that one.")
    return first
