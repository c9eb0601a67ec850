import numpy as np
import pytest

from viewer.core.colour import to_bytes
from viewer.core.errors import InputError
from viewer.gpu import words
from viewer.gpu.device import Gpu
from viewer.gpu.target import Target


@pytest.fixture
def modern(gpu):
    if gpu.ctx.version_code < 430:
        pytest.skip("storage buffers need OpenGL 4.3")
    return gpu


@pytest.mark.parametrize("store", words.STORES)
def test_a_store_gives_back_its_words(request, gpu, store):
    """The probe's chain of fetches, followed on the CPU too."""
    scope = (request.getfixturevalue("modern") if store != "texture" else gpu).scope()
    links = np.random.default_rng(1).integers(0, 60_001, (60_001, 4), dtype=np.uint32)
    held, target = words.Words(scope, links, store, "links"), Target(gpu, (64, 64), "f1")
    program = gpu.program("common/screen.vert", "common/words_probe.frag", held.variant)
    held.bind(program)
    target.framebuffer.use()
    gpu.ctx.enable_only(gpu.ctx.NOTHING)
    program.draw_fullscreen()
    drawn = target.read()[::-1, :, 0].astype(int)
    target.release()
    scope.release()

    (y, x), address = np.indices((64, 64)), 0
    for shift in 9 - np.arange(32) // 4:
        address = links[address, (y >> shift & 1) * 2 + (x >> shift & 1)]
    assert np.ptp(drawn) > 100
    assert np.abs(drawn - to_bytes(address / 65536)).max() <= 1


def test_the_race_times_every_store_and_tidies_up(modern, monkeypatch):
    monkeypatch.setattr(words, "_PROBE_SIDE", 32)
    target = Target(modern, (4, 4), "f1")
    target.framebuffer.use()
    seconds = words.race(modern)
    assert modern.ctx.fbo is target.framebuffer
    target.release()
    assert tuple(seconds) == words.STORES
    assert min(seconds.values()) > 0


def test_hardware_is_raced_once_and_the_winner_remembered(modern, monkeypatch, tmp_path):
    results = [{"texture": 2.0, "buffer": 1.0}]
    monkeypatch.setenv("TEXELSCOPE_CACHE", str(tmp_path))
    monkeypatch.setattr(Gpu, "software", False)
    monkeypatch.setattr(words, "race", lambda gpu: results.pop())
    assert words.faster_store(modern, 10) == words.faster_store(modern, 10) == "buffer"
    assert words.faster_store(modern, words.capacity(modern, "buffer") + 1) == "texture"


def test_more_than_the_driver_holds_is_refused(gpu):
    too_many = np.broadcast_to(np.uint32(0), (words.capacity(gpu, "texture") + 1, 4))
    with pytest.raises(InputError, match=r"big\.vqt: needs"):
        words.Words(gpu, too_many, "texture", "big.vqt")
