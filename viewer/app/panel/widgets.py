"""The pieces that the panel's pages share."""

from collections.abc import Sequence

import numpy as np
from slimgui import imgui

from viewer.app.letters import legible
from viewer.app.panel import theme
from viewer.app.panel.theme import Colour

_TOOLTIP_WIDTH = 300
_PLOT_HEIGHT = 40


def printable(words: str) -> str:
    """And have the font ready for them."""
    if not (words := legible(words)).isascii():
        theme.add_letters(words)
    return words


def room() -> float:
    """The width that is left in this row."""
    return imgui.get_content_region_avail()[0]


def paragraph(words: str, colour: Colour = theme.WHITE) -> None:
    imgui.push_text_wrap_pos(0)
    imgui.text_colored(colour, printable(words))
    imgui.pop_text_wrap_pos()


def items(parts: Sequence[str]) -> None:
    """A list, whose lines break within an item only if that is longer than a line."""
    first, *others = map(printable, parts)
    lines = [first]
    for part in others:
        joined = f"{lines[-1]}  {part}"
        lines[-1:] = [joined] if imgui.calc_text_size(joined)[0] <= room() else [lines[-1], part]
    paragraph("\n".join(lines))


def shortened(words: str, width: float) -> str:
    """Its middle goes, since the names of files often differ only at their ends."""
    shown = words = printable(words)
    kept = len(words)
    while kept > 2 and (length := imgui.calc_text_size(shown)[0]) > width:
        kept = max(min(kept - 1, int(kept * width / length)), 2)
        shown = f"{words[: (kept + 1) // 2]}\u2026{words[-(kept // 2) :]}"
    return shown


def label(words: str, width: float, colour: Colour = theme.WHITE, *tips: str) -> None:
    """It takes that width of a row of widgets. If it is cut short, its tooltip has all of it."""
    start, shown = imgui.get_cursor_pos_x(), shortened(words, width - 6)
    imgui.align_text_to_frame_padding()
    imgui.text_colored(colour, shown)
    if tips or shown != words:
        tooltip(*tips or (words,))
    imgui.same_line(start + width)


def tooltip(first: str, *details: str) -> None:
    """For the last widget, unless that is being dragged."""
    if not imgui.is_item_active() and imgui.begin_item_tooltip():
        imgui.push_text_wrap_pos(min(_TOOLTIP_WIDTH, imgui.get_io().display_size[0] - 20))
        imgui.text(printable(first))
        for words in filter(None, details):
            imgui.text_disabled(printable(words))
        imgui.pop_text_wrap_pos()
        imgui.end_tooltip()


def keycaps(signs: Sequence[str]) -> None:
    """Inside the right end of the row of the last widget."""
    (right, _), (_, top) = imgui.get_cursor_screen_pos(), imgui.get_item_rect_min()
    _keycaps(signs, right + room(), top)


def button(words: str, signs: Sequence[str], width: float, name: str = "") -> bool:
    """With its key on it. `name` tells it from another with the same words."""
    shown = shortened(words, width - 14 - sum(map(_keycap_width, signs)))
    imgui.push_style_var(imgui.StyleVar.BUTTON_TEXT_ALIGN, (0, 0.5))
    pressed = imgui.button(f"{shown}###{printable(name or words)}", (width, 0))
    imgui.pop_style_var()
    _keycaps(signs, imgui.get_item_rect_max()[0] - 3, imgui.get_item_rect_min()[1])
    return pressed


def plot(title: str, values: Sequence[float], colour: Colour, caption: str) -> None:
    """From zero up, with the newest value at the right."""
    imgui.text(title)
    imgui.same_line()
    imgui.text_colored(colour, shortened(caption, room()))
    (left, top), width, canvas = imgui.get_cursor_screen_pos(), room(), imgui.get_window_draw_list()
    imgui.dummy((width, _PLOT_HEIGHT))
    canvas.add_rect_filled((left, top), (left + width, top + _PLOT_HEIGHT), imgui.get_color_u32(theme.FIELD), 3)
    if values:
        heights = np.array([values[0], *values]) / (max(values) or 1) * (_PLOT_HEIGHT - 8)
        places = left + width - 2 - np.arange(len(heights))[::-1] * (width - 4) / len(values)
        points = np.column_stack([places, top + _PLOT_HEIGHT - 3 - heights]).astype(np.float32)
        canvas.add_polyline(points, imgui.get_color_u32(colour), imgui.DrawFlags.NONE, 1.5)


def _keycap_width(sign: str) -> float:
    return max(round(imgui.calc_text_size(sign)[0] * theme.SMALL_FONT_SIZE / theme.FONT_SIZE) + 8, 17)


def _keycaps(signs: Sequence[str], right: float, top: float) -> None:
    canvas, widths = imgui.get_window_draw_list(), [_keycap_width(sign) for sign in signs]
    imgui.push_font(None, theme.SMALL_FONT_SIZE)
    for sign, width in list(zip(signs, widths, strict=True))[::-1]:
        canvas.add_rect((right - width, top + 2), (right, top + 20), imgui.get_color_u32(theme.EDGE), 3)
        corner = (round(right - (width + imgui.calc_text_size(sign)[0]) / 2), top + 4)
        canvas.add_text(corner, imgui.get_color_u32(theme.AMBER), sign)
        right -= width + 2
    imgui.pop_font()
