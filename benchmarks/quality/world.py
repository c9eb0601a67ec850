"""Whole frames of demo:world against the truth, as `render` draws them and as a resting window refines them."""

import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figures import Figure, Headline, Passage, decibels, spread, table
from benchmarks.shots import Shot, Still
from benchmarks.truth.colour import psnr
from viewer.app.refinement import refine
from viewer.app.split import Split
from viewer.app.viewport import Viewport
from viewer.gpu.device import Gpu
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings

SIZE, SAMPLES = (640, 360), 89
NO_SHADOWS = {"shadows": False}
TRUTH = NO_SHADOWS | {"tiles.budget_mb": 768}
"""The default budget has no room for the truth's tiles."""
OLD, FRAME, REST = "`defaults=0.1`", "`render`", "the window at rest"


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    scores: dict[str, dict[str, float]] = defaultdict(dict)
    request = Request(("demo:world",), default_settings().changed(NO_SHADOWS))
    scene = open_scene(request)
    viewport = Viewport(Gpu.headless(), request, scene, scene.camera(), Split(request.settings))
    viewport.size = SIZE
    with Still("demo:world", TRUTH, SIZE) as roomy:
        for name, viewport.controller.camera in scene.cameras.items():
            truth, settings = roomy.aim(Shot(name)).pixels(samples=SAMPLES), viewport.settings()
            old = viewport.renderer.render(viewport.view, settings.changed({"defaults": "0.1"}))
            scores[OLD][name] = psnr(old.read(), truth)
            scores[FRAME][name] = psnr(viewport.renderer.render(viewport.view, settings).read(), truth)
            viewport.draw()
            list(refine(viewport, 1))
            assert viewport.picture
            scores[REST][name] = psnr(viewport.picture.read(), truth)
            print(name, *(f"{each[name]:.1f}" for each in scores.values()), file=sys.stderr)
    viewport.release()

    rows = [[side, spread(each.values()), *(f"{dB:.1f}" for dB in each.values())] for side, each in scores.items()]
    yield Passage("world-quality", table(["dB", "median (worst)", *scene.cameras], rows))
    yield Headline(
        "whole frames",
        f"The nine cameras of `demo:world` score {decibels(scores[FRAME].values())} against {SAMPLES} samples a pixel.",
    )
