"""`texelscope render`: one frame, or the frames of a camera path, with no display."""

from __future__ import annotations

import argparse
import json
import statistics
import time
from functools import partial
from pathlib import Path

from viewer.check.reference import Reference
from viewer.cli import compare, options, renderers, values
from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.files import refuse_overwrite, write_bytes
from viewer.core.images import read_rgba
from viewer.core.png import fast_png
from viewer.render.flown import Flown
from viewer.render.renderer import Renderer
from viewer.scene import animation
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request
from viewer.scene.shot import Shot


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="OUT.png", help="the frame")
    options.add_scene_options(parser)
    add("--renderer", choices=("opengl", "cpu"), default="opengl", help="cpu draws meshes and images with no OpenGL")
    add("--samples", type=values.positive, default=0, metavar="N", help="the truth: N point samples a pixel")
    add("--reference", type=Path, metavar="REF.png", help="exit 1 and write OUT.diff.png if the frame differs")
    compare.add_threshold_option(parser)
    add("--frames", type=values.positive, default=1, metavar="N", help="draw it N times, for timing")
    add("--path", metavar="NAME", help="fly a path of the scene, into OUT.webp, OUT.mp4 or OUT-0000.png and on")
    add("--fps", type=values.positive, default=30, metavar="N", help="frames to a second of that path (30)")
    add("--in-motion", type=values.fraction, metavar="SHARE", help="fly it as the window does, texturing that share")
    add("--stats", type=Path, metavar="OUT.json", help="write frame time, GPU memory and the renderer's name")


def run(arguments: argparse.Namespace) -> int:
    request, shot = options.request_from(arguments), options.shot_from(arguments)
    return (_render_frame if arguments.path is None else _render_path)(arguments, request, shot)


def _render_frame(arguments: argparse.Namespace, request: Request, shot: Shot) -> int:
    output = arguments.output
    if arguments.in_motion:
        raise InputError("--in-motion is for a flight. Name one with --path.")
    if output.suffix.lower() != ".png":
        raise InputError(f"{output}: frames are written as PNG. End the name in .png.")
    reference = Reference(read_rgba(arguments.reference), arguments.threshold) if arguments.reference else None
    scene = open_scene(request)
    for written in filter(None, (output, arguments.stats)):
        refuse_overwrite(written, filter(None, (*scene.files, arguments.reference)))
    view, settings = shot.view(scene, arguments.size), shot.settings(scene, request.settings)

    with renderers.rendering(arguments.renderer, scene, view, settings) as renderer:
        times = []
        # The first frame also compiles shaders and reads tiles: with --frames it is drawn but not counted.
        for _ in range(arguments.frames + (arguments.frames > 1)):
            began = time.perf_counter()
            frame = renderer.render(view, settings, arguments.samples)
            times.append((time.perf_counter() - began) * 1000)
        pixels = frame.read()
        stats = {
            "frame_ms": statistics.median(times[-arguments.frames :]),
            "first_frame_ms": times[0],
            "frames": arguments.frames,
            **renderers.stats_of(renderer),
            "size": list(view.size),
        }

    write_bytes(output, fast_png(pixels))
    if arguments.stats:
        write_bytes(arguments.stats, (json.dumps(stats, indent=2) + "\n").encode())
    if reference is None:
        return 0
    names = (output, arguments.reference)
    if message := reference.size_mismatch(pixels, *names):
        return compare.fail(message)
    result = reference.compare_with_second_try(pixels, settings, request, partial(_open_and_draw, arguments, shot))
    return compare.report(
        result, names, arguments.threshold, None if result.passed else output.with_suffix(".diff.png")
    )


def _open_and_draw(arguments: argparse.Namespace, shot: Shot, request: Request) -> Array:
    scene = open_scene(request)
    view, settings = shot.view(scene, arguments.size), shot.settings(scene, request.settings)
    with renderers.rendering(arguments.renderer, scene, view, settings) as renderer:
        return renderer.render(view, settings, arguments.samples).read()


def _render_path(arguments: argparse.Namespace, request: Request, shot: Shot) -> int:
    output, size = arguments.output, arguments.size
    if shot != Shot():
        raise InputError("--path moves the camera itself. Leave out --camera, --eye, --flat and their kin.")
    if arguments.reference or arguments.stats or arguments.frames > 1:
        raise InputError("--reference, --stats and --frames are for one frame. Leave them out, or --path.")
    if arguments.in_motion and (arguments.samples or arguments.renderer == "cpu"):
        raise InputError("--in-motion draws as the window does. Leave out --samples and --renderer cpu.")
    if output.suffix.lower() not in animation.SUFFIXES:
        raise InputError(
            f"{output}: a path is written as PNG frames, WebP or MP4. End the name in .png, .webp or .mp4."
        )
    scene = open_scene(request)
    flight, settings = scene.path(arguments.path), shot.settings(scene, request.settings)
    files = animation.files_of(output, flight, arguments.fps, size)
    for file in files:
        refuse_overwrite(file, scene.files)

    with renderers.rendering(arguments.renderer, scene, scene.camera().view(size), settings) as renderer:
        flown = None
        if arguments.in_motion and isinstance(renderer, Renderer):
            flown = Flown(renderer, settings, arguments.in_motion, animation.frame_count(flight, arguments.fps))
        draw = flown.frame if flown else lambda view: renderer.render(view, settings, arguments.samples).read()
        count = animation.write(files, flight, arguments.fps, lambda at: draw(at.view(size)))
    textured = f", {statistics.mean(flown.shares):.2%} of their pixels textured" if flown else ""
    print(f"{' to '.join(map(str, dict.fromkeys((files[0], files[-1]))))}: {count:,} frames{textured}")
    return 0
