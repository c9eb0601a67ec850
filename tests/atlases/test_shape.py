"""Charts and the coarse mesh."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.atlases import scenes
from tests.atlases.scenes import area_of, ball, box, green_at, levels, lit, made, on_floor, sheet, square
from viewer.atlases.charts import grow_charts
from viewer.atlases.surface import weld
from viewer.core.errors import InputError
from viewer.core.mesh import Material


def slope(x, y, z):
    return 60 + 30 * x + 20 * y


def test_a_subdivided_box_becomes_twelve_triangles():
    result = made(lit(box((0, 0, 0), (1, 2, 3), 12), slope))
    assert (result.report.triangles, result.report.charts) == (12, 6)
    assert area_of(result.model) == pytest.approx(22)
    assert not scenes.open_edges(result.model)


@pytest.mark.parametrize("degrees", [20, 55, 80])
def test_normals_stay_within_the_angle(degrees):
    surface = weld(lit(ball(), slope))
    charts = grow_charts(surface, surface.across, degrees)
    cosines = (surface.normals * charts.axes[charts.of, 2]).sum(axis=1)
    assert degrees - 5 < np.degrees(np.arccos(cosines.min())) <= degrees + 1e-3
    assert charts.of.min() == 0


@pytest.mark.parametrize("turns", [3, 2.77])
def test_a_spiral_ramp_does_not_overlap_itself(turns):
    """With whole turns, each floor's vertices lie exactly above the last one's."""

    def ramp(u, v):
        return (1 + u) * np.cos(2 * np.pi * turns * v), (1 + u) * np.sin(2 * np.pi * turns * v), v / 1000

    result = made(lit([sheet(ramp, 4, 96)], lambda x, y, z: 20 + 1e5 * z))
    assert result.report.charts >= 3
    assert scenes.most_layers(result.model) == 1


def test_a_curved_surface_stays_closed_and_within_the_tolerance():
    result = made(lit(ball(), slope), tolerance=0.02)
    corners = scenes.corners_of(result.model)
    assert len(corners) < result.report.source_triangles / 3
    assert np.linalg.norm(corners.mean(axis=1), axis=1).min() > 1 - 0.02
    assert not scenes.open_edges(result.model)
    assert scenes.most_layers(result.model) == 1


def test_a_curved_open_edge_keeps_every_vertex():
    positions, triangles, uvs = sheet(lambda u, v: (u, v * (1 + 0.01 * u * u), 0), 20, 20)
    kept = scenes.corners_of(made(lit([(positions, triangles, uvs)], slope), tolerance=0.1).model).reshape(-1, 3)
    assert set(map(tuple, kept)) == set(map(tuple, positions[[0, 20, *range(420, 441)]]))


def test_cutting_a_large_chart_opens_no_crack():
    source = lit(box((0, 0, 0), (4, 1, 0.1), 40), lambda x, y, z: 100 + 80 * np.sin(9 * x) * np.cos(7 * y))
    result = made(source, max_atlases=12, atlas_size=64)
    assert result.report.triangles > 12
    assert max(np.bincount(np.concatenate([np.unique(mesh.charts) for mesh in result.model.meshes]))) > 1
    assert not scenes.open_edges(result.model)
    assert area_of(result.model) == pytest.approx(9)


def test_unwelded_vertices_make_one_chart():
    source = lit([square()], slope)
    order = source.triangles.ravel()
    soup = replace(source, positions=source.positions[order], colours=source.lux[order], uvs=None)
    report = made(replace(soup, triangles=np.arange(len(order), dtype="i4").reshape(-1, 3))).report
    assert (report.triangles, report.charts) == (2, 1)


def test_repeated_and_empty_triangles_are_dropped():
    source = lit([square()], slope)
    triangles = np.concatenate([[(0, 0, 5), (7, 7, 7), (0, 1, 2)], source.triangles, source.triangles]).astype("i4")
    model = made(replace(source, triangles=triangles, material_of=0 * triangles[:, 0])).model
    assert area_of(model) == pytest.approx(1)
    x = np.linspace(0, 1, 50)
    assert np.abs(green_at(model, on_floor(x, 0.0)) - levels(slope(x, 0, 0))).max() < 1.5


def test_sheets_that_cross_at_an_edge_of_four_faces():
    wall = sheet(lambda u, v: (0.5, u, v - 0.5))
    result = made(lit([square(), wall], [150, 30]))
    assert (result.report.charts, area_of(result.model)) == (2, pytest.approx(2))
    assert result.report.triangles <= 16
    assert np.abs(green_at(result.model, on_floor(np.linspace(0, 1, 41), 0.3)) - levels(150)).max() < 1


def test_a_sheet_lit_on_both_sides_shows_each_from_its_own():
    positions, triangles, uvs = square()
    model = made(lit([square(), (positions, triangles[:, ::-1], uvs)], [150, 30])).model
    points = on_floor(np.linspace(0, 1, 9), 0.4)
    assert green_at(model, points) == pytest.approx(levels(150), abs=1)
    assert green_at(model, points, (0, 0, -1)) == pytest.approx(levels(30), abs=1)
    assert model.triangle_count == 4
    assert not any(mesh.material.double_sided for mesh in model.meshes)


def test_a_change_of_material_stays_sharp():
    model = made(lit([square(), square(1)], [200, 200], [Material(), Material(diffuse=(0.1, 0.1, 0.1))])).model
    assert green_at(model, on_floor([0.9999, 1.0001], 0.5)) == pytest.approx(levels([200, 20]), abs=1)


def test_a_mesh_with_no_area_is_refused():
    with pytest.raises(InputError, match="has any area"):
        made(lit([sheet(lambda u, v: (u + v, 0, 0))], [1]))


@given(st.integers(0, 10_000), st.sampled_from([1e-6, 1, 1e6]), st.booleans())
def test_any_tangle_of_triangles_converts(seed, scale, separate):
    random = np.random.default_rng(seed)
    positions = random.integers(0, 4, (30, 3)) * scale
    triangles = random.integers(0, 30, (60, 3))
    source = lit(
        [(positions.astype(float), triangles, random.normal(size=(30, 2)))], lambda x, y, z: random.random(30) ** 4
    )
    model = made(source, atlas_size=128, white=None, separate=separate).model
    uvs = np.concatenate([mesh.light_uvs if separate else mesh.uvs for mesh in model.meshes])
    assert 0 < uvs.min() < uvs.max() < 1
    assert 0 <= model.pages[0].lux.min() <= model.pages[0].lux.max() < 3
    a, b, c = positions[triangles.T].astype(float)
    whole = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
    assert 0.85 * whole < area_of(model) < 1.0001 * whole
