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


def test_the_first_frames_shadows_are_those_of_the_second():
    """The eye is in a valley that the coarsest heights fill, and its clearance sets the cascades."""
    furrows = dem(lambda x, y, level: 40 * np.cos(x * np.pi / 32) * np.sin(y / 45), 1024)
    view = ((2016, 1200, -30), (2040, 1400, -20))
    with Flying(terrain(plain(4096), furrows)) as flying:
        first, second = (flying.finished(view, unlit=False, shadows=True, sun_elevation=40) for _ in range(2))
    assert np.array_equal(first, second)
