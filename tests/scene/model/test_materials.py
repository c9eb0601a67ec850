"""Materials' maps and highlights, against closed forms and the truth. Few programs are used, since each is compiled."""

import numpy as np
import pytest

from benchmarks.quality import shading
from tests.formats.mesh.samples import FACING, OBJ_SQUARE, QUADRANTS, SQUARE, gltf, png, quadrants_of, save
from viewer.core.colour import to_linear
from viewer.core.compare import psnr
from viewer.core.topology import unit

SKYLIGHT, SUNLIGHT = np.array([0.30, 0.35, 0.44]), np.array([0.98, 0.92, 0.80])
PLAIN = {"antialias": False, "headlight": "off", "background": "black"}
MATT = PLAIN | {"highlights": False, "sun.azimuth": 135, "sun.elevation": 30}
SUN = np.array([0.75**0.5 * 0.5**0.5, 0.5, 0.75**0.5 * 0.5**0.5])  # under Y up
GREY = {"baseColorFactor": [0.5, 0.5, 0.5, 1], "metallicFactor": 0}
BUMPY = {"pbrMetallicRoughness": GREY, "normalTexture": {"index": 0}, "doubleSided": True}
UP = [(0, 0, 1)] * 4


@pytest.fixture
def light(tmp_path, render):
    """The linear light at the middle of the square."""

    def at_middle(document, values, **shot):
        path = save(tmp_path / "a.gltf", document) if isinstance(document, dict) else document
        return to_linear(render(path, size=(9, 9), set=values, **(FACING | shot))[4, 4, :3] / 255)

    return at_middle


def matt(normal, albedo=0.5, sky=1.0):
    normal = unit(np.array(normal, float))
    return pytest.approx(
        albedo * (SKYLIGHT * (0.7 + 0.3 * normal[1]) * sky + SUNLIGHT * max(normal @ SUN, 0)), abs=0.01
    )


def texel(normal):
    return np.rint(unit(np.array([[normal]], float)) * 127.5 + 127.5)


@pytest.mark.parametrize(
    ("slot", "attributes", "normal"),
    [
        ({}, {}, (0.6, 0.3, 1)),
        ({"scale": 2}, {}, (1.2, 0.6, 1)),
        ({}, {"TEXCOORD_0": 1 - SQUARE[:, :2]}, (-0.6, 0.3, 1)),
        ({"extensions": {"KHR_texture_transform": {"rotation": np.pi / 2}}}, {}, (0.3, -0.6, 1)),
        ({}, {"TANGENT": [(0, 1, 0, -1)] * 4}, (0.3, 0.6, 1)),
    ],
    ids=["plain", "scaled", "mirrored", "turned", "tangents"],
)
def test_a_normal_map_tilts_the_surface_along_its_own_axes(slot, attributes, normal, light):
    document = gltf(BUMPY | {"normalTexture": {"index": 0, **slot}}, [texel((0.6, 0.3, 1))], NORMAL=UP, **attributes)
    assert light(document, MATT) == matt(normal)


def test_the_back_of_a_normal_map_faces_the_other_way(light):
    document = gltf(BUMPY, [texel((-2, -1, 1))], NORMAL=UP)
    assert light(document, MATT, eye=(0.5, 0.5, -0.5)) == matt((2, 1, -1))


@pytest.mark.parametrize("kind", ["heights", "normals"])
def test_an_objs_bump_map_may_be_either_kind(kind, light, tmp_path):
    # Black to white is a hundredth of the width, so this slope is 0.5 to the left and 0.5 down the image.
    heights = 252 + 2 * (np.arange(64)[:, None] - np.arange(64) - 63) + np.zeros((3, 1, 1))
    strength = 0.5 / (2 / 255 * 64 / 100)
    save(tmp_path / "b.png", png(heights.transpose(1, 2, 0) if kind == "heights" else texel((0.5, 0.5, 1))))
    save(tmp_path / "a.mtl", f"newmtl m\nKd 0.5\nbump -bm {strength if kind == 'heights' else 1} b.png\n")
    assert light(save(tmp_path / "a.obj", OBJ_SQUARE), MATT) == matt((0.5, 0.5, 1))


def test_occlusion_dims_the_sky_and_not_the_sun(light):
    document = gltf(
        {"pbrMetallicRoughness": GREY, "occlusionTexture": {"index": 0, "strength": 0.75}}, [[[(0, 255, 255)]]]
    )
    assert light(document, MATT) == matt((0, 0, 1), sky=0.25)


def test_an_emissive_map_goes_by_its_own_coordinates(tmp_path, render):
    material = {
        "pbrMetallicRoughness": {"baseColorTexture": {"index": 0}},
        "emissiveFactor": [0.5, 0.5, 0.5],
        "emissiveTexture": {"index": 1, "texCoord": 1},
        "extensions": {"KHR_materials_emissive_strength": {"emissiveStrength": 2}},
    }
    document = gltf(material, [np.zeros((1, 1, 3)), QUADRANTS], TEXCOORD_1=SQUARE[:, :2])
    frame = render(save(tmp_path / "a.gltf", document), **FACING, size=(32, 32), set=PLAIN | {"unlit": True})
    assert np.array_equal(quadrants_of(frame), QUADRANTS[::8, ::8][::-1])


@pytest.mark.parametrize(("roughness", "metal"), [(0.3, 0), (0.6, 0), (0.7, 1)])
def test_the_suns_highlight_is_that_of_the_specification(roughness, metal, light):
    """The sun behind the square leaves all the rest as it is, and a black dielectric or a metal has little else."""
    colour = np.array([0.5, 0.3, 0.1]) * metal
    surface = {"baseColorFactor": [*colour, 1], "metallicRoughnessTexture": {"index": 0}}
    document = gltf({"pbrMetallicRoughness": surface}, [[[(0, round(255 * roughness), 255 * metal)]]])
    lit, unlit = (light(document, PLAIN | {"sun.azimuth": way, "sun.elevation": 20}) for way in (180, 0))
    cosine, half, alpha = np.cos(np.radians(20)), np.cos(np.radians(10)), roughness**2
    facets = alpha**2 / (half**2 * (alpha**2 - 1) + 1) ** 2
    masking = 0.5 / (cosine + np.sqrt(alpha**2 + (1 - alpha**2) * cosine**2))
    single = (colour if metal else 0.04) * facets * masking * cosine * SUNLIGHT
    # The specification loses what a rough metal reflects more than once. That is put back, as matt.
    lost = 0.55 * roughness * colour * cosine * SUNLIGHT
    assert lit - unlit == pytest.approx(single + lost, rel=0.06, abs=0.002)


@pytest.mark.parametrize("resident_mb", [1024, 0], ids=["whole", "streamed"])
def test_a_specular_glossiness_map_multiplies_its_factors(resident_mb, light):
    def shown(images=(), **factors):
        glossy = {"KHR_materials_pbrSpecularGlossiness": {"diffuseFactor": [0.05, 0.05, 0.05, 1], **factors}}
        values = PLAIN | {"sun.azimuth": 180, "sun.elevation": 20, "tiles.resident_mb": resident_mb}
        return light(gltf({"extensions": glossy}, images), values)

    stored = np.array([200, 150, 60, 102])
    mapped = shown([[[stored]]], specularGlossinessTexture={"index": 0}, specularFactor=[0.5] * 3, glossinessFactor=0.9)
    plain = shown(specularFactor=(0.5 * to_linear(stored[:3] / 255)).tolist(), glossinessFactor=0.9 * 0.4)
    assert mapped == pytest.approx(plain, abs=0.005) and mapped[0] > 2 * mapped[2]


def test_a_metal_looks_alike_in_both_workflows_under_the_headlight(light):
    gold, values = np.array([243, 203, 89]), PLAIN | {"headlight": "on"}
    metal = {"baseColorFactor": [*to_linear(gold / 255), 1], "roughnessFactor": 0.2}
    glossy = {"diffuseTexture": {"index": 0}, "specularGlossinessTexture": {"index": 1}}
    document = gltf({"extensions": {"KHR_materials_pbrSpecularGlossiness": glossy}}, [[[(0, 0, 0)]], [[(*gold, 204)]]])
    assert light(document, values) == pytest.approx(light(gltf({"pbrMetallicRoughness": metal}), values), abs=0.03)


def test_a_black_surface_that_glows_keeps_its_alpha(light):
    surface = {"pbrMetallicRoughness": {"baseColorFactor": [0, 0, 0, 0.25]}, "emissiveFactor": [1, 0, 0]}
    shown = light(gltf(surface | {"alphaMode": "BLEND"}), MATT | {"background": "#00ff00"})
    assert shown == pytest.approx([0.25, 0.75, 0], abs=0.01)


def test_the_released_look_has_no_highlights_and_takes_vertex_colours_for_light(light):
    old = {"defaults": "0.1", "headlight": "off", "sun.azimuth": 135, "sun.elevation": 30}
    assert light(gltf({"pbrMetallicRoughness": GREY | {"metallicFactor": 1}}), old) == matt((0, 0, 1))
    painted = gltf({"pbrMetallicRoughness": GREY}, COLOR_0=np.full((4, 3), 0.5))
    assert light(painted, old) == pytest.approx([0.25] * 3, abs=0.005)
    assert light(painted, MATT) == matt((0, 0, 1), albedo=0.25)


def test_a_glossy_floor_is_much_nearer_the_truth_than_with_mipmaps(tmp_path, render):
    roughness, sun = shading.CASES["satin, into the sun"]
    path = shading.write_floor(tmp_path / "floor.gltf", shading.bevelled_tiles(128, 2), roughness)
    view = {"size": (96, 54), "eye": shading.SHOT.eye, "look_at": shading.SHOT.look_at, "fov": shading.SHOT.fov}
    truth = render(path, **view, set=sun, samples=128)
    best, plain = (
        render(path, **view, set=sun | {"antialias": False, "filter": name}) for name in ("best", "trilinear")
    )
    assert psnr(best, truth) > psnr(plain, truth) + shading.MUST_GAIN
