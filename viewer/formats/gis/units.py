"""Units of length, as rasters spell them."""

import re

_METRES = {"m": 1.0, "metre": 1.0, "meter": 1.0, "gpm": 1.0, "ft": 0.3048, "foot": 0.3048, "feet": 0.3048}
_METRES |= dict.fromkeys(("us survey foot", "us survey feet", "ftus", "us ft", "foot us"), 1200 / 3937)
_METRES |= {"international foot": 0.3048, "fathom": 1.8288, "km": 1e3, "dm": 0.1, "cm": 0.01, "mm": 1e-3}
_METRES |= {f"{part}{word}": size for part, size in (("kilo", 1e3), ("deci", 0.1), ("centi", 0.01), ("milli", 1e-3))
            for word in ("metre", "meter")}  # fmt: skip
_DATUM = re.compile(r"(?i)(?<=.)\(|[ _,](above|below|relative|a\.?m?\.?s\.?l|msl|mllw|n[ag]vd|egm|wgs|ahd|nap|nh?n)")


def metres_in(unit: str) -> float | None:
    """None for what is not a unit of length. A vertical datum may follow it."""
    words = re.sub(r"[\W_]+", " ", _DATUM.split(unit)[0].lower()).strip()
    words = "m" if re.fullmatch(r"m ?a ?m? ?s ?l", words) else words
    return _METRES.get(words) or (_METRES.get(words.removesuffix("s")) if len(words) > 3 else None)
