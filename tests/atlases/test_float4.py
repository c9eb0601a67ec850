import numpy as np

from viewer.atlases.float4 import float4, load, maximum, minimum, sqrt, store
from viewer.core.arrays import compiled


@compiled
def _mix(words, floats, levels):
    vector = (2 * load(words, 1) - float4(1, 2, 3.5, floats[0])) / load(floats, 1) + 0.5
    store(floats, 2, sqrt(maximum(vector, 0)))
    store(levels, 1, vector)
    store(levels, 6, float4(np.nan, np.inf, -np.inf, 255.9))
    return minimum(vector, 1e9)[1]


def test_vectors_agree_with_numpy_at_any_alignment():
    words, floats = np.array([9, 65535, 40, 0, 7], np.uint16), np.array([4, 3, 7, 2, 5, 1, 8], np.float32)
    expected, levels = (2.0 * words[1:] - (1, 2, 3.5, 4)) / floats[1:5] + 0.5, np.ones(10, np.uint8)
    assert np.isclose(_mix(words, floats, levels), expected[1])
    assert np.allclose(floats, [4, 3, *np.sqrt(expected.clip(0)), 8])
    assert levels.tolist() == [1, 255, 11, 0, 2, 1, 0, 255, 0, 255]


def test_numba_has_the_same_vectors(monkeypatch):
    def mixed(kernel):
        floats, levels = np.arange(1, 8, dtype=np.float32), np.ones(10, np.uint8)
        return kernel(np.arange(5, dtype=np.uint16), floats, levels), floats.tolist(), levels.tolist()

    ours = mixed(_mix)
    monkeypatch.setenv("TEXELSCOPE_COMPILER", "numba")
    assert mixed(compiled(_mix.source)) == ours
