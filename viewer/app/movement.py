"""Moving the camera once a frame, by the user's steering or along the tour, and telling when it has come to rest."""

import math
import time

from viewer.app.state import AppState
from viewer.app.viewport import Viewport

_REST_SECONDS = 0.2
_REST_SECONDS_IN_A_DRAG = 0.7
_BLOCKED_SECONDS = 0.01


class Movement:
    def __init__(self, app: AppState) -> None:
        self._app = app
        self.divider = 0.0  # where the split's was at the last step
        self.moved_at = -math.inf

    def step(self, viewport: Viewport, seconds: float, now: float) -> None:
        app = self._app
        before = (viewport.controller.camera, viewport.size, self.divider)
        viewport.size = app.window.size
        if app.input.steering:
            app.tour = None
        if app.input.steering and (viewport.elsewhere or (app.truth and not viewport.drawn_here)):
            viewport.drawn_camera = app.truth = None
            app.scheduler.invalidate()
        # After a jump, picking and collisions know nothing of the new place until it has been drawn.
        if viewport.drawn_here:
            app.input.steer(viewport, seconds)
        if viewport.drawn_here and not viewport.elsewhere:
            viewport.controller.shift(viewport.renderer.step_out_of_ground())
        if app.tour:
            app.tour_seconds += seconds
            viewport.controller.camera = app.tour.at(app.tour_seconds)
            if app.tour_seconds >= app.tour.duration:
                app.tour = None
        self.divider = viewport.split.divider
        if (viewport.controller.camera, viewport.size, self.divider) != before:
            self.moved_at, app.truth = now, None
        elif not viewport.drawn_here:
            self.moved_at = now
        elif app.flying:
            time.sleep(_BLOCKED_SECONDS)  # Held against a wall: no frame will slow the loop down.
        app.moving = now - self.moved_at < (_REST_SECONDS_IN_A_DRAG if app.input.drag else _REST_SECONDS)
