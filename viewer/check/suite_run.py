"""Drawing a suite's cases in one process, and judging each against its reference."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from viewer.check.suite import BrokenCase, Case
from viewer.core.arrays import Array
from viewer.core.compare import Difference, compare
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

_ONLY_AFFECT_FRAMES = {setting.name for setting in COMMON}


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
    """With `update`, failing references are rewritten. `before_draw` sees each case's scene and settings."""

    def __init__(
        self,
        gpu: Gpu,
        update: bool = False,
        before_draw: Callable[[Scene, Settings], None] = lambda scene, settings: None,
    ) -> None:
        self._gpu, self._update, self._before_draw = gpu, update, before_draw
        self._renderer: Renderer | None = None
        self._judged: set[Path] = set()

    def run(self, cases: Iterable[Case | BrokenCase]) -> Iterator[Outcome]:
        """Cases that share a scene are drawn together, so that one scene is open at a time."""
        groups: dict[object, list[Case]] = {}
        for case in cases:
            if isinstance(case, BrokenCase):
                yield _broken(case, case.error)
            else:
                opening = _opening(case.request)
                key = (opening.sources, opening.elevation, frozenset(opening.settings.chosen.items()))
                groups.setdefault(key, []).append(case)
        for group in groups.values():
            try:
                for case in group:
                    began = time.perf_counter()
                    yield replace(self._check(case), seconds=time.perf_counter() - began)
            finally:
                if self._renderer:
                    self._renderer.release()
                self._renderer = None

    def _check(self, case: Case) -> Outcome:
        if self._gpu.ctx.version_code < round(case.opengl * 100):
            return Outcome(case, "skipped", f"needs OpenGL {case.opengl:g}")
        if case.software and not self._gpu.software:
            return Outcome(case, "skipped", "needs a software renderer")
        try:
            return self._judge(case, self._draw(case))
        except Exception as error:  # Whatever stops one case must not hide the verdicts of the rest.
            return _broken(case, error)

    def _draw(self, case: Case) -> Array:
        self._renderer = self._renderer or Renderer(self._gpu, open_scene(_opening(case.request)))
        scene = self._renderer.scene
        if self._update:
            refuse_overwrite(case.reference, scene.files)
        settings = case.shot.settings(scene, case.request.settings)
        self._before_draw(scene, settings)
        return self._renderer.render(case.shot.view(scene, case.size), settings, case.samples).read()

    def _judge(self, case: Case, frame: Array) -> Outcome:
        if case.min_psnr is not None:  # Its reference is a truth, which its own frame must never replace.
            return _against_reference(case, frame)
        # Of the cases that share a reference only the first may rewrite it: the rest must still agree.
        may_write = self._update and case.reference.resolve() not in self._judged
        self._judged.add(case.reference.resolve())
        outcome = _against_reference(case, frame)
        if may_write and outcome.verdict != "passed":
            write_png(case.reference, frame)
            return replace(outcome, verdict="updated", message=f"wrote {case.reference}", exit_status=0)
        return outcome


def _opening(request: Request) -> Request:
    """The part of a request that can change the scene itself."""
    chosen = {name: value for name, value in request.settings.chosen.items() if name not in _ONLY_AFFECT_FRAMES}
    return replace(request, settings=default_settings().changed(chosen))


def _against_reference(case: Case, frame: Array) -> Outcome:
    if not case.reference.exists():
        cure = "Look at the frame, then accept it with --update."
        if case.min_psnr is not None:
            cure = "A case with min_psnr never writes it: put a case with samples and this reference before it."
        message = f"{case.reference} is missing. {cure}"
        return Outcome(case, "failed", message, 1, frame)
    try:
        reference = read_rgba(case.reference)
    except InputError as error:
        return replace(_broken(case, error), frame=frame)
    if reference.shape != frame.shape:
        sizes = [f"{pixels.shape[1]}x{pixels.shape[0]}" for pixels in (frame, reference)]
        message = f"the frame is {sizes[0]}, but {case.reference} is {sizes[1]}."
        return Outcome(case, "failed", message, 1, frame, reference)
    found = compare(frame, reference)
    if case.min_psnr is None:
        message = f"difference {found.score:.4f} (threshold {case.threshold:g}), PSNR {found.psnr:.1f} dB"
        fails = found.score > case.threshold
    else:
        message, fails = f"PSNR {found.psnr:.1f} dB (at least {case.min_psnr:g})", found.psnr < case.min_psnr
    if fails:
        return Outcome(case, "failed", f"{message}, most near pixel {found.where}", 1, frame, reference, found)
    return Outcome(case, "passed", message, 0, frame, reference, found)


def _broken(case: Case | BrokenCase, error: Exception) -> Outcome:
    if isinstance(error, TexelscopeError):
        return Outcome(case, "broken", str(error), error.exit_status)
    message = f"{type(error).__name__}: {first_line(error)}. Draw this case with `texelscope render` to see more."
    return Outcome(case, "broken", message, InputError.exit_status)
