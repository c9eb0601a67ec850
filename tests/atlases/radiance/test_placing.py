import json

import numpy as np
import pytest

import viewer
from tests.atlases.radiance.test_sensors import LAMP, ROOM, cut
from tests.formats.mesh import samples
from tests.formats.mesh.samples import save
from viewer.atlases.orientation import outward_rooms
from viewer.atlases.radiance.placing import light_model
from viewer.atlases.radiance.sensors import sensors
from viewer.cli.main import main
from viewer.core.errors import InputError
from viewer.formats.mesh.reading import read_document, read_mesh
from viewer.geometry.mesh.batches import Batches
from viewer.scene.model.grading import sample

INWARD_FACES = np.array([line.split()[1:] for line in ROOM.splitlines() if line[0] == "f"], int) - 9


def grid(path, xs=range(5), ys=range(4)):
    corners = [(x, y, 0.8) for y in ys for x in xs]
    firsts = [y * len(xs) + x for y in range(len(ys) - 1) for x in range(len(xs) - 1)]
    faces = [(i, i + 1, i + 1 + len(xs), i + len(xs)) for i in firsts]
    if path.suffix == ".ply":
        head = f"ply\nformat ascii 1.0\nelement vertex {len(corners)}\n" + "".join(
            f"property float {k}\n" for k in "xyz"
        )
        head += f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
        return save(path, head + rows("", corners) + rows("4", faces))
    return save(path, rows("v", corners) + rows("f", np.add(faces, 1)))


def rows(word, table):
    return "".join(f"{word} {' '.join(map(str, np.ravel(row)))}\n" for row in table)


def box(low, high, outward=True):
    corners = [(x, y, z) for x in (low[0], high[0]) for y in (low[1], high[1]) for z in (low[2], high[2])]
    return rows("v", corners) + rows("f", INWARD_FACES[:, :: -1 if outward else 1])


def listed(folder, values):
    return save(folder / "light.res", rows("", values))


@pytest.mark.parametrize("name", ["grid.obj", "grid.ply"])
def test_one_value_a_face_fills_its_cell_and_is_weighed_by_its_area(name, tmp_path, capsys, caplog):
    mesh, lux = grid(tmp_path / name, xs=(0, 1, 2, 3, 7)), 100 * np.arange(1, 13)
    words = ["atlas", mesh, "--illuminance", listed(tmp_path, lux), "--atlas-size", 128, "-o", tmp_path / "g.glb"]
    assert main([*map(str, words), "--json"]) == 0 and not caplog.text
    mean = np.average(lux, weights=np.tile([1, 1, 1, 4], 3))
    expected = {"lux_min": 100, "lux_mean": mean, "lux_max": 1200, "uniformity": 100 / mean}
    report = json.loads(capsys.readouterr().out)
    assert main(["info", str(tmp_path / "g.glb"), "--json"]) == 0
    for figures in (report, *report["surfaces"], json.loads(capsys.readouterr().out)):
        assert {key: figures[key] for key in expected} == pytest.approx(expected, rel=1e-3)
    batches = Batches(read_document(tmp_path / "g.glb").model)
    for index, value in enumerate(lux):
        hit = batches.cast(np.array([index % 4 + 0.5, index // 4 + 0.5, 2]), np.array([0, 0, -1.0]))
        batch = batches.meshes[hit.batch]
        uvs = hit.blend(batch.uvs)[None]
        assert sample(batches.model.pages[batch.page].lux, uvs).item() == pytest.approx(value, rel=0.01)
        assert batches.model.readings.at(batch.charts[hit.corners[0]], hit.normal).mean == pytest.approx(mean)


def test_a_count_that_fits_two_orders_takes_the_smoother_and_says_so(tmp_path, caplog):
    mesh = grid(tmp_path / "grid.obj")
    for places, name in (
        (read_mesh(mesh).positions, "file's vertices"),
        (cut(mesh, 9).positions, "texelscope sensors"),
    ):
        caplog.clear()
        lit = light_model(mesh, listed(tmp_path, places @ (100, 500, 0) + 100))
        assert lit.lux[:, 0] == pytest.approx(lit.positions @ (100, 500, 0) + 100)
        assert name in caplog.text and "--values sensors|vertices" in caplog.text
    caplog.clear()
    lit = light_model(mesh, listed(tmp_path, range(20)), "vertices")
    assert lit.lux[:, 0] == pytest.approx(lit.positions @ (1, 5, 0)) and not caplog.text
    with pytest.raises(InputError, match=r"20 values for the faces.*12 faces and 20 vertices"):
        light_model(mesh, tmp_path / "light.res", "faces")


@pytest.mark.parametrize("spacing", [1.6, 1, 0.3])
def test_shuffled_values_are_doubted_and_a_lamps_or_noisy_even_light_is_not(spacing, tmp_path, caplog):
    room, random = save(tmp_path / "room.obj", ROOM), np.random.default_rng(0)
    places, ways = np.hsplit(sensors(cut(room, spacing)), 2)
    lux = ((LAMP - places) * ways).sum(axis=1) / np.linalg.norm(LAMP - places, axis=1) ** 3
    for fair in (lux * random.normal(1, 0.05, len(lux)), random.normal(500, 25, len(lux))):
        light_model(room, listed(tmp_path, fair))
    assert not caplog.text
    light_model(room, listed(tmp_path, random.permutation(lux)))
    assert "cannot be in the order of `texelscope sensors`" in caplog.text


def test_faces_are_judged_and_mended_by_the_faces_beside_them(tmp_path, caplog):
    mesh, lux = grid(tmp_path / "grid.obj", range(13), range(13)), np.arange(144.0)
    lux[30] = np.nan
    assert 17 <= light_model(mesh, listed(tmp_path, lux)).lux[4 * 30, 0] <= 43
    assert "not a number" in caplog.text and "cannot be" not in caplog.text
    light_model(mesh, listed(tmp_path, np.random.default_rng(0).permutation(144)))
    assert "cannot be in the order of the file's faces" in caplog.text


@pytest.mark.parametrize(
    ("text", "count"),
    [
        (box((0, 0, 0), (6, 4, 3)), 12),
        (box((0, 0, 0), (6, 4, 3)).rsplit("f", 1)[0], 10),
        (box((0, 0, 0), (40, 24, 3)) + box((1, 1, 0), (2, 2, 1)), 12),
        (box((0, 0, 0), (6, 4, 3)) + box((6, 0, 0), (9, 4, 3)), 24),
        (box((0, 0, 0), (6, 4, 3), outward=False) + box((1, 1, 0), (2, 2, 1)), 0),
        (box((0, 0, 0), (6, 4, 3), outward=False) + box((-0.3, -0.3, -0.3), (6.3, 4.3, 3.3)), 0),
        (box((0, 0, 0), (6, 4, 3)) + "v -9 -9 0\nv 19 -9 0\nv 0 19 0\nf -3 -2 -1\n", 0),
        (box((0, 0, 0), (6, 4, 0.1)), 0),
    ],
    ids=["a room", "no ceiling", "furnished", "two rooms", "inward", "thick walls", "on the ground", "a slab"],
)
def test_only_a_room_that_faces_outwards_is_found(text, count, tmp_path):
    assert outward_rooms(read_mesh(save(tmp_path / "a.obj", text)), None).sum() == count


def test_flipping_brings_the_sensors_in_and_keeps_their_order(tmp_path, capsys, caplog):
    room = save(tmp_path / "room.obj", box((0, 0, 0), (6, 4, 3)) + box((1, 1, 1), (2, 2, 2)))

    def points(*words):
        caplog.clear()
        assert main(["sensors", str(room), "--spacing", "1", *words]) == 0
        return np.loadtxt(capsys.readouterr().out.splitlines())

    plain = points()
    assert "--flip" in caplog.text
    places = points("--flip")[:, :3]
    assert not caplog.text and np.abs(places - plain[:, :3]).max() < 0.01
    assert ((places > 0) & (places < (6, 4, 3))).all() and not ((places > 1) & (places < 2)).all(axis=1).any()
    lit = light_model(room, listed(tmp_path, places[:, 0]), flip=True)
    assert sensors(lit)[:, :3] == pytest.approx(places) and not caplog.text
    assert points("--flip", "--up", "y")[:, :3] == pytest.approx(places[:, (0, 2, 1)] * (1, -1, 1))
    assert (sensors(light_model(grid(tmp_path / "g.obj"), listed(tmp_path, [1] * 20), flip=True))[:, 5] == -1).all()


def test_a_z_up_model_is_stood_up_and_its_original_with_it(tmp_path):
    corners = np.array([(0, 0, 1), (4, 0, 1), (0, 2, 1.0)])
    source = save(tmp_path / "a.ply", samples.ply(corners, [(0, 1, 2)], [(100.0,) * 3, (200.0,) * 3, (600.0,) * 3]))
    viewer.atlas(source, tmp_path / "a.glb", atlas_size=64, up="z")
    (surface,) = read_document(tmp_path / "a.glb").model.readings.surfaces
    assert surface.facing[0].tolist() == [0, 1, 0] and surface.centre == pytest.approx((4 / 3, 1, -2 / 3), abs=0.01)
    for original in (False, True):
        with viewer.open_scene(tmp_path / "a.glb", source, settings={"light.original": original}) as scene:
            assert scene.bounds.tolist() == [[0, 1, -2], [4, 1, 0]]
    with pytest.raises(viewer.InputError, match="--up x"):
        viewer.atlas(source, tmp_path / "a.glb", up="x")
