import numpy as np
import pytest

from viewer.core.colour import decode, encode, to_bytes
from viewer.core.errors import InputError
from viewer.core.mipmaps import halve_colours
from viewer.core.pyramid import BlockCache
from viewer.streaming.tile_file import TileFile, write_tile_file

NOISE = np.random.default_rng(0).integers(0, 256, (531, 777, 4), np.uint8)


def tiled(path, pixels, colours=True, lossy=False, rows=100):
    strips = (pixels[top : top + rows] for top in range(0, len(pixels), rows))
    write_tile_file(path, strips, pixels.shape[1::-1], colours, lossy)
    return TileFile(path, "picture", BlockCache())


@pytest.mark.parametrize("rows", [7, 256, 600])
def test_levels_are_those_of_the_whole_image_however_it_comes(tmp_path, rows):
    pyramid, level = tiled(tmp_path / "a", NOISE, rows=rows), NOISE
    for number in range(3):
        assert np.array_equal(pyramid.whole(number), level)
        level = halve_colours(level)
    assert not pyramid.opaque
    pyramid.close()


@pytest.mark.parametrize("values", [NOISE, np.exp2(NOISE[..., :3] / 10 - 10).astype(np.float16)], ids=["data", "light"])
def test_values_keep_their_bits_and_are_averaged_as_they_are(tmp_path, values):
    pyramid = tiled(tmp_path / "a", values, colours=False)
    assert np.array_equal(pyramid.whole(0), values)
    means = values[:530, :776].astype(float).reshape(265, 2, 388, 2, -1).mean(axis=(1, 3))
    assert np.allclose(pyramid.whole(1)[:265, :388], means, rtol=1e-3, atol=0.5 * (values.dtype == np.uint8))
    pyramid.close()


def test_lossy_tiles_keep_even_noise_to_42_decibels(tmp_path):
    pixels = NOISE | np.uint8([0, 0, 0, 255])
    pyramid = tiled(tmp_path / "a", pixels, lossy=True)
    assert 10 * np.log10(255**2 / np.mean((pyramid.whole(0)[..., :3] - pixels[..., :3].astype(float)) ** 2)) > 42
    assert pyramid.opaque
    pyramid.close()


def test_a_last_column_that_overhangs_does_not_tint_the_mean(tmp_path):
    pixels = np.full((300, 513, 4), (60, 60, 60, 255), np.uint8)
    pixels[:, -1] = 255
    pyramid = tiled(tmp_path / "a", pixels)
    assert np.abs(pyramid.whole(10)[0, 0] - to_bytes(encode(decode(pixels).mean(axis=(0, 1)))).astype(int)).max() <= 1
    pyramid.close()


def test_a_damaged_entry_is_refused_and_removed(tmp_path):
    tiled(path := tmp_path / "a", NOISE).close()
    whole = path.read_bytes()
    path.write_bytes(whole[:-100])
    with pytest.raises(InputError, match="cannot be read"):
        TileFile(path, "picture", BlockCache())
    path.write_bytes(whole[:500] + bytes(8) + whole[508:])
    with pytest.raises(InputError, match="picture: its tiles in the cache are damaged"):
        TileFile(path, "picture", BlockCache()).whole(0)
    assert not path.exists()
