"""What is drawn over the picture while the panel is open: a scale bar, a north arrow and the measured line."""

import math

import numpy as np
from slimgui import imgui

from viewer.app.inspector import Compass, Inspector, length, round_length
from viewer.app.panel import theme

_LONGEST_BAR, _ARROW, _MARGIN, _CARD_HEIGHT = 140, 13, 6, 44
_SHADE = (0.0, 0.0, 0.0, 0.75)
_FURTHEST = 1e5  # points: a line to a mark much further off the screen would be drawn askew


def draw(inspector: Inspector, scale: float, top: float) -> None:
    """`top` is where the right margin is free of labels."""
    if inspector.compass:
        _compass(inspector.compass, scale, top)
    canvas, marks = imgui.get_background_draw_list(), np.reshape(inspector.marks_on_screen(), (-1, 2)) / scale
    ends = [(x, y) for x, y in marks.tolist() if math.hypot(x, y) < _FURTHEST]
    for colour, thickness in ((imgui.get_color_u32(_SHADE), 4), (imgui.get_color_u32(theme.AMBER), 2)):
        if len(ends) == 2:
            canvas.add_line(ends[0], ends[1], colour, thickness)
        for end in ends:
            canvas.add_circle_filled(end, 2 + thickness, colour)
    if len(ends) == 2:
        width, height = imgui.calc_text_size(inspector.distance)
        x = round(min(ends[1][0] + 14, imgui.get_io().display_size[0] - width - 10))
        y = round(ends[1][1] + (12 if ends[1][1] > ends[0][1] else -12 - height))
        canvas.add_rect_filled((x - 6, y - 3), (x + width + 6, y + height + 3), imgui.get_color_u32(theme.CARD), 3)
        canvas.add_text((x, y), imgui.get_color_u32(theme.AMBER), inspector.distance)


def _compass(compass: Compass, scale: float, top: float) -> None:
    """In perspective a scale holds at one distance only, so a small cross shows where it was taken."""
    canvas, white = imgui.get_background_draw_list(), imgui.get_color_u32(theme.WHITE)
    metres = round_length(_LONGEST_BAR * scale * compass.metres)
    bar, right = metres / compass.metres / scale, imgui.get_io().display_size[0] - _MARGIN
    left, base = right - _LONGEST_BAR - 2 * _ARROW - 56, top + _CARD_HEIGHT - 10
    canvas.add_rect_filled((left, top), (right, top + _CARD_HEIGHT), imgui.get_color_u32(theme.CARD), 3)
    start = left + 12
    canvas.add_text((start, top + 7), white, length(metres))
    canvas.add_rect_filled((start, base - 2), (start + bar, base), white)
    for x in (start, start + bar - 1.5):
        canvas.add_rect_filled((x, base - 8), (x + 1.5, base), white)

    middle = np.array([right - _ARROW - 10, top + _CARD_HEIGHT / 2])
    north = np.array([math.sin(compass.north), -math.cos(compass.north)]) * _ARROW
    for hand, colour in ((1, theme.WHITE), (-1, theme.DIM)):
        wing = middle - 0.8 * north + hand * 0.6 * np.array([north[1], -north[0]])
        tip, notch, wing = (tuple(each.tolist()) for each in (middle + north, middle - 0.35 * north, wing))
        canvas.add_triangle_filled(
            *((tip, notch, wing) if hand > 0 else (tip, wing, notch)), imgui.get_color_u32(colour)
        )
    canvas.add_text((middle[0] - _ARROW - 15, middle[1] - 8), white, "N")

    x, y = (round(each / scale) for each in compass.place)
    for colour, half in ((_SHADE, 2), (theme.WHITE, 1)):
        for across, down in ((half + 4, half), (half, half + 4)):
            canvas.add_rect_filled((x - across, y - down), (x + across, y + down), imgui.get_color_u32(colour))
