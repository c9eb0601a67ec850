import numpy as np
import pytest

from tests.formats.mesh.samples import FACING, QUADRANTS, SQUARE, gltf, quadrants_of, save
from viewer.core.colour import to_bytes, to_linear, to_srgb
from viewer.core.errors import InputError
from viewer.formats.mesh import common
from viewer.formats.mesh.reading import read_document, read_illumination, read_mesh

UNLIT = {"KHR_materials_unlit": {}}
TEXTURED = {"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}, "extensions": UNLIT}
UPRIGHT = QUADRANTS[::8, ::8]


@pytest.fixture
def shown(tmp_path, render):
    def show(document, **values):
        return render(save(tmp_path / "a.gltf", document), **FACING, size=(32, 32), set=values)

    return show


def test_a_texture_is_upright(shown):
    assert np.array_equal(quadrants_of(shown(gltf(TEXTURED, [QUADRANTS]))), UPRIGHT)


def test_an_emission_on_black_is_shown_as_it_is(shown):
    black = {"pbrMetallicRoughness": {"baseColorFactor": [0, 0, 0, 1]}}
    glowing = black | {"emissiveFactor": [1, 1, 1], "emissiveTexture": {"index": 0}}
    assert np.array_equal(quadrants_of(shown(gltf(glowing, [QUADRANTS]))), UPRIGHT)


@pytest.mark.parametrize(("wrap", "columns"), [(10497, [0, 1]), (33648, [1, 0]), (33071, [1, 1])])
def test_a_texture_repeats_mirrors_or_stops(wrap, columns, shown):
    moved = {"index": 0, "extensions": {"KHR_texture_transform": {"offset": [1, 0]}}}
    document = gltf(TEXTURED | {"pbrMetallicRoughness": {"baseColorTexture": moved}}, [QUADRANTS])
    document |= {"samplers": [{"wrapS": wrap}], "textures": [{"source": 0, "sampler": 0}]}
    assert np.array_equal(quadrants_of(shown(document)), UPRIGHT[:, columns])


@pytest.mark.parametrize(("mode", "alphas"), [("OPAQUE", [255, 255]), ("MASK", [0, 255]), ("BLEND", [51, 204])])
def test_alpha_modes(mode, alphas, shown):
    image = np.dstack([QUADRANTS, np.tile(np.repeat([51, 204], 8), (16, 1))])
    frame = shown(gltf(TEXTURED | {"alphaMode": mode}, [image]), background="transparent")
    assert frame[8, 8::16, 3].tolist() == alphas
    assert frame[8, 24, :3].tolist() == [0, 255, 0]


def test_a_strangers_light_map_multiplies_on_the_second_uv_set(shown):
    light = np.tile(np.repeat([100, 200], 8)[:, None], (16, 1, 3))
    material = {**TEXTURED, "extensions": {"MOZ_lightmap": {"index": 1, "texCoord": 1, "intensity": 1.5}}}
    frame = shown(gltf(material, [QUADRANTS, light], TEXCOORD_1=SQUARE[:, 1::-1]))
    expected = to_bytes(to_srgb(UPRIGHT / 255 * 1.5 * to_linear(np.array([200, 100]) / 255)[:, None, None]))
    assert np.abs(quadrants_of(frame) - expected).max() <= 1


def test_nodes_nest_and_a_mirror_keeps_the_front(tmp_path):
    quarter = [0, 0, 0.5**0.5, 0.5**0.5]
    nodes = [{"translation": [10, 0, 0], "rotation": quarter, "children": [1]}, {"scale": [-2, 1, 1], "mesh": 0}]
    mesh = read_mesh(save(tmp_path / "a.gltf", gltf(NORMAL=[(0, 0, 1)] * 4) | {"nodes": nodes}))
    assert mesh.positions[2] == pytest.approx((9, -2, 0))
    a, b, c = mesh.positions[mesh.triangles[0]]
    assert np.cross(b - a, c - a)[2] > 0 and mesh.normals[0, 2] > 0


@pytest.mark.parametrize(("value", "is_lux"), [(0.5, False), (250.0, True)])
def test_colours_above_one_are_lux(value, is_lux, tmp_path):
    path = save(tmp_path / "a.gltf", gltf(COLOR_0=np.full((4, 4), value)))
    assert read_illumination(path).photometric == is_lux
    assert (read_document(path).illumination is not None) == is_lux


def test_a_camera_becomes_a_viewpoint(tmp_path, render):
    document = gltf(TEXTURED, [QUADRANTS]) | {"cameras": [{"type": "perspective", "perspective": {"yfov": np.pi / 2}}]}
    document["nodes"].append({"camera": 0, "name": "desk", "translation": [0.5, 0.5, 0.5]})
    document["scenes"][0]["nodes"].append(1)
    path = save(tmp_path / "a.gltf", document)
    assert np.array_equal(render(path, camera="desk"), render(path, **FACING))


def test_a_position_that_is_not_a_number_costs_its_triangles_only(tmp_path):
    (mesh,) = read_document(save(tmp_path / "a.gltf", gltf(POSITION=[*SQUARE[:3], (np.nan, 0, 0)]))).model.meshes
    assert len(mesh.triangles) == 1 and np.isfinite(mesh.positions).all()


def test_a_web_address_is_not_fetched(tmp_path, caplog):
    document = gltf(TEXTURED, [QUADRANTS]) | {"images": [{"uri": "https://example.invalid/a.png"}]}
    assert read_mesh(save(tmp_path / "a.gltf", document)).materials[0].texture is None
    assert "was not found" in caplog.text


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"nodes": [{"mesh": 0, "children": [0]}]}, "two parents"),
        ({"nodes": [{"mesh": 3}]}, "no number 3"),
        ({"buffers": [{"uri": "gone.bin"}] * 3}, "gone.bin was not found"),
        ({"bufferViews": [{"buffer": 0, "byteLength": 8}] * 3}, "past the end"),
        ({"asset": {"version": "1.0"}}, "only glTF 2"),
        ({"extras": {"texelscope": {"version": 99}}}, "later texelscope"),
    ],
)
def test_faults_are_named(change, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read_document(save(tmp_path / "a.gltf", gltf() | change))


def test_instances_are_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(common, "MAX_MESHES", 5)
    with pytest.raises(InputError, match="instances"):
        read_document(save(tmp_path / "a.gltf", gltf() | {"scenes": [], "nodes": [{"mesh": 0}] * 6}))
