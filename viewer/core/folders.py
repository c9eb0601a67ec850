"""Finding a folder to write to where the user has no home, as in a container."""

import atexit
import os
import shutil
import stat
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path


def make_writable(folder: Path) -> bool:
    """Make the folder if it is absent, and say whether a file can be made in it."""
    # tempfile would try names without end in a folder that Windows denies.
    probe = folder / f".{os.urandom(6).hex()}.part.probe"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True


@cache
def private_temporary() -> Path:
    """A temporary folder that only this user can enter, the same for every run if that can be had.

    Anyone can take its name first, and compiled code is loaded from it, so its owner and mode are checked.
    """
    user = "" if sys.platform == "win32" else f"-{os.getuid()}"
    folder = Path(tempfile.gettempdir(), f"texelscope{user}")
    with suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        if _is_private(folder.lstat()) and make_writable(folder):
            return folder
    folder = Path(tempfile.mkdtemp(prefix="texelscope-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _is_private(status: os.stat_result) -> bool:
    # On Windows each user has a temporary folder of their own.
    own = sys.platform == "win32" or (status.st_uid == os.getuid() and not status.st_mode & 0o077)
    return own and stat.S_ISDIR(status.st_mode)
