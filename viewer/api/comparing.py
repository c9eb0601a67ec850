"""Comparing a frame with its reference, for a test."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import numpy.typing as npt

from viewer.core import compare as differences
from viewer.core.decoders import conversion, npy
from viewer.core.decoders.decoder import UnreadableError
from viewer.core.errors import InputError
from viewer.core.files import refuse_overwrite
from viewer.core.images import clipped_to_bytes, read_rgba, write_png
from viewer.scene.arrays import as_array, unmasked

if TYPE_CHECKING:
    from viewer.api.scene import Source

_ROUNDING = 4e-3
"""How far a frame's half floats may leave white from 1."""


@dataclass(frozen=True, repr=False)
class Comparison:
    """True if it has passed. As text it is what `texelscope compare` prints, which a failed `assert` then shows."""

    passed: bool
    difference: float  # from 0 to 1
    psnr: float  # in dB
    largest: int  # in 8-bit levels
    where: tuple[int, int]  # the pixel, as x and y, near which they differ most
    _text: str

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return self._text


def compare(
    frame: Source,
    reference: Source,
    *,
    threshold: float = differences.DEFAULT_THRESHOLD,
    diff: str | os.PathLike[str] | None = None,
) -> Comparison:
    """How two images differ, each an array or a file. `diff` is a PNG to write a picture of that into."""
    if not 0 <= threshold <= 1:
        raise InputError(f"a threshold of {threshold:g} is out of range. Give 0 to 1.")
    (name, first), (other, second) = _read(frame, "the frame"), _read(reference, "the reference")
    if message := differences.size_mismatch(first, second, name, other):
        return Comparison(False, 1.0, 0.0, 255, (0, 0), message)
    found = differences.compare(first, second)
    if diff:
        refuse_overwrite(Path(diff), (Path(each) for each in (frame, reference) if isinstance(each, str | os.PathLike)))
        write_png(Path(diff), found.picture)
    passed = found.score <= threshold
    text = found.summary(threshold) + ("" if passed else f"; {found.complaint(name, other, diff)}")
    return Comparison(passed, found.score, found.psnr, found.largest, found.where, text)


def _read(image: Source, name: str) -> tuple[str, npt.NDArray[np.uint8]]:
    if isinstance(image, str | os.PathLike):
        return os.fspath(image), read_rgba(Path(image))
    try:
        header = npy.header_of(array := unmasked(as_array(image)))
        values = npy.as_texels(array, header)
    except UnreadableError as error:
        raise InputError(f"{name}: {error}") from error
    if header.floats and not -_ROUNDING <= values.min() <= values.max() <= 1 + _ROUNDING:
        raise InputError(
            f"{name} runs from {values.min():g} to {values.max():g}, and only 0 to 1 can be compared. "
            "Scale or clip it first, or use numpy.allclose."
        )
    return name, clipped_to_bytes(conversion.as_colours(values, header))
