import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from tests.formats.mesh.samples import area_of, box_faces, ply_of_faces, save
from viewer.atlases.radiance.answer import read_answer
from viewer.atlases.radiance.placing import light_model
from viewer.atlases.radiance.sensors import SensorMesh, sensors
from viewer.atlases.radiance.subdivide import Subdivision
from viewer.core.colour import LUMINANCE
from viewer.core.errors import InputError
from viewer.formats.mesh.reading import read_document, read_mesh
from viewer.geometry.mesh.batches import Batches
from viewer.scene.model.grading import sample

# A room whose corners are shared, and whose faces look inwards.
ROOM = "".join(f"v {x} {y} {z}\n" for x in (0, 4) for y in (0, 3) for z in (0, 2.5))
ROOM += "f 3 4 2 1\nf 6 8 7 5\nf 2 6 5 1\nf 7 8 4 3\nf 5 7 3 1\nf 4 8 6 2\n"
LAMP = np.array([1.5, 1.0, 1.8])
HEADER = b"#?RADIANCE\nrtrace -I\nNCOMP=3\n"


@pytest.fixture
def room(tmp_path):
    return save(tmp_path / "room.obj", ROOM)


def cut(path, spacing):
    fine = SensorMesh(read_mesh(path), path)
    fine.cut_to_spacing(spacing)
    return fine.mesh()


def test_subdividing_unwelded_faces_opens_no_crack(tmp_path):
    faces = box_faces((0, 0, 0), (3.7, 0.2, 1.3)) @ np.array([(1, 0.2, 0), (0, 1, 0.5), (0.3, 0, 1)])
    coarse = read_mesh(save(tmp_path / "a.ply", ply_of_faces(faces)))
    fine = Subdivision(coarse.positions, coarse.triangles).refine(0.27)
    corners = fine.positions[fine.triangles]
    assert 0.2 < np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max() <= 0.25
    assert area_of(fine) == pytest.approx(area_of(coarse))
    assert np.allclose(fine.carry(coarse.positions), fine.positions)
    sides = Counter((tuple(each[k - 1]), tuple(each[k])) for each in corners.tolist() for k in range(3))
    assert all(count == 1 and sides[end, start] == 1 for (start, end), count in sides.items())


def test_sensors_stand_just_inside_and_face_square_to_their_walls(room):
    mesh = cut(room, 0.5)
    places, ways = np.hsplit(sensors(mesh), 2)
    assert ((places > 0) & (places < (4, 3, 2.5))).all()
    assert np.abs(places - mesh.positions).max() < 0.02
    assert (np.abs(ways).max(axis=1) == 1).all() and (((2, 1.5, 1) - places) * ways).sum(axis=1).min() > 0


def test_normals_outrank_the_winding(tmp_path):
    path = save(tmp_path / "a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nvn 0 0 -1\nf 1//1 2//1 3//1\n")
    assert (sensors(cut(path, 0.5))[:, [2, 5]] < 0).all()


@pytest.mark.parametrize("spacing", [10, 1, 0.3])
def test_the_number_of_answers_tells_the_spacing(spacing, room, tmp_path):
    mesh = cut(room, spacing)
    lit = light_model(room, save(tmp_path / "light.txt", "".join(f"{x + 1}\n" for x in mesh.positions[:, 0])))
    assert np.array_equal(lit.triangles, mesh.triangles)
    assert np.allclose(lit.lux[:, 1], lit.positions[:, 0] + 1)


@pytest.mark.parametrize(
    "content",
    [
        b"1.0e+00\t1.0e+00\t1.0e+00\t\n2 0 0\n",
        b"\xef\xbb\xbf" + HEADER.replace(b"\n", b"\r\n") + b"FORMAT=ascii\r\n\r\n1 1 1\r\n2 0 0\r\n\r\n",
        (HEADER.decode() + "FORMAT=ascii\n\n1 1 1\n2 0 0\n").encode("utf-16"),
        HEADER + b"BigEndian=0\nFORMAT=float\n\n" + np.array([1, 1, 1, 2, 0, 0], "<f4").tobytes(),
        HEADER + b"BigEndian=1\nFORMAT=double\n\n" + np.array([1, 1, 1, 2, 0, 0], ">f8").tobytes(),
        b"179\n94.87\n",
    ],
)
def test_every_form_of_answer_gives_radiances_own_lux(content, tmp_path):
    assert read_answer(save(tmp_path / "light.dat", content)) @ LUMINANCE == pytest.approx([179, 2 * 47.435])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1 1 1\n" * 25, "25 values.*has 24 or"),
        ("1 1 1\n1 1", "cut off"),
        ("0 0 0 0 0 1\n" * 24, "6 numbers"),
        (np.ones(72, "f4").tobytes(), "binary"),
        (HEADER + b"FORMAT=32-bit_rle_rgbe\n\nabcd", "-faa"),
    ],
)
def test_a_wrong_answer_is_named(content, cause, room, tmp_path):
    with pytest.raises(InputError, match=f"light.txt.*{cause}"):
        light_model(room, save(tmp_path / "light.txt", content))


def test_the_command_refuses_at_once_what_it_cannot_do(room, texelscope):
    for words, cause in ((("--spacing", "1e-4"), "larger --spacing"), (("-o", room), "also an input")):
        done = texelscope("sensors", room, *words)
        assert done.returncode == 2 and cause in done.stderr and not done.stdout


def test_a_lamp_through_the_real_rtrace_obeys_the_inverse_square_law(room, texelscope, tmp_path):
    programs = Path(pytest.importorskip("pyradiance").BINPATH)

    def radiance(program, *words, data=b""):
        return subprocess.run([programs / program, *words], input=data, capture_output=True, check=True).stdout

    scene = f"void light glow 0 0 3 1000 1000 1000\nglow sphere lamp 0 0 4 {' '.join(map(str, LAMP))} 0.02\n"
    scene += "void plastic white 0 0 5 0.5 0.5 0.5 0 0\n"
    octree = save(tmp_path / "room.oct", radiance("oconv", "-f", "-", data=scene.encode() + radiance("obj2rad", room)))
    points = texelscope("sensors", room, "--spacing", 0.16).stdout
    answer = save(tmp_path / "light.txt", radiance("rtrace", "-I", "-ab", "0", octree, data=points.encode()))
    done = texelscope("atlas", room, "--illuminance", answer, "--atlas-size", 256, "-o", tmp_path / "room.glb")
    assert done.returncode == 0, done.stderr

    surfaces = Batches(read_document(tmp_path / "room.glb").model)
    errors = []
    for way in np.random.default_rng(0).normal(size=(100, 3)):
        hit = surfaces.cast(LAMP, way / np.linalg.norm(way))
        batch = surfaces.meshes[hit.batch]
        lux = sample(surfaces.model.pages[batch.page].lux, hit.blend(batch.uvs)[None]).mean()
        candelas = 179 * 1000 * np.pi * 0.02**2
        errors.append(lux / (candelas * -(hit.normal @ way) / np.linalg.norm(way) / hit.distance**2) - 1)
    assert np.median(np.abs(errors)) < 0.015 and np.abs(errors).max() < 0.08
