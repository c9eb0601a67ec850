"""The state of the running window, which key commands change and the head-up display shows."""

from viewer.app.ground_truth import GroundTruth
from viewer.app.input import InputHandler
from viewer.app.loading import Loader
from viewer.app.notices import Notices
from viewer.app.redraw import RedrawScheduler
from viewer.app.screenshots import Screenshots
from viewer.app.viewport import Viewport
from viewer.app.window import Window
from viewer.gpu.device import Gpu
from viewer.scene.flight import Flight


class AppState:
    def __init__(self, window: Window) -> None:
        self.window, self.gpu = window, Gpu(window.ctx, windowed=True)
        self.input, self.scheduler = InputHandler(), RedrawScheduler(self.gpu.software)
        self.notices, self.loader = Notices(window.wake), Loader(window.wake)
        self.viewport: Viewport | None = None
        self.truth: GroundTruth | None = None
        self.screenshots = Screenshots()
        self.tour: Flight | None = None
        self.tour_seconds = 0.0
        self.show_help = False
        self.moving = False
