"""The mesh that goes by its error on the screen, and what hills hide."""

import numpy as np
import pytest

from benchmarks.truth.colour import psnr
from benchmarks.truth.ground import ground_in_perspective
from benchmarks.truth.pinhole import Pinhole
from benchmarks.truth.rough import fractal_heights, stripes
from tests.geometry.terrain.lands import Flying, Made, by_level, dem, plain, terrain
from viewer.geometry.terrain.horizon import Horizon
from viewer.streaming.keys import parts_of

ACROSS = ((500, 20, 190), (520, 500, 100))


def crags(x, y, level=0):
    """Level in the south, and rough in the north."""
    return 100 + np.clip(y / 200 - 1.5, 0, 1) * (25 * np.sin(x / 31) * np.sin(y / 23) + 6 * np.sin(x / 7 + y / 9))


def sampled(pixels, pixel=1.0, of_heights=False):
    """An array as a pyramid of means."""

    def paint(x, y, level):
        side = max(len(pixels) >> level, 1)
        means = pixels.reshape(side, len(pixels) // side, side, -1, *pixels.shape[2:]).mean(axis=(1, 3))
        columns, rows = (
            np.clip(at // pixel // 2**level, 0, side - 1).astype(int) for at in (x, len(pixels) * pixel - y)
        )
        return means[rows, columns] if of_heights else np.moveaxis(means[rows, columns], -1, 0)

    return Made(len(pixels), paint, pixel, of_heights)


def test_the_mesh_is_within_its_error_of_the_ground():
    counts = []
    with Flying(terrain(plain(), dem(crags, 1024, 1.0))) as flying:
        for error in (0.5, 2, 6):
            frame = flying.finished(ACROSS, terrain_error=error)
            points = flying.points(np.argwhere(frame[..., 2] == 0)[::19, ::-1])
            true = np.column_stack([points[:, :2], crags(*points.T[:2])])
            misses = np.linalg.norm(
                (flying.view(ACROSS).project(points) - flying.view(ACROSS).project(true))[:, :2], axis=1
            )
            assert 0.15 * error < misses.max() < error
            counts.append(len(flying.landscape.terrain.selection.patches))
    assert counts[0] > 2 * counts[1] > 2.5 * counts[2]


def test_level_land_takes_few_triangles_unless_a_cell_is_asked_for():
    with Flying(terrain(plain(), dem(lambda x, y, level: 100 + x / 10))) as flying:
        counts = []
        for settings in ({}, {"terrain_cell": 4, "terrain_error": 0.6}, {"terrain_cell": 4}):
            flying.finished(ACROSS, **settings)
            counts.append(len(flying.landscape.terrain.selection.patches))
    assert counts[0] == counts[1] < 40
    assert counts[2] > 150


def test_a_lone_spire_is_not_averaged_away():
    """It is four pixels wide, on a plain that needs hardly a triangle."""
    heights = np.zeros((1024, 1024))
    heights[196:220, 512:536] = 150
    with Flying(terrain(plain(), sampled(heights, of_heights=True))) as flying:
        view = ((524, 10, 30), (524, 820, 30))
        top = np.argmax((flying.finished(view)[..., 2] == 0).any(axis=1))
    assert top == pytest.approx(flying.view(view).project(np.array([524, 808, 150]))[1], abs=1.5)


def test_what_a_ridge_hides_is_not_read_and_is_not_missed(monkeypatch):
    def ridge(x, y, level):
        return 300 * np.exp(-(((y - 1500) / 300) ** 2)) + 30 * np.sin(x / 90) * np.sin(y / 70)

    def seen():
        with Flying(terrain(by_level(8192), dem(ridge, 1024, 8.0))) as flying:
            frame = flying.finished(((4000, 600, 80), (4000, 1500, 150), 30))
            selection = flying.landscape.terrain.selection
            _, level, _, row = parts_of(selection.tiles.keys)
        return frame, len(selection.patches), np.count_nonzero((row + 1) << 7 + level < 8192 - 2500)

    frame, patches, tiles_behind = seen()
    monkeypatch.setattr(Horizon, "hides", lambda self, boxes: np.zeros(len(boxes.centres), bool))
    whole, all_patches, all_behind = seen()
    assert np.abs(frame - whole).max() <= 1
    assert patches < 0.5 * all_patches
    assert tiles_behind < 0.3 * all_behind


def test_with_a_small_budget_a_frame_does_not_depend_on_earlier_ones():
    def last_of(*views):
        with Flying(terrain(plain(), dem(crags, 1024, 1.0), tiles_budget_mb=3)) as flying:
            frames = [flying.finished(view, unlit=False, **settings) for view, settings in views]
            assert flying.landscape.terrain.selection.heights.lod_bias
        return frames[-1]

    earlier = (((500, 300, 160), (520, 500, 100)), {}), (ACROSS, {"terrain_error": 0})
    assert np.array_equal(last_of((ACROSS, {})), last_of(*earlier, (ACROSS, {})))


def test_the_truth_warns_when_the_budget_is_too_small_for_it(caplog):
    for budget in (192, 3):
        with Flying(terrain(plain(), dem(crags), tiles_budget_mb=budget)) as flying:
            flying.finished(ACROSS, samples=1)
        assert any("too small for the truth" in message for message in caplog.messages) == (budget == 3)


def test_an_image_of_a_few_pixels_has_room_for_its_heights(caplog):
    with Flying(terrain(plain(4, pixel=256.0), dem(crags, 4, 256.0))) as flying:
        flying.finished(ACROSS)
        assert not flying.landscape.terrain.selection.heights.lod_bias
    assert not caplog.messages


def test_rough_ground_agrees_with_a_ray_marcher():
    heights, imagery, size = fractal_heights(128, 90, seed=1), stripes(512, 24), (96, 54)
    camera = Pinhole((100, 40, 170), (260, 260, 40))
    truth = ground_in_perspective(imagery, heights, camera, size)
    with Flying(terrain(sampled(imagery), sampled(heights, 4.0, of_heights=True))) as flying:

        def score(samples=0, **settings):
            return psnr(flying.finished(camera, size, samples, background="white", **settings), truth)

        assert score(antialias=True) > 32
        assert score(32, terrain_cell=40) > 38
        assert score(defaults="0.1") < 26
