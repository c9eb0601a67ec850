"""Reading what `rtrace -I` answered, or another simulator's list of lux."""

import re
from pathlib import Path

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import LUMINANCE
from viewer.core.errors import InputError
from viewer.core.files import decode_text, marked_encoding, read_bytes
from viewer.formats.mesh.common import parse_numbers

EFFICACY = 179.0
"""Lumens to a watt of Radiance's white."""

_RADIANCE_LUMINANCE = (0.265, 0.670, 0.065)
_HEADER = re.compile(rb"\s*#\?[A-Z].*?\r?\n\r?\n", re.DOTALL)
_FIELD = re.compile(r"^(FORMAT|NCOMP|BigEndian)=\s*(\S+)", re.MULTILINE)
_NOT_DATA = re.compile(r"^[ \t]*(#|#[ \t].*|-Y \d+ \+X \d+[ \t]*)$", re.MULTILINE)


def read_answer(path: Path) -> Array:
    """Red, green and blue lux. Three values a sensor are Radiance's watts a square metre; one is lux already."""
    data = read_bytes(path).removeprefix(b"\xef\xbb\xbf")
    if marked_encoding(data):
        data = _recoded(data, path)
    header = _HEADER.match(data)
    fields = dict(_FIELD.findall(header[0].decode("latin-1"))) if header else {}
    body, form = data[header.end() if header else 0 :], fields.get("FORMAT", "ascii")
    if form == "ascii":
        values = _table(body, path)
    elif form in ("float", "double") and fields.get("NCOMP", "3") in ("1", "3"):
        kind = np.dtype((">" if fields.get("BigEndian") == "1" else "<") + form[0])
        width = int(fields.get("NCOMP", 3))
        values = np.frombuffer(body, kind, len(body) // (kind.itemsize * width) * width).reshape(-1, width)
    else:
        raise InputError(f"{path}: its values are not red, green and blue numbers. Run rtrace with -I -faa -ov.")
    with np.errstate(all="ignore"):
        values = values.astype(np.float64)
        if values.shape[1] == 1:
            return values.repeat(3, axis=1)
        # Radiance's primaries are not quite sRGB's. Its photopic value is kept, so that readings agree with its own.
        ours = values @ LUMINANCE
        return EFFICACY * values * np.where(ours > 0, values @ _RADIANCE_LUMINANCE / ours, 1)[:, None]


def _recoded(data: bytes, path: Path) -> bytes:
    """PowerShell writes redirected output as UTF-16."""
    try:
        return decode_text(data, path).encode()
    except InputError:
        return data


def _table(body: bytes, path: Path) -> Array:
    if b"\0" in body:
        raise InputError(f"{path}: it is binary, with no header to say how, or damaged. Run rtrace with -faa.")
    text = _NOT_DATA.sub("", decode_text(body, path)).strip()
    width, numbers = len(text.partition("\n")[0].split()), parse_numbers(text, path)
    if width not in (1, 3):
        raise InputError(f"{path}: its lines have {width} numbers, not 3 (or 1, in lux). Run rtrace with -I -ov.")
    if len(numbers) != width * sum(1 for line in text.split("\n") if line.strip()):
        raise InputError(f"{path}: not all of its lines have {width} numbers; it is cut off. Let rtrace finish.")
    return numbers.reshape(-1, width)
