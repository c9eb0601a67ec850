"""The panel's font, colours and spacing. Lengths are in points."""

from slimgui import imgui

from viewer.app import text
from viewer.app.letters import FontFile, font_for

Colour = tuple[float, float, float, float]

FONT_SIZE, SMALL_FONT_SIZE = 16.0, 14.0


def _colour(red: int, green: int, blue: int, alpha: int = 255) -> Colour:
    return red / 255, green / 255, blue / 255, alpha / 255


WHITE, AMBER, BLUE, RED = (_colour(*each) for each in (text.WHITE, text.AMBER, text.BLUE, text.RED))
DIM, GREEN, CARD = _colour(160, 169, 182), _colour(140, 220, 170), _colour(16, 19, 24, 225)
BACK, FIELD, EDGE = _colour(24, 28, 35), _colour(41, 47, 58), _colour(66, 74, 88)
_LIT, ACCENT, _BRIGHT = _colour(55, 63, 78), _colour(44, 96, 160), _colour(84, 150, 230)

_COLOURS = {
    WHITE: "TEXT INPUT_TEXT_CURSOR CHECK_MARK",
    DIM: "TEXT_DISABLED",
    BACK: "WINDOW_BG SCROLLBAR_BG TAB",
    _colour(33, 38, 48): "POPUP_BG",
    FIELD: "FRAME_BG BUTTON HEADER TAB_SELECTED",
    _LIT: "FRAME_BG_HOVERED FRAME_BG_ACTIVE BUTTON_HOVERED HEADER_HOVERED TAB_HOVERED",
    EDGE: "BORDER SEPARATOR SCROLLBAR_GRAB",
    ACCENT: "BUTTON_ACTIVE HEADER_ACTIVE CHECKBOX_SELECTED_BG TEXT_SELECTED_BG",
    _BRIGHT: "SLIDER_GRAB TAB_SELECTED_OVERLINE SCROLLBAR_GRAB_HOVERED SCROLLBAR_GRAB_ACTIVE",
    BLUE: "SLIDER_GRAB_ACTIVE",
}


_merged: set[FontFile] = set()  # with the font of the current context


def add_letters(words: str) -> None:
    """Those that our font lacks."""
    for file in {*filter(None, map(font_for, words))} - _merged:
        config = imgui.FontConfig()
        config.merge_mode, config.font_no = True, file.number
        imgui.get_io().fonts.add_font_from_memory_ttf(file.content, FONT_SIZE, config)
        _merged.add(file)


def install() -> None:
    """In the current context."""
    _merged.clear()
    imgui.get_io().fonts.add_font_from_memory_ttf(text.FONT.read_bytes(), FONT_SIZE)
    style = imgui.get_style()
    style.window_padding, style.frame_padding = (12, 8), (7, 3)
    style.item_spacing, style.item_inner_spacing = (6, 5), (6, 4)
    style.frame_rounding = style.grab_rounding = style.popup_rounding = style.tab_rounding = 3
    style.window_border_size, style.grab_min_size, style.scrollbar_size, style.indent_spacing = 0, 9, 12, 0
    for colour, names in _COLOURS.items():
        for name in names.split():
            style.colors[imgui.Col[name]] = colour
