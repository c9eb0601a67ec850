import time

import numpy as np
import pytest

from tests.geometry.terrain.lands import Flying, Made, by_level, dem, level_red, terrain, until
from viewer.core.errors import InputError
from viewer.geometry.terrain import selector
from viewer.streaming import streamer
from viewer.streaming.keys import parts_of

LOW = ((8000, 8000, 60), (8000, 8200, 0))
FAR_OFF = ((2000, 13000, 60), (2200, 13000, 0))
NATIVE = (4000, 4000, 4160, 4120)


@pytest.fixture(autouse=True)
def _no_fading(monkeypatch):
    monkeypatch.setattr(streamer, "FADE_SECONDS", 1e-9)


def test_no_frame_waits_and_a_missing_tile_shows_its_ancestor():
    imagery, heights = by_level(), dem(side=4096)
    with Flying(terrain(imagery, heights)) as flying:
        for pyramid in (imagery, heights):
            pyramid.open.clear()
            pyramid.reads.clear()
        view = ((8000, 8000, 400), (8000, 8100, 200))
        assert not any(flying.glance(view) for _ in range(3))
        assert (flying.picture()[..., 0] == level_red(7)).all()
        assert "to come" in flying.renderer.status(flying.renderer.pick(80, 60))[0]
        imagery.open.set()
        heights.open.set()
        settled = flying.settle(view)
        assert {read[-1] for read in imagery.reads + heights.reads} == {"tiles"}
        assert np.abs(settled - flying.finished(view)).mean() < 0.1
        assert settled[-1, 80, 0] > level_red(0.5)


def test_uploads_are_limited_and_coarse_tiles_come_first():
    with Flying(terrain(by_level())) as flying:
        counts = [flying.cache.uploads]
        until(lambda: (flying.glance(LOW, tiles_uploads=2), counts.append(flying.cache.uploads))[0])
        assert np.diff(counts).max() == 2
        order = [parts_of(key)[1] for key in flying.cache.slots]
        assert np.mean(order[:8]) > np.mean(order[-8:]) + 2


def test_heights_and_imagery_share_one_limit_on_uploads():
    with Flying(terrain(by_level(), dem(side=4096))) as flying:
        view, caches = ((8000, 8000, 300), (8000, 8200, 200)), (flying.cache, flying.heights.cache)
        flying.glance(view)
        until(lambda: not any(loader.busy for loader in flying.loaders))
        before = [cache.uploads for cache in caches]
        flying.glance(view, tiles_uploads=8)
        # A tile of heights has a quarter of the area.
        assert [cache.uploads - count for cache, count in zip(caches, before, strict=True)] == [6, 8]


def test_a_small_image_does_not_hold_up_its_heights():
    with Flying(terrain(by_level(8, pixel=2048), dem(side=4096))) as flying:
        view, ground = ((8000, 8000, 300), (8000, 8200, 200)), flying.heights.cache
        flying.glance(view)
        until(lambda: len(flying.heights.loader._ready) > 24)  # It stops once it holds enough, with more to read.
        flying.glance(view)
        assert ground.uploads > 20 > flying.cache.capacity


def test_a_tile_fades_in(monkeypatch):
    clock = type("Clock", (), {"now": 0.0, "monotonic": lambda self: self.now})()
    monkeypatch.setattr(streamer, "time", clock)
    monkeypatch.setattr(streamer, "FADE_SECONDS", 1.0)
    with Flying(terrain(by_level())) as flying:
        flying.finished((3920, 3940, 4240, 4180))
        until(lambda: flying.glance(NATIVE) or not flying.streamer.missing)
        reds, settled = [], []
        for clock.now in (0.0, 0.5, 1.0):
            settled.append(flying.glance(NATIVE))
            reds.append(flying.picture()[60, 80, 0])
    assert reds == [level_red(1), pytest.approx(level_red(0.5), abs=1), level_red(0)]
    assert settled == [False, False, True]


@pytest.mark.parametrize("megabytes", [1, 2, 8])
def test_a_small_budget_softens_and_never_thrashes(megabytes, caplog):
    with Flying(terrain(by_level(), dem(side=4096), tiles_budget_mb=megabytes)) as flying:
        view = ((8000, 8000, 300), (8000, 8200, 200))
        picture = flying.settle(view, lod=0.125)
        uploads = flying.cache.uploads, flying.heights.cache.uploads
        assert all(flying.glance(view, lod=0.125) for _ in range(5))
        assert (flying.cache.uploads, flying.heights.cache.uploads) == uploads
        assert uploads[0] <= 1.3 * flying.cache.capacity
        assert flying.renderer.gpu.bytes <= (megabytes << 20) + 2000
        assert "softened" in flying.renderer.status(None)[0]
        assert (picture[60:, :, 2] == 0).all()
        assert not caplog.messages
        flying.finished(view, lod=0.125)
        flying.finished(view, lod=0.125)
    assert len(caplog.messages) == 1
    assert "tiles.budget_mb" in caplog.messages[0]


def test_softening_leaves_no_seam():
    with Flying(terrain(by_level(), tiles_budget_mb=3)) as flying:
        reds = flying.finished(((8000, 8000, 60), (8000, 8090, 0)), lod=0.125, tiles_single=0)[..., 0]
        assert flying.streamer.requests.lod_bias
    assert np.ptp(reds) >= 10
    assert max(np.abs(np.diff(reds, axis=axis)).max() for axis in (0, 1)) <= 2


def test_the_least_recently_used_go_first():
    windows = [(x, 4000, x + 160, 4120) for x in (1000, 1700, 2400, 3100, 3800, 4500)]
    with Flying(terrain(by_level(), tiles_budget_mb=4)) as flying:

        def uploads(window):
            before = flying.cache.uploads
            flying.finished(window)
            return flying.cache.uploads - before

        for window in windows[1:]:
            uploads(windows[0])
            assert uploads(window)
        assert uploads(windows[0]) == 0
        assert uploads(windows[1])


def test_a_split_screen_that_overfills_the_cache_comes_to_rest():
    with Flying(terrain(by_level(), tiles_budget_mb=3)) as flying:
        until(lambda: all([flying.glance(LOW), flying.glance(FAR_OFF)]))
        uploads = flying.cache.uploads
        assert all(flying.glance(view) for view in (LOW, FAR_OFF) * 4)
        assert flying.cache.uploads == uploads


def test_tiles_are_fetched_ahead_of_the_motion(monkeypatch):
    clock = type("Clock", (), {"now": 0.0, "monotonic": lambda self: self.now})()
    monkeypatch.setattr(selector, "time", clock)

    def over(x):
        return (x, 8000, 140), (x, 8000, 0)

    with Flying(terrain(by_level())) as flying:
        flying.settle(over(4000))
        clock.now = 0.3
        flying.settle(over(4500))
        until(lambda: not any(loader.busy for loader in flying.loaders))
        flying.glance(over(4500))
        assert flying.glance(over(5500))
        assert flying.picture()[60, 80, 0] == level_red(0)
        assert not flying.glance(over(2500))


def test_freezing_keeps_the_choice_of_tiles():
    with Flying(terrain(by_level())) as flying:
        high, near = ((8000, 8000, 2400), (8000, 8000, 0)), ((8000, 8000, 100), (8000, 8000, 0))
        red = flying.finished(high)[60, 80, 0]
        uploads = flying.cache.uploads
        assert flying.finished(near, tiles_freeze=True)[60, 80, 0] == red == level_red(3)
        assert flying.cache.uploads == uploads
        assert "frozen" in flying.renderer.status(None)[0]
        assert [flying.finished(near)[60, 80, 0] for _ in range(3)] == [level_red(0)] * 3
        assert flying.finished(high, tiles_freeze=True)[60, 80, 2] == 0
        assert flying.finished(high, tiles_freeze=True)[0, 0, 2] == 255


def test_the_baseline_is_one_whole_texture_that_is_freed_again():
    with Flying(terrain(by_level())) as flying:
        before = flying.renderer.gpu.bytes
        assert (flying.settle(NATIVE, tiles_single=512)[..., 0] == level_red(5)).all()
        assert "one texture of 512 x 512" in flying.renderer.status(None)[0]
        for _ in range(4):
            assert (flying.finished(NATIVE)[..., 0] == level_red(0)).all()
        assert flying.renderer.gpu.bytes == before


def test_damage_to_the_baseline_is_told_in_flight_and_ends_a_render(caplog):
    def paint(x, y, level):
        if level == 3:
            raise InputError("made: a block is damaged.")
        return level_red(level), 0, 0

    with Flying(terrain(Made(4096, paint))) as flying:
        whole = (0, 0, 4096, 4096)
        assert (flying.settle(whole, tiles_single=512, lod=2)[..., 0] <= level_red(5)).all()
        assert caplog.messages == ["made: a block is damaged. Coarser tiles stand in."]
        with pytest.raises(InputError, match="damaged"):
            flying.finished(whole, tiles_single=512, lod=2)


def test_a_frame_depends_neither_on_the_loaders_timing_nor_on_earlier_frames():
    view, chance = ((8000, 8000, 300), (8300, 8200, 200)), np.random.default_rng()

    def paint(x, y, level):
        time.sleep(0.002 * chance.random())
        return x % 256, y % 256, level

    def last_of(*views):
        with Flying(terrain(Made(16384, paint), dem(side=4096))) as flying:
            return [flying.finished(each, size=(80, 60)) for each in views][-1]

    first = last_of(view)
    assert np.array_equal(first, last_of(view))
    assert np.abs(first - last_of(((8010, 7900, 280), (8300, 8200, 200)), view)).max() <= 1


def test_a_billion_pixels_across_keep_their_places():
    def paint(x, y, level):
        return x // 1 % 251, y // 1 % 241, level

    x, y = 2**30 - 1000, 2**29 + 77
    with Flying(terrain(Made(2**30, paint), tiles_budget_mb=16)) as flying:
        frame = flying.finished((x, y, x + 160, y + 120))
    rows, columns = np.indices((120, 160))
    assert np.abs(frame - np.dstack([(x + columns) % 251, (y + 119 - rows) % 241, 0 * rows])).max() <= 1


def test_a_strip_longer_than_the_page_table_has_all_its_tiles():
    with Flying(terrain(by_level(), tiles_budget_mb=14)) as flying:
        assert 128 << flying.streamer.table.bits < 6000
        assert (flying.finished((100, 5000, 6100, 5004), size=(6000, 4))[..., 0] == level_red(0)).all()


def test_damage_ends_a_render_but_not_a_flight(caplog):
    def paint(x, y, level):
        if level == 0:
            raise InputError("made: a block is damaged.")
        return level_red(level), 0, 0

    with Flying(terrain(Made(16384, paint))) as flying:
        assert (flying.settle(NATIVE)[..., 0] == level_red(1)).all()
        assert caplog.messages == ["made: a block is damaged. Coarser tiles stand in."]
        with pytest.raises(InputError, match="damaged"):
            flying.finished(NATIVE)
