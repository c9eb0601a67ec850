"""Driving the real window under Xvfb with xdotool. Every wait is for a state, never for a time."""

import json
import math
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import ImageGrab

from viewer.core.images import read_rgba

HERE = Path(__file__).parent
PATIENCE = 300

_KEYSYMS = {
    "ENTER": "Return",
    "LEFT_BRACKET": "bracketleft",
    "RIGHT_BRACKET": "bracketright",
    "LEFT_SHIFT": "Shift_L",
    "RIGHT_SHIFT": "Shift_R",
    "LEFT_ALT": "Alt_L",
    "RIGHT_ALT": "Alt_R",
    "PAGE_UP": "Prior",
    "PAGE_DOWN": "Next",
    **{name.upper(): name for name in ("Escape", "Tab", "Left", "Right", "Up", "Down", "Home", "End")},
    **{f"F{number}": f"F{number}" for number in range(1, 13)},
}


def keysym(name):
    return _KEYSYMS.get(name, name.removeprefix("NUMBER_").lower())


def final_frame(viewport, bands=1):
    """What F12 would save."""
    drawing = viewport.final_frame(viewport.view, viewport.split, bands)
    while True:
        try:
            next(drawing)
        except StopIteration as end:
            return end.value


@contextmanager
def xvfb(size="800x600", *options):
    """A display of our own, whose number the server chooses."""
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", f"{size}x24", "-nolisten", "tcp", "-noreset", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()


def environment(display):
    kept = {name: value for name, value in os.environ.items() if name not in ("WAYLAND_DISPLAY", "XDG_SESSION_TYPE")}
    return kept | {"DISPLAY": display}


class Driver:
    """One run of the command, in `folder`."""

    def __init__(self, display, folder, *words, size=(320, 240), env=None):
        self.display, self.folder, self.env = display, folder, environment(display) | (env or {})
        self._state = folder / "state.json"
        self._state.unlink(missing_ok=True)
        (folder / "widgets.json").unlink(missing_ok=True)
        command = [sys.executable, HERE / "probe.py", self._state, *words, "--size", f"{size[0]}x{size[1]}"]
        with (folder / "out.txt").open("w") as out, (folder / "err.txt").open("w") as err:
            self.process = subprocess.Popen(command, env=self.env, cwd=folder, stdout=out, stderr=err)

    def attach(self):
        """Take the keyboard, as there is no window manager to give it."""
        self.until(lambda state: True)
        self.id = self.xdotool("search", "--onlyvisible", "--pid", self.process.pid).split()[0]
        self.xdotool("windowfocus", "--sync", self.id)
        width, height = self.state["size"]
        self.point(width // 2, height // 2)
        return self

    def close(self):
        self.process.kill()
        self.process.wait()

    @property
    def state(self):
        return json.loads(self._state.read_text()) if self._state.exists() else None

    @property
    def stdout(self):
        return (self.folder / "out.txt").read_text()

    @property
    def stderr(self):
        return (self.folder / "err.txt").read_text()

    def xdotool(self, *words):
        command = ["xdotool", *map(str, words)]
        return subprocess.run(command, env=self.env, check=True, capture_output=True, text=True, timeout=60).stdout

    def until(self, wanted, what="the state"):
        deadline = time.monotonic() + PATIENCE
        while not ((state := self.state) and wanted(state)):
            assert self.process.poll() is None, f"the window closed before {what}: {self.stderr}"
            assert time.monotonic() < deadline, f"never saw {what}: {state}"
            time.sleep(0.01)
        return state

    def rest(self):
        return self.until(lambda state: state["still"], "a finished frame")

    def press(self, *names):
        """Keys of the table, together."""
        self.xdotool("key", "--delay", 1, "+".join(map(keysym, names)))

    @contextmanager
    def stopped(self):
        self.process.send_signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def changes(self, field, *names):
        """Press keys, and give the state at rest once `field` is different."""
        before = self.state[field]
        self.press(*names)
        self.until(lambda state: state[field] != before, f"{field} change after {names}")
        return self.rest()

    def point(self, x, y):
        self.xdotool("mousemove", "--window", self.id, x, y)
        return self.until(lambda state: state["cursor"] == [x, y], "the cursor arrive")

    def drag(self, button, start, end):
        self.point(*start)
        self.xdotool("mousedown", button)
        self.until(lambda state: state["drag"], "the drag begin")
        self.point(*end)
        self.xdotool("mouseup", button)
        self.until(lambda state: not state["drag"], "the drag end")
        return self.rest()

    @property
    def widgets(self):
        """The boxes of the panel's widgets, in points, by name."""
        path = self.folder / "widgets.json"
        return json.loads(path.read_text()) if path.exists() else {}

    def hover(self, name, share=0.5):
        """Move to a widget, that share of the way across it."""
        scale = self.until(lambda state: name in self.widgets, f"the widget {name}")["scale"]
        left, top, right, bottom = self.widgets[name]
        x, y = left + share * (right - left), (top + bottom) / 2
        self.xdotool("mousemove", "--window", self.id, round(x * scale), round(y * scale))

    def click(self, name):
        self.hover(name)
        self.xdotool("click", 1)

    def scroll_to(self, name):
        """Turn the wheel over the panel until a widget further down is in view."""
        self.xdotool("mousemove", "--window", self.id, 20, 100)
        while self.widgets.get(name, [0, 0, 0, math.inf])[3] > self.state["size"][1] - 34:
            before = self.widgets
            self.xdotool("click", 5)
            self.until(lambda state, before=before: self.widgets != before, f"a scroll towards {name}")
            self.rest()

    def slide(self, name, start, end):
        self.hover(name, start)
        self.xdotool("mousedown", 1)
        self.hover(name, end)
        self.xdotool("mouseup", 1)

    def fill(self, name, words, last="Return"):
        """Type into a setting's field."""
        self.click(f"{name} typed")
        self.xdotool("type", "--delay", 1, "--", words)
        self.xdotool("key", last)

    def drop(self, path):
        command = [sys.executable, HERE / "drag_source.py", self.id, path]
        subprocess.run(command, env=self.env, check=True, timeout=PATIENCE)

    def line(self, *names):
        """Press keys, and give the line that they print."""
        count = self.stdout.count("\n")
        self.press(*names)
        self.until(lambda state: self.stdout.count("\n") > count, f"a line from {names}")
        return self.stdout.splitlines()[count]

    def screenshot(self):
        return read_rgba(self.folder / self.line("F12").removeprefix("Saved "))

    def screen(self):
        """The window as the user sees it."""
        place = dict(line.split("=") for line in self.xdotool("getwindowgeometry", "--shell", self.id).split())
        x, y, width, height = (int(place[name]) for name in ("X", "Y", "WIDTH", "HEIGHT"))
        return np.asarray(ImageGrab.grab((x, y, x + width, y + height), xdisplay=self.display))
