"""`texelscope render`: one frame with no display."""

from __future__ import annotations

import argparse
import json
import statistics
import time
from pathlib import Path

from viewer.cli import options, render_path, renderers, values
from viewer.cli.compare import add_threshold_option, judge
from viewer.core.errors import InputError
from viewer.core.files import refuse_overwrite, write_bytes
from viewer.core.images import read_rgba, write_png
from viewer.scene.opening import open_scene


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="OUT.png", help="the frame")
    options.add_scene_options(parser)
    renderers.add_renderer_option(parser)
    add("--samples", type=values.positive, default=0, metavar="N", help="the truth: N point samples a pixel")
    add("--reference", type=Path, metavar="REF.png", help="exit 1 and write OUT.diff.png if the frame differs")
    add_threshold_option(parser)
    add("--frames", type=values.positive, default=1, metavar="N", help="draw it N times, for timing")
    add("--path", metavar="NAME", help="fly a path of the scene, into OUT.webp or OUT-0000.png and on")
    add("--fps", type=values.positive, default=30, metavar="N", help="frames to a second of that path (30)")
    add("--stats", type=Path, metavar="OUT.json", help="write frame time, GPU memory and the renderer's name")


def run(arguments: argparse.Namespace) -> int:
    if arguments.path is not None:
        return render_path.run(arguments)
    request, shot, output = options.request_from(arguments), options.shot_from(arguments), arguments.output
    if output.suffix.lower() != ".png":
        raise InputError(f"{output}: frames are written as PNG. End the name in .png.")
    reference = read_rgba(arguments.reference) if arguments.reference else None
    scene = open_scene(request)
    for written in filter(None, (output, arguments.stats)):
        refuse_overwrite(written, filter(None, (*scene.files, arguments.reference)))
    view, settings = shot.view(scene, arguments.size), shot.settings(scene, request.settings)

    renderer = renderers.open_renderer(arguments.renderer, scene, view, settings)
    try:
        laps = []
        # The first frame also compiles shaders and reads tiles: with --frames it is drawn but not counted.
        for _ in range(arguments.frames + (arguments.frames > 1)):
            began = time.perf_counter()
            frame = renderer.render(view, settings, arguments.samples)
            laps.append((time.perf_counter() - began) * 1000)
        pixels = frame.read()
        stats = {
            "frame_ms": statistics.median(laps[-arguments.frames :]),
            "first_frame_ms": laps[0],
            "frames": arguments.frames,
            **renderers.facts_of(renderer),
            "size": list(view.size),
        }
    finally:
        renderer.release()

    write_png(output, pixels)
    if arguments.stats:
        write_bytes(arguments.stats, (json.dumps(stats, indent=2) + "\n").encode())
    if reference is None:
        return 0
    names = (output, arguments.reference)
    return judge(pixels, reference, names, arguments.threshold, diff_on_failure=output.with_suffix(".diff.png"))
