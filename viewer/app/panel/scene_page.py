"""The inspector, and the scene's layers and cameras."""

from collections.abc import Mapping
from functools import partial

from slimgui import imgui

from viewer.app import commands, keys
from viewer.app.inspector import Inspector
from viewer.app.panel import theme, widgets
from viewer.app.panel.edits import Edits
from viewer.app.state import AppState
from viewer.core.settings import Settings
from viewer.render.layers import Layer

_LABEL_SHARE, _SLIDER_SHARE = 0.3, 0.32
_LEAST_FACTS = 6
_OPACITY_STEP = 5  # per cent: each change of a raster's opacity has its tiles composed again


class ScenePage:
    def __init__(self, app: AppState, inspector: Inspector, edits: Edits) -> None:
        self._app, self._inspector, self._viewport, self._edits = app, inspector, inspector.viewport, edits
        self._layers = self._viewport.scene.layers[::-1]
        self._facts_height = 0.0

    def lay_out(self, side: int, layout: Mapping[str, str]) -> None:
        if not self._app.previewing and _section("Inspector"):
            self._facts()
        if self._layers and _section("Layers"):
            settings = self._edits.settings(self._viewport, side)
            for layer in self._layers:
                self._layer(layer, settings)
        if _section("Cameras"):
            self._cameras(layout)

    def _facts(self) -> None:
        """Their space only grows, so that what lies below does not jump about."""
        inspector, top, width = self._inspector, imgui.get_cursor_pos_y(), _LABEL_SHARE * widgets.room()
        facts = inspector.facts()
        imgui.push_style_var(imgui.StyleVar.FRAME_PADDING, (0, 0))
        imgui.push_style_var(imgui.StyleVar.ITEM_SPACING, (6, 3))
        for name, words in facts.items():
            widgets.label(name, width, theme.DIM)
            widgets.items(words.split("  "))
        if not facts:
            widgets.paragraph("Point at something in the picture.", theme.DIM)
        widgets.label("Distance", width, theme.DIM)
        hint = "click the other end" if inspector.marks else "click two points"
        widgets.paragraph(inspector.distance or hint, theme.AMBER if inspector.marks else theme.DIM)
        used, least = imgui.get_cursor_pos_y() - top, _LEAST_FACTS * imgui.get_text_line_height_with_spacing()
        self._facts_height = max(self._facts_height, used, least)
        imgui.dummy((0, self._facts_height - used))
        imgui.pop_style_var(2)

    def _layer(self, layer: Layer, settings: Settings) -> None:
        name, width = widgets.printable(layer.name), widgets.room()
        if not imgui.is_rect_visible((width, imgui.get_frame_height())):
            imgui.dummy((width, imgui.get_frame_height()))
            return
        state = layer.state(settings)
        if imgui.checkbox(f"##show {name}", state.visible)[0]:
            self._edits.change(layer.changed(settings, visible=not state.visible))
        imgui.same_line()
        colour = theme.WHITE if state.visible else theme.DIM
        widgets.label(name, widgets.room() - _SLIDER_SHARE * width, colour, name, layer.kind)
        if not layer.fades:
            imgui.text_disabled(layer.kind if layer.kind != name else "")
            return
        imgui.set_next_item_width(-1)
        imgui.push_style_color(imgui.Col.SLIDER_GRAB, theme.ACCENT)
        before = round(state.opacity * 100)
        moved, percent = imgui.slider_int(f"##opacity {name}", before, 0, 100, "%d%%", imgui.SliderFlags.NO_INPUT)
        imgui.pop_style_color()
        widgets.tooltip("Opacity")
        if moved and (percent := round(percent / _OPACITY_STEP) * _OPACITY_STEP) != before:
            self._edits.change(layer.changed(settings, opacity=percent / 100))
            self._edits.dragged = True

    def _cameras(self, layout: Mapping[str, str]) -> None:
        app, viewport, half = self._app, self._viewport, (widgets.room() - 6) / 2
        if widgets.button("First view", keys.BY_ACTION["reset"].labels(layout), half):
            self._edits.press("reset")
        imgui.same_line()
        if widgets.button("Stop the tour" if app.tour else "Tour", keys.BY_ACTION["tour"].labels(layout), half, "Tour"):
            self._edits.press("tour")
        for number, (name, camera) in enumerate(viewport.scene.cameras.items()):
            if number % 2:
                imgui.same_line()
            imgui.push_style_color(
                imgui.Col.BUTTON, theme.ACCENT if camera == viewport.controller.camera else theme.FIELD
            )
            if widgets.button(name, "1234567890"[number : number + 1], half, f"camera {number}"):
                self._edits.do(partial(commands.go, app, camera=camera))
            imgui.pop_style_color()


def _section(title: str) -> bool:
    return imgui.collapsing_header(title, flags=imgui.TreeNodeFlags.DEFAULT_OPEN)[0]
