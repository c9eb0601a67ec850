"""The command, and real files."""

import numpy as np
import pytest

from benchmarks import atlas as study
from tests.atlases.scenes import area_of, green_at, levels, on_floor, square
from tests.formats.mesh import samples
from viewer.atlases.export import make_atlases
from viewer.atlases.options import Options
from viewer.cli.main import main
from viewer.core.compare import psnr
from viewer.formats.mesh.reading import read_document, read_illumination


@pytest.fixture
def ply(tmp_path):
    positions, triangles, _ = square()
    lux = np.full((len(positions), 3), 100.0)
    lux[[0, 40, 41]] = np.nan
    path = tmp_path / "floor.ply"
    path.write_bytes(samples.ply(positions, triangles.tolist(), lux.tolist()))
    return path


def test_the_command_mends_values_that_are_not_numbers(ply, capsys):
    output = ply.with_suffix(".GLB")
    assert main(["atlas", str(ply), "-o", str(output), "--tone-map", "linear", "--white", "200"]) == 0
    assert "triangles: 2, from 512" in capsys.readouterr().out
    points = on_floor(*np.random.default_rng(0).random((2, 300)))
    assert green_at(read_document(output).model, points) == pytest.approx(levels(100), abs=0.51)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["-o", "out.obj"], ".glb or .wrl"),
        (["-o", "out.wrl", "--separate"], "no second texture"),
        (["-o", "floor.ply"], "also an input"),
        (["-o", "out.glb", "--white", "-1"], "out of range"),
    ],
)
def test_bad_usage_leaves_nothing_behind(ply, words, cause, capsys, monkeypatch):
    monkeypatch.chdir(ply.parent)
    assert main(["atlas", ply.name, *words]) == 2
    assert cause in capsys.readouterr().err
    assert list(ply.parent.iterdir()) == [ply]


def test_small_files_convert(data, tmp_path):
    paths = [path for path in (data / "light/small").iterdir() if path.suffix in (".ply", ".obj", ".glb")]
    assert len(paths) >= 9
    for path in paths:
        source = read_illumination(path)
        make_atlases(path, tmp_path / "out.glb", Options(1, 512), source)
        model = read_document(tmp_path / "out.glb").model
        a, b, c = source.positions[source.triangles.T]
        assert area_of(model) == pytest.approx(np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2, rel=0.01), path
        assert study.surface_psnr(source, model, 500) > 35, path


def test_cornell_box(data, tmp_path):
    source = read_illumination(data / study.CORNELL)
    report = make_atlases(data / study.CORNELL, tmp_path / "out.glb", Options(1, 512), source)
    model = read_document(tmp_path / "out.glb").model
    assert report.atlases == ((512, 512),)
    assert model.triangle_count <= 0.01 * len(source.triangles)
    assert study.surface_psnr(source, model, 20_000) >= 42


def test_staircase(data, gpu, tmp_path):
    output, size = tmp_path / "out.glb", (640, 360)
    report = make_atlases(data / study.STAIRCASE, output, Options(4, 2048, leak_repair=False))
    assert report.atlases == ((2048, 2048),) * 4
    assert report.triangles <= 0.25 * report.source_triangles
    assert report.coverage >= 0.7
    originals = study.frames(data / study.STAIRCASE, size, original=True)
    assert min(map(psnr, study.frames(output, size), originals)) >= 35
