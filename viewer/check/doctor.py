"""Drawing the doctor's cases on this machine's driver, and judging and timing each."""

from __future__ import annotations

import statistics
import tempfile
import time
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from viewer.check.doctor_cases import SIZE, Case
from viewer.core.compare import psnr
from viewer.core.errors import CRASH_STATUS, OpenGLError, TexelscopeError, first_line
from viewer.gpu.device import Gpu
from viewer.render.renderer import Renderer
from viewer.render.software import SoftwareRenderer
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings

TIMED_SIZE = (640, 360)
_TIMED_FRAMES = 3


@dataclass(frozen=True)
class CaseResult:
    verdict: str  # passed, failed, broken or skipped
    message: str
    exit_status: int = 0


def run_case(case: Case, gpu: Gpu | None) -> CaseResult:
    if case.opengl > (gpu.ctx.version_code if gpu else 0):
        return CaseResult("skipped", f"needs OpenGL {case.opengl / 100:g}")
    try:
        score, first, seconds = _measure(case, gpu if case.opengl else None)
    except TexelscopeError as error:
        return CaseResult("broken", " ".join(str(error).splitlines()), error.exit_status)
    except Exception as error:  # Whatever stops one case must not hide the verdicts of the rest.
        return CaseResult("broken", f"{type(error).__name__}: {first_line(error)}", CRASH_STATUS)
    message = f"{score:5.1f} dB (at least {case.min_psnr:g}) {seconds * 1000:7.1f} ms a frame {first:5.1f} s to open"
    return CaseResult("passed", message) if score >= case.min_psnr else CaseResult("failed", message, 1)


def _measure(case: Case, gpu: Gpu | None) -> tuple[float, float, float]:
    """The PSNR against the truth, the seconds from opening to the first frame, and those of a later one."""
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="texelscope-", ignore_cleanup_errors=True))
        source, heights = case.write(Path(folder))
        began, chosen = time.perf_counter(), default_settings().changed(case.settings)
        scene = open_scene(Request((str(source),), chosen, str(heights) if heights else None))
        if gpu:
            _take_error(gpu)  # left by something earlier
        renderer = Renderer(gpu, scene) if gpu else SoftwareRenderer(scene)
        stack.callback(renderer.release)
        view, settings = case.shot.view(scene, SIZE), case.shot.settings(scene, chosen)
        frame = renderer.render(view, settings).read()
        first, times = time.perf_counter() - began, []
        # The first at a new size also reads tiles and makes targets.
        for _ in range(1 + _TIMED_FRAMES):
            began = time.perf_counter()
            renderer.render(case.shot.view(scene, TIMED_SIZE), settings)
            times.append(time.perf_counter() - began)
        if gpu and (error := _take_error(gpu)):
            raise OpenGLError(f"the driver reports {error}.")
    return psnr(frame, case.truth(view)), first, statistics.median(times[1:])


def _take_error(gpu: Gpu) -> str | None:
    error = str(gpu.ctx.error)
    return None if error == "GL_NO_ERROR" else error
