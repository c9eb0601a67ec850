"""Telling a band's colour from its name, its wavelength, or its number on a known satellite."""

import re

from viewer.core.errors import InputError
from viewer.formats.gis.raster import Raster
from viewer.formats.gis.variables import listed

RGB = ("red", "green", "blue")

_WORDS = {"r": "red", "g": "green", "b": "blue", "red": "red", "green": "green", "blue": "blue"}
_WORDS |= {"nir": "nir", "infrared": "nir", "near infrared": "nir", "near ir": "nir", "ir": "nir", "n": "nir"}
_FILLER = re.compile(r"\b(band|channel|sr|toa|boa|surface|reflectance|nbart?|b?\d+( ?nm)?|nm|um)\b")
_NUMBER = re.compile(r"(?i)(?:^|[\W_])(?:b|band)[ _]?0?(\d{1,2}a?)(?:$|[\W_])")
_NANOMETRES = {"red": (620, 655, 690), "green": (520, 555, 590), "blue": (440, 480, 515), "nir": (760, 845, 900)}
# The numbers of red, green, blue and near infrared, by what a product's name holds. The last is Landsat 8's.
_SENSORS = (
    (r"(?i)(^|[\W_])L[TE]0?[457]|landsat[\W_]?[457]|VCID", ("3", "2", "1", "4")),
    (r"(?i)M[OYC]D\d\d|sur_refl", ("1", "4", "3", "2")),
    (r"(?i)(^|[\W_])(S2[ABC]?|T\d\d[A-Z]{3}|B8A|B0[2-8])($|[\W_])|sentinel", ("4", "3", "2", "8")),
    ("", ("4", "3", "2", "5")),
)


def colour_of(name: str) -> str | None:
    """Red, green, blue or nir, if a band's name says so and no more: red edge is not red."""
    return _WORDS.get(" ".join(_FILLER.sub(" ", re.sub(r"[\W_]+", " ", name.lower())).split()))


def number_of(name: str) -> str | None:
    """4 for B04, SR_B4 or band 4."""
    return found[1].lower() if (found := _NUMBER.search(name)) else None


def by_colour(raster: Raster) -> dict[str, int]:
    """The bands that are known to be red, green, blue and nir."""
    found: dict[str, int] = {}
    for index, band in enumerate(raster.bands):
        if colour := colour_of(band.name):
            found.setdefault(colour, index)
    for colour, (low, middle, high) in _NANOMETRES.items():
        within = [index for index, band in enumerate(raster.bands) if low <= band.nanometres <= high]
        if within:
            found.setdefault(colour, min(within, key=lambda index: abs(raster.bands[index].nanometres - middle)))
    return _by_number(raster) | found


def chosen_bands(raster: Raster, chosen: str) -> tuple[int, ...]:
    """By number, name or colour. In a scene of band files, a number is first that of a file."""
    words = [word.strip().lower() for word in chosen.split(",")]
    numbers = [number_of(band.name) for band in raster.bands]
    if raster.parts and all(word in numbers for word in words):
        return tuple(map(numbers.index, words))
    names, colours, found = [band.name.lower() for band in raster.bands], by_colour(raster), []
    for word in words:
        if word[0].isdecimal():
            if (number := int(float(word))) > len(names):
                raise InputError(f"{raster.name}: it has no band {number}. Give 1 to {len(names)}.")
            found.append(number - 1)
        elif word in names:
            found.append(names.index(word))
        elif (colour := colour_of(word)) in colours:
            found.append(colours[colour])
        elif word in raster.roles:
            found.append(raster.roles.index(word))
        elif number_of(word) and number_of(word) in numbers:
            found.append(numbers.index(number_of(word)))
        else:
            known = listed([*dict.fromkeys(band.name for band in raster.bands if band.name), f"1 to {len(names)}"])
            raise InputError(f"{raster.name}: it has no band called {word}. Give one of: {known}.")
    return tuple(found)


def _by_number(raster: Raster) -> dict[str, int]:
    numbers = [number_of(band.name) for band in raster.bands]
    text = " ".join([re.split(r"[/\\]", raster.name)[-1], *(band.name for band in raster.bands)])
    pattern, order = next(sensor for sensor in _SENSORS if re.search(sensor[0], text))
    if not pattern and numbers == ["1", "2", "3", "4", "5", "7"]:  # Landsat 4 to 7, without the thermal band
        order = _SENSORS[0][1]
    # Many programs call any file's bands Band 1, Band 2 and so on.
    elif not raster.parts and numbers == [str(count + 1) for count in range(len(numbers))]:
        spelt_out = any("band" in band.name.lower() for band in raster.bands)
        if len(numbers) < (6 if spelt_out else 4) or (not pattern and (spelt_out or len(numbers) < 7)):
            return {}
        if raster.alpha is not None and str(raster.alpha + 1) in order[:3]:
            return {}
    pairs = zip((*RGB, "nir"), order, strict=True)
    return {colour: numbers.index(number) for colour, number in pairs if number in numbers}
