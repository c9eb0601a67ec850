import threading
import time
from contextlib import closing
from itertools import pairwise

import numpy as np

from tests.geometry.terrain.lands import until
from viewer.core.errors import InputError
from viewer.formats.gis.http import MAX_TRIES, UnavailableError
from viewer.streaming.keys import in_reading_order, key_of, parts_of
from viewer.streaming.loader import Loader


def test_the_most_needed_come_first_and_the_rest_can_be_cancelled():
    made, gate = [], threading.Event()

    def make(key):
        made.append(key)
        gate.wait(60)
        return -key

    with closing(Loader(make, 1)) as loader:
        loader.want([1, 2, 3, 4])
        until(lambda: made)
        loader.want([9, 1, 4])
        gate.set()
        until(lambda: not loader.busy)
        assert made == [1, 9, 4]
        assert loader.take(2, first={4}) == [(4, -4), (1, -1)]
        assert loader.take(5) == [(9, -9)]


def test_tiles_do_not_pile_up_untaken():
    made = []
    with closing(Loader(made.append, 2)) as loader:
        loader.want(range(1000))
        until(lambda: len(made) >= 128)
        time.sleep(0.05)
        assert len(made) <= 130
        taken = []
        until(lambda: taken.extend(loader.take(50)) or len(taken) == 1000)
    assert sorted(made) == list(range(1000))


def test_more_may_be_read_ahead():
    with closing(Loader(lambda key: key, 2)) as loader:
        loader.want(range(300), max_ready=300)
        until(lambda: not loader.busy)
        assert len(loader.take(1000)) == 300


def test_the_reading_order_goes_down_the_image_once_for_all_its_levels():
    keys = [key_of(0, level, x, y) for level in (0, 1, 2) for x, y in np.ndindex(32 >> level, 32 >> level)]
    ordered = in_reading_order(np.random.default_rng(0).permutation(keys))
    assert sorted(ordered) == sorted(keys)
    _, levels, _, ys = parts_of(np.array(ordered))
    rows = (ys + 0.5) * 2.0**levels
    assert (np.maximum.accumulate(rows) - rows).max() <= 1


def test_a_servers_pause_is_kept_and_others_go_on_meanwhile():
    tries = []

    def make(key):
        tries.append((key, time.monotonic()))
        if key == 1 and (count := sum(each == 1 for each, _ in tries)) <= MAX_TRIES:
            raise UnavailableError("down", time.monotonic() + (0.3 if count == MAX_TRIES else 0.03), count)

    with closing(Loader(make, 1)) as loader:
        loader.want([1, 2])
        until(lambda: loader.failures() or not loader.busy)
        until(lambda: not loader.busy)
        assert not loader.failures()
        assert sorted(key for key, _ in loader.take(9)) == [1, 2]
    times = [moment for key, moment in tries if key == 1]
    assert tries[-1][0] == 1
    assert all(later - earlier >= 0.03 for earlier, later in pairwise(times))


def test_a_damaged_tile_is_read_once():
    made = []

    def make(key):
        made.append(key)
        raise InputError("damaged")

    with closing(Loader(make, 1)) as loader:
        for _ in range(3):
            loader.want([7])
            until(lambda: not loader.busy)
        assert made == [7]
        assert str(loader.failures()[7]) == "damaged"


def test_closing_ends_the_threads():
    before = set(threading.enumerate())
    loader = Loader(int, 3)
    started = set(threading.enumerate()) - before
    loader.close()
    assert len(started) == 3
    until(lambda: not any(thread.is_alive() for thread in started))
