"""Dear ImGui's context: our events go in, and triangles come out. It touches no OpenGL."""

import ctypes
import itertools
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from slimgui import imgui

from viewer.app.events import Button, Event, Key, Motion, Text, Wheel
from viewer.app.panel import theme
from viewer.app.panel.painter import Batch, Triangles
from viewer.app.window import Window
from viewer.core.arrays import Array

_BUTTONS = ("left", "right", "middle")
_NOWHERE = (-3.0e38, -3.0e38)
_KEYS = {
    "LEFT": imgui.Key.KEY_LEFT_ARROW,
    "RIGHT": imgui.Key.KEY_RIGHT_ARROW,
    **{name: imgui.Key[f"KEY_{name}"] for name in ("TAB", "ENTER", "ESCAPE", "BACKSPACE", "DELETE", "HOME", "END")},
}
_SHORTCUTS = {letter: imgui.Key[f"KEY_{letter}"] for letter in "AZ"}


class Gui:
    """`lay_out` makes the widgets of a frame."""

    def __init__(self, window: Window, lay_out: Callable[[], None]) -> None:
        self._window, self._lay_out = window, lay_out
        self._context = imgui.create_context()
        imgui.set_current_context(self._context)
        self._io = io = imgui.get_io()
        io.ini_filename = io.log_filename = None
        io.backend_flags |= imgui.BackendFlags.RENDERER_HAS_TEXTURES
        io.config_input_text_cursor_blink = False  # It would keep the window awake.
        io.config_input_trickle_event_queue = io.config_mac_osx_behaviors = False
        theme.install()
        self._atlases: dict[int, Array] = {}
        self._serials = itertools.count(1)
        self._framed_at = time.monotonic()
        self.menu_open = False

    @property
    def typing(self) -> bool:
        return bool(self._io.want_text_input)

    def give(self, event: Event) -> None:
        """A press or a release takes effect at once, so that it is known whose the next event is."""
        io = self._io
        if isinstance(event, Motion):
            io.add_mouse_pos_event(*(np.divide(event.position, self._window.scale) if event.position else _NOWHERE))
            return
        if isinstance(event, Wheel):
            io.add_mouse_wheel_event(0, event.notches)
            return
        if isinstance(event, Text):
            io.add_input_characters_utf8(event.text)
        elif isinstance(event, Button):
            self.frame()  # The cursor arrives, or ends its drag, first.
            io.add_mouse_button_event(_BUTTONS.index(event.name), event.down)
        elif isinstance(event, Key):
            self._tap(event)
        self.frame()
        self.frame()

    def close_menus(self) -> None:
        """As a click beside them does. That also ends typing."""
        for event in (Motion((self._window.size[0] - 1, 0)), Button("left", True), Button("left", False), Motion(None)):
            self.give(event)

    def frame(self) -> None:
        io, now, scale = self._io, time.monotonic(), self._window.scale
        io.display_size = (self._window.size[0] / scale, self._window.size[1] / scale)
        io.display_framebuffer_scale = (scale, scale)
        io.delta_time, self._framed_at = max(now - self._framed_at, 1e-4), now
        imgui.new_frame()
        self._lay_out()
        self.menu_open = imgui.is_popup_open("", imgui.PopupFlags.ANY_POPUP)
        imgui.render()
        for texture in imgui.get_draw_data().textures or ():
            self._follow(texture)

    def triangles(self) -> Triangles:
        """Those of the last frame."""
        vertices, indices, batches = b"", b"", []
        for each in imgui.get_draw_data().commands_lists:
            if not each.idx_buffer_size:
                continue
            own = ctypes.string_at(each.idx_buffer_data, each.idx_buffer_size * imgui.INDEX_SIZE)
            batches += [
                Batch(draw.tex_ref.get_tex_id(), draw.clip_rect, len(indices) // 4 + draw.idx_offset, draw.elem_count)
                for draw in each.commands
                if draw.elem_count
            ]
            first = len(vertices) // imgui.VERTEX_SIZE
            indices += (np.frombuffer(own, f"u{imgui.INDEX_SIZE}").astype(np.uint32) + first).tobytes()
            vertices += ctypes.string_at(each.vtx_buffer_data, each.vtx_buffer_size * imgui.VERTEX_SIZE)
        return Triangles(vertices, indices, tuple(batches), dict(self._atlases))

    def release(self) -> None:
        imgui.destroy_context(self._context)

    def _tap(self, key: Key) -> None:
        io = self._io
        if key.chord and key.name == "V":
            io.add_input_characters_utf8(self._window.paste().strip())
        elif code := _KEYS.get(key.name) or (_SHORTCUTS.get(key.name) if key.chord else None):
            for down in (True, False):
                io.add_key_event(imgui.Key.MOD_CTRL, down and key.chord)
                io.add_key_event(imgui.Key.MOD_SHIFT, down and key.shift)
                io.add_key_event(code, down)
                self.frame()

    def _follow(self, texture: Any) -> None:
        """Keep a copy of each font atlas."""
        status = imgui.TextureStatus
        if texture.status == status.WANT_CREATE:
            texture.set_tex_id(next(self._serials))
        if texture.status in (status.WANT_CREATE, status.WANT_UPDATES):
            self._atlases[texture.get_tex_id()] = np.array(texture.get_pixels()).reshape(texture.height, -1, 4)
            texture.set_status(status.OK)
        elif texture.status == status.WANT_DESTROY and texture.unused_frames:
            del self._atlases[texture.get_tex_id()]
            texture.set_tex_id(0)
            texture.set_status(status.DESTROYED)
