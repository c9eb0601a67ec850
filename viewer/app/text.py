"""Words as RGBA pictures: light on a dark card, so that they read over anything, and never scaled."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from PIL import Image, ImageDraw

from viewer.core.arrays import Array
from viewer.core.fonts import choose_font

Colour = tuple[int, int, int, int]

WHITE: Colour = (240, 242, 245, 255)
GREY: Colour = (185, 192, 202, 255)
AMBER: Colour = (255, 208, 110, 255)
BLUE: Colour = (140, 200, 255, 255)
RED: Colour = (255, 160, 150, 255)
_CARD: Colour = (16, 19, 24, 220)
_TABLE: Colour = (16, 19, 24, 238)

_MIN_FONT_SIZE = 9
_MARGIN = 2  # for letters that overhang their advance


@dataclass(frozen=True)
class Row:
    """A line of the help. One with no keys is a heading."""

    keys: str
    help: str
    value: str = ""


@lru_cache(maxsize=32)
def card(text: str, size: int, widest: int, colour: Colour = WHITE, share: float | None = None) -> Array:
    """Text of `size` pixels, wrapped to fit `widest`, with a progress bar under it if there is a `share`."""
    pad, line_height = size // 2, _line_height(size)
    lines = [line for paragraph in text.split("\n") for line in _wrap(paragraph, size, widest - 2 * pad)]
    width = max(_length(line, size) for line in lines)
    if share is not None:
        width = max(width, min(22 * size, widest - 2 * pad))
    bottom = pad // 2 + line_height * len(lines)
    image = Image.new("RGBA", (width + 2 * pad, bottom + (pad // 2 if share is None else 2 * pad)), _CARD)
    for number, line in enumerate(lines):
        _write(image, (pad, pad // 2 + number * line_height), line, size, colour)
    if share is not None:
        for length, fill in ((width, (70, 76, 86, 255)), (round(width * share), BLUE)):
            image.paste(fill, (pad, bottom + pad // 2, pad + length, bottom + pad))
    return np.asarray(image)


@lru_cache(maxsize=2)
def table(rows: tuple[Row, ...], size: int, space: tuple[int, int]) -> Array:
    """Rows in as many columns as they need, in the largest type up to `size` that fits `space`."""
    for fitted in range(size, min(size, _MIN_FONT_SIZE) - 1, -1):
        columns = _columns(rows, max((space[1] - fitted) // _line_height(fitted), 3))
        widths = [_widths(column, fitted) for column in columns]
        if (width := sum(map(sum, widths)) + fitted) <= space[0]:
            break
    line_height = _line_height(fitted)
    image, left = Image.new("RGBA", (width, max(map(len, columns)) * line_height + fitted), _TABLE), fitted
    for column, (keys, words, values) in zip(columns, widths, strict=True):
        for number, row in enumerate(column):
            cells = [(0, row.keys, AMBER), (keys, row.help, WHITE), (keys + words, row.value, BLUE)]
            for x, text, colour in cells if row.keys else [(0, row.help.upper(), GREY)]:
                _write(image, (left + x, fitted // 2 + number * line_height), text, fitted, colour)
        left += keys + words + values
    return np.asarray(image)


def _columns(rows: tuple[Row, ...], height: int) -> list[tuple[Row, ...]]:
    """No column ends on a heading."""
    columns = []
    while rows:
        count = height - 1 if len(rows) > height and not rows[height - 1].keys else height
        columns.append(rows[:count])
        rows = rows[count:]
    return columns


def _widths(column: tuple[Row, ...], size: int) -> list[int]:
    cells = zip(*((row.keys, row.help, row.value) for row in column), strict=True)
    return [max(_length(text, size) for text in texts) + size for texts in cells]


def _write(image: Image.Image, corner: tuple[int, int], line: str, size: int, colour: Colour) -> None:
    x, y = corner
    for word in line.split(" "):
        mask, advance = _word_mask(word, size)
        image.paste(colour, (x - _MARGIN, y), mask)
        x += advance + _space(size)


@lru_cache(maxsize=1024)
def _word_mask(word: str, size: int) -> tuple[Image.Image, int]:
    """A word's coverage and its advance. Most words outlast the line that they are in, so few are ever drawn."""
    word, font = choose_font(word, size)
    advance = round(font.getlength(word))
    mask = Image.new("L", (advance + 2 * _MARGIN, _line_height(size)))
    ImageDraw.Draw(mask).text((_MARGIN, size), word, 255, font, anchor="ls")
    return mask, advance


def _length(line: str, size: int) -> int:
    return sum(_word_mask(word, size)[1] + _space(size) for word in line.split(" ")) - _space(size)


def _space(size: int) -> int:
    """Wider than the font's own, in which small words run together."""
    return round(size * 0.36)


def _line_height(size: int) -> int:
    return round(size * 1.35)


def _wrap(text: str, size: int, widest: int) -> list[str]:
    """Break at spaces, or inside a word that is too long for a line, as a path may be."""
    lines = []
    while len(text) > 1 and (length := _length(text, size)) > widest:
        end = max(len(text) * widest // length, 1)
        while end > 1 and _length(text[:end], size) > widest:
            end -= 1
        space = text.rfind(" ", 0, end + 1)
        end = space if space > 0 else end
        lines.append(text[:end].rstrip(" |"))
        text = text[end:].lstrip(" |")
    return [*lines, text]
