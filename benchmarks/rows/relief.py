"""Relief: a frame of `best` beside one of `aniso`."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row, race
from benchmarks.shots import Still
from viewer.core.compare import psnr
from viewer.gpu.device import Gpu
from viewer.scene.shot import Shot

SIZE = (960, 540)


def rows(data: Path, scratch: Path) -> Iterator[Row]:
    gpu, folder = Gpu.headless(), data / "materials/dark_brick_wall"
    best, aniso = (Still(gpu, folder, Shot("grazing"), {"filter": name}, SIZE) for name in ("best", "aniso"))
    times, truth = race(best, aniso, rounds=9), best.pixels(samples=256)
    ours, theirs = (psnr(side.pixels(), truth) for side in (best, aniso))
    for side in (best, aniso):
        side.renderer.release()
    note = f"{ours:.1f} dB against {theirs:.1f} dB: {ours - theirs:+.1f} dB, where +8 is the must and +12 the aim"
    yield Row(f"relief frame, `best`, grazing view of {folder.name}", "`aniso`", *times, 2.0, 1.3, note)
