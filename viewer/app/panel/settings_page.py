"""A row for each setting that applies to the scene, made from its declaration."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from slimgui import imgui

from viewer.app import keys
from viewer.app.panel import theme, widgets
from viewer.app.panel.edits import Edits, is_live
from viewer.app.viewport import Viewport
from viewer.core.settings import Setting, Settings
from viewer.scene.scene import Scene
from viewer.scene.settings import DECLARED

_KEYS_WIDTH, _FIELD_WIDTH, _LABEL_SHARE = 42, 62, 0.36
_LINEAR_RANGE = 400
"""A slider whose ends are further apart is logarithmic, as is one whose keys multiply."""
_ELSEWHERE = ("layers",)


def sections(scene: Scene) -> dict[str, list[Setting]]:
    """A secret is never shown."""
    found: dict[str, list[Setting]] = {}
    for setting in DECLARED:
        if keys.applies(setting, scene) and not setting.secret and setting.name not in _ELSEWHERE:
            found.setdefault(keys.section_of(setting), []).append(setting)
    return found


class SettingsPage:
    def __init__(self, viewport: Viewport, edits: Edits) -> None:
        self._viewport, self._edits, self._sections = viewport, edits, sections(viewport.scene)
        self._defaults = Settings(DECLARED).over(viewport.scene.defaults)
        self._typed: dict[str, str] = {}

    def lay_out(self, side: int, layout: Mapping[str, str]) -> None:
        values = self._edits.settings(self._viewport, side)
        for title, settings in self._sections.items():
            if not imgui.collapsing_header(title, flags=imgui.TreeNodeFlags.DEFAULT_OPEN)[0]:
                continue
            for setting in filter(is_live, settings):
                self._row(setting, values[setting.name], side, layout)
            opening = [setting for setting in settings if not is_live(setting)]
            imgui.push_style_color(imgui.Col.TEXT, theme.DIM)
            unfolded = opening and imgui.tree_node(f"{len(opening)} more, which reopen the scene###more {title}")
            imgui.pop_style_color()
            if unfolded:
                for setting in opening:
                    self._row(setting, values[setting.name], side, layout)
                imgui.tree_pop()

    def _row(self, setting: Setting, value: Any, side: int, layout: Mapping[str, str]) -> None:
        width, default = widgets.room(), self._defaults[setting.name]
        if not imgui.is_rect_visible((width, imgui.get_frame_height())) and setting.name not in self._typed:
            imgui.dummy((width, imgui.get_frame_height()))
            return
        tips = (
            setting.help[0].upper() + setting.help[1:],
            f"{setting.name}, by default {keys.format_value(default) or 'empty'}",
        )
        widgets.label(keys.brief(setting), _LABEL_SHARE * width, theme.WHITE if value == default else theme.BLUE, *tips)
        imgui.begin_group()
        self._control(setting, value, lambda new: self._edits.set(setting, new, side))
        imgui.end_group()
        widgets.tooltip(*tips)
        if setting.keys:
            widgets.keycaps(keys.BY_ACTION[setting.name].labels({**layout, **keys.ARROWS}))

    def _control(self, setting: Setting, value: Any, give: Callable[[object], None]) -> None:
        name, width = f"##{setting.name}", max(widgets.room() - _KEYS_WIDTH, _FIELD_WIDTH)
        if isinstance(setting.default, bool):
            if imgui.checkbox(name, value)[0]:
                give(not value)
        elif setting.choices:
            options = keys.options(setting, self._viewport.scene) or setting.choices[:1]
            _menu(name, value if value in options else options[0], options, width, give)
        else:
            ends = setting.span or (setting.low, setting.high)
            beside = width - _FIELD_WIDTH - 4
            if setting.cycle and beside > 20:
                _menu(name, value, setting.cycle, beside, give)
            elif is_live(setting) and math.isfinite(ends[1] - ends[0]) and beside > 20:
                self._slider(setting, value, ends, beside, give)
            else:
                return self._field(setting.name, value, width, give)
            imgui.same_line(spacing=4)
            self._field(setting.name, value, _FIELD_WIDTH, give)

    def _slider(
        self, setting: Setting, value: float, ends: tuple[float, float], width: float, give: Callable[[object], None]
    ) -> None:
        # The slider runs from 0 to 1, as ImGui's own logarithmic scale needs a printed precision.
        low, high = ends
        least = (low or high * 1e-4) if setting.factor or high - low > _LINEAR_RANGE else 0
        share = math.log(max(value, least) / least, high / least) if least else (value - low) / (high - low)
        imgui.set_next_item_width(width)
        moved, share = imgui.slider_float(f"##{setting.name}", share, 0, 1, "", imgui.SliderFlags.NO_INPUT)
        if moved:
            exact = low if not share else least * (high / least) ** share if least else low + share * (high - low)
            digits = 1 - math.floor(math.log10(exact or 1)) if least else 2 - math.floor(math.log10(high - low))
            new = round(exact) if isinstance(setting.default, int) else round(exact, digits) + 0.0
            if (new := min(max(new, low), high)) != value:
                give(new)
                self._edits.dragged = True

    def _field(self, name: str, value: Any, width: float, give: Callable[[object], None]) -> None:
        """What is typed counts once Enter is pressed, or the field is left."""
        shown = _fitted(value, width - 10)
        imgui.set_next_item_width(width)
        changed, typed = imgui.input_text(f"##{name} typed", shown, imgui.InputTextFlags.AUTO_SELECT_ALL)
        if changed or imgui.is_item_activated():
            self._typed[name] = typed
        if not imgui.is_item_active() and (typed := self._typed.pop(name, shown)) != shown:
            give(typed)


def _fitted(value: object, width: float) -> str:
    """A number loses its last digits, and not its magnitude."""
    shown = widgets.printable(keys.format_value(value))
    for decimals in (2, 1, 0):
        if isinstance(value, int | float) and imgui.calc_text_size(shown)[0] > width:
            digits, power = f"{value:.{decimals}e}".split("e")
            shown = f"{float(digits):g}e{int(power)}"
    return shown


def _menu(name: str, value: Any, options: Sequence[Any], width: float, give: Callable[[object], None]) -> None:
    imgui.set_next_item_width(width)
    if imgui.begin_combo(name, keys.format_value(value), imgui.ComboFlags.HEIGHT_LARGE):
        for option in options:
            if imgui.selectable(keys.format_value(option), option == value)[0] and option != value:
                give(option)
        imgui.end_combo()
