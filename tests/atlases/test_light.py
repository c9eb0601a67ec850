"""What the atlases show."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.atlas import bilinear, coverage, locate, shown_at
from tests.atlases import scenes
from tests.atlases.scenes import UP, box, green_at, levels, lit, lux_at, made, on_floor, sheet, square
from viewer.atlases.density import count_halvings
from viewer.atlases.options import Options
from viewer.core.colour import BYTE_TO_LINEAR, to_srgb
from viewer.core.errors import InputError
from viewer.core.mesh import CLAMP, MIRROR, REPEAT, Material, TextureImage

POINTS = on_floor(*np.random.default_rng(0).random((2, 500)))


def waves(x, y, z):
    return 100 + 80 * np.sin(11 * x) * np.cos(7 * y)


def noise(side=32, wrap=REPEAT):
    pixels = np.random.default_rng(1).integers(60, 256, (side, side, 4), np.uint8)
    return TextureImage(pixels | np.uint8([0, 0, 0, 255]), (wrap, wrap))


def test_the_atlas_and_the_page_hold_the_light():
    model = made(lit([square(count=64)], waves, [Material(diffuse=(1, 0.5, 1))])).model
    assert np.abs(green_at(model, POINTS) - levels(0.5 * waves(*POINTS.T))).max() < 2.5
    assert lux_at(model, POINTS)[:, 0] == pytest.approx(waves(*POINTS.T), rel=0.04)


def test_halving_stops_at_the_threshold():
    ramp = np.tile(np.arange(64, dtype=np.float32)[:, None], (64, 1, 5))
    # After n halvings, neighbours differ by 2^n, and so from their mean by half that.
    assert [count_halvings(ramp.copy(), np.ones((64, 64), np.float32), limit) for limit in (0.4, 0.5, 2, 99)] == [
        0,
        1,
        3,
        5,
    ]


def test_an_edge_between_two_blocks_stops_the_halving():
    step = np.tile(np.float32([0, 200]).repeat(32)[:, None], (64, 1, 5))
    assert count_halvings(step, np.ones((64, 64), np.float32), 2) == 0


def test_even_light_takes_few_texels_and_a_tighter_threshold_more():
    def texels(light, threshold):
        return np.prod(made(lit([square(count=32)], light), atlas_size=2048, threshold=threshold).report.atlases)

    assert texels([90], 2) <= 16 * 16
    assert 16 * 16 < texels(waves, 16) < texels(waves, 2)


@pytest.mark.parametrize("wrap", [REPEAT, MIRROR, CLAMP])
def test_a_texture_is_baked_in_place(wrap):
    texture = noise(8, wrap)
    source = lit([square()], [200], [Material(texture=texture)])
    model = made(replace(source, uvs=source.uvs * 3 - 1), atlas_size=1024).model
    mode = {REPEAT: "wrap", MIRROR: "symmetric", CLAMP: "edge"}[wrap]
    endless = np.pad(BYTE_TO_LINEAR[texture.pixels[..., :3]], ((16, 16), (16, 16), (0, 0)), mode)
    truth = 255 * to_srgb(bilinear(endless, (POINTS[:, :2] * 3 + 1) / 5))
    assert np.abs(shown_at(model, POINTS, np.tile(UP, (500, 1))) - truth).mean() < 1


def test_a_texture_keeps_its_resolution_while_there_is_room():
    source = lit([square()], [200], [Material(texture=noise(64))])
    source = replace(source, uvs=source.uvs * 11)
    roomy, tight = made(source, atlas_size=1024), made(source, atlas_size=256)
    assert coverage(roomy.model) * np.prod(roomy.report.atlases) >= 704**2
    assert roomy.report.scale == pytest.approx(1)
    assert tight.report.scale == pytest.approx(np.sqrt(coverage(tight.model)) * 256 / 704, rel=0.02)
    assert f"scaled down to {tight.report.scale:.0%}" in str(tight.report)
    assert "scaled down" not in str(roomy.report)


def test_a_cut_out_keeps_its_holes():
    pixels = np.full((16, 16, 4), 255, np.uint8)
    pixels[:, 8:, 3] = 0
    model = made(lit([square()], [100], [Material(texture=TextureImage(pixels), alpha_cutoff=0.5)])).model
    (mesh,), (_, uvs) = model.meshes, locate(model, on_floor([0.25, 0.75], 0.5), np.tile(UP, (2, 1)))
    assert mesh.material.alpha_cutoff == 0.5
    assert bilinear(mesh.material.texture.pixels, uvs)[:, 3] == pytest.approx([255, 0])


@pytest.mark.parametrize(("atlases", "size"), [(1, 128), (3, 100), (5, 128)])
def test_the_budget_holds_and_texels_go_where_the_detail_is(atlases, size):
    sheets = [square(2 * k, count=32) for k in range(9)]
    names = [Material(f"wall {k}") for k in range(9)]
    source = lit(sheets, lambda x, y, z: 100 + np.where(x > 15, 90, 15) * np.sin(29 * x) * np.cos(23 * y), names)
    result = made(source, max_atlases=atlases, atlas_size=size)
    assert len(result.model.pages) == atlases
    assert all(side <= size and side.bit_count() == 1 for sides in result.report.atlases for side in sides)
    assert result.report.costliest[0].material == "wall 8"
    assert result.report.coverage == pytest.approx(coverage(result.model), rel=1e-3)
    assert scenes.most_layers(result.model) == 1


def test_too_many_charts_are_refused():
    with pytest.raises(InputError, match=r"100 charts do not fit .* Raise --max-atlases"):
        made(lit([square(2 * k, count=1) for k in range(100)], [1] * 100), atlas_size=16)


@pytest.mark.parametrize("level", [0, 1, 2, 3])
def test_bright_charts_do_not_bleed_into_dark_ones_in_mip_levels(level):
    random = np.random.default_rng(2)
    shapes = [
        (random.random((3, 3)) * (1, 1, 0) + (2 * k, 0, 0), np.array([(0, 1, 2)]), np.eye(3, 2)) for k in range(40)
    ]
    source = lit(shapes, lambda x, y, z: np.where(x % 4 < 1.5, 60 + 140 * y, 2 * y))
    (mesh,) = made(source, mip_levels=level, threshold=0).model.meshes
    pixels, n = mesh.material.texture.pixels[..., :1].astype(float), 2**level
    reduced = pixels.reshape(len(pixels) // n, n, -1, n, 1).mean(axis=(1, 3))
    along = np.linspace(0, 1, 60)[:, None, None, None]
    rims = mesh.uvs[mesh.triangles] * along + mesh.uvs[np.roll(mesh.triangles, 1, axis=1)] * (1 - along)
    dark = mesh.positions[mesh.triangles[:, 0], 0] % 4 > 1.5
    assert bilinear(reduced, rims[:, dark].reshape(-1, 2)).max() <= levels(2) + 2
    assert bilinear(reduced, rims[:, ~dark].reshape(-1, 2)).min() >= levels(55)


def test_a_jump_in_the_light_stays_sharp():
    model = made(lit([square(), square(1)], [200, 0]), atlas_size=64).model
    assert green_at(model, on_floor([0.9999, 1.0001], 0.5)) == pytest.approx([255, 0], abs=0.5)


def test_coplanar_meshes_under_one_gradient_show_no_seam():
    """They share no vertex along the join, and get few texels."""
    sheets = [square(count=7), square(1, count=12)]
    source = lit(sheets, lambda x, y, z: 10 + 70 * x + 40 * y, [Material("left"), Material("right")])
    model, y = made(source, atlas_size=32, threshold=8).model, np.linspace(0.001, 0.999, 200)
    left, right = (green_at(model, on_floor(x, y)) for x in (0.99999, 1.00001))
    assert np.abs(left - right).max() < 1.2
    assert np.abs(left - levels(80 + 40 * y)).max() < 1.2


@pytest.mark.parametrize("height", [-0.1, 0.004], ids=["sunk", "hovering"])
def test_buried_vertices_cast_no_saw_tooth(height):
    def light(x, y, z):
        return np.where((z == 0) & (np.abs(x - 0.5) < 0.2) & (np.abs(y - 0.5) < 0.2), 0, 100)

    source = lit([square(), *box((0.3, 0.3, height), (0.7, 0.7, 0.1))], light)
    beside = on_floor(0.295, np.linspace(0.3, 0.7, 40))
    repaired = made(source)
    assert np.abs(green_at(repaired.model, beside) - levels(100)).max() < 2
    assert repaired.report.buried_vertices >= 24
    assert green_at(made(source, leak_repair=False).model, beside).max() < levels(50)


@pytest.mark.parametrize("thickness", [0.02, 0])
def test_light_does_not_pass_under_a_wall(thickness):
    wall = box((0.55, -1, -0.1), (0.55 + thickness, 2, 1))
    source = lit([square(count=8), *wall], lambda x, y, z: np.where(x < 0.56, 200, 5))
    bright, dark = (on_floor(x, np.linspace(0.01, 0.99, 50)) for x in (0.54, 0.56 + thickness))
    repaired = made(source).model
    assert np.abs(green_at(repaired, bright) - 255).max() < 3
    assert np.abs(green_at(repaired, dark) - levels(5)).max() < 3
    assert green_at(made(source, leak_repair=False).model, dark).min() > levels(50)


def test_a_bright_vertex_inside_a_wall_does_not_glow():
    source = lit([square(count=8), *box((0.48, -1, -0.1), (0.52, 2, 1))], lambda x, y, z: np.where(x == 0.5, 200, 5))
    beside = on_floor(0.53, np.linspace(0.01, 0.99, 50))
    assert np.abs(green_at(made(source).model, beside) - levels(5)).max() < 3
    assert green_at(made(source, leak_repair=False).model, beside).min() > levels(100)


@pytest.mark.parametrize("facing", [1, -1], ids=["inwards", "outwards"])
def test_repair_leaves_a_true_shadow_alone(facing):
    room = [(p, t[:, ::-facing], uv) for p, t, uv in box((0, 0, 0), (1, 1, 1), 8)]
    source = lit(room, lambda x, y, z: np.where(x + y < 0.9, 0, 150))
    assert np.array_equal(made(source).model.pages[0].lux, made(source, leak_repair=False).model.pages[0].lux)


def test_separate_light_keeps_its_range_and_the_textures_their_coordinates():
    material = Material("boards", texture=noise())
    positions, triangles, uvs = square(count=32)
    bent = np.column_stack([np.minimum(uvs[:, 0], 0.5) * 9 + uvs[:, 0], uvs[:, 1] * 7])
    source = lit(
        [(positions, triangles, bent)], lambda x, y, z: np.array([[1], [2], [3]]) * 10 ** (1 + 2 * x), [material]
    )
    model = made(source, separate=True).model
    (mesh,) = model.meshes
    assert mesh.material.texture is material.texture
    assert model.triangle_count <= 8
    assert lux_at(model, POINTS) == pytest.approx(np.outer(10 ** (1 + 2 * POINTS[:, 0]), (1, 2, 3)), rel=0.03)
    _, found = locate(replace(model, separate=False), POINTS, np.tile(UP, (500, 1)))
    assert found == pytest.approx(
        np.column_stack([np.minimum(POINTS[:, 0], 0.5) * 9 + POINTS[:, 0], POINTS[:, 1] * 7]), abs=1e-4
    )


def test_separate_light_keeps_a_seam_of_the_texture():
    halves = [sheet(lambda u, v, x=x: (x + u, v, 0)) for x in (0, 1)]
    source = replace(lit(halves, [50, 50]), materials=(Material(texture=noise()),))
    model = made(source, separate=True).model
    _, found = locate(replace(model, separate=False), on_floor([0.99, 1.01], 0.5), np.tile(UP, (2, 1)))
    assert found[:, 0] == pytest.approx([0.99, 0.01])


@pytest.mark.parametrize(
    "wrong", [{"white": 0}, {"white": np.nan}, {"atlas_size": 4}, {"max_atlases": 999}, {"tone_map": "x"}]
)
def test_options_are_checked(wrong):
    with pytest.raises(InputError, match="--" + next(iter(wrong)).replace("_", "-")):
        Options(**wrong)
