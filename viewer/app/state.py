"""The state of the running window, which keys and the panel change and the head-up display shows."""

from collections import deque

from viewer.app.ground_truth import GroundTruth
from viewer.app.input import InputHandler
from viewer.app.loading import Job, Loader
from viewer.app.notices import Notices
from viewer.app.redraw import RedrawScheduler
from viewer.app.scale_bar import Compass
from viewer.app.screenshots import Screenshots
from viewer.app.viewport import Viewport
from viewer.app.window import Window
from viewer.gpu.device import Gpu
from viewer.scene.flight import Flight

PLOTTED = 120
"""How many frames the panel plots."""


class AppState:
    def __init__(self, window: Window) -> None:
        self.window, self.gpu = window, Gpu(window.ctx, windowed=True)
        self.input, self.scheduler = InputHandler(), RedrawScheduler(self.gpu.software)
        self.notices, self.loader = Notices(window.wake), Loader(window.wake)
        self.viewport: Viewport | None = None
        self.previewing = False  # whether the viewport has only a rough form of the scene that is being opened
        self.truth: GroundTruth | None = None
        self.screenshots = Screenshots()
        self.tour: Flight | None = None
        self.tour_seconds = 0.0
        self.show_help = self.show_panel = False
        self.moving = False
        self.frame_seconds: deque[float] = deque(maxlen=PLOTTED)
        self.button_box: tuple[int, int, int, int] | None = None  # where the head-up display has put the panel's
        self.compass: Compass | None = None  # of a map, while its scale bar is shown

    @property
    def flying(self) -> bool:
        return self.input.steering or self.tour is not None

    def sharpened_by(self, job: Job) -> bool:
        """Whether the viewport has a preview of what this job opens."""
        return self.previewing and self.viewport is not None and job.request.sources == self.viewport.request.sources
