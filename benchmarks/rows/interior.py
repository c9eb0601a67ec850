"""Interiors: frames from atlases beside the per-vertex original, and a whole `render` beside f3d's."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from benchmarks.atlas import VIEWS
from benchmarks.measure import Row, race, texelscope
from benchmarks.shots import Still
from viewer.core.compare import psnr
from viewer.core.images import read_rgba
from viewer.gpu.device import Gpu
from viewer.scene.shot import DEFAULT_SIZE, Shot

SHOTS = [Shot(eye=eye, look_at=look_at, fov=55) for eye, look_at in VIEWS.values()]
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


def rows(data: Path, scratch: Path) -> Iterator[Row]:
    source, export = data / "light/staircase/staircase_illum.ply", scratch / "staircase.glb"
    texelscope("atlas", source, "-o", export)
    yield frames(source, export)
    yield whole_command(export, scratch)


def frames(source: Path, export: Path) -> Row:
    """The mean of five views. Both sides go through the same culling, depth pass and filter."""
    gpu = Gpu.headless()
    sides = Still(gpu, export, SHOTS[0], {}), Still(gpu, source, SHOTS[0], {"light.original": True})
    laps = []
    for shot in SHOTS:
        for side in sides:
            side.view = shot.view(side.renderer.scene, DEFAULT_SIZE)
        laps.append(race(*sides, rounds=5))
    ratios = [ours / peer for ours, peer in laps]
    megabytes = [f"{side.renderer.gpu.bytes / 1e6:.0f} MB" for side in sides]
    for side in sides:
        side.renderer.release()
    note = f"five views, from {min(ratios):.2f}x to {max(ratios):.2f}x; {' against '.join(megabytes)} on the GPU"
    ours, peer = (sum(times) / len(laps) for times in zip(*laps, strict=True))
    return Row("staircase frame from atlases", "the per-vertex original", ours, peer, 0.5, 0.2, note)


def whole_command(export: Path, scratch: Path) -> Row:
    shot, ours, theirs = SHOTS[0], scratch / "ours.png", scratch / "f3d.png"
    eye, look_at = (",".join(map(str, point or ())) for point in (shot.eye, shot.look_at))
    peer = [sys.executable, "-c", F3D.format(size=DEFAULT_SIZE, shot=shot), export, theirs]
    times = race(
        lambda: texelscope("render", export, "--eye", eye, "--look-at", look_at, "--fov", shot.fov, "-o", ours),
        lambda: subprocess.run(peer, check=True, capture_output=True),
        rounds=5,
    )
    agreement = psnr(read_rgba(ours), read_rgba(theirs))
    note = f"the staircase, {export.stat().st_size / 1e6:.0f} MB; the frames agree to {agreement:.1f} dB"
    return Row("`render` of a cached .glb, whole command", "f3d doing the same", *times, 1, 0.5, note)
