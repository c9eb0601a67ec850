"""The tour of demo:world as the window draws it in flight, against full frames."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.figures import Figure, Headline, Passage, decibels, spread, table
from benchmarks.truth.colour import psnr
from viewer.core.arrays import Array
from viewer.gpu.device import Gpu
from viewer.render.flown import Flown
from viewer.render.renderer import Renderer
from viewer.scene.animation import frame_count
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings

SIZE, FPS, SHARE, EVERY = (640, 360), 15, 1 / 16, 24
OURS, SMALL = "`--in-motion 1/16`", "a quarter-size frame, enlarged"


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    scene = open_scene(Request(("demo:world",), default_settings()))
    tour, settings = scene.path("tour"), default_settings().over(scene.defaults)
    count, renderer = frame_count(tour, FPS), Renderer(Gpu.headless(), scene)
    cameras = [tour.at(tour.duration * number / (count - 1)) for number in range(count)]
    pairs = [(number - 1, number) for number in range(EVERY // 2, count, EVERY)]
    flown, wanted = Flown(renderer, settings, SHARE, count), {number for pair in pairs for number in pair}
    frames = enumerate(flown.frame(camera.view(SIZE)) for camera in cameras)
    ours = {number: frame for number, frame in frames if number in wanted}

    def drawn(number: int, shrink: int) -> Array:
        view = cameras[number].view((SIZE[0] // shrink, SIZE[1] // shrink))
        return np.asarray(
            Image.fromarray(renderer.render(view, settings).read()).resize(SIZE, Image.Resampling.LANCZOS)
        )

    scores: dict[str, list[float]] = defaultdict(list)
    flicker = defaultdict(list)
    for pair in pairs:
        full = [drawn(number, 1) for number in pair]
        for side, shown in ((OURS, [ours[each] for each in pair]), (SMALL, [drawn(each, 4) for each in pair])):
            scores[side] += [psnr(frame, truth) for frame, truth in zip(shown, full, strict=True)]
            before, after = (
                frame[..., :3] - truth[..., :3].astype(float) for frame, truth in zip(shown, full, strict=True)
            )
            flicker[side].append(float(np.sqrt(np.mean((after - before) ** 2))))
    renderer.release()

    gains = np.subtract(scores[OURS], scores[SMALL])
    shares = {OURS: float(np.mean(flown.shares)), SMALL: SHARE}
    rows = [[side, f"{shares[side]:.2%}", spread(scores[side]), spread(flicker[side], worst=max)] for side in scores]
    head = [f"{len(gains)} of {count} frames: median (worst)", "pixels textured", "dB", "flicker, levels"]
    yield Passage("motion-quality", f"{table(head, rows)}\n\nFrame by frame, the history gains {decibels(gains)}.")
    yield Headline(
        "flight", f"Texturing a sixteenth of the pixels gains {decibels(gains)} over a small frame enlarged."
    )
