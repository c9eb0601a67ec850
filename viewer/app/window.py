"""The native window: moderngl-window's GLFW back end, with its input as a list of events.

GLFW is the back end that gives a core context on macOS, dropped files, a content scale, and a wait for
events that another thread can end.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from viewer.app.display import connect
from viewer.app.events import Button, Drop, Event, Exposed, Key, Motion, Text, Wheel
from viewer.app.keys import BY_KEY
from viewer.app.scene_context import SceneContext
from viewer.core.errors import first_line
from viewer.gpu.context import no_opengl

_VERSIONS = ((4, 3), (4, 1))
_BUTTONS = {0: "left", 1: "right", 2: "middle"}
_EDITING_KEYS = ("BACKSPACE", "DELETE", "HOME", "END")
_GLFW_NAMES = {"GRAVE": "GRAVE_ACCENT", "LEFT_CTRL": "LEFT_CONTROL"}


def key_code(name: str) -> int:
    import glfw

    return int(getattr(glfw, "KEY_" + _GLFW_NAMES.get(name, name.removeprefix("NUMBER_").replace("NUMPAD", "KP"))))


class Window:
    """Sizes and positions are in the framebuffer's pixels, counted from the top left."""

    def __init__(self, size: tuple[int, int]) -> None:
        self._glfw = glfw = connect()
        self._native = _create(glfw, size)
        self._handle = self._native._window
        self.screen_ctx = self._native.ctx
        self.scene_context = SceneContext(glfw, self._handle)
        self.ctx = self.scene_context.ctx
        self._events: list[Event] = []
        self._names = {key_code(name): name for name in (*BY_KEY, *_EDITING_KEYS)} | {glfw.KEY_KP_ENTER: "ENTER"}
        self._open = True
        self._on_framebuffer_size(self._handle, *glfw.get_framebuffer_size(self._handle))
        glfw.set_framebuffer_size_callback(self._handle, self._on_framebuffer_size)
        glfw.set_window_size_callback(self._handle, self._on_resize)
        glfw.set_window_size_limits(self._handle, 32, 32, glfw.DONT_CARE, glfw.DONT_CARE)
        # moderngl-window's own handlers round the cursor's position, and pass on neither drops nor exposure.
        glfw.set_key_callback(self._handle, self._on_key)
        glfw.set_char_callback(self._handle, lambda _, code: self._events.append(Text(chr(code))))
        glfw.set_mouse_button_callback(self._handle, self._on_button)
        glfw.set_cursor_pos_callback(self._handle, lambda _, x, y: self._events.append(Motion(self._pixels(x, y))))
        glfw.set_cursor_enter_callback(self._handle, self._on_enter)
        glfw.set_scroll_callback(self._handle, lambda _, x, y: self._events.append(Wheel(y)))
        glfw.set_drop_callback(self._handle, lambda _, paths: self._events.append(Drop(tuple(paths))))
        glfw.set_window_refresh_callback(self._handle, lambda _: self._events.append(Exposed()))

    @property
    def scale(self) -> float:
        """Pixels to a point of text: 2 on a typical HiDPI screen."""
        return max(float(self._glfw.get_window_content_scale(self._handle)[1]), 1.0)

    @property
    def minimised(self) -> bool:
        return not self._native.visible

    @property
    def closing(self) -> bool:
        return bool(self._native.is_closing)

    @property
    def fullscreen(self) -> bool:
        return bool(self._native.fullscreen)

    @property
    def layout(self) -> dict[str, str]:
        """The signs on the user's keyboard, by the names of the keys' places. Keys that print nothing are left out."""
        printing = {name: code for code, name in self._names.items() if code < self._glfw.KEY_ESCAPE}
        signs = {name: self._glfw.get_key_name(code, 0) for name, code in printing.items()}
        return {name: sign.upper() if len(sign.upper()) == 1 else sign for name, sign in signs.items() if sign}

    def toggle_fullscreen(self) -> None:
        with self.on_screen():
            self._native.fullscreen = not self._native.fullscreen

    def set_title(self, title: str) -> None:
        self._native.title = title.encode(errors="replace").decode()

    def copy(self, text: str) -> None:
        self._glfw.set_clipboard_string(self._handle, text.encode(errors="replace").decode())

    def paste(self) -> str:
        with warnings.catch_warnings(action="ignore"):  # GLFW takes an empty clipboard for an error.
            return (self._glfw.get_clipboard_string(self._handle) or b"").decode(errors="replace")

    def events(self, timeout: float) -> list[Event]:
        """What has happened since the last call, after sleeping up to `timeout` seconds for something."""
        if timeout > 0 and not self._events:
            self._glfw.wait_events_timeout(timeout)
        else:
            self._glfw.poll_events()
        events, self._events = self._events, []
        return events

    def wake(self) -> None:
        """End the wait in `events`, from any thread."""
        if self._open:
            self._glfw.post_empty_event()

    @contextmanager
    def on_screen(self) -> Iterator[None]:
        """Make `screen_ctx` current in place of `ctx`, even while another thread draws in that."""
        before = self._glfw.get_current_context()
        self._glfw.make_context_current(self._handle)
        try:
            yield
        finally:
            self._glfw.make_context_current(before)

    def swap(self) -> None:
        self._native.swap_buffers()

    def close(self) -> None:
        self._native.close()

    def stay_open(self) -> None:
        """Undo `close`, so that another can be told from it."""
        self._glfw.set_window_should_close(self._handle, False)

    def destroy(self) -> None:
        self._open = False
        self.scene_context.destroy()
        self._native.destroy()

    def _pixels(self, x: float, y: float) -> tuple[float, float]:
        """macOS and Wayland give the cursor's position in points."""
        ratio = self.size[0] / max(self._glfw.get_window_size(self._handle)[0], 1)
        return x * ratio, y * ratio

    def _on_framebuffer_size(self, _: Any, width: int, height: int) -> None:
        """It is kept, since asking for it would wait for the display's server."""
        self.size = max(width, 1), max(height, 1)

    def _on_resize(self, *details: Any) -> None:
        with self.on_screen():
            self._native.glfw_window_resize_callback(*details)

    def _on_key(self, _: Any, code: int, scancode: int, action: int, mods: int) -> None:
        glfw = self._glfw
        if name := self._names.get(code):
            chord = bool(mods & (glfw.MOD_CONTROL | glfw.MOD_SUPER))
            shift, alt = bool(mods & glfw.MOD_SHIFT), bool(mods & glfw.MOD_ALT)
            self._events.append(Key(name, action != glfw.RELEASE, action == glfw.REPEAT, shift, alt, chord))

    def _on_button(self, _: Any, code: int, action: int, mods: int) -> None:
        glfw = self._glfw
        if name := _BUTTONS.get(code):
            shift, control = bool(mods & glfw.MOD_SHIFT), bool(mods & glfw.MOD_CONTROL)
            self._events.append(Button(name, action == glfw.PRESS, shift, control))

    def _on_enter(self, _: Any, entered: int) -> None:
        self._events.append(Motion(self._pixels(*self._glfw.get_cursor_pos(self._handle)) if entered else None))


def _create(glfw: Any, size: tuple[int, int]) -> Any:
    from moderngl_window.context.glfw import Window as NativeWindow

    causes: list[str] = []
    glfw.set_error_callback(lambda _, text: causes.append(text.decode(errors="replace")))
    try:
        for version in _VERSIONS:
            causes.clear()
            try:
                return NativeWindow(title="texelscope", gl_version=version, size=size, vsync=True)
            except Exception as error:  # moderngl and glcontext raise plain Exception.
                causes.append(first_line(error))
                glfw.terminate()
        raise no_opengl(causes[0])
    finally:
        glfw.set_error_callback(None)
