"""Frames written as MP4, by an ffmpeg that the user has installed."""

from __future__ import annotations

import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.files import atomic_output

_BITS_A_PIXEL = 0.5
"""Several times a film's, as fine textures are the subject. Every encoder that ffmpeg may choose takes a bit rate."""
_FILTERS = "pad=ceil(iw/2)*2:ceil(ih/2)*2,scale=out_color_matrix=bt709:out_range=tv,format=yuv420p"


def find_ffmpeg(output: Path) -> str:
    if (program := shutil.which("ffmpeg")) is None:
        raise InputError(f"{output}: writing MP4 needs ffmpeg on the PATH. Install it, or end the name in .webp.")
    return program


def write_mp4(output: Path, frames: Iterable[Array], size: tuple[int, int], fps: int) -> None:
    """What is transparent is laid over white. An odd width or height gains a black line, since players need it even."""
    width, height = size
    command = [find_ffmpeg(output), "-v", "error", "-y", "-f", "rawvideo", "-pix_fmt", "rgb24"]
    command += ["-s", f"{width}x{height}", "-r", str(fps), "-i", "-", "-vf", _FILTERS]
    command += ["-b:v", str(max(round(_BITS_A_PIXEL * width * height * fps), 500_000)), "-movflags", "+faststart"]
    command += ["-colorspace", "bt709", "-color_primaries", "bt709", "-color_trc", "iec61966-2-1", "-f", "mp4"]
    with atomic_output(output) as scratch, tempfile.TemporaryFile() as log:
        with (
            suppress(BrokenPipeError),  # Its exit status and its log then say why.
            subprocess.Popen([*command, f"file:{scratch}"], stdin=subprocess.PIPE, stderr=log) as encoder,
        ):
            assert encoder.stdin
            for pixels in frames:
                encoder.stdin.write(_over_white(pixels).tobytes())
        if encoder.returncode:
            log.seek(0)
            cause = log.readline().decode(errors="replace").strip() or f"exit status {encoder.returncode}"
            raise InputError(f"{output}: ffmpeg failed ({cause[:200]}). End the name in .webp or .png instead.")


def _over_white(pixels: Array) -> Array:
    colour, alpha = pixels[..., :3], pixels[..., 3:]
    return colour if alpha.min() == 255 else (255 - (255 - colour) * alpha.astype(np.uint16) // 255).astype(np.uint8)
