"""Drawing a suite's cases in one process, and judging each against its reference."""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal

from viewer.check.reference import OLD_LOOK, Reference
from viewer.check.suite import BrokenCase, Case
from viewer.core.arrays import Array
from viewer.core.compare import Difference
from viewer.core.errors import InputError, TexelscopeError, first_line
from viewer.core.files import refuse_overwrite
from viewer.core.images import read_rgba, write_png
from viewer.core.settings import Settings
from viewer.gpu.device import Gpu
from viewer.render.renderer import Renderer
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request, Scene
from viewer.scene.settings import COMMON, default_settings

Verdict = Literal["broken", "failed", "updated", "skipped", "passed"]

_ONLY_AFFECT_FRAMES = {setting.name for setting in COMMON} - {"defaults"}


@dataclass(frozen=True, eq=False)
class Outcome:
    case: Case | BrokenCase
    verdict: Verdict
    message: str
    exit_status: int = 0
    frame: Array | None = None
    reference: Array | None = None
    difference: Difference | None = None
    seconds: float = 0.0


class Checker:
    """`update` rewrites references that differ from today's look. `before_draw` sees a case's scene and settings."""

    def __init__(
        self,
        gpu: Gpu,
        update: bool = False,
        before_draw: Callable[[Scene, Settings], None] = lambda scene, settings: None,
    ) -> None:
        self._gpu, self._update, self._before_draw = gpu, update, before_draw
        self._renderers: dict[object, Renderer] = {}  # a group's scene, and the same opened for second tries
        self._seen_references: set[Path] = set()

    def run(self, cases: Iterable[Case | BrokenCase]) -> Iterator[Outcome]:
        """Cases that share a scene are drawn together, so that only their scene is open."""
        groups: dict[object, list[Case]] = {}
        for case in cases:
            if isinstance(case, BrokenCase):
                yield _broken(case, case.error)
            else:
                groups.setdefault(_scene_key(case.request), []).append(case)
        for group in groups.values():
            try:
                for case in group:
                    began = time.perf_counter()
                    yield replace(self._check(case), seconds=time.perf_counter() - began)
            finally:
                while self._renderers:
                    self._renderers.popitem()[1].release()

    def _check(self, case: Case) -> Outcome:
        if self._gpu.ctx.version_code < round(case.opengl * 100):
            return Outcome(case, "skipped", f"needs OpenGL {case.opengl:g}")
        if case.software and not self._gpu.software:
            return Outcome(case, "skipped", "needs a software renderer")
        try:
            return self._draw_and_compare(case)
        except Exception as error:  # Whatever stops one case must not hide the verdicts of the rest.
            return _broken(case, error)

    def _renderer(self, request: Request) -> Renderer:
        if (key := _scene_key(request)) not in self._renderers:
            self._renderers[key] = Renderer(self._gpu, open_scene(replace(request, settings=_scene_settings(request))))
        return self._renderers[key]

    def _draw(self, case: Case, request: Request) -> Array:
        renderer = self._renderer(request)
        view, settings = case.shot.view(renderer.scene, case.size), case.shot.settings(renderer.scene, request.settings)
        return renderer.render(view, settings, case.samples).read()

    def _draw_and_compare(self, case: Case) -> Outcome:
        scene = self._renderer(case.request).scene
        if self._update:
            refuse_overwrite(case.reference, scene.files)
        settings = case.shot.settings(scene, case.request.settings)
        self._before_draw(scene, settings)
        frame = self._draw(case, case.request)
        # With min_psnr the reference is a truth, which the case's own frame must never replace.
        # Of the cases that share a reference only the first may rewrite it: the rest must still agree.
        may_write = case.min_psnr is None and case.reference.resolve() not in self._seen_references
        if case.min_psnr is None:
            self._seen_references.add(case.reference.resolve())
        outcome = self._compare(case, frame, settings, may_write)
        if self._update and may_write and outcome.verdict != "passed":
            write_png(case.reference, frame)
            return replace(outcome, verdict="updated", message=f"wrote {case.reference}", exit_status=0)
        return outcome

    def _compare(self, case: Case, frame: Array, settings: Settings, may_write: bool) -> Outcome:
        if not case.reference.exists():
            advice = "Look at the frame, then accept it with --update."
            if case.min_psnr is not None:
                advice = "A case with min_psnr never writes it: put a case with samples and this reference before it."
            return Outcome(case, "failed", f"{case.reference} is missing. {advice}", 1, frame)
        try:
            reference = Reference(read_rgba(case.reference), case.threshold, case.min_psnr)
        except InputError as error:
            return replace(_broken(case, error), frame=frame)
        if message := reference.size_mismatch(frame, "the frame", case.reference):
            return Outcome(case, "failed", message, 1, frame, reference.pixels)
        if self._update and may_write:
            result = reference.compare(frame)
        else:
            result = reference.compare_with_second_try(frame, settings, case.request, partial(self._draw, case))
        found = result.difference
        if case.min_psnr is None:
            message = f"difference {found.score:.4f} (threshold {case.threshold:g}), PSNR {found.psnr:.1f} dB"
        else:
            message = f"PSNR {found.psnr:.1f} dB (at least {case.min_psnr:g})"
        if not result.passed:
            return Outcome(
                case, "failed", f"{message}, most near pixel {found.where}", 1, frame, reference.pixels, found
            )
        if result.old_look:
            advice = "run with --update" if may_write else "update the case that writes its reference"
            message += f"; it {OLD_LOOK}. To take the new look, {advice}."
        return Outcome(case, "passed", message, 0, result.frame, reference.pixels, found)


def _scene_settings(request: Request) -> Settings:
    """Those of a request's settings that can change the scene itself."""
    chosen = {name: value for name, value in request.settings.chosen.items() if name not in _ONLY_AFFECT_FRAMES}
    return default_settings().changed(chosen)


def _scene_key(request: Request) -> object:
    return request.sources, request.elevation, frozenset(_scene_settings(request).chosen.items())


def _broken(case: Case | BrokenCase, error: Exception) -> Outcome:
    if isinstance(error, TexelscopeError):
        return Outcome(case, "broken", str(error), error.exit_status)
    message = f"{type(error).__name__}: {first_line(error)}. Draw this case with `texelscope render` to see more."
    return Outcome(case, "broken", message, InputError.exit_status)
