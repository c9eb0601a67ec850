"""The figures in docs/atlases.md: `python -m benchmarks.atlas [cornell] [staircase] [scaling]`."""

import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.measure import DATA
from viewer.core.arrays import Array
from viewer.core.colour import BYTE_TO_LINEAR, to_srgb
from viewer.core.compare import psnr
from viewer.lightmap.export import make_atlases
from viewer.lightmap.model import IlluminationMap, Model
from viewer.lightmap.options import Options
from viewer.lightmap.readers import read_illumination
from viewer.lightmap.readers.gltf import read_gltf_model

CORNELL = Path("light/cornell/cornell_illum.ply")
STAIRCASE = Path("light/staircase/staircase_illum.ply")

VIEWS = {
    "hall": ((0.0, 1.6, 4.9), (0.0, 2.2, -2.0)),
    "chair": ((-0.3, 1.5, 0.6), (-0.9, 0.6, -2.0)),
    "stairs": ((1.5, 1.7, 0.4), (1.2, 2.2, -4.0)),
    "pictures": ((1.4, 3.4, -2.6), (0.3, 4.2, -5.2)),
    "landing": ((1.7, 3.5, -4.4), (-1.5, 1.5, 0.0)),
}


def bilinear(image: Array, uvs: Array) -> Array:
    """A clamped lookup in an image of floats."""
    size = np.array(image.shape[1::-1])
    place = uvs * size - 0.5
    (x0, y0), (x1, y1) = (np.clip(np.floor(place).astype(int) + k, 0, size - 1).T for k in (0, 1))
    dx, dy = (place % 1).T[..., None]
    return (image[y0, x0] * (1 - dx) + image[y0, x1] * dx) * (1 - dy) + (
        image[y1, x0] * (1 - dx) + image[y1, x1] * dx
    ) * dy


def locate(model: Model, points: Array, normals: Array) -> tuple[Array, Array]:
    """For each point, the part that passes through it facing its way, and its coordinates on that part's page."""
    least, part_of, uvs = np.full(len(points), np.inf), np.zeros(len(points), int), np.zeros((len(points), 2))
    for index, part in enumerate(model.parts):
        own = part.light_uvs if model.separate else part.uvs
        for triangle in part.triangles:
            a, b, c = part.positions[triangle]
            normal = np.cross(b - a, c - a)
            if not normal.any():
                continue
            second, third, height = np.linalg.solve(np.array([b - a, c - a, normal]).T, (points - a).T)
            weights = np.array([1 - second - third, second, third])
            outside = -weights.min(axis=0).clip(max=0) * np.sqrt(np.linalg.norm(normal))
            miss = np.where(normals @ normal > 0, np.abs(height) * np.linalg.norm(normal) + outside, np.inf)
            nearer = miss < least
            least[nearer], part_of[nearer], uvs[nearer] = miss[nearer], index, weights.T[nearer] @ own[triangle]
    return part_of, uvs


def shown_at(model: Model, points: Array, normals: Array) -> Array:
    """What a baked model shows at points of its surface, in sRGB levels."""
    part_of, uvs = locate(model, points, normals)
    colours = np.zeros((len(points), 3))
    for index, part in enumerate(model.parts):
        colours[part_of == index] = bilinear(
            BYTE_TO_LINEAR[part.material.texture.pixels[..., :3]], uvs[part_of == index]
        )
    return 255 * to_srgb(colours)


def surface_psnr(source: IlluminationMap, model: Model, count: int = 100_000) -> float:
    """Against an untextured per-vertex original, at points spread evenly over all its surfaces, hidden ones too."""
    random = np.random.default_rng(0)
    a, b, c = source.positions[source.triangles.T]
    normals = np.cross(b - a, c - a)
    areas = np.linalg.norm(normals, axis=1)
    chosen = random.choice(len(areas), count, p=areas / areas.sum())
    weights, corners = random.dirichlet((1, 1, 1), count)[..., None], source.triangles[chosen]
    diffuse = np.array([material.diffuse for material in source.materials])[source.material_of[chosen]]
    truth = 255 * to_srgb(model.tone.apply((source.lux[corners] * weights).sum(axis=1) * diffuse))
    return psnr(shown_at(model, (source.positions[corners] * weights).sum(axis=1), normals[chosen]), truth)


def coverage(model: Model) -> float:
    """The share of the pages under triangles, from the texture coordinates."""
    covered = 0.0
    for part in model.parts:
        a, b, c = (part.light_uvs if model.separate else part.uvs)[part.triangles.T].astype(float) @ (1, 1j)
        covered += np.abs(((b - a).conj() * (c - a)).imag).sum() / 2 * model.pages[part.page].lux[..., 0].size
    return covered / sum(page.lux[..., 0].size for page in model.pages)


def frames(path: Path, size: tuple[int, int], samples: int = 0, **settings: object) -> list[Array]:
    """The staircase's five views, from the viewer."""
    from viewer.gpu.device import Gpu
    from viewer.scene.opening import open_scene
    from viewer.scene.renderer import Renderer
    from viewer.scene.scene import Request
    from viewer.scene.settings import default_settings
    from viewer.scene.shot import Shot

    chosen = default_settings().changed({f"light.{name}": value for name, value in settings.items()})
    scene = open_scene(Request((str(path),), chosen))
    renderer = Renderer(Gpu.headless(), scene)
    shots = [Shot(eye=eye, look_at=target, fov=60) for eye, target in VIEWS.values()]
    drawn = [renderer.render(shot.view(scene, size), shot.settings(scene, chosen), samples).read() for shot in shots]
    renderer.release()
    if min(frame[..., :3].std() for frame in drawn) < 10:
        raise RuntimeError(f"{path}: a view is blank, so comparing it would prove nothing")
    return drawn


def subdivided(source: IlluminationMap, triangles: int) -> IlluminationMap:
    """Every triangle cut into four, and then the largest into three, until there are about so many."""
    values = np.column_stack([source.positions, source.uvs, source.lux])
    faces, material_of = source.triangles.astype(np.int64), source.material_of
    while 4 * len(faces) <= 1.01 * triangles:
        ends = np.sort([faces, np.roll(faces, -1, axis=1)], axis=0)
        edges, which = np.unique(ends[0] << 32 | ends[1], return_inverse=True)
        (a, b, c), (ab, bc, ca) = faces.T, which.reshape(-1, 3).T + len(values)
        values = np.concatenate([values, (values[edges >> 32] + values[edges & 0xFFFFFFFF]) / 2])
        faces, material_of = (
            np.array([a, ab, ca, ab, b, bc, ca, bc, c, ab, bc, ca]).T.reshape(-1, 3),
            material_of.repeat(4),
        )
    if triangles > 1.01 * len(faces):
        a, b, c = values[faces.T, :3]
        order = np.argsort(-np.linalg.norm(np.cross(b - a, c - a), axis=1))
        large, rest = np.split(order, [(triangles - len(faces)) // 2])
        (a, b, c), middle = faces[large].T, len(values) + np.arange(len(large))
        values = np.concatenate([values, values[faces[large]].mean(axis=1)])
        faces = np.concatenate([faces[rest], np.array([a, b, middle, b, c, middle, c, a, middle]).T.reshape(-1, 3)])
        material_of = np.concatenate([material_of[rest], material_of[large].repeat(3)])
    positions, uvs, lux = np.split(values, [3, 5], axis=1)
    return replace(
        source, positions=positions, triangles=faces, material_of=material_of, uvs=uvs, lux=lux, normals=None
    )


def write_staircase(data: Path, folder: Path, triangles: int) -> tuple[Path, IlluminationMap]:
    """The staircase, subdivided, as a PLY with its materials beside it."""
    source = subdivided(read_illumination(data / STAIRCASE), triangles)
    home = (data / STAIRCASE).parent
    shutil.copytree(home / "textures", folder / "textures", dirs_exist_ok=True, copy_function=shutil.copyfile)
    (folder / "textures").chmod(0o755)
    shutil.copyfile(home / "staircase.mtl", folder / "staircase.mtl")
    faces = np.zeros(len(source.triangles), [("count", "u1"), ("corners", "<i4", 3), ("material", "u1")])
    faces["count"], faces["corners"], faces["material"] = 3, source.triangles, source.material_of
    vertices = np.column_stack([source.positions, source.uvs * (1, -1) + (0, 1), source.lux]).astype("<f4")
    header = [
        "ply\nformat binary_little_endian 1.0\ncomment mtllib staircase.mtl",
        f"element vertex {len(vertices)}",
        *(f"property float {name}" for name in ("x", "y", "z", "s", "t", "red", "green", "blue")),
        f"element face {len(faces)}",
        "property list uchar int vertex_indices\nproperty uchar material_index\nend_header\n",
    ]
    path = folder / "subdivided.ply"
    path.write_bytes("\n".join(header).encode() + vertices.tobytes() + faces.tobytes())
    return path, source


def run_command(source: Path, output: Path) -> tuple[float, float, float]:
    """The whole `texelscope atlas`: its wall-clock seconds, its CPU seconds, and its peak memory in bytes."""
    import psutil

    began, cpu, peak = time.perf_counter(), 0.0, 0
    process = psutil.Popen([sys.executable, "-m", "viewer", "atlas", source, "-o", output], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        try:
            cpu, peak = sum(process.cpu_times()[:2]), max(peak, process.memory_info().rss)
        except psutil.Error:
            break
        time.sleep(0.02)
    if process.wait():
        raise RuntimeError(f"texelscope atlas failed on {source}")
    return time.perf_counter() - began, cpu, peak


def cornell(scratch: Path) -> None:
    source = read_illumination(DATA / CORNELL)
    for curve in ("photographic", "linear"):
        for repair in (True, False):
            options = Options(max_atlases=1, atlas_size=512, tone_map=curve, leak_repair=repair)
            make_atlases(DATA / CORNELL, scratch / "cornell.glb", options, source)
            model = read_gltf_model(scratch / "cornell.glb")
            print(
                f"Cornell, {curve}, leak repair {'on' if repair else 'off'}: {model.triangle_count} triangles, "
                f"{surface_psnr(source, model):.1f} dB, {coverage(model):.1%} covered"
            )


def staircase(scratch: Path) -> None:
    for curve, separate in (("photographic", False), ("linear", False), ("photographic", True)):
        options = Options(tone_map=curve, separate=separate, leak_repair=False)
        report = make_atlases(DATA / STAIRCASE, output := scratch / "staircase.glb", options)
        model = read_gltf_model(output)
        print(
            f"Staircase, {curve}{', separate' * separate}: {model.triangle_count / report.source_triangles:.1%} of "
            f"the triangles, {report.charts} charts, {coverage(model):.1%} covered, {output.stat().st_size >> 20} MB"
        )
        for size in ((640, 360), (1280, 720)):
            originals = frames(DATA / STAIRCASE, size, original=True, tone_map=curve, white=report.tone.white)
            scores = map(psnr, frames(output, size), originals)
            print(f"  {size}:", ", ".join(f"{name} {score:.1f}" for name, score in zip(VIEWS, scores, strict=True)))


def scaling(scratch: Path) -> None:
    run_command(DATA / CORNELL, scratch / "out.glb")  # compiles, on a first run
    for triangles in (436_391, 870_000, 1_750_000, 3_000_000):
        path, source = write_staircase(DATA, scratch, triangles)
        wall, cpu, peak = run_command(path, scratch / "out.glb")
        print(f"{len(source.triangles):,} triangles: {wall:.1f} s, {cpu:.1f} s of CPU, {peak / 1e9:.2f} GB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for study in (cornell, staircase, scaling):
            if study.__name__ in sys.argv or len(sys.argv) == 1:
                study(Path(folder))
