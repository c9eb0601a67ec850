"""Skins, morph targets, instances, Draco, points and lines, and what is left out."""

import json

import DracoPy
import numpy as np
import pytest

from tests.formats.mesh.samples import SQUARE, accessor, data_uri, gltf, save
from viewer.core.errors import InputError
from viewer.core.topology import face_normals, unit
from viewer.formats.mesh import common
from viewer.formats.mesh.reading import read_document, read_mesh

QUARTER = [0, 0, 0.5**0.5, 0.5**0.5]  # about z


@pytest.fixture
def meshes(tmp_path):
    return lambda document: read_document(save(tmp_path / "a.gltf", document)).model.meshes


def primitive_of(document):
    return document["meshes"][0]["primitives"][0]


def test_a_skin_blends_its_joints_and_ignores_its_own_node(meshes):
    document = gltf(NORMAL=[(1, 0, 0)] * 4, WEIGHTS_0=[(1, 0, 0, 0), (0.5, 0.5, 0, 0), (0, 1, 0, 0), (0, 2, 0, 0)])
    primitive_of(document)["attributes"]["JOINTS_0"] = accessor(document, [(0, 1, 0, 0)] * 4, "<u2")
    back = np.eye(4)
    back[3, 0] = -1  # in columns, so the second joint is bound at x = 1
    document["skins"] = [{"joints": [1, 2], "inverseBindMatrices": accessor(document, [np.eye(4), back])}]
    document["nodes"] = [
        {"mesh": 0, "skin": 0, "scale": [0.01] * 3},
        {"translation": [0, 0, 5], "children": [2]},
        {"translation": [3, 0, 0], "rotation": QUARTER},
    ]
    (mesh,) = meshes(document)
    assert mesh.positions == pytest.approx(np.array([(0, 0, 5), (2, 0, 5), (2, 0, 5), (2, -1, 5)]))
    assert unit(mesh.normals[[0, 2]]) == pytest.approx(np.eye(3)[:2], abs=1e-6)


@pytest.mark.parametrize(("node", "top"), [({}, 2.0), ({"weights": [0, 0.5]}, -1.0)])
def test_a_nodes_morph_weights_replace_its_meshs(node, top, meshes):
    document = gltf()
    primitive_of(document)["targets"] = [{"POSITION": accessor(document, SQUARE * (0, k, 0))} for k in (2, -4)]
    document["meshes"][0]["weights"] = [0.5, 0]
    (mesh,) = meshes(document | {"nodes": [{"mesh": 0, **node}]})
    assert mesh.positions[2].tolist() == [1, top, 0]


def test_instances_are_placed_as_nodes_would_be(meshes, monkeypatch):
    turn = unit(np.array([1.0, 2, 3, 4])).tolist()
    nodes = [
        {"translation": [1, 2, 3], "rotation": turn, "scale": [1, 2, 3]},
        {"translation": [-4, 0, 0], "rotation": QUARTER, "scale": [-1, 1, 1]},
    ]
    document, parent = gltf(NORMAL=[(0, 0, 1)] * 4), {"rotation": QUARTER, "translation": [0, 7, 0]}
    attributes = {name.upper(): accessor(document, [node[name] for node in nodes]) for name in nodes[0]}
    instanced = parent | {"mesh": 0, "extensions": {"EXT_mesh_gpu_instancing": {"attributes": attributes}}}
    (mesh,) = meshes(document | {"nodes": [instanced]})
    apart = meshes(document | {"nodes": [parent | {"children": [1, 2]}, *(node | {"mesh": 0} for node in nodes)]})
    expected = np.concatenate([each.positions[each.triangles] for each in apart])
    assert mesh.positions[mesh.triangles] == pytest.approx(expected, abs=1e-5)
    fronts = unit(face_normals(mesh.positions, mesh.triangles))
    assert unit(mesh.normals[mesh.triangles[:, 0]]) == pytest.approx(fronts, abs=1e-5)
    monkeypatch.setattr(common, "MAX_TRIANGLES", 3)
    with pytest.raises(InputError, match="instances"):
        meshes(document | {"nodes": [instanced]})


def test_a_mirror_keeps_a_normal_maps_up(meshes):
    document = gltf({"normalTexture": {"index": 0}}, [np.zeros((1, 1, 3))], TANGENT=[(1, 0, 0, 1)] * 4)
    (mesh,) = meshes(document | {"nodes": [{"mesh": 0, "scale": [-1, 1, 1]}]})
    assert np.cross((0, 0, 1), mesh.tangents[0, :3]) * mesh.tangents[0, 3] == pytest.approx((0, 1, 0))


def test_draco_gives_each_attribute_by_its_id(meshes):
    def packed_as(stream):
        document = gltf() | {"extensionsRequired": ["KHR_draco_mesh_compression"]}
        ids = {each["num_components"]: each["unique_id"] for each in DracoPy.decode(data).attributes}
        packed = {"bufferView": 0, "attributes": {"POSITION": ids[3], "TEXCOORD_0": ids[2]}}
        primitive_of(document)["extensions"] = {"KHR_draco_mesh_compression": packed}
        document |= {"buffers": [{"uri": data_uri(stream)}], "bufferViews": [{"buffer": 0, "byteLength": len(stream)}]}
        for each in document["accessors"]:
            del each["bufferView"]
        return document

    data = DracoPy.encode(SQUARE * 3, np.array([(0, 1, 2), (0, 2, 3)]), tex_coord=SQUARE[:, :2].copy())
    (mesh,) = meshes(packed_as(data))
    assert face_normals(mesh.positions, mesh.triangles) == pytest.approx(np.array([(0, 0, 9)] * 2), abs=0.01)
    assert mesh.uvs == pytest.approx(mesh.positions[:, :2] / 3, abs=0.01)
    primitive_of(strip := packed_as(data))["mode"] = 5
    assert np.array_equal(meshes(strip)[0].triangles, mesh.triangles)
    with pytest.raises(InputError, match="not valid glTF"):
        meshes(packed_as(data[:30]))


@pytest.mark.parametrize(("kind", "component"), [(np.uint8, 5121), (np.uint16, 5123)])
def test_dracos_integer_colours_are_normalised_by_their_declared_type(kind, component, meshes):
    colours = np.tile([np.iinfo(kind).max, 0, np.iinfo(kind).max // 5, 0], (4, 1)).astype(kind)
    data = DracoPy.encode(SQUARE, np.array([(0, 1, 2), (0, 2, 3)]), generic_attributes={9: colours})
    ids = {each["num_components"]: each["unique_id"] for each in DracoPy.decode(data).attributes}
    document = gltf({}, COLOR_0=colours)
    document["accessors"][2] |= {"componentType": component, "normalized": True}
    document["buffers"][0], document["bufferViews"][0]["byteLength"] = {"uri": data_uri(data)}, len(data)
    packed = {"bufferView": 0, "attributes": {"POSITION": ids[3], "COLOR_0": ids[4]}}
    primitive_of(document)["extensions"] = {"KHR_draco_mesh_compression": packed}
    assert meshes(document)[0].colours == pytest.approx(np.tile([1, 0, 0.2], (4, 1)))


@pytest.mark.parametrize(
    ("mode", "expected"),
    [
        (0, [[0], [1], [2], [3]]),
        (1, [[0, 1], [2, 3]]),
        (2, [[0, 1], [1, 2], [2, 3], [3, 0]]),
        (3, [[0, 1], [1, 2], [2, 3]]),
    ],
)
def test_points_and_lines(mode, expected, meshes, tmp_path):
    document = gltf() | {"meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "mode": mode}]}]}
    (mesh,) = meshes(document | {"nodes": [{"mesh": 0, "scale": [-1, 1, 1]}]})
    assert mesh.triangles[:, : mesh.corners].tolist() == expected
    with pytest.raises(InputError, match="no triangles"):
        read_mesh(tmp_path / "a.gltf")


def test_a_hidden_node_hides_its_children(meshes):
    hidden = {"children": [2], "extensions": {"KHR_node_visibility": {"visible": False}}}
    assert len(meshes(gltf() | {"nodes": [{"mesh": 0, "children": [1]}, hidden, {"mesh": 0}]})) == 1


def test_whatever_else_is_used_is_named_in_one_warning(meshes, caplog):
    meshes(gltf() | {"extensionsUsed": ["KHR_materials_unlit", "KHR_materials_transmission"]})
    assert not caplog.records
    meshes(gltf() | {"extensionsUsed": ["KHR_materials_sheen", "KHR_lights_punctual"], "animations": [{}]})
    (record,) = caplog.records
    assert "left out: animation, KHR_lights_punctual, KHR_materials_sheen." in record.getMessage()


def test_every_sample_model_opens(data):
    paths = sorted(data.glob("models/*/*/*.gl[tb]*"))
    assert len(paths) == 12 and all(read_document(path).model.triangle_count for path in paths)


def test_whole_numbers_may_be_written_with_a_point(meshes):
    (mesh,) = meshes(json.loads(json.dumps(gltf({})), parse_int=float))
    assert np.array_equal(mesh.positions, SQUARE) and len(mesh.triangles) == 2
