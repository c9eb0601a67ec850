"""`texelscope render --path`: a flight with no display."""

from __future__ import annotations

import argparse

from viewer.cli import options, renderers
from viewer.core.errors import InputError
from viewer.core.files import refuse_overwrite
from viewer.scene import film
from viewer.scene.opening import open_scene
from viewer.scene.shot import Shot


def run(arguments: argparse.Namespace) -> int:
    request, output, size = options.request_from(arguments), arguments.output, arguments.size
    if options.shot_from(arguments) != Shot():
        raise InputError("--path moves the camera itself. Leave out --camera, --eye, --flat and their kin.")
    if arguments.reference or arguments.stats or arguments.frames > 1:
        raise InputError("--reference, --stats and --frames are for one frame. Leave them out, or --path.")
    if output.suffix.lower() not in (".png", ".webp"):
        raise InputError(f"{output}: a path is written as PNG frames or as WebP. End the name in .png or .webp.")
    scene = open_scene(request)
    flight, settings = scene.path(arguments.path), Shot().settings(scene, request.settings)
    files = film.files_of(output, flight, arguments.fps, size)
    for file in files:
        refuse_overwrite(file, scene.files)

    renderer = renderers.open_renderer(arguments.renderer, scene, scene.camera().view(size), settings)
    try:
        count = film.write_film(
            files, flight, arguments.fps, lambda at: renderer.render(at.view(size), settings, arguments.samples).read()
        )
    finally:
        renderer.release()
    print(f"{' to '.join(map(str, dict.fromkeys((files[0], files[-1]))))}: {count:,} frames")
    return 0
