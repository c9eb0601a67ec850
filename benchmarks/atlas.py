"""Reading illumination maps and atlases back, to measure them. The tests use this too."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np

import viewer
from viewer.core.arrays import Array
from viewer.core.colour import BYTE_TO_LINEAR, to_srgb
from viewer.core.compare import psnr
from viewer.core.mesh import Mesh, Model
from viewer.formats.mesh.reading import read_illumination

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


def _page_uvs(model: Model, mesh: Mesh) -> Array:
    uvs = mesh.light_uvs if model.separate else mesh.uvs
    assert uvs is not None
    return uvs


def locate(model: Model, points: Array, normals: Array) -> tuple[Array, Array]:
    """For each point, the mesh that passes through it facing its way, and its coordinates on that mesh's page."""
    least, mesh_of, uvs = np.full(len(points), np.inf), np.zeros(len(points), int), np.zeros((len(points), 2))
    for index, mesh in enumerate(model.meshes):
        own = _page_uvs(model, mesh)
        for triangle in mesh.triangles:
            a, b, c = mesh.positions[triangle]
            normal = np.cross(b - a, c - a)
            if not normal.any():
                continue
            second, third, height = np.linalg.solve(np.array([b - a, c - a, normal]).T, (points - a).T)
            weights = np.array([1 - second - third, second, third])
            outside = -weights.min(axis=0).clip(max=0) * np.sqrt(np.linalg.norm(normal))
            miss = np.where(normals @ normal > 0, np.abs(height) * np.linalg.norm(normal) + outside, np.inf)
            nearer = miss < least
            least[nearer], mesh_of[nearer], uvs[nearer] = miss[nearer], index, weights.T[nearer] @ own[triangle]
    return mesh_of, uvs


def shown_at(model: Model, points: Array, normals: Array) -> Array:
    """What a baked model shows at points of its surface, in sRGB levels."""
    mesh_of, uvs = locate(model, points, normals)
    colours = np.zeros((len(points), 3))
    for index, mesh in enumerate(model.meshes):
        assert mesh.material.texture
        colours[mesh_of == index] = bilinear(
            BYTE_TO_LINEAR[mesh.material.texture.pixels[..., :3]], uvs[mesh_of == index]
        )
    return 255 * to_srgb(colours)


def surface_psnr(source: Mesh, model: Model, count: int = 100_000) -> float:
    """Against an untextured per-vertex original, at points spread evenly over all its surfaces, hidden ones too."""
    assert model.tone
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
    for mesh in model.meshes:
        assert mesh.page is not None
        a, b, c = _page_uvs(model, mesh)[mesh.triangles.T].astype(float) @ (1, 1j)
        covered += np.abs(((b - a).conj() * (c - a)).imag).sum() / 2 * model.pages[mesh.page].lux[..., 0].size
    return covered / sum(page.lux[..., 0].size for page in model.pages)


def frames(path: Path, size: tuple[int, int], samples: int = 0, **settings: object) -> list[Array]:
    """The staircase's five views, from the viewer."""
    drawn = []
    with viewer.open_scene(path, settings={f"light.{name}": value for name, value in settings.items()}) as scene:
        for eye, target in VIEWS.values():
            scene.set_camera(eye=eye, look_at=target, fov=60)
            drawn.append(scene.render(size, samples=samples))
    if min(frame[..., :3].std() for frame in drawn) < 10:
        raise RuntimeError(f"{path}: a view is blank, so comparing it would prove nothing")
    return drawn


def subdivided(source: Mesh, triangles: int) -> Mesh:
    """Every triangle cut into four, and then the largest into three, until there are about so many."""
    assert source.uvs is not None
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
        source, positions=positions, triangles=faces, material_of=material_of, uvs=uvs, colours=lux, normals=None
    )


def write_staircase(data: Path, folder: Path, triangles: int) -> tuple[Path, Mesh]:
    """The staircase, subdivided, as a PLY with its materials beside it."""
    source = subdivided(read_illumination(data / STAIRCASE), triangles)
    assert source.uvs is not None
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
