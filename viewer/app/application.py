"""The window's loop: take events, follow loading, move, draw what has changed, and sleep when nothing has."""

from __future__ import annotations

import math
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from viewer.app import commands
from viewer.app.controls import Controls
from viewer.app.events import Drop, Event, Exposed, Key
from viewer.app.hud import Hud
from viewer.app.keys import BY_KEY, MOTIONS, PACES
from viewer.app.loading import WATCH_SECONDS, Job, Loader, Watcher, give_back_memory
from viewer.app.notices import Notices
from viewer.app.overlay import Overlay
from viewer.app.painter import Painter
from viewer.app.split import Split
from viewer.app.stage import Stage
from viewer.app.truth import Truth
from viewer.app.window import Window
from viewer.core.errors import TexelscopeError, first_line, log
from viewer.core.settings import Settings
from viewer.gpu.device import Gpu
from viewer.scene.flight import Flight
from viewer.scene.scene import Request, Scene
from viewer.scene.shot import Shot

_REST_SECONDS = 0.2
_REST_SECONDS_IN_A_DRAG = 0.7
_PROGRESS_SECONDS = 0.1
_STREAMING_SECONDS = 0.01
_FIRST_STEP_SECONDS = 1 / 30
_LONGEST_STEP_SECONDS = 0.25

# Settings that speak of one file, and so do not pass to a dropped one.
_OF_ONE_FILE = ("vector.page",)


class Application:
    """`shot` is where the first scene starts; `review` sees each new scene with its settings, to warn of them."""

    def __init__(
        self,
        window: Window,
        request: Request,
        shot: Shot,
        review: Callable[[Scene, Settings], None] = lambda scene, settings: None,
    ) -> None:
        self.window: Window = window
        self.gpu = Gpu(window.ctx)
        self.controls, self.hud, self.painter = Controls(), Hud(), Painter(self.gpu.software)
        self.notices, self.loader = Notices(window.wake), Loader(window.wake)
        self.stage: Stage | None = None
        self.truth: Truth | None = None
        self.tour: Flight | None = None
        self.tour_seconds = 0.0
        self.show_help = False
        self.moving = False
        self._first, self._shot, self._review = request, shot, review
        self._overlay, self._watcher = Overlay(self.gpu), Watcher(request.paths)
        self._good_sides: tuple[Settings, ...] = ()
        self._divider = 0.0
        self._stale = True
        self._presented_size = (0, 0)
        self._stepped_at = self._moved_at = -math.inf
        log.addHandler(self.notices)
        self.loader.start(Job(request))

    def run(self) -> None:
        try:
            while not self.window.closing:
                self.step()
        finally:
            self.release()

    def release(self) -> None:
        log.removeHandler(self.notices)
        self._overlay.release()
        if self.stage:
            self.stage.release()

    def step(self) -> None:
        was_active = self.controls.steering or self.tour is not None
        events = self.window.events(self.patience())
        now = time.monotonic()
        seconds = min(now - self._stepped_at, _LONGEST_STEP_SECONDS) if was_active else _FIRST_STEP_SECONDS
        self._stepped_at = now
        for event in events:
            with self._reporting():
                self._handle(event)
        loaded = self._follow_loading(now)
        if self.window.closing:
            return
        if self.stage and not loaded and not self.window.minimised:
            self._move(self.stage, seconds, now)
            if self.stage.split.sides != self._good_sides:
                self._present()  # A new setting may have shaders to compile: answer its key first.
            self._draw(self.stage)
        self._present()

    def patience(self) -> float:
        """How long the loop may sleep if no event comes."""
        if self.stage and not self.window.minimised:
            if self.controls.steering or self.tour or (self.truth and not self.truth.finished):
                return 0.0
            if self.truth is None and self.painter.owes(self.stage, self.moving):
                return 0.0 if self.painter.in_bands else _STREAMING_SECONDS
        return _PROGRESS_SECONDS if self.loader.wanted or self.moving else WATCH_SECONDS

    def open(self, sources: tuple[str, ...]) -> None:
        """Replace the scene, once the new one has been read and drawn."""
        settings = self._first.settings.changed({})
        for name in _OF_ONE_FILE:
            settings.chosen.pop(name, None)
        self.notices.clear()
        self.loader.start(Job(Request(sources, settings)))

    def _handle(self, event: Event) -> None:
        if isinstance(event, Exposed):
            self._stale = True
        elif isinstance(event, Drop):
            self.open(event.paths)
        elif not isinstance(event, Key):
            self.controls.on_mouse(event, self.stage, self.window.scale)
        elif BY_KEY[event.name].action in MOTIONS | PACES:
            self.controls.on_key(event)
        elif event.down:
            commands.press(self, event)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except TexelscopeError as error:
            self.notices.error(str(error))

    def _follow_loading(self, now: float) -> bool:
        """True if a job has ended, so that its first picture or its error is due on the screen."""
        if self.stage and not self.loader.wanted and self._watcher.changed(now):
            self.notices.clear()
            self.loader.start(Job(self.stage.request, reload=True))
        if (job := self.loader.poll()) is None:
            return False
        try:
            self._adopt(job)
        except Exception as error:
            if job.request is self._first and not job.reload:
                raise
            if isinstance(error, TexelscopeError):
                self.notices.error(str(error))
            else:  # A fault of ours, or no more memory: still no reason to lose the scene.
                traceback.print_exception(error)
                self.notices.error(f"{', '.join(job.request.sources)}: cannot be opened ({first_line(error)}).")
        if job.request is not self._first or job.reload:
            give_back_memory()
        return True

    def _adopt(self, job: Job) -> None:
        """Put a loaded scene in the old one's place. It is drawn first, as that too may fail."""
        if isinstance(job.outcome, BaseException):
            raise job.outcome
        assert job.outcome
        scene, old, kept = job.outcome, self.stage, self.stage if job.reload else None
        shot = self._shot if job.request is self._first else Shot()
        try:
            home = shot.perspective(scene)
        except TexelscopeError:
            scene.close()
            raise
        split = kept.split if kept else Split(job.request.settings.over({"unlit": True} if shot.from_above else {}))
        stage = Stage(self.gpu, job.request, scene, home, split)
        stage.size, stage.pilot.camera = self.window.size, kept.pilot.camera if kept else home
        try:
            self._paint(stage, first=True)
        except BaseException:
            self.painter.forget()
            stage.release()
            raise
        self.stage, self.tour, self.truth, self.hud = stage, None, None, Hud()
        self._divider = split.divider
        self.controls.halt()
        if old:
            old.release()
        self._watcher = Watcher(scene.files, self._watcher if kept or not old else None)
        self.window.set_title(f"{scene.name} - texelscope")
        self._review(scene, stage.settings())
        if kept:
            self.notices.flash(f"reloaded {scene.name}")

    def _move(self, stage: Stage, seconds: float, now: float) -> None:
        before = (stage.pilot.camera, stage.size, self._divider)
        stage.size = self.window.size
        if self.controls.steering:
            self.tour = None
        # After a jump, picking and collisions know nothing of the new place until it has been drawn.
        if stage.pilot.camera == stage.drawn_from:
            self.controls.steer(stage, seconds)
        if stage.pilot.camera == stage.drawn_from:
            stage.pilot.shift(stage.renderer.lift())
        if self.tour:
            self.tour_seconds += seconds
            stage.pilot.camera = self.tour.at(self.tour_seconds)
            if self.tour_seconds >= self.tour.duration:
                self.tour = None
        self._divider = stage.split.divider
        if (stage.pilot.camera, stage.size, self._divider) != before:
            self._moved_at, self.truth = now, None
        elif stage.pilot.camera != stage.drawn_from:
            self._moved_at = now
        elif self.controls.steering or self.tour:
            time.sleep(_STREAMING_SECONDS)  # Held against a wall: no frame will slow the loop down.
        self.moving = now - self._moved_at < (_REST_SECONDS_IN_A_DRAG if self.controls.drag else _REST_SECONDS)

    def _draw(self, stage: Stage) -> None:
        try:
            if self.truth:
                self._refine(stage, self.truth)
            elif self.painter.owes(stage, self.moving):
                self._paint(stage)
        except TexelscopeError as error:
            self.notices.error(str(error))
            self.painter.give_up(stage)
            # Most likely the last key asked for what cannot be had: it is taken back.
            stage.split.sides, self.truth = self._good_sides, None

    def _paint(self, stage: Stage, first: bool = False) -> None:
        if self.painter.paint(stage, self.moving and not first, first):
            self._good_sides, self._stale = stage.split.sides, True
            if self.painter.seconds is None:
                self.notices.renew()

    def _refine(self, stage: Stage, truth: Truth) -> None:
        self.painter.forget()
        if truth.subject == stage.subject:
            truth.advance()
        else:
            self.truth = Truth(stage, truth.show_errors)

    def _present(self) -> None:
        began, size = time.perf_counter(), self.window.size
        sprites = self.hud.sprites(self, time.monotonic())
        if self.window.minimised or (not self._stale and size == self._presented_size and self._overlay.shows(sprites)):
            return
        self._overlay.draw(self.stage.picture if self.stage else None, sprites, size, self.window.scale)
        self.window.swap()
        self._stale, self._presented_size = False, size
        self.painter.overhead += 0.25 * (time.perf_counter() - began - self.painter.overhead)
