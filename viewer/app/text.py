"""Words as RGBA pictures: light on a dark card, so that they read over anything, and never scaled."""

import io
from dataclasses import dataclass
from functools import lru_cache
from itertools import accumulate, groupby

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from viewer.app.letters import FontFile, font_for, legible
from viewer.core.arrays import Array
from viewer.core.resources import ASSETS

Colour = tuple[int, int, int, int]

FONT = ASSETS / "fonts" / "Inter.otf"

WHITE: Colour = (240, 242, 245, 255)
GREY: Colour = (185, 192, 202, 255)
AMBER: Colour = (255, 208, 110, 255)
BLUE: Colour = (140, 200, 255, 255)
RED: Colour = (255, 160, 150, 255)
CARD: Colour = (16, 19, 24, 220)
_TABLE: Colour = (16, 19, 24, 238)
_BUTTON: Colour = (44, 96, 160, 255)

_MIN_FONT_SIZE = 9
_TABLE_SHARE = 0.3  # of the height that the help may take, where the window is wide enough
_MARGIN = 2  # for letters that overhang their advance


@dataclass(frozen=True)
class Row:
    """A line of the help. One with no keys is a heading."""

    keys: str
    help: str
    value: str = ""

    @property
    def cells(self) -> tuple[str, str, str]:
        return self.keys, self.help if self.keys else self.help.upper(), self.value


@lru_cache(maxsize=32)
def card(text: str, size: int, widest: int, colour: Colour = WHITE, share: float | None = None) -> Array:
    """Text of `size` pixels, wrapped to fit `widest`, with a progress bar under it if there is a `share`."""
    pad, line_height = size // 2, _line_height(size)
    lines = [line for paragraph in text.split("\n") for line in _wrap(paragraph, size, widest - 2 * pad)]
    width = max(length(line, size) for line in lines)
    if share is not None:
        width = max(width, min(22 * size, widest - 2 * pad))
    bottom = pad // 2 + line_height * len(lines)
    image = Image.new("RGBA", (width + 2 * pad, bottom + (pad // 2 if share is None else 2 * pad)), CARD)
    for number, line in enumerate(lines):
        write(image, (pad, pad // 2 + number * line_height), line, size, colour)
    if share is not None:
        for reach, fill in ((width, (70, 76, 86, 255)), (round(width * share), BLUE)):
            image.paste(fill, (pad, bottom + pad // 2, pad + reach, bottom + pad))
    return np.asarray(image)


@lru_cache(maxsize=4)
def button(label: str, size: int) -> Array:
    """Three bars and a label, as tall as a card of one line."""
    pad, thickness = size // 2, max(round(size / 7), 1)
    height, after = _line_height(size) + pad // 2 * 2, 2 * pad + size
    image = Image.new("RGBA", (after + (length(label, size) + pad if label else 0), height), _BUTTON)
    for row in (-2, 0, 2):
        top = (height - thickness) // 2 + row * thickness
        image.paste(WHITE, (pad, top, pad + size, top + thickness))
    write(image, (after, pad // 2), label, size, WHITE)
    return np.asarray(image)


@lru_cache(maxsize=4)
def card_with_button(label: str, text: str, size: int, widest: int) -> Array:
    """The button is at its bottom left. They are one picture, since each costs a software driver time in flight."""
    first = button(label, size)
    second = card(text, size, max(widest - first.shape[1], 4 * size))
    return np.hstack([np.pad(first, ((len(second) - len(first), 0), (0, 0), (0, 0))), second])


@lru_cache(maxsize=2)
def table(rows: tuple[Row, ...], size: int, space: tuple[int, int]) -> Array:
    """Rows in short columns across `space`. If they do not fit, the columns are longer, and then the type smaller."""
    lengths = {cell: length(cell, size) for row in rows for cell in row.cells}
    for fitted, height in _table_shapes(rows, size, space[1]):
        columns = _columns(rows, height)
        if sum(sum(_widths(column, lengths, size)) for column in columns) * fitted / size + 2 * fitted <= space[0]:
            break
    lengths = {cell: length(cell, fitted) for cell in lengths}
    widths = [_widths(column, lengths, fitted) for column in columns]
    width = sum(map(sum, widths)) + fitted
    line_height = _line_height(fitted)
    image, left = Image.new("RGBA", (width, max(map(len, columns)) * line_height + fitted), _TABLE), fitted
    for column, (keys, words, values) in zip(columns, widths, strict=True):
        for number, row in enumerate(column):
            cells = [(0, row.keys, AMBER), (keys, row.help, WHITE), (keys + words, row.value, BLUE)]
            for x, text, colour in cells if row.keys else [(0, row.cells[1], GREY)]:
                write(image, (left + x, fitted // 2 + number * line_height), text, fitted, colour)
        left += keys + words + values
    return np.asarray(image)


def _table_shapes(rows: tuple[Row, ...], size: int, tallest: int) -> list[tuple[int, int]]:
    """Sizes of type with numbers of rows, from the best."""
    shapes = []
    longest = int(np.diff([0, *(number for number, row in enumerate(rows) if not row.keys), len(rows)]).max())
    for fitted in range(size, min(size, _MIN_FONT_SIZE) - 1, -1):
        most = max((tallest - fitted) // _line_height(fitted), 3)
        fewest = min(max(int(most * _TABLE_SHARE), longest), most)
        shapes += [(fitted, height) for height in range(fewest, most + 1)]
    return shapes


def _columns(rows: tuple[Row, ...], height: int) -> list[tuple[Row, ...]]:
    """A section that a column could hold is not broken, and no column ends on a heading."""
    columns: list[tuple[Row, ...]] = []
    while rows:
        starts = [number for number, row in enumerate((*rows, Row("", ""))) if not row.keys and 0 < number <= height]
        columns.append(rows[: max(starts, default=height)])
        rows = rows[len(columns[-1]) :]
    return columns


def _widths(column: tuple[Row, ...], lengths: dict[str, int], size: int) -> list[int]:
    """Of the keys, the words and the values, each with the gap after it. A heading spans them all."""
    cells = zip(("", "", ""), *(row.cells for row in column if row.keys), strict=True)
    keys, words, values = (max(lengths.get(cell, 0) for cell in texts) + size * 2 // 3 for texts in cells)
    heading = max((lengths[row.cells[1]] for row in column if not row.keys), default=0)
    return [keys, words, max(values, heading - keys - words) + size]


def write(image: Image.Image, corner: tuple[int, int], line: str, size: int, colour: Colour) -> None:
    x, y = corner
    for word in line.split(" "):
        mask, advance = _word_mask(word, size)
        image.paste(colour, (x - _MARGIN, y), mask)
        x += advance + _space(size)


@lru_cache(maxsize=1024)
def _word_mask(word: str, size: int) -> tuple[Image.Image, int]:
    """A word's coverage and its advance. Most words outlast the line that they are in, so few are ever drawn."""
    runs = [("".join(run), _font(size, file)) for file, run in groupby(legible(word), font_for)]
    starts = [0, *accumulate(round(font.getlength(run)) for run, font in runs)]
    mask = Image.new("L", (starts[-1] + 2 * _MARGIN, _line_height(size)))
    for (run, font), start in zip(runs, starts, strict=False):
        ImageDraw.Draw(mask).text((_MARGIN + start, size), run, 255, font, anchor="ls")
    return mask, starts[-1]


@lru_cache(maxsize=8)
def _font(size: int, other: FontFile | None) -> ImageFont.FreeTypeFont:
    content, number = other or (FONT.read_bytes(), 0)
    return ImageFont.truetype(io.BytesIO(content), size, number, layout_engine=ImageFont.Layout.BASIC)


def length(line: str, size: int) -> int:
    return sum(_word_mask(word, size)[1] + _space(size) for word in line.split(" ")) - _space(size)


def _space(size: int) -> int:
    """Wider than the font's own, in which small words run together."""
    return round(size * 0.33)


def _line_height(size: int) -> int:
    return round(size * 1.4)


def _wrap(text: str, size: int, widest: int) -> list[str]:
    """Break between fields, at spaces, or inside a word that is too long for a line, as a path may be."""
    lines = []
    while len(text) > 1 and (whole := length(text, size)) > widest:
        end = max(len(text) * widest // whole, 1)
        while end > 1 and length(text[:end], size) > widest:
            end -= 1
        end = next((place for sign in ("  |", " ") if (place := text.rfind(sign, 0, end + len(sign))) > 0), end)
        lines.append(text[:end].rstrip(" |"))
        text = text[end:].lstrip(" |")
    return [*lines, text]
