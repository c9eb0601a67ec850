"""The window's loop: take events, poll the loader, move, draw what has changed, and sleep when nothing has."""

import gc
import math
import time
import traceback
from collections.abc import Callable
from copy import copy
from functools import partial
from itertools import chain

from viewer.app.events import Key
from viewer.app.ground_truth import GroundTruth
from viewer.app.hud import Hud
from viewer.app.loading import WATCH_SECONDS, FileWatcher, Job, release_memory
from viewer.app.movement import Movement
from viewer.app.responder import Responder
from viewer.app.split import Split
from viewer.app.viewport import Viewport
from viewer.app.window import Window
from viewer.core.errors import TexelscopeError, first_line, log
from viewer.core.settings import Settings
from viewer.formats.gis.addresses import redact_text, shown_name
from viewer.scene.scene import Request, Scene
from viewer.scene.shot import Shot

_PROGRESS_SECONDS = 0.1
_STREAMING_SECONDS = 0.01
_FIRST_STEP_SECONDS = 1 / 30
_MAX_STEP_SECONDS = 0.25

# These apply to one file only, so they do not carry over to a dropped one.
_PER_FILE_SETTINGS = ("vector.page", "layers")


class Application(Responder):
    """`shot` is where the first scene starts; `on_open` sees each new scene with its settings, to warn of them."""

    def __init__(
        self,
        window: Window,
        request: Request,
        shot: Shot,
        on_open: Callable[[Scene, Settings], None] = lambda scene, settings: None,
    ) -> None:
        super().__init__(window)
        self._movement = Movement(self)
        self._first_request, self._shot, self._on_open = request, shot, on_open
        self._watcher = FileWatcher(request.paths)
        self._sharp_preview: object = None  # its view: it stays on the screen until the scene is as sharp there
        self._last_good_sides: tuple[Settings, ...] = ()
        self._stepped_at = -math.inf
        log.addHandler(self.notices)
        self.loader.start(Job(request))

    def run(self) -> None:
        try:
            while not self.window.closing:
                self.step()
            self.window.stay_open()
            self._finish_screenshots("saving the screenshot first: Esc quits without it")
        finally:
            self.release()

    def release(self) -> None:
        log.removeHandler(self.notices)
        self.loader.stop_previewing()
        gc.unfreeze()
        self.panel.release()
        self._screen.release()
        if self.viewport:
            self.viewport.release()

    def step(self) -> None:
        was_active = self.flying
        events, self._postponed = chain(self._postponed, self._events(self.wait_timeout())), []
        now = time.monotonic()
        seconds = min(now - self._stepped_at, _MAX_STEP_SECONDS) if was_active else _FIRST_STEP_SECONDS
        self._stepped_at = now
        for event in events:
            if isinstance(event, Key):
                self._take_edits(now)
            with self._reporting():
                self._handle(event)
        self._take_edits(now)
        drawn, loaded = self.scheduler.frames, self._poll_loading(now)
        if self.window.closing:
            return
        if self.window.minimised and self.screenshots:
            self._save_screenshot()
        if self.viewport and not loaded and not self.window.minimised:
            self._movement.step(self.viewport, seconds, now)
            if self.viewport.split.sides != self._last_good_sides:
                self._present()  # A new setting may have shaders to compile: answer its key first.
            self._draw(self.viewport)
            self.scheduler.poll_streaming(self.viewport)
        # A software driver's next frame begins on one core, so this one is shown meanwhile on the others.
        self._present(later=drawn != self.scheduler.frames and self.gpu.software and self.flying)
        if self.viewport and not (loaded or self.moving):
            self.hud.prepare(self)
            if triangles := self.panel.prepare():
                self._screen.rehearse(triangles)

    def wait_timeout(self) -> float:
        """How long the loop may sleep if no event comes."""
        if self._postponed or self.panel.edits or (self.screenshots and (self.window.minimised or not self.moving)):
            return 0.0
        if self.viewport and not self.window.minimised:
            if self._screen.sharpening or self.flying or (self.truth and not self.truth.finished):
                return 0.0
            if self.truth is None and self.scheduler.needs_redraw(self.viewport, self.moving):
                return 0.0 if self.scheduler.busy else _STREAMING_SECONDS
        return _PROGRESS_SECONDS if self.loader.pending or self.moving else WATCH_SECONDS

    def open(self, sources: tuple[str, ...]) -> None:
        """Replace the scene, once the new one has been read and drawn."""
        settings = self._first_request.settings.changed({})
        for name in _PER_FILE_SETTINGS:
            settings.chosen.pop(name, None)
        self.notices.clear()
        self.loader.start(Job(Request(sources, settings)))

    def _take_edits(self, now: float) -> None:
        """The panel's. While a slider is dragged, frames are hurried as in flight."""
        if self.panel.edits.dragged:
            self._movement.moved_at = now
        if self.viewport:
            with self._reporting():
                self.panel.between_frames(self.viewport)

    def _finish_screenshots(self, notice: str) -> None:
        """Before their scene goes. A tile server may hold them up for long, so closing the window ends the wait."""
        while self.screenshots and not self.window.closing:
            self.notices.flash(notice)
            self._show(time.monotonic())
            self._save_screenshot()

    def _save_screenshot(self) -> None:
        self.scheduler.invalidate()
        if self.viewport and not self.viewport.partly_drawn:  # As after a frame that was drawn for picking.
            self.screenshots.restart()
        with self._reporting():
            if notice := self._drawing(partial(self.screenshots.advance, self.scheduler.bands)):
                self.notices.flash(notice)

    def _poll_loading(self, now: float) -> bool:
        """True if a job has ended, so that its first picture or its error is due on the screen."""
        if self.viewport and not self.loader.pending and self._watcher.poll(now):
            self.notices.clear()
            self.loader.start(Job(self.viewport.request, reload=True))
        if self.previewing and not self.loader.pending:  # Another job took its place, and failed.
            self.loader.start(Job(self._first_request))
        if (job := self.loader.poll()) is None:
            return False
        had_scene = self.viewport is not None
        try:
            self._install_scene(job)
        except Exception as error:
            if job.preview:  # If the scene has the same fault, it will say so.
                return True
            if job.request is self._first_request and not job.reload:
                raise
            if isinstance(error, TexelscopeError):
                self.notices.error(str(error))
            else:  # A fault of ours, or no more memory: still no reason to lose the scene.
                traceback.print_exception(error)
                names = ", ".join(map(shown_name, job.request.sources))
                self.notices.error(f"{names}: cannot be opened ({redact_text(first_line(error))}).")
        if had_scene:
            release_memory()
        gc.freeze()  # or the collector would now and then stop every thread for a tenth of a second, to look at it all
        return True

    def _install_scene(self, job: Job) -> None:
        """Put a loaded scene in the old one's place. It is drawn first, as that too may fail."""
        if isinstance(job.outcome, BaseException):
            raise job.outcome
        assert job.outcome
        sharpens = self.sharpened_by(job)
        scene, old, kept = job.outcome, self.viewport, self.viewport if job.reload or sharpens else None
        shot = self._shot if job.request is self._first_request or sharpens else Shot()
        try:
            home = shot.perspective(scene)
        except TexelscopeError:
            scene.close()
            raise
        split = kept.split if kept else Split(job.request.settings.over({"unlit": True} if shot.from_above else {}))
        if kept and (changes := kept.request.settings.differences(job.request.settings)):  # by the panel
            split = copy(split)
            split.change(changes, (0, 1))
        viewport = self._drawing(lambda: Viewport(self.gpu, job.request, scene, home, split))
        # A preview's own first view may differ a little from the scene's.
        camera = kept.controller.camera if kept and not (sharpens and kept.controller.camera == kept.home) else home
        viewport.size, viewport.controller.camera = self.window.size, camera
        try:
            self._redraw(viewport, first=True)
            self._finish_screenshots("saving the screenshot first")  # Only now, as F12 may be pressed until now.
        except BaseException:
            self.scheduler.invalidate()
            viewport.release()
            raise
        if self.screenshots:  # The window is closing, and they still need the old scene.
            viewport.release()
            return
        self.viewport, self.truth, self.hud, self.previewing = viewport, None, Hud(), job.preview
        self._movement.divider = split.divider
        self.frame_seconds.clear()
        self.panel.forget_scene()
        if not sharpens:
            self.tour = None
            self.input.cancel_motion()
        if old:
            old.release()
        self.window.set_title(f"{scene.name} - texelscope")
        if not job.preview:
            self._watcher = FileWatcher(scene.files, self._watcher if kept or not old else None)
            self._on_open(scene, viewport.settings())
        if kept and not sharpens:
            self.notices.flash(f"reloaded {scene.name}")

    def _draw(self, viewport: Viewport) -> None:
        try:
            if self.screenshots and not self.moving and self.scheduler.shows(viewport):
                self._save_screenshot()
            elif self.truth and not self.screenshots:
                self._refine(viewport, self.truth)
            elif self.scheduler.needs_redraw(viewport, self.moving):
                self.screenshots.restart()
                self._redraw(viewport)
        except TexelscopeError as error:
            self.notices.error(str(error))
            self.scheduler.abandon_frame(viewport)
            # The likely cause is the setting that the last key changed, so that is undone.
            viewport.split.sides, self.truth = self._last_good_sides, None

    def _redraw(self, viewport: Viewport, first: bool = False) -> None:
        frames = self.scheduler.frames
        sides, shown = viewport.split.sides, (viewport.controller.camera, viewport.size)
        moving = self.moving and not first
        as_before = moving and viewport.fresh_share is not None and sides == self._last_good_sides
        if self._drawing(partial(self.scheduler.draw, viewport, moving, first), hurried=as_before):
            self._last_good_sides = sides
            assert viewport.picture
            if self.scheduler.whole or self._sharp_preview != (shown, sides):
                self._sharp_preview = (shown, sides) if self.previewing and self.scheduler.whole else None
                self._screen.set_picture(
                    viewport.picture, viewport.picture_fence, shown, viewport.in_flight, time.monotonic()
                )
            if self.scheduler.seconds is None:
                self.notices.restart_timers()
            elif self.scheduler.frames != frames:
                self.frame_seconds.append(self.scheduler.seconds)

    def _refine(self, viewport: Viewport, truth: GroundTruth) -> None:
        self.scheduler.invalidate()
        if truth.frame_key != viewport.frame_key or truth.interrupted:
            self.truth = GroundTruth(viewport, self.scheduler.bands, truth.show_errors)
        elif not truth.finished:
            self._drawing(truth.advance)

    def _present(self, later: bool = False) -> None:
        began, now = time.perf_counter(), time.monotonic()
        self._programs_shown = self.gpu.programs_linked
        if self.viewport:
            self.hud.update_compass(self, self.viewport, now)
            self.hud.update_status(self, self.viewport, now)
            self.panel.inspect(self.viewport, self.hud.status_key)
        if later:
            self.scheduler.overhead = 0.0
        elif self._show(now):
            self.scheduler.overhead += 0.25 * (time.perf_counter() - began - self.scheduler.overhead)
