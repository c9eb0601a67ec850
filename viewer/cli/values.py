"""Parsers for the values of options."""

import argparse
import math
import re
from collections.abc import Callable
from fractions import Fraction


def size(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d{1,9})[xX](\d{1,9})", text.strip())
    if not found or not int(found[1]) or not int(found[2]):
        raise argparse.ArgumentTypeError(f"{text} is not a size such as 1280x720")
    return int(found[1]), int(found[2])


def numbers(count: int) -> Callable[[str], tuple[float, ...]]:
    def parse(text: str) -> tuple[float, ...]:
        try:
            values = tuple(float(part) for part in text.split(","))
        except ValueError:
            values = ()
        if len(values) != count or not all(map(math.isfinite, values)):
            raise argparse.ArgumentTypeError(f"{text} is not {count} numbers with commas between them")
        return values

    return parse


def positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"{text} is not a whole number above 0")
    return int(text)


def share(text: str) -> float:
    if not 0 <= (value := float(text)) <= 1:
        raise argparse.ArgumentTypeError(f"{text} is not between 0 and 1")
    return value


def fraction(text: str) -> float:
    try:
        value = float(Fraction(text)) if len(text) < 40 and "e" not in text.lower() else float(text)
    except (ValueError, ZeroDivisionError):
        value = math.nan
    if not 0 < value <= 1:
        raise argparse.ArgumentTypeError(f"{text} is not a share above 0 and up to 1, such as 0.25 or 1/16")
    return value


def assignment(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    # What follows the key may be a secret, with an = of its own.
    key, *rest = re.split(r"[\s:,;]", name.strip(), maxsplit=1)
    if rest or not equals:
        raise argparse.ArgumentTypeError(f"{key}{'...' if rest else ''} is not KEY=VALUE")
    return name.strip(), value
