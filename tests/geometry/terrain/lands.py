"""Terrain made in memory, and a way to fly over it frame by frame."""

import threading
import time

import numpy as np

from viewer.core.colour import to_bytes, to_srgb
from viewer.core.grid import Grid, affine
from viewer.core.pyramid import BlockCache, Pyramid
from viewer.gpu.device import Gpu
from viewer.render.renderer import Renderer
from viewer.scene.camera import Camera
from viewer.scene.kinds.terrain import scene_of
from viewer.scene.landscape.drawable import Landscape
from viewer.scene.settings import default_settings
from viewer.scene.shot import Shot

SIZE = (160, 120)


class Made(Pyramid):
    """`paint(x, y, level)` gives the texels whose centres are at x and y, in metres from the bottom left.

    Reading waits while `open` is clear, and `reads` lists each block with the thread that asked for it.
    """

    block = 128

    def __init__(self, side, paint, pixel=1.0, of_heights=False):
        super().__init__(
            "made", Grid(side, side, affine(pixel, 0, 0, 0, -pixel, side * pixel)), of_heights, BlockCache()
        )
        self.paint, self.pixel, self.reads, self.open = paint, pixel, [], threading.Event()
        self.open.set()

    def make_block(self, level, x, y, width, height):
        self.reads.append((level, x, y, threading.current_thread().name))
        assert self.open.wait(60)
        rows, columns = (np.indices((height, width)) + 0.5 + np.reshape((y, x), (2, 1, 1))) * 2**level
        made = self.paint(columns * self.pixel, (self.grid.height - rows) * self.pixel, level)
        return np.array(np.broadcast_to(made, rows.shape), np.float32) if self.of_heights else rgba(made, rows.shape)

    def close(self):
        self.open.set()


def rgba(channels, shape):
    return np.dstack([np.broadcast_to(channel, shape) for channel in (*channels, 255)[:4]]).astype(np.uint8)


def by_level(side=16384, pixel=1.0):
    """Each level has a red of its own, so a pixel tells which it came from."""
    return Made(side, lambda x, y, level: (level_red(level), 0, 0), pixel)


def level_red(level):
    return 250 - 10 * level


def plain(side=1024, colour=(0, 200, 0), pixel=1.0):
    return Made(side, lambda x, y, level: colour, pixel)


def waves(x, y, level=0):
    return 200 + 60 * np.sin(x / 150) * np.cos(y / 110)


def dem(heights=waves, side=256, pixel=4.0):
    return Made(side, heights, pixel, of_heights=True)


def terrain(imagery, heights=None, buildings=(), **settings):
    return Landscape(imagery, heights, buildings, chosen(**settings))


def chosen(**settings):
    """Settings are written with _ for the dot: `tiles_budget_mb=4`. Frames are unlit, on blue, one sample a pixel."""
    named = {name.replace("_", ".", 1): value for name, value in settings.items()}
    return default_settings().changed({"unlit": True, "background": "blue", "antialias": False} | named)


class Flying:
    """`with Flying(landscape) as flying:`. A view is (eye, look at), or a window of four numbers."""

    def __init__(self, landscape):
        self.landscape, self.scene = landscape, scene_of(landscape, "land")
        self.renderer = Renderer(Gpu.headless(), self.scene)
        self.streamer, self.heights = landscape.imagery.streamer, landscape.terrain.streamer
        self.cache = self.streamer.cache

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.renderer.release()

    @property
    def loaders(self):
        return [streamer.loader for streamer in (self.streamer, self.heights) if streamer]

    def view(self, view, size=SIZE):
        return Shot(window=view).view(self.scene, size) if len(view) == 4 else Camera(*view).view(size)

    def finished(self, view, size=SIZE, samples=0, **settings):
        """RGB, as `render` gives it."""
        return self.renderer.render(self.view(view, size), chosen(**settings), samples).read()[..., :3].astype(int)

    def glance(self, view, size=SIZE, **settings):
        """One frame as the window draws it. Gives whether it asks for no other."""
        return self.renderer.draw(self.view(view, size), chosen(**settings), interactive=True)

    def settle(self, view, **settings):
        until(lambda: self.glance(view, **settings))
        return self.picture()

    def picture(self):
        light = self.renderer.linear_target
        linear = np.frombuffer(light.colour.read(), np.float16).reshape(*light.size[::-1], 4)[::-1, :, :3]
        return to_bytes(to_srgb(linear.astype(float))).astype(int)

    def points(self, pixels):
        return np.array([self.renderer.pick(x, y) for x, y in pixels])


def until(happened):
    deadline = time.monotonic() + 60
    while not happened():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)
