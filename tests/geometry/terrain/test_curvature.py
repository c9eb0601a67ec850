import json
from dataclasses import replace

import numpy as np
import pytest

from tests.geometry.terrain.lands import Flying, chosen, dem, plain, terrain
from viewer.core.grid import as_crs
from viewer.formats.gis.footprints import read_footprints
from viewer.textures.image import SolidColour

RADIUS = 6_371_000


def mapped(pyramid):
    pyramid.grid = replace(pyramid.grid, crs=as_crs("EPSG:32612"))
    return pyramid


def top_row(frame):
    return np.argmax((frame[..., 2] < 128).any(axis=1))


def row_of(rise, fov, height=120):
    return height / 2 * (1 - rise / np.tan(np.radians(fov / 2)))


def test_the_horizon_dips_as_on_a_sphere():
    view = ((5e5, 1e5, 2000), (5e5, 2e5, 2000), 6)
    with Flying(terrain(mapped(plain(pixel=900)))) as flying:
        curved, flat = (top_row(flying.finished(view, **settings)) for settings in ({}, {"defaults": "0.1"}))
    assert curved == pytest.approx(row_of(-np.tan(np.arccos(RADIUS / (RADIUS + 2000))), 6), abs=1)
    assert flat == pytest.approx(row_of(-2000 / 821_600, 6), abs=1)


@pytest.mark.parametrize(("away", "shows"), [(150e3, True), (500e3, False)])
def test_a_far_peak_sinks_below_the_horizon(away, shows):
    peak = dem(lambda x, y, level: 3000 * np.exp(-((np.hypot(x - 3e5, y - 55e4) / 2e4) ** 2)), 512, 1200)
    view = ((3e5, 55e4 - away, 100), (3e5, 55e4, 100), 4)
    with Flying(terrain(mapped(plain(pixel=600)), mapped(peak))) as flying:
        top = top_row(flying.finished(view))
    summit, horizon = (2900 - away**2 / (2 * RADIUS)) / away, -np.sqrt(200 / RADIUS)
    assert top == pytest.approx(row_of(summit if shows else horizon, 4), abs=1.2)


def test_drapes_buildings_and_picks_stay_with_the_ground(tmp_path):
    ring = [[60e3, 90e3], [60.4e3, 90e3], [60.4e3, 90.4e3], [60e3, 90.4e3], [60e3, 90e3]]
    tower = {"type": "Feature", "properties": {"height": 300}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    crs = {"type": "name", "properties": {"name": "EPSG:32612"}}
    (path := tmp_path / "tower.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "crs": crs, "features": [tower]})
    )
    landscape = terrain(mapped(plain(pixel=120)), None, [read_footprints(path)])
    landscape.drape(SolidColour((1.0, 0.0, 0.0, 1.0)), [(59e3, 91e3), (59.8e3, 91e3), (59.8e3, 89e3), (59e3, 89e3)])
    view, drop = ((60e3, 10e3, 9000), (60e3, 90e3, -500), 1.5), 80e3**2 / (2 * RADIUS)
    with Flying(landscape) as flying:
        frame = flying.finished(view)

        def pixel(x, z):
            return flying.view(view).project(np.array([x, 90e3, z - drop]))[:2].astype(int)

        assert frame[tuple(pixel(59.4e3, 0)[::-1])].tolist() == [255, 0, 0]
        drape, foot, top = flying.points([pixel(59.4e3, 0), pixel(60.2e3, 40), pixel(60.2e3, 270)])
    assert drape == pytest.approx((59.4e3, 90e3, 0), abs=120)
    assert abs(drape[2]) < 10
    assert np.array([foot[1:], top[1:]]) == pytest.approx(np.array([(90e3, 40), (90e3, 270)]), abs=15)


def test_only_maps_of_a_known_and_moderate_size_curve_unless_it_is_set():
    def curves(imagery, window=False, **settings):
        with Flying(terrain(imagery)) as flying:
            view = flying.view((0, 0, 9, 9) if window else ((0, 0, 9), (9, 9, 0)))
            return flying.landscape.curvature(view, chosen(**settings)).rate > 0

    assert curves(mapped(plain(pixel=900)))
    assert curves(mapped(plain(pixel=3000)), terrain_curvature=True)
    assert not curves(mapped(plain(pixel=3000)))
    assert not curves(plain())
    assert not curves(mapped(plain()), window=True)
    assert not curves(mapped(plain()), terrain_curvature=False)
