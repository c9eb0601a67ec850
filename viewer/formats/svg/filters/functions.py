"""The `filter` property's list, and CSS's filter functions as the primitives that define them."""

import math

import numpy as np
import tinycss2

from viewer.formats.svg.context import Context
from viewer.formats.svg.css import addresses
from viewer.formats.svg.filters import writer
from viewer.formats.svg.filters.graph import BLUR_REACH, SOURCE, Primitive, shadow
from viewer.formats.svg.properties import PROPERTIES, Link
from viewer.formats.svg.values import parse_angle, parse_length

_SEPIA = np.array([(0.393, 0.769, 0.189), (0.349, 0.686, 0.168), (0.272, 0.534, 0.131)])


def parse_filters(text: str, context: Context) -> list[Link | tuple[Primitive, float]]:
    """Links, and each function with how far it spreads its source. Raises ValueError if any is malformed."""
    found: list[Link | tuple[Primitive, float]] = []
    for token in tinycss2.parse_component_value_list(text, skip_comments=True):
        if token.type == "url" or (token.type == "function" and token.lower_name == "url"):
            found.append(Link(next(addresses([token]), "")))
        elif token.type == "function":
            words = [each.serialize() for each in token.arguments if each.type != "whitespace"]
            found.append(_function(token.lower_name, words, context))
        elif token.type != "whitespace":
            raise ValueError(text)
    return found


def _function(name: str, words: list[str], context: Context) -> tuple[Primitive, float]:
    if name == "drop-shadow":
        return _drop_shadow(words, context)
    if len(words) > 1:
        raise ValueError(name)
    if name == "blur":
        deviation = _length(words[0], context) if words else 0.0
        if deviation < 0:
            raise ValueError(name)
        return Primitive("feGaussianBlur", (SOURCE,), {"stdDeviation": str(deviation)}), BLUR_REACH * deviation
    if name == "hue-rotate":
        if words and not words[0][-1].isalpha() and float(words[0]):  # In CSS only 0 may have no unit.
            raise ValueError(name)
        return _colour_matrix("hueRotate", parse_angle(words[0]) if words else 0.0)
    amount = 1.0 if not words else float(words[0][:-1]) / 100 if words[0].endswith("%") else float(words[0])
    if not 0 <= amount < math.inf:
        raise ValueError(name)
    share, matrix = min(amount, 1.0), np.eye(4, 5)
    match name:
        case "saturate" | "grayscale":
            return _colour_matrix("saturate", amount if name == "saturate" else 1 - share)
        case "sepia":
            matrix[:3, :3] += share * (_SEPIA - np.eye(3))
        case "opacity":
            matrix[3, 3] = share
        case "invert" | "brightness" | "contrast":
            lines = {
                "invert": (1 - 2 * share, share),
                "brightness": (amount, 0),
                "contrast": (amount, (1 - amount) / 2),
            }
            matrix[:3, :3] *= lines[name][0]
            matrix[:3, 4] = lines[name][1]
        case _:
            raise ValueError(name)
    return _colour_matrix("matrix", *matrix.ravel())


def _colour_matrix(kind: str, *values: float) -> tuple[Primitive, float]:
    return Primitive("feColorMatrix", (SOURCE,), {"type": kind, "values": writer.numbers(*values)}), 0.0


def _length(word: str, context: Context) -> float:
    if (length := parse_length(word)).unit == "%":
        raise ValueError(word)
    return context.resolve(length)


def _drop_shadow(words: list[str], context: Context) -> tuple[Primitive, float]:
    """The colour comes first or last, if at all."""
    colour = context.style["color"]
    for end in (0, -1):
        if words and words[end][0] not in "0123456789+-.":
            colour = context.style.colour(PROPERTIES["color"].parse(words.pop(end)))
            break
    dx, dy, deviation = [_length(word, context) for word in words] + [0.0] * (len(words) == 2)
    if deviation < 0:
        raise ValueError(deviation)
    parameters = {"dx": str(dx), "dy": str(dy), "stdDeviation": str(deviation)}
    flood = writer.colour(colour, "flood-color", "flood-opacity")
    return shadow(SOURCE, parameters, flood), max(abs(dx), abs(dy)) + BLUR_REACH * deviation
