"""The panel's layout: a title, three pages that scroll, and the buttons that save."""

import statistics
from collections import deque
from collections.abc import Mapping

import psutil
from slimgui import imgui

from viewer.app import keys
from viewer.app.inspector import Inspector
from viewer.app.panel import instruments, theme, widgets
from viewer.app.panel.edits import Edits
from viewer.app.panel.scene_page import ScenePage
from viewer.app.panel.settings_page import SettingsPage
from viewer.app.state import PLOTTED, AppState
from viewer.app.viewport import Viewport

_FIXED = imgui.WindowFlags.NO_DECORATION | imgui.WindowFlags.NO_MOVE | imgui.WindowFlags.NO_SCROLL_WITH_MOUSE
_SAVING = (("Save scene", "save"), ("Add to suite", "record"))


class Pages:
    """Of one scene."""

    def __init__(self, app: AppState, viewport: Viewport, edits: Edits) -> None:
        self._app, self.viewport, self._edits = app, viewport, edits
        self.inspector = Inspector(viewport, app.window.wake)
        self._scene, self._settings = ScenePage(app, self.inspector, edits), SettingsPage(viewport, edits)
        self._process = psutil.Process()
        self._memory: deque[tuple[float, float]] = deque(maxlen=PLOTTED)

    @property
    def side(self) -> int:
        """That of a split screen which the settings are of."""
        return self._edits.side * self.viewport.split.on

    def sample_memory(self) -> None:
        self._memory.append((self._process.memory_info().rss / 2**20, self.viewport.renderer.gpu.bytes / 2**20))

    def lay_out(self, width: float) -> None:
        app, layout = self._app, self._app.window.layout
        imgui.set_next_window_pos((0, 0))
        imgui.set_next_window_size((width, imgui.get_io().display_size[1]))
        imgui.begin("panel", flags=_FIXED)
        self._title(layout)
        if self.viewport.split.on:
            self._sides()
        if imgui.begin_tab_bar("pages"):
            self._pages(layout)
            imgui.end_tab_bar()
        half = (widgets.room() - 6) / 2
        for words, action in _SAVING:
            if widgets.button(words, keys.BY_ACTION[action].labels(layout), half):
                self._edits.press(action)
            widgets.tooltip(keys.BY_ACTION[action].help.capitalize())
            imgui.same_line()
        imgui.end()
        instruments.draw(self.inspector, app.compass, app.window.scale)

    def _title(self, layout: Mapping[str, str]) -> None:
        scene = self.viewport.scene
        widgets.label(scene.name, widgets.room() - 78, theme.BLUE)
        if widgets.button("Hide", keys.in_scene(keys.BY_ACTION["panel"], scene).labels(layout)[:1], 78):
            self._app.show_panel = False

    def _sides(self) -> None:
        imgui.align_text_to_frame_padding()
        imgui.text_disabled("Settings of the")
        for side, words in enumerate(("left side", "right side")):
            imgui.same_line()
            if imgui.radio_button(words, side == self.side):
                self._edits.side = side

    def _pages(self, layout: Mapping[str, str]) -> None:
        count = len(self._app.notices.history)
        for name, words in (("Scene", "Scene"), ("Settings", "Settings"), ("Warnings", f"Warnings ({count})")):
            imgui.push_style_color(imgui.Col.TEXT, theme.AMBER if count and name == "Warnings" else theme.WHITE)
            chosen = imgui.begin_tab_item(f"{words if count else name}###{name}")[0]
            imgui.pop_style_color()
            if not chosen:
                continue
            imgui.begin_child(name, (0, -imgui.get_frame_height_with_spacing()))
            if name == "Scene":
                self._scene.lay_out(self.side, layout)
                self._plots()
            elif name == "Settings":
                self._settings.lay_out(self.side, layout)
            else:
                self._warnings()
            imgui.end_child()
            imgui.end_tab_item()

    def _plots(self) -> None:
        if not imgui.collapsing_header("Frame time and memory", flags=imgui.TreeNodeFlags.DEFAULT_OPEN)[0]:
            return
        times = [seconds * 1000 for seconds in self._app.frame_seconds]
        caption = f"median {statistics.median(times):.0f} ms, worst {max(times):.0f} ms" if times else ""
        widgets.plot("Frames", times, theme.BLUE, caption)
        caption = "{:.0f} MB, and {:.1f} MB on the GPU".format(*self._memory[-1]) if self._memory else ""
        widgets.plot("Memory", [process for process, _ in self._memory], theme.GREEN, caption)

    def _warnings(self) -> None:
        notices = self._app.notices
        if not (history := notices.history):
            widgets.paragraph("There have been no warnings or errors.", theme.DIM)
            return
        if imgui.button("Copy"):
            self._app.window.copy("\n".join(notice.text for notice in history))
        imgui.same_line()
        if imgui.button("Clear"):
            notices.history = []
        for notice in history[::-1]:
            imgui.separator()
            widgets.paragraph(notice.text, theme.RED if notice.kind == "error" else theme.AMBER)
