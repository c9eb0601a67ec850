"""What the window shows. It is drawn in the window's own context, so another thread may draw the scene meanwhile."""

from viewer.app.overlay import Overlay, Sprite
from viewer.app.panel.painter import Painter, Triangles
from viewer.app.window import Window
from viewer.gpu.device import Gpu
from viewer.gpu.fences import Fence
from viewer.gpu.target import Target


class Screen:
    def __init__(self, window: Window) -> None:
        self._window, self._size = window, (0, 0)
        self.stale = True  # whether it must be drawn even if the sprites are the same
        self._fence: Fence | None = None
        self._painter: Painter | None = None
        self._panel: Triangles | None = None
        with window.on_screen():
            self._gpu = Gpu(window.screen_ctx)
            self._overlay = Overlay(self._gpu)

    @property
    def sharpening(self) -> bool:
        return self._overlay.sharpening

    def set_picture(self, picture: Target, fence: Fence, shown: object, in_flight: bool, now: float) -> None:
        """See `Overlay.set_picture`. It is whole once the `fence` has been reached."""
        self._fence = fence
        with self._window.on_screen():
            self._overlay.set_picture(picture, shown, in_flight, now)
        self.stale = True

    def show(self, sprites: list[Sprite], panel: Triangles | None, now: float) -> bool:
        """Draw it if it would change. True if it did."""
        window, size = self._window, self._window.size
        changed = self.stale or self.sharpening or size != self._size or not self._overlay.shows(sprites)
        if window.minimised or not (changed or panel != self._panel):
            return False
        with window.on_screen():
            if self._fence:
                self._fence.wait()
            self._overlay.draw(sprites, size, window.scale, now)
            if panel:
                self._paint(panel)
            window.swap()
        self.stale, self._size, self._panel = False, size, panel
        return True

    def rehearse(self, panel: Triangles) -> None:
        """Draw the panel unseen, to have its shader compiled."""
        with self._window.on_screen():
            self._paint(panel)
            self._gpu.finish()

    def _paint(self, panel: Triangles) -> None:
        self._painter = self._painter or Painter(self._gpu)
        self._painter.draw(panel, self._window.size, self._window.scale)

    def release(self) -> None:
        with self._window.on_screen():
            self._overlay.release()
            if self._painter:
                self._painter.release()
