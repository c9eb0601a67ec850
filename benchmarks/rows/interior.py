"""Interiors: frames from atlases beside the per-vertex original, and a whole `render` beside f3d's."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image

from benchmarks.atlas import STAIRCASE, VIEWS
from benchmarks.figures import Figure, Race
from benchmarks.measure import race, runs, texelscope
from benchmarks.shots import DEFAULT_SIZE, Shot, Still
from benchmarks.truth.colour import psnr

SHOTS = {name: Shot(eye=eye, look_at=look_at, fov=55) for name, (eye, look_at) in VIEWS.items()}
F3D = """
import sys, f3d
engine = f3d.Engine.create_egl() if sys.platform == "linux" else f3d.Engine.create(True)
engine.window.size = {size}
engine.scene.add(sys.argv[1])
camera = engine.window.camera
camera.position, camera.focal_point = {shot.eye}, {shot.look_at}
camera.view_up, camera.view_angle = (0, 1, 0), {shot.fov}
engine.window.render_to_image().save(sys.argv[2])
"""


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    source, export = data / STAIRCASE, scratch / "staircase.glb"
    texelscope("atlas", source, "-o", export)
    yield frames(source, export)
    yield whole_command(export, scratch)


def frames(source: Path, export: Path) -> Race:
    """Both sides go through the same culling, passes and filter."""
    with Still(export, {}) as ours, Still(source, {"light.original": True}) as original:
        cases = {name: race(ours.aim(shot), original.aim(shot)) for name, shot in SHOTS.items()}
        note = f"{len(cases)} views; {ours.gpu_bytes / 1e6:.0f} MB against {original.gpu_bytes / 1e6:.0f} MB on the GPU"
    return Race("staircase frame from atlases", "the per-vertex original", cases, 0.5, 0.2, note)


def whole_command(export: Path, scratch: Path) -> Race:
    shot, ours, theirs = SHOTS["hall"], scratch / "ours.png", scratch / "f3d.png"
    eye, look_at = (",".join(map(str, point or ())) for point in (shot.eye, shot.look_at))
    peer = [sys.executable, "-c", F3D.format(size=DEFAULT_SIZE, shot=shot), str(export), str(theirs)]
    cases = runs(
        lambda: texelscope("render", export, "--eye", eye, "--look-at", look_at, "--fov", shot.fov, "-o", ours),
        lambda: subprocess.run(peer, check=True, capture_output=True),
        rounds=5,
    )
    agreement = psnr(*(np.asarray(Image.open(path).convert("RGB")) for path in (ours, theirs)))
    note = f"{len(cases)} runs on the staircase; the frames agree to {agreement:.1f} dB"
    return Race("`render` of a cached .glb, whole command", "f3d doing the same", cases, 1, 0.5, note)
