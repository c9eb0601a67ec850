import io
import json
import os
import shutil
import struct
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.atlases.scenes import corners_of, lit, made, square
from viewer.core.colour import to_linear
from viewer.core.errors import InputError
from viewer.core.mesh import Material, TextureImage
from viewer.formats.mesh.reading import read_document
from viewer.formats.mesh.writers import write_model

VALIDATE = """require("gltf-validator").validateBytes(new Uint8Array(require("fs").readFileSync(process.argv[1])))
    .then(report => console.log(JSON.stringify(report.issues)))"""


def model_of(shift=(0, 0, 0), gain=1, **options):
    texture = TextureImage(np.random.default_rng(0).integers(0, 256, (16, 16, 4), np.uint8))
    materials = [Material('a "quoted" } name', texture=texture, alpha_cutoff=0.3), Material(opacity=0.5), Material()]
    source = lit([square(x) for x in (0, 2, 4)], lambda x, y, z: gain * (20 + 300 * y * y), materials)
    return made(
        replace(source, positions=source.positions * 1.001 + shift), atlas_size=64, max_atlases=2, **options
    ).model


@pytest.mark.parametrize(
    "options", [{}, {"separate": True}, {"shift": (5e5, 4e6, 30)}], ids=["baked", "separate", "far"]
)
def test_the_gltf_validator_finds_no_error(options, tmp_path):
    env = os.environ | {"NODE_PATH": os.pathsep.join([f"{sys.prefix}/node_modules", os.environ.get("NODE_PATH", "")])}
    if not shutil.which("node") or subprocess.run(["node", "-e", "require('gltf-validator')"], env=env).returncode:
        pytest.skip("gltf-validator is absent")
    write_model(model_of(**options), path := tmp_path / "out.glb")
    issues = json.loads(subprocess.run(["node", "-e", VALIDATE, path], env=env, capture_output=True, check=True).stdout)
    faults = {message["code"] for message in issues["messages"] if message["severity"] < 2}
    assert issues["numErrors"] == 0
    assert faults == ({"MULTIPLE_EXTENSIONS"} if "separate" in options else set())  # unlit, and MOZ_lightmap


@pytest.mark.parametrize("name", ["out.glb", "План 100% #1.wrl"])
def test_a_model_on_a_survey_grid_comes_back_in_place(name, tmp_path):
    model = model_of((512345.678, 4123456.789, 30))
    write_model(model, tmp_path / name)
    back = read_document(tmp_path / name).model
    assert np.abs(corners_of(back) - corners_of(model)).max() < 1e-5
    assert back.tone == model.tone
    for mesh, own in zip(back.meshes, model.meshes, strict=True):
        assert mesh.material.unlit
        assert mesh.uvs[mesh.triangles] == pytest.approx(own.uvs[own.triangles], abs=1e-6)
        assert np.array_equal(mesh.material.texture.pixels, own.material.texture.pixels)


def test_a_glb_keeps_the_lux_and_the_charts(tmp_path):
    write_model(model := model_of(), tmp_path / "out.glb")
    back = read_document(tmp_path / "out.glb").model
    for page, own in zip(back.pages, model.pages, strict=True):
        assert page.lux == pytest.approx(own.lux, rel=0.003)
    assert [(p.page, p.charts.tolist()) for p in back.meshes] == [(p.page, p.charts.tolist()) for p in model.meshes]


def test_the_light_map_for_other_programs_is_lux_over_white(tmp_path):
    write_model(model := model_of(separate=True), tmp_path / "out.glb")
    data = (tmp_path / "out.glb").read_bytes()
    (length,) = struct.unpack_from("<I", data, 12)
    gltf = json.loads(data[20 : 20 + length])
    light = gltf["materials"][0]["extensions"]["MOZ_lightmap"]
    view = gltf["bufferViews"][gltf["images"][gltf["textures"][light["index"]]["source"]]["bufferView"]]
    image = np.asarray(Image.open(io.BytesIO(data[28 + length + view["byteOffset"] :][: view["byteLength"]])))
    assert light["texCoord"] == 1
    assert to_linear(image / 255) * light["intensity"] * model.tone.white == pytest.approx(model.pages[0].lux, rel=0.03)


def test_a_second_export_replaces_only_its_own_atlases(tmp_path):
    write_model(model_of(), tmp_path / "a b.wrl")
    others = set(tmp_path.iterdir())
    write_model(model_of(), tmp_path / "a_b.wrl")
    count = len(list(tmp_path.iterdir()))
    write_model(model_of(gain=0.5), tmp_path / "a_b.wrl")
    assert others < set(tmp_path.iterdir())
    assert len(list(tmp_path.iterdir())) == count == 2 * len(others)


@pytest.mark.parametrize("suffix", [".glb", ".wrl"])
def test_a_full_disk_leaves_the_earlier_export_whole(suffix, tmp_path, monkeypatch):
    write_model(model_of(), path := tmp_path / f"out{suffix}")
    before, move = {file: file.read_bytes() for file in tmp_path.iterdir()}, Path.replace

    def fail(scratch, target):
        if target == path:
            raise OSError(28, "No space left on device")
        return move(scratch, target)

    monkeypatch.setattr(Path, "replace", fail)
    with pytest.raises(InputError, match="No space left"):
        write_model(model_of(gain=0.5), path)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
