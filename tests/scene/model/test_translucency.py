"""Blending, wrap modes and samplers, which both renderers must get right."""

import numpy as np
import pytest

from tests.formats.mesh.samples import FACING, OBJ_SQUARE, QUADRANTS, SQUARE, accessor, gltf, png, quadrants_of, save
from viewer.core.colour import to_bytes, to_srgb
from viewer.render.software import SoftwareRenderer
from viewer.scene.opening import open_scene
from viewer.scene.scene import Request
from viewer.scene.settings import default_settings
from viewer.scene.shot import Shot

FLAT = {"unlit": True, "antialias": False, "background": "#00ff00"}
TEXTURED = {"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}


@pytest.fixture(params=["opengl", "cpu"])
def shown(request, tmp_path, render):
    def show(document, values=FLAT, **shot):
        path, shot = save(tmp_path / "a.gltf", document) if isinstance(document, dict) else document, FACING | shot
        if request.param == "opengl":
            return render(path, size=(32, 32), set=values, **shot)[..., :3].astype(int)
        settings = default_settings().changed(values)
        scene = open_scene(Request((str(path),), settings))
        return SoftwareRenderer(scene).render(Shot(**shot).view(scene, (32, 32)), settings).read()[..., :3].astype(int)

    return show


def linear(*colour):
    return pytest.approx(to_bytes(to_srgb(np.array(colour, float))), abs=1)


def test_a_textures_alpha_is_blended(shown):
    assert shown(gltf(TEXTURED | {"alphaMode": "BLEND"}, [[[(255, 0, 0, 64)]]]))[16, 16] == linear(0.251, 0.749, 0)


@pytest.mark.parametrize(("mode", "colour"), [("BLEND", (0.25, 0.75, 0)), ("OPAQUE", (1, 0, 0))])
def test_the_vertices_alpha_counts_unless_the_material_is_opaque(mode, colour, shown):
    assert shown(gltf({"alphaMode": mode}, COLOR_0=[(1, 0, 0, 0.25)] * 4))[16, 16] == linear(*colour)


@pytest.mark.parametrize(("eye", "colour"), [(2, (0.5, 0.25, 0.25)), (-2, (0.25, 0.25, 0.5))])
def test_the_triangles_of_one_mesh_are_blended_from_the_farthest(eye, colour, shown):
    document = gltf({"alphaMode": "BLEND", "doubleSided": True})
    corners = SQUARE[[0, 1, 2, 0, 2, 3]]
    attributes = {
        "POSITION": accessor(document, [*corners, *(corners - (0, 0, 0.5))]),
        "COLOR_0": accessor(document, [(1, 0, 0, 0.5)] * 6 + [(0, 0, 1, 0.5)] * 6),
    }
    document["meshes"] = [{"primitives": [{"attributes": attributes, "material": 0}]}]
    assert shown(document, eye=(0.5, 0.5, eye))[15, 15] == linear(*colour)


def test_a_solid_part_of_a_blended_surface_hides_what_is_drawn_after_it(shown):
    """The long blue pane passes behind the red one, but its middle is nearer."""
    panes = [((1, 0, 0, 1), SQUARE), ((0, 0, 1, 0.5), [(0.5, 0, -1), (1.5, 0, 2), (0, 1, -0.2), (0, 0, 0)])]
    document = gltf({"alphaMode": "BLEND", "doubleSided": True})
    document["meshes"][0]["primitives"] = [
        {
            "attributes": {"POSITION": accessor(document, corners), "COLOR_0": accessor(document, [colour] * 4)},
            "indices": 2,
            "material": 0,
        }
        for colour, corners in panes
    ]
    assert shown(document, eye=(0.3, 0.3, 3), look_at=(0.3, 0.3, 0), fov=5)[16, 16] == linear(1, 0, 0)


def test_glass_shows_what_is_behind_it(shown):
    glass = {"KHR_materials_transmission": {"transmissionFactor": 1}}
    material = {"pbrMetallicRoughness": {"metallicFactor": 0, "roughnessFactor": 0}, "extensions": glass}
    assert shown(gltf(material))[16, 16] == linear(0.03, 0.99, 0.03)


def test_an_objs_opacity_map_cuts_it_out(shown, tmp_path):
    save(tmp_path / "mask.png", png(np.repeat([[0, 255]], 8, axis=1)))
    save(tmp_path / "orange.png", png([[(200, 100, 50)]]))
    save(tmp_path / "a.mtl", "newmtl m\nKd 0 0 0\nmap_Kd orange.png\nmap_d mask.png\n")
    assert shown(save(tmp_path / "a.obj", OBJ_SQUARE))[16, 8::16].tolist() == [[0, 255, 0], [200, 100, 50]]


@pytest.mark.parametrize(
    ("wraps", "rows", "columns"), [((10497, 33071), [1, 1], [0, 1]), ((33071, 33648), [1, 0], [1, 1])]
)
def test_each_axis_has_its_own_wrap_mode(wraps, rows, columns, shown):
    document = gltf(TEXTURED, [QUADRANTS], TEXCOORD_0=SQUARE[:, :2] * (1, -1) + (1, 2))
    document |= {"samplers": [{"wrapS": wraps[0], "wrapT": wraps[1]}], "textures": [{"source": 0, "sampler": 0}]}
    assert np.array_equal(quadrants_of(shown(document)), QUADRANTS[::8, ::8][rows][:, columns])


def test_a_nearest_sampler_shows_squares(shown):
    document = gltf(TEXTURED, [QUADRANTS[::8, ::8]])
    document |= {"samplers": [{"magFilter": 9728}], "textures": [{"source": 0, "sampler": 0}]}
    assert np.abs(shown(document) - QUADRANTS.repeat(2, 0).repeat(2, 1)).max() <= 1


def test_the_cpu_names_what_it_leaves_out(tmp_path, caplog):
    document, settings = gltf({"normalTexture": {"index": 0}}, [QUADRANTS]), default_settings()
    scene = open_scene(Request((str(save(tmp_path / "a.gltf", document)),), settings))
    scene.instances[0].mesh_draws(Shot().view(scene, (8, 8)), settings)
    assert "cpu leaves out its highlights, normal maps." in caplog.text
