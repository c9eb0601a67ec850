"""A flight written out, as numbered frames, one animated WebP or one MP4."""

from __future__ import annotations

from collections.abc import Callable
from itertools import chain
from pathlib import Path

from PIL import Image

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.files import atomic_output
from viewer.core.images import write_png
from viewer.core.progress import progress
from viewer.scene.camera import Camera
from viewer.scene.flight import Flight
from viewer.scene.video import find_ffmpeg, write_mp4

SUFFIXES = (".png", ".webp", ".mp4")
MAX_FRAMES = 100_000
_WEBP_SIDE = 16383
_WEBP_QUALITY = 90


def files_of(output: Path, flight: Flight, fps: int, size: tuple[int, int]) -> list[Path]:
    """What `write` will write: OUT.webp, OUT.mp4, or OUT-0000.png and on."""
    count = frame_count(flight, fps)
    if output.suffix.lower() == ".mp4":
        find_ffmpeg(output)
        return [output]
    if output.suffix.lower() != ".webp":
        return [output.with_stem(f"{output.stem}-{n:0{max(len(str(count - 1)), 4)}}") for n in range(count)]
    if max(size) > _WEBP_SIDE:
        raise InputError(f"{output}: WebP holds at most {_WEBP_SIDE} pixels a side. End the name in .png.")
    return [output]


def write(files: list[Path], flight: Flight, fps: int, draw: Callable[[Camera], Array]) -> int:
    """Gives the number of frames. The first and the last are the flight's own ends."""
    count = frame_count(flight, fps)
    with progress("Flying", count) as task:

        def frame(number: int) -> Array:
            pixels = draw(flight.at(flight.duration * number / max(count - 1, 1)))
            task.advance()
            return pixels

        if files[0].suffix.lower() == ".mp4":
            first = frame(0)
            write_mp4(files[0], chain([first], map(frame, range(1, count))), first.shape[1::-1], fps)
            return count
        if files[0].suffix.lower() != ".webp":
            for number, file in enumerate(files):
                write_png(file, frame(number))
            return count
        milliseconds = [round(1000 * (n + 1) / fps) - round(1000 * n / fps) for n in range(count)]
        with atomic_output(files[0]) as scratch:
            _LazyAnimation(frame, count).save(
                scratch, "WEBP", save_all=True, duration=milliseconds, quality=_WEBP_QUALITY
            )
    return count


def frame_count(flight: Flight, fps: int) -> int:
    if flight.duration * fps >= MAX_FRAMES:
        raise InputError(f"the path lasts over {MAX_FRAMES:,} frames. Lower --fps, or shorten its seconds.")
    return round(flight.duration * fps) + 1


class _LazyAnimation(Image.Image):
    """An animation that draws each frame as the encoder turns to it, so that only one is held."""

    def __init__(self, frame: Callable[[int], Array], count: int) -> None:
        super().__init__()
        self.__dict__.update(Image.fromarray(frame(0)).copy().__dict__)
        self.n_frames, self._frame, self._at = count, frame, 0

    def tell(self) -> int:
        return self._at

    def seek(self, frame: int) -> None:
        # The encoder rewinds when it is done, which needs no picture.
        if frame > self._at:
            self.paste(Image.fromarray(self._frame(frame)))
        self._at = frame
