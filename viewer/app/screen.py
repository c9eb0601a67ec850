"""What the window shows. It is drawn in the window's own context, so another thread may draw the scene meanwhile."""

from viewer.app.overlay import Overlay, Sprite
from viewer.app.window import Window
from viewer.gpu.device import Gpu
from viewer.gpu.target import Target


class Screen:
    def __init__(self, window: Window) -> None:
        self._window, self._size = window, (0, 0)
        self.stale = True  # whether it must be drawn even if the sprites are the same
        with window.on_screen():
            self._overlay = Overlay(Gpu(window.screen_ctx))

    @property
    def sharpening(self) -> bool:
        return self._overlay.sharpening

    def set_picture(self, picture: Target, shown: object, in_flight: bool, now: float) -> None:
        """See `Overlay.set_picture`."""
        with self._window.on_screen():
            self._overlay.set_picture(picture, shown, in_flight, now)
        self.stale = True

    def show(self, sprites: list[Sprite], now: float) -> bool:
        """Draw it if it would change. True if it did."""
        window, size = self._window, self._window.size
        changed = self.stale or self.sharpening or size != self._size or not self._overlay.shows(sprites)
        if window.minimised or not changed:
            return False
        with window.on_screen():
            self._overlay.draw(sprites, size, window.scale, now)
            window.swap()
        self.stale, self._size = False, size
        return True

    def release(self) -> None:
        with self._window.on_screen():
            self._overlay.release()
