import numpy as np

from tests.geometry.terrain.lands import Flying, dem, plain, terrain


def test_a_ridge_behind_the_camera_casts_its_shadow_and_changes_nothing_else():
    ridge = dem(lambda x, y, level: np.clip(200 - np.abs(y - 302), 0, None))
    view = ((500, 700, 250), (500, 800, 0), 60)
    sun = {"unlit": False, "sun_azimuth": 180, "sun_elevation": np.degrees(np.arctan(200 / 500))}
    with Flying(terrain(plain(2048), ridge)) as flying:
        plain_frame = flying.finished(view, **sun)
        before, tiles = flying.landscape.terrain.selection, flying.cache.uploads
        shadowed = flying.finished(view, shadows=True, **sun)
        assert flying.landscape.terrain.selection is before
        assert flying.cache.uploads == tiles
    edge = round(flying.view(view).project(np.array([500, 802, 0]))[1])
    assert np.abs(shadowed - plain_frame)[: edge - 5].max() <= 1
    assert (plain_frame - shadowed)[edge + 5 :, :, 1].min() > 20
