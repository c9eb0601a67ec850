"""The style properties: how each is parsed, its initial value, and whether children inherit it."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

from viewer.core.colour import Rgba, parse_css
from viewer.core.drawing import BLACK, BLEND_MODES, IDENTITY
from viewer.formats.svg import values
from viewer.formats.svg.values import Length

CURRENT_COLOUR = "currentcolor"
CONTEXT_PAINTS = ("context-fill", "context-stroke")

_URL = re.compile(r"url\(([^)]*)\)(.*)", re.IGNORECASE | re.DOTALL)
_PROFILE_COLOUR = re.compile(r"\s(?:icc-color|icc-named-color|device-cmyk|cielab)\(.*", re.DOTALL)
_LIGHT_DARK = re.compile(r"light-dark\(([^,()]*+(?:\([^()]*\))?)\s*,")
_HEX = re.compile(r"#[0-9a-f]{6}")
_OVER_FULL = re.compile(r"(?<![\d.-])[1-9]\d{2,}(?:\.\d+)?%")
_LAYERS = ("fill", "stroke", "markers")
_SIZE_NAMES = ("xx-small", "x-small", "small", "medium", "large", "x-large", "xx-large", "xxx-large")
_FONT_SIZES = {
    **{name: Length(size) for name, size in zip(_SIZE_NAMES, (9, 10, 13, 16, 18, 24, 32, 48), strict=True)},
    "larger": Length(1.2, "em"),
    "smaller": Length(1 / 1.2, "em"),
}
_CONDENSED = {"ultra-condensed": 50, "extra-condensed": 62.5, "condensed": 75, "semi-condensed": 87.5}
_EXPANDED = {"semi-expanded": 112.5, "expanded": 125, "extra-expanded": 150, "ultra-expanded": 200}
_STRETCHES = {**_CONDENSED, "normal": 100, **_EXPANDED}


class Link(NamedTuple):
    """A url(), and for a paint what stands in where it leads nowhere."""

    address: str
    fallback: Rgba | str | None = None


class Property(NamedTuple):
    parse: Callable[[str], Any]
    initial: Any
    inherited: bool


@lru_cache(maxsize=4096)
def _colour(text: str) -> Rgba | str:
    text = _PROFILE_COLOUR.sub("", text.lower()).strip()
    if light := _LIGHT_DARK.match(text):
        text = light[1].strip()
    if text == CURRENT_COLOUR:
        return text
    if _HEX.fullmatch(text):  # Charts give each shape its own, and this is faster than tokenising.
        red, green, blue = bytes.fromhex(text[1:])
        return red / 255, green / 255, blue / 255, 1.0
    if text.startswith("hsl"):  # tinycss2 leaves saturation unclamped.
        text = _OVER_FULL.sub("100%", text)
    try:
        colour = parse_css(text) if text else None
    except (ArithmeticError, NotImplementedError) as error:
        raise ValueError(text) from error
    if colour is None or not all(0 <= part <= 1 for part in colour):
        raise ValueError(text)
    return colour


def _paint(text: str) -> Link | Rgba | str | None:
    if link := _URL.match(text):
        fallback = link[2].strip()
        return Link(_unquoted(link[1]), None if fallback.lower() in ("", "none") else _colour(fallback))
    if text.lower() == "none":
        return None
    return text if text in CONTEXT_PAINTS else _colour(text)


def _unquoted(text: str) -> str:
    return text.strip().strip("\"'").strip()


def _link(text: str) -> Link | None:
    if link := _URL.match(text):
        return Link(_unquoted(link[1]))
    if text.lower() != "none":
        raise ValueError(text)
    return None


def _clip(text: str) -> Link | str | None:
    """A link, or the text of a CSS basic shape."""
    return text.lower() if "(" in text and not _URL.match(text) else _link(text)


def _one_of(*words: str, **synonyms: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        word = synonyms.get(text.lower(), text.lower())
        if word not in words:
            raise ValueError(text)
        return word

    return parse


def _size(text: str) -> Length:
    length = values.parse_length(text)
    if length.number < 0:
        raise ValueError(text)
    return length


def _dashes(text: str) -> tuple[Length, ...]:
    lengths = () if text.lower() == "none" else values.parse_lengths(text)
    return () if any(length.number < 0 for length in lengths) else lengths


def _paint_order(text: str) -> tuple[str, ...]:
    named = text.lower().split()
    if not set(named) <= set(_LAYERS) or len(set(named)) < len(named):
        return _LAYERS
    return (*named, *(layer for layer in _LAYERS if layer not in named))


def _families(text: str) -> tuple[str, ...]:
    return tuple(_unquoted(name) for name in text.split(","))


def _font_size(text: str) -> Length:
    return _FONT_SIZES.get(text.lower()) or _size(text)


def _weight(text: str) -> float | str:
    named: dict[str, float | str] = {"normal": 400.0, "bold": 700.0, "bolder": "bolder", "lighter": "lighter"}
    return named.get(text.lower()) or min(max(values.parse_number(text), 1.0), 1000.0)


def _stretch(text: str) -> float:
    return _STRETCHES.get(text.lower()) or _size(text).number


def _spacing(text: str) -> Length:
    return Length(0.0) if text.lower() == "normal" else values.parse_length(text)


def _baseline_shift(text: str) -> Length:
    named = {"baseline": Length(0.0), "sub": Length(-0.2, "em"), "super": Length(0.4, "em")}
    return named.get(text.lower()) or values.parse_length(text)


_RULE = _one_of("nonzero", "evenodd")
_INHERITED: dict[str, tuple[Callable[[str], Any], Any]] = {
    "clip-rule": (_RULE, "nonzero"),
    "color": (_colour, BLACK),
    "color-interpolation-filters": (_one_of("linearrgb", "srgb", auto="srgb"), "linearrgb"),
    "direction": (_one_of("ltr", "rtl"), "ltr"),
    "dominant-baseline": (str.lower, "auto"),
    "fill": (_paint, BLACK),
    "fill-opacity": (values.parse_fraction, 1.0),
    "fill-rule": (_RULE, "nonzero"),
    "font-family": (_families, ()),
    "font-kerning": (str.lower, "auto"),
    "font-size": (_font_size, 16.0),
    "font-stretch": (_stretch, 100.0),
    "font-style": (_one_of("normal", "italic", oblique="italic"), "normal"),
    "font-variant": (str.lower, "normal"),
    "font-weight": (_weight, 400.0),
    "image-rendering": (str.lower, "auto"),
    "letter-spacing": (_spacing, Length(0.0)),
    "marker-end": (_link, None),
    "marker-mid": (_link, None),
    "marker-start": (_link, None),
    "paint-order": (_paint_order, _LAYERS),
    "stroke": (_paint, None),
    "stroke-dasharray": (_dashes, ()),
    "stroke-dashoffset": (values.parse_length, Length(0.0)),
    "stroke-linecap": (_one_of("butt", "round", "square"), "butt"),
    "stroke-linejoin": (_one_of("miter", "miter-clip", "round", "bevel", arcs="miter"), "miter"),
    "stroke-miterlimit": (lambda text: max(values.parse_number(text), 1.0), 4.0),
    "stroke-opacity": (values.parse_fraction, 1.0),
    "stroke-width": (_size, Length(1.0)),
    "text-anchor": (_one_of("start", "middle", "end"), "start"),
    "text-transform": (str.lower, "none"),
    "visibility": (_one_of("visible", "hidden", collapse="hidden"), "visible"),
    "white-space": (str.lower, "normal"),
    "word-spacing": (_spacing, Length(0.0)),
    "writing-mode": (str.lower, "horizontal-tb"),
}
_NOT_INHERITED: dict[str, tuple[Callable[[str], Any], Any]] = {
    "alignment-baseline": (str.lower, "auto"),
    "background-color": (_colour, None),
    "baseline-shift": (_baseline_shift, Length(0.0)),
    "clip-path": (_clip, None),
    "display": (str.lower, "inline"),
    "enable-background": (str.lower, "accumulate"),
    "filter": (lambda text: None if text.lower() == "none" else text, None),
    "flood-color": (_colour, BLACK),
    "flood-opacity": (values.parse_fraction, 1.0),
    "isolation": (_one_of("auto", "isolate"), "auto"),
    "lighting-color": (_colour, (1.0, 1.0, 1.0, 1.0)),
    "mask": (_link, None),
    "mask-type": (_one_of("luminance", "alpha"), "luminance"),
    "mix-blend-mode": (_one_of(*BLEND_MODES), "normal"),
    "opacity": (values.parse_fraction, 1.0),
    "overflow": (_one_of("visible", "hidden", auto="visible", scroll="hidden", clip="hidden"), "visible"),
    "stop-color": (_colour, BLACK),
    "stop-opacity": (values.parse_fraction, 1.0),
    "text-decoration": (str.lower, "none"),
    "transform": (values.parse_transform, IDENTITY),
    "transform-box": (str.lower, "view-box"),
    "transform-origin": (values.parse_position, None),
    "vector-effect": (str.lower, "none"),
}
PROPERTIES = {
    **{name: Property(*row, inherited=True) for name, row in _INHERITED.items()},
    **{name: Property(*row, inherited=False) for name, row in _NOT_INHERITED.items()},
}
ATTRIBUTES = PROPERTIES.keys() - {"isolation", "mix-blend-mode"}
"""Those that may be given as attributes."""

# These lay out the HTML of labels, which reads them from its elements' declarations.
_OF_BOXES = re.compile(
    r"(margin|padding)(-top|-right|-bottom|-left)?|(max-)?width|(line-)?height|text-align|align-items|"
    r"justify-content|flex-direction"
)
_ALIASES = {
    "background": ("background-color",),
    "marker": ("marker-start", "marker-mid", "marker-end"),
    "mask-image": ("mask",),
    "text-decoration-line": ("text-decoration",),
}


def longhands(name: str, text: str) -> list[tuple[str, str]]:
    """The properties that a CSS declaration sets; none where it is of no use here."""
    if name == "font":
        return _font_longhands(text)
    if name in PROPERTIES or name.startswith("--") or _OF_BOXES.fullmatch(name):
        return [(name, text)]
    return [(longhand, text) for longhand in _ALIASES.get(name, ())]


def _font_longhands(text: str) -> list[tuple[str, str]]:
    found = dict.fromkeys(("font-style", "font-variant", "font-weight", "font-stretch"), "normal")
    words = "/".join(part.strip() for part in text.split("/")).split()
    for index, word in enumerate(words):
        if word in ("italic", "oblique"):
            found["font-style"] = word
        elif word in ("bold", "bolder", "lighter") or word.isdecimal():
            found["font-weight"] = word
        elif word == "small-caps":
            found["font-variant"] = word
        elif word in _STRETCHES:
            found["font-stretch"] = word
        else:
            family = " ".join(words[index + 1 :])
            return [*found.items(), ("font-size", word.split("/")[0]), ("font-family", family)] if family else []
    return []
