"""OpenEXR: one layer of one part, inside the display window."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from viewer.core import colour_spaces
from viewer.core.arrays import Array
from viewer.core.colour_spaces import ColourSpace, known_primaries
from viewer.core.decoders.decoder import Decoder, Header, Source, UnreadableError, choose_layer
from viewer.core.decoders.scanlines import ImageInput

_MAIN = "main"
"""The name that is given to the channels of no layer."""
_BEAUTY = re.compile(rf"(^|\.)({_MAIN}|combined|beauty|rgba?|finalimage|color|c)$", re.IGNORECASE)
_LONG_NAMES = {"RED": "R", "GREEN": "G", "BLUE": "B", "ALPHA": "A"}
_GROUPS = ("RGB", "XYZ", "UVW", "RG", "XY", "UV", "Y")
_NAMED_PRIMARIES = {
    "ap1": colour_spaces.ACES_AP1,
    "acescg": colour_spaces.ACES_AP1,
    "ap0": colour_spaces.ACES_AP0,
    "rec2020": colour_spaces.REC_2020,
    "p3d65": colour_spaces.DISPLAY_P3,
}


@dataclass(frozen=True)
class _Layer:
    name: str
    part: int
    indices: list[int]  # of its channels in the part
    channels: str


class ExrDecoder(Decoder):
    seekable = True

    def __init__(self, source: Source, wanted: str = "") -> None:
        self._input = ImageInput(source, "EXR")
        try:
            self._read_header(wanted)
        except BaseException:
            self.close()
            raise

    def _read_header(self, wanted: str) -> None:
        parts = self._input.parts()
        layers = [layer for index, spec in enumerate(parts) if not spec.deep for layer in _layers(index, spec)]
        if not layers:
            raise UnreadableError("it holds only deep samples. Flatten it, as oiiotool --flatten does.")
        names = [layer.name for layer in layers]
        picture = min(layers, key=lambda layer: (len(layer.channels) < 3, not _BEAUTY.search(layer.name)))
        self._layer = layer = layers[choose_layer(names, wanted)] if wanted and len(layers) > 1 else picture
        self._spec = spec = parts[layer.part]
        # Read as floats, identifiers would be scaled to lie within 0 to 1.
        self._dtype = "uint" if all(str(spec.channelformat(index)) == "uint" for index in layer.indices) else "float"
        self.header = Header(
            "EXR",
            spec.full_width,
            spec.full_height,
            layer.channels,
            max(8 * spec.channelformat(index).size() for index in layer.indices),
            ColourSpace("linear", _primaries(spec)),
            floats=True,
            premultiplied=layer.channels.endswith("A"),
            coding=spec.get_string_attribute("compression"),
            layers=tuple(names) if len(names) > 1 else (),
            layer=layer.name,
        )

    def rows(self, top: int, bottom: int) -> Array:
        """What the data window leaves out is zero, and what it has beyond the display window is cut."""
        spec, indices = self._spec, np.array(self._layer.indices)
        left, above = spec.x - spec.full_x, spec.y - spec.full_y
        values = np.zeros((bottom - top, spec.full_width, len(indices)), np.float32)
        (y0, y1), (x0, x1) = np.clip((above, above + spec.height), top, bottom).tolist(), self._columns(left)
        if y0 < y1 and x0 < x1:
            span = range(int(indices.min()), int(indices.max()) + 1)
            stored = self._input.rows(self._layer.part, y0 - above, y1 - above, span, self._dtype)[
                :, x0 - left : x1 - left
            ]
            values[y0 - top : y1 - top, x0:x1] = (
                stored if list(span) == list(indices) else stored[..., indices - span[0]]
            )
        return values

    def close(self) -> None:
        self._input.close()

    def _columns(self, left: int) -> tuple[int, int]:
        return max(left, 0), min(left + self._spec.width, self._spec.full_width)


def _layers(part: int, spec: Any) -> list[_Layer]:
    """Channels that share a prefix make a colour or a vector. Any that is left over is a grey layer of its own."""
    groups: dict[str, dict[str, int]] = {}
    for index, name in enumerate(spec.channelnames):
        prefix, _, last = name.rpartition(".")
        groups.setdefault(prefix, {})[_LONG_NAMES.get(last.upper(), last.upper())] = index
    part_name, layers = spec.get_string_attribute("name"), []
    for prefix, found in groups.items():
        name = prefix or part_name or _MAIN
        letters = next((group for group in _GROUPS if set(group) <= set(found)), "")
        if letters or len(found) == 1:
            indices = [found.pop(letter) for letter in letters or list(found)]
            channels = {1: "L", 2: "RG", 3: "RGB"}[len(indices)]
            if "A" in found and letters in ("RGB", "Y"):
                indices, channels = [*indices, found.pop("A")], channels + "A"
            layers.append(_Layer(name, part, indices, channels))
        layers += [_Layer(spec.channelnames[index], part, [index], "L") for index in found.values()]
    return layers


def _primaries(spec: Any) -> colour_spaces.Primaries:
    declared = spec.getattribute("chromaticities")
    if isinstance(declared, tuple) and len(declared) == 8:
        return known_primaries(declared)
    name = (spec.get_string_attribute("colorInteropID") or spec.get_string_attribute("oiio:ColorSpace")).lower()
    return next((primaries for word, primaries in _NAMED_PRIMARIES.items() if word in name), colour_spaces.REC_709)
