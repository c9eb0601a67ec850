"""The settings of reading rasters. The command line imports them, so nothing heavy belongs here."""

import math

from viewer.core.settings import Setting

COMPRESSIONS = ("auto", "jpeg", "deflate")
DEFAULT_TILE_SIZE = 256
"""Of the files that `tile` writes. The tiles on the GPU are cut from them, at the size `tiles.size`."""


def numbers(text: str) -> list[float]:
    """Numbers between commas; none if one of them is not a finite number."""
    try:
        values = [float(word) for word in text.split(",")]
    except ValueError:
        return []
    return values if all(map(math.isfinite, values)) else []


def _check_bands(text: str) -> str | None:
    bands = numbers(text)
    good = len(bands) in (1, 3) and all(band >= 1 and band == int(band) for band in bands)
    return None if good or not text else "not one band or three. Give 4,3,2, say; the first band is 1."


def _check_stretch(text: str) -> str | None:
    ends = numbers(text)
    return None if not text or (len(ends) == 2 and ends[0] < ends[1]) else "not a range. Give LOW,HIGH."


def _check_bounds(text: str) -> str | None:
    box = numbers(text)
    good = len(box) == 4 and -180 <= box[0] < box[2] <= 180 and -90 <= box[1] < box[3] <= 90
    return None if good or not text else "not a box in degrees. Give WEST,SOUTH,EAST,NORTH."


def _check_packing(text: str) -> str | None:
    good = text in ("auto", "terrarium", "terrain-rgb") or len(numbers(text)) == 2
    return None if good else "unknown packing. Give auto, terrarium, terrain-rgb or BASE,INTERVAL."


SETTINGS = (
    Setting("tiles.min_zoom", 0, "an XYZ server's coarsest zoom", low=0, high=22),
    Setting("tiles.max_zoom", 0, "an XYZ server's finest zoom; 0 is 19, or 15 for heights", low=0, high=22),
    Setting("tiles.bounds", "", "the part of an XYZ server to show: WEST,SOUTH,EAST,NORTH", check=_check_bounds),
    Setting("tiles.allow_remote", False, "let a VRT read the network addresses that it names"),
    Setting("terrain.content", "auto", "what a lone source holds", choices=("auto", "imagery", "elevation")),
    Setting("terrain.bands", "", "the bands shown as red, green and blue, or one as grey", check=_check_bands),
    Setting("terrain.stretch", "", "the values shown as black and white: LOW,HIGH", check=_check_stretch),
    Setting("terrain.packing", "auto", "how colours hold heights: terrarium, terrain-rgb", check=_check_packing),
    Setting("terrain.height_unit", 0.0, "metres to one unit of the elevation file; 0 takes the file's word", low=0),
)
