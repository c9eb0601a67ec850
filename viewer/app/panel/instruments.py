"""What is drawn over the picture while the panel is open: the measured line, and a cross where the scale holds."""

import math

import numpy as np
from slimgui import imgui

from viewer.app.inspector import Inspector
from viewer.app.panel import theme
from viewer.app.scale_bar import Compass

_SHADE = (0.0, 0.0, 0.0, 0.75)
_FURTHEST = 1e5  # points: a line to a mark much further off the screen would be drawn askew


def draw(inspector: Inspector, compass: Compass | None, scale: float) -> None:
    if compass:
        _cross(*(round(each / scale) for each in compass.place))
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


def _cross(x: int, y: int) -> None:
    canvas = imgui.get_background_draw_list()
    for colour, half in ((_SHADE, 2), (theme.WHITE, 1)):
        for across, down in ((half + 4, half), (half, half + 4)):
            canvas.add_rect_filled((x - across, y - down), (x + across, y + down), imgui.get_color_u32(colour))
