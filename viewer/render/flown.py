"""The frames of a path as the window draws them in flight, with no window and no clock."""

from __future__ import annotations

from viewer.core.arrays import Array
from viewer.core.settings import Settings
from viewer.core.view import View
from viewer.render.in_motion import scaled
from viewer.render.ration import RESERVE, Ration
from viewer.render.renderer import Renderer

_FIRST_FRAME, _OPENING_CREDIT = 1 / 3, 1 / 8
"""The most that each may take of all the pixels that a flight has to spend."""


class Flown:
    """So many frames, that texture at most `share` of their pixels on average. Each waits for its tiles.

    The window sets off from a whole frame. Here the others pay for that one, so a short path has a smaller one.
    """

    def __init__(self, renderer: Renderer, settings: Settings, share: float, count: int) -> None:
        self._renderer, self._settings, self._share = renderer, settings, share
        self.shares: list[float] = []  # that each frame so far has textured
        self._first = min(max(_FIRST_FRAME * count, 1) * share, 1.0)
        credit = min(RESERVE, _OPENING_CREDIT * (count - 1)) * share * (share < 1)
        renderer.in_motion.ration = Ration(credit, levy=(self._first - share + credit) / max(count - 1, 1))

    def frame(self, view: View) -> Array:
        """The next, as sRGB bytes of the view's own size."""
        renderer, settings = self._renderer, self._settings
        if self.shares or not renderer.can_reuse(settings):
            renderer.draw_in_motion(view, settings, self._share, interactive=False)
        else:
            renderer.draw_first_pass(scaled(view, self._first), settings, interactive=False)
            if not renderer.can_reuse(settings):  # It has turned out to have overlays, and nothing will pay for it.
                renderer.draw_in_motion(view, settings, self._share, interactive=False)
        if renderer.reused:
            self.shares.append(renderer.in_motion.fresh_share)
            return renderer.enlarge(renderer.reused, view.size).read()
        width, height = renderer.linear_target.size
        self.shares.append(width * height / (view.size[0] * view.size[1]))
        return renderer.encode(renderer.linear_target, view.size).read()
