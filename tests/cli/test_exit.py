"""What the command leaves on stderr as its process ends."""

import subprocess
import sys

import numpy as np
import OpenImageIO as oiio


def test_a_command_that_loaded_openimageio_ends_in_silence(tmp_path):
    oiio.ImageBuf(np.ones((4, 4, 3), np.float32)).write(path := str(tmp_path / "a.exr"))
    done = subprocess.run([sys.executable, "-m", "viewer", "info", path], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
