"""Light the hall with Radiance and write light.npz: `python tools/room/simulate.py`. Needs pyradiance.

A clear morning's sun and sky come in through solar-control glass, and the lamps are on. Direct light is averaged over
each vertex's share of its surface, which keeps shadows' edges from being jagged. Reflected light is measured apart,
and smoothed within each surface. What shines by itself holds its luminous exitance in place of an illuminance.
"""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pyradiance
from builder import Patch
from finishes import Finish, finishes
from hall import build
from store import store_illumination

from viewer.atlases.radiance.answer import EFFICACY
from viewer.core.arrays import Array
from viewer.core.mesh import Mesh
from viewer.core.topology import face_normals
from viewer.core.view import sample_offsets
from viewer.demos.room import ILLUMINATION

SUN = ("-ang", "52", "-38")  # degrees above the horizon, and west of south
GLASS = {"skylight": 0.13, "window": 0.55}
LIFT = 0.004
DIRECT_SAMPLES = 12
DIRECT = "-ab 0 -dt 0.01 -dc 1 -ds 0 -dj 0.65 -dr 0"
UNJITTERED = "-dt 0.3 -dc 0.1 -ds 0 -dj 0 -dr 0"

OUTDOORS = """
skyfunc glow sky_glow 0 0 4 0.86 1.0 1.25 0
sky_glow source sky 0 0 4 0 0 1 180
skyfunc glow ground_glow 0 0 4 1.0 1.0 0.92 0
ground_glow source ground 0 0 4 0 0 -1 180
void plastic concrete 0 0 5 0.4 0.4 0.38 0 0
concrete polygon canopy 0 0 12 -12 -12 4.6 12 -12 4.6 12 -17 4.6 -12 -17 4.6
"""


def radiance(program: str, *words: object, data: bytes = b"") -> bytes:
    library = {"RAYPATH": str(Path(pyradiance.BINPATH).parent / "lib")}
    command = [Path(pyradiance.BINPATH) / program, *map(str, words)]
    return subprocess.run(command, input=data, stdout=subprocess.PIPE, check=True, env=os.environ | library).stdout


def describe(patches: list[Patch], palette: dict[str, Finish]) -> str:
    """The scene in Radiance's language. A flat patch is one polygon."""
    lines = [radiance("gensky", *SUN, "+s", "-g", "0.25").decode(), OUTDOORS]
    for name, finish in palette.items():
        colour = finish.material.mean_diffuse()
        shine = " ".join(map(str, colour * finish.glow / np.pi / EFFICACY))
        if name in GLASS:
            lines.append(f"void glass {name} 0 0 3" + f" {GLASS[name]}" * 3)
        elif finish.glow:
            lines.append(f"void light {name} 0 0 3 {shine}" if name == "lamp" else f"void glow {name} 0 0 4 {shine} 0")
        else:
            lines.append(f"void plastic {name} 0 0 5 {' '.join(map(str, colour))} 0 0")
    for patch in patches:
        points = patch.points.reshape(-1, 3)
        polygons = [patch.points[(0, 0, -1, -1), (0, -1, -1, 0)]] if patch.flat else points[solid_triangles(patch)]
        lines += [f"{patch.material} polygon p 0 0 {each.size} {' '.join(map(str, each.ravel()))}" for each in polygons]
    return "\n".join(lines) + "\n"


def solid_triangles(patch: Patch) -> Array:
    """Without those that a pole has closed up."""
    triangles = patch.triangles
    return triangles[np.linalg.norm(face_normals(patch.points.reshape(-1, 3), triangles), axis=1) > 1e-9]


def sensors(patch: Patch, offset: tuple[float, float]) -> Array:
    """At an offset from each vertex, in cells of the grid, but never off the patch or right at its edge."""
    points = patch.points
    for axis, shift in enumerate(offset):
        count = points.shape[axis]
        at = np.clip(np.arange(count) + shift, 0.1, count - 1.1)
        low, share = at.astype(int), np.expand_dims(at % 1, (1 - axis, 2))
        points = points.take(low, axis) * (1 - share) + points.take(low + 1, axis) * share
    return np.dstack([points + patch.normals * LIFT, patch.normals]).reshape(-1, 6)


def measure(octree: Path, patches: list[Patch], options: str, offset: tuple[float, float] = (0, 0)) -> list[Array]:
    rows = np.concatenate([sensors(patch, offset) for patch in patches])
    answer = radiance("rtrace", "-I", "-h", "-w", "-fdd", *options.split(), octree, data=rows.tobytes())
    grids = np.split(np.frombuffer(answer) * EFFICACY, np.cumsum([patch.points.size for patch in patches])[:-1])
    return [grid.reshape(patch.points.shape) for grid, patch in zip(grids, patches, strict=True)]


def smoothed(lux: Array, passes: int) -> Array:
    """Blurred along its grid. Buried vertices, which get no light, take their neighbours'."""
    total = np.dstack([lux, lux.sum(axis=2) > 0])
    for _ in range(passes):
        for axis in (0, 1):
            at = np.arange(lux.shape[axis])
            if len(at) > 2:
                total = (total.take(at - 1, axis, mode="clip") + 2 * total + total.take(at + 1, axis, mode="clip")) / 4
    return total[..., :3] / np.maximum(total[..., 3:], 1e-9)


def grade(patch: Patch) -> tuple[int, int]:
    """Paths to a vertex and passes of smoothing: fine grids share their paths, and noise hides on small things."""
    cell = np.prod([np.linalg.norm(np.diff(patch.points, axis=axis), axis=2).max() for axis in (0, 1)])
    if cell * patch.points.size / 3 < 4:
        return 128, 2
    return (64, 7) if cell < 0.02 else (192, 5) if cell < 0.1 else (512, 3)


def simulate(patches: list[Patch], palette: dict[str, Finish], effort: float) -> list[Array]:
    light = {patch: np.full(patch.points.shape, float(palette[patch.material].glow)) for patch in patches}
    lit = [patch for patch in patches if not palette[patch.material].glow]
    with tempfile.TemporaryDirectory() as folder:
        octree = Path(folder, "hall.oct")
        octree.write_bytes(radiance("oconv", "-w", "-f", "-r", 2048, "-", data=describe(patches, palette).encode()))
        for offset in sample_offsets(DIRECT_SAMPLES):
            for patch, lux in zip(lit, measure(octree, lit, DIRECT, offset), strict=True):
                light[patch] += lux / DIRECT_SAMPLES
        for paths, passes in sorted(set(map(grade, lit))):
            chosen, rays = [patch for patch in lit if grade(patch) == (paths, passes)], max(round(paths * effort), 4)
            print(f"{sum(patch.points.size // 3 for patch in chosen):,} vertices with {rays} paths each", flush=True)
            # rtrace cannot leave out the direct light, so that is taken twice at the same points, with no jitter.
            whole = measure(octree, chosen, f"{UNJITTERED} -ab 6 -aa 0 -ad {rays} -as 0 -lr -8 -lw {1 / rays}")
            for patch, total, first in zip(chosen, whole, measure(octree, chosen, f"{UNJITTERED} -ab 0"), strict=True):
                light[patch] += smoothed((total - first).clip(0), passes)
    return [lux.reshape(-1, 3) for lux in light.values()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--effort", type=float, default=1, help="a factor on the paths of reflected light")
    effort = parser.parse_args().effort
    patches, palette = build(), finishes()
    triangles, names = [solid_triangles(patch) for patch in patches], list(palette)
    starts = np.cumsum([0] + [patch.points.size // 3 for patch in patches])
    print(f"{starts[-1]:,} vertices, {sum(map(len, triangles)):,} triangles", flush=True)
    hall = Mesh(
        positions=np.concatenate([patch.points.reshape(-1, 3) for patch in patches]),
        triangles=np.concatenate([each + start for each, start in zip(triangles, starts, strict=False)]),
        material_of=np.repeat([names.index(patch.material) for patch in patches], list(map(len, triangles))),
        materials=tuple(finish.material for finish in palette.values()),
        uvs=np.concatenate([patch.uvs.reshape(-1, 2) / palette[patch.material].repeat for patch in patches]),
        colours=np.concatenate(simulate(patches, palette, effort)),
        photometric=True,
    )
    store_illumination(hall, ILLUMINATION)


if __name__ == "__main__":
    main()
