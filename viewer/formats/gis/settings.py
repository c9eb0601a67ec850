"""The settings of reading rasters. The command line imports them, so nothing heavy belongs here."""

import math
import re

from viewer.core.false_colour import RAMPS, ramp_stops
from viewer.core.settings import Setting

COMPRESSIONS = ("auto", "jpeg", "deflate")
DEFAULT_TILE_SIZE = 256
"""Of the files that `tile` writes. The tiles on the GPU are cut from them, at the size `tiles.size`."""

_HEADER_NAME = r"[\w!#$%&'*+.^`|~-]+(?:@[\w.-]+(?::\d+)?)?"


def numbers(text: str) -> list[float]:
    """Numbers between commas; none if one of them is not a finite number."""
    try:
        values = [float(word) for word in text.split(",")]
    except ValueError:
        return []
    return values if all(map(math.isfinite, values)) else []


def headers(text: str) -> list[tuple[str, str, str]]:
    """The name, host and value of each `Name: value` or `Name@host: value`. Semicolons or line ends part them."""
    found = []
    for line in filter(None, map(str.strip, re.split(rf"[\r\n]+|;(?=\s*{_HEADER_NAME}:)", text))):
        if not (header := re.fullmatch(rf"({_HEADER_NAME}):[ \t]*([ -~]+)", line, re.ASCII)):
            return []
        name, _, host = header[1].partition("@")
        found.append((name, host.lower(), header[2]))
    return found


def _check_headers(text: str) -> str | None:
    return None if headers(text) or not text else "not HTTP headers. Give 'Name: value', with ; between several."


def _check_bands(text: str) -> str | None:
    words = [word.strip() for word in text.split(",")]
    good = len(words) in (1, 3) and all(re.fullmatch(r"0*[1-9]\d*(\.0*)?|[^\W\d].*", word) for word in words)
    return None if good or not text else "not one band or three. Give 4,3,2 or nir,red,green; the first band is 1."


def _check_ramp(text: str) -> str | None:
    good = text in ("auto", "plain", "classes") or ramp_stops(text) is not None
    return None if good else f"unknown ramp. Give auto, classes, {', '.join(RAMPS)}, or colours such as navy,white,red."


def _check_nodata(text: str) -> str | None:
    good = text in ("auto", "file", "none", "nan") or len(numbers(text)) == 1
    return None if good else "not a nodata value. Give auto, file, none or a number."


def _check_tolerance(text: str) -> str | None:
    good = text == "auto" or (len(numbers(text)) == 1 and numbers(text)[0] >= 0)
    return None if good else "not a tolerance. Give auto, or a number from 0 up."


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
    Setting("tiles.min_zoom", 0, "a server's coarsest zoom", low=0, high=22),
    Setting(
        "tiles.max_zoom",
        0,
        "a server's finest zoom; 0 is what it states, or else 19, or 15 for heights",
        low=0,
        high=22,
    ),
    Setting("tiles.bounds", "", "the part of a server to show: WEST,SOUTH,EAST,NORTH", check=_check_bounds),
    Setting("tiles.subdomains", "a,b,c", "what stands for {s} in a tile address"),
    Setting("tiles.layer", "", "the layer of a WMS or WMTS server to show"),
    Setting("tiles.headers", "", "HTTP headers for a server: 'Name: value; ...'", check=_check_headers, secret=True),
    Setting("tiles.allow_remote", False, "let a VRT or another file read the network addresses that it names"),
    Setting("terrain.content", "auto", "what a lone source holds", choices=("auto", "imagery", "elevation")),
    Setting(
        "terrain.stack",
        True,
        "several rasters are layers, each at its own resolution; off, they are tiled into one mosaic first",
        old_defaults=(("0.1", False),),
    ),
    Setting("terrain.variable", "", "the variable, table or member to show, of a file that holds several"),
    Setting("terrain.height_variable", "", "likewise for the elevation file"),
    Setting("terrain.bands", "", "the bands shown as red, green and blue, or one as grey", check=_check_bands),
    Setting("terrain.stretch", "", "the values shown as black and white: LOW,HIGH", check=_check_stretch),
    Setting(
        "terrain.ramp",
        "auto",
        f"the colours of one band or of bare heights: auto, classes, {', '.join(RAMPS)}, or CSS colours",
        old_defaults=(("0.1", "plain"),),
        check=_check_ramp,
    ),
    Setting("terrain.legend", False, "draw the legend of a ramp or of classes into the frame itself", live=True),
    Setting(
        "terrain.alpha",
        "auto",
        "whether a band that is tagged as alpha hides the imagery; auto passes over infrared",
        old_defaults=(("0.1", "file"),),
        choices=("auto", "file", "none"),
    ),
    Setting(
        "terrain.nodata",
        "auto",
        "the value of imagery that is transparent: auto, file, none or a number",
        old_defaults=(("0.1", "file"),),
        check=_check_nodata,
    ),
    Setting(
        "terrain.nodata_tolerance",
        "auto",
        "how far from nodata a value may be and still count; auto clears the fringe of a JPEG's collar",
        old_defaults=(("0.1", "0"),),
        check=_check_tolerance,
    ),
    Setting(
        "terrain.height_nodata",
        "auto",
        "the value of elevation that is a void: auto, file, none or a number",
        old_defaults=(("0.1", "file"),),
        check=_check_nodata,
    ),
    Setting("terrain.packing", "auto", "how colours hold heights: terrarium, terrain-rgb", check=_check_packing),
    Setting("terrain.height_unit", 0.0, "metres to one unit of the elevation file; 0 takes the file's word", low=0),
)
