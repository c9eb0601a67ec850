"""What `tile` writes, as GDAL reads it."""

import numpy as np
import pytest
import rasterio
from rasterio import Affine
from rasterio.merge import merge
from rasterio.warp import transform

from tests.formats.gis.rasters import UTM, by_gdal, decibels, hills, opened, picture, texels, write
from tests.oracles import shrink
from viewer.core.errors import InputError
from viewer.formats.gis.tiler import container, planning
from viewer.formats.gis.tiler.build import tile


def assert_cog(path, side):
    """Tiled, with overviews down to one tile, and the coarser levels' data first."""
    with rasterio.open(path) as dataset:
        assert dataset.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG" and dataset.block_shapes[0] == (side, side)
        levels = [None, *range(len(dataset.overviews(1)))]
        assert max(dataset.shape) <= side << len(levels) - 1
        starts = [dataset.get_tag_item("BLOCK_OFFSET_0_0", "TIFF", 1, level) for level in levels]
    starts = [int(start) for start in starts if start]
    assert starts == sorted(starts, reverse=True)


@pytest.mark.parametrize("side", [64, 256, 512])
def test_colours_and_their_overviews(tmp_path, side):
    pixels = picture(1040, 528)
    tile(write(tmp_path / "a.tif", pixels), tmp_path / "out.tif", tile_size=side)
    assert_cog(tmp_path / "out.tif", side)
    with rasterio.open(tmp_path / "out.tif") as dataset:
        assert dataset.transform == UTM and dataset.crs.to_epsg() == 32612
    assert np.array_equal(by_gdal(tmp_path / "out.tif")[0], pixels)
    truth = shrink(np.dstack([pixels, np.full((528, 1040), 255, np.uint8)]), 4)[..., :3]
    assert np.abs(by_gdal(tmp_path / "out.tif", overview_level=1)[0].astype(int) - truth).max() <= 1


@pytest.mark.parametrize("bands", [1, 5])
@pytest.mark.parametrize("dtype", ["uint8", "int8", "uint16", "int16", "int32", "float32", "float64"])
def test_values_are_kept(tmp_path, dtype, bands):
    values = np.random.default_rng(0).normal(0, 1e4, (150, 333, bands))
    values = (values.astype(int) | 1 if "int" in dtype else values).astype(dtype)
    values[:70, :140] = 100
    tile(write(tmp_path / "a.tif", values, nodata=100), tmp_path / "out.tif", tile_size=64)
    kept, valid = by_gdal(tmp_path / "out.tif")
    assert kept.dtype == dtype and np.array_equal(kept, values) and valid.sum() == 150 * 333 - 70 * 140


def test_jpeg_keeps_36_db_even_of_noise(tmp_path):
    pixels = np.random.default_rng(0).integers(0, 256, (300, 500, 3), np.uint8)
    tile(write(tmp_path / "a.tif", pixels), tmp_path / "out.tif", compression="jpeg")
    assert decibels(by_gdal(tmp_path / "out.tif")[0], pixels) > 36


@pytest.mark.parametrize("compression", ["jpeg", "deflate"])
def test_nodata_becomes_a_mask_with_no_dark_fringe(tmp_path, compression):
    y, x = np.indices((500, 700))
    inside = (x + 0.4 * y > 301) & (y < 433)
    pixels = np.where(inside[..., None], np.uint8(200), np.zeros(3, np.uint8))
    tile(write(tmp_path / "a.tif", pixels, nodata=0), tmp_path / "out.tif", tile_size=64, compression=compression)
    assert_cog(tmp_path / "out.tif", 64)
    assert np.array_equal(by_gdal(tmp_path / "out.tif")[1], inside)
    for level in range(5):
        rgba = texels(tmp_path / "out.tif", level=level)
        assert rgba[rgba[..., 3] > 0, :3].min() > 190 and np.mean(rgba[..., 3] > 0) == pytest.approx(
            inside.mean(), abs=0.06
        )


def test_classes_are_not_averaged(tmp_path):
    classes = np.random.default_rng(0).choice(np.array([1, 9], np.uint8), (300, 300))
    palette = {1: (255, 0, 0, 255), 9: (0, 0, 255, 255)}
    tile(write(tmp_path / "a.tif", classes, palette=palette), tmp_path / "out.tif")
    with rasterio.open(tmp_path / "out.tif", overview_level=0) as dataset:
        assert set(np.unique(dataset.read())) == {1, 9} and dataset.colormap(1)[9] == palette[9]


def test_jpeg_is_chosen_only_where_it_does_no_harm(tmp_path, monkeypatch):
    monkeypatch.setattr(planning, "LOSSLESS_PIXELS", 0)
    count = ((hills(300, 300) + 32768) * 256).astype(int)
    sources = {
        "photo": picture(300, 300),
        "soft": picture(300, 300, 4),
        "packed": np.dstack([count >> 16, count >> 8, count]).astype(np.uint8),
    }
    chosen = [
        tile(write(tmp_path / name, pixels), tmp_path / "out.tif").compression for name, pixels in sources.items()
    ]
    assert chosen == ["jpeg", "deflate", "deflate"]


@pytest.mark.parametrize(
    "matrix", [Affine(2, 0, 5e5, 0, 2, 4e6), UTM * Affine.rotation(30), Affine(0.02, 0, 5e5, 0, -0.02, 7.65e6)]
)
def test_south_up_rotated_and_fine_grids_are_kept(tmp_path, matrix):
    tile(write(tmp_path / "a.tif", picture(50, 40), transform=matrix), tmp_path / "out.tif")
    with rasterio.open(tmp_path / "out.tif") as dataset:
        assert dataset.transform == matrix


@pytest.mark.parametrize("size", [(1, 1), (1, 700), (257, 3)])
def test_slivers(tmp_path, size):
    tile(write(tmp_path / "a.tif", picture(*size)), tmp_path / "out.tif", tile_size=16)
    assert np.array_equal(texels(tmp_path / "out.tif")[..., :3], picture(*size))
    assert texels(tmp_path / "out.tif", level=10).shape == (1, 1, 4)


def test_bigtiff(tmp_path, monkeypatch):
    monkeypatch.setattr(container, "_CLASSIC_LIMIT", 0)
    tile(write(tmp_path / "a.tif", picture(600, 300)), tmp_path / "out.tif")
    assert (tmp_path / "out.tif").read_bytes()[:4] == b"II+\0"
    assert_cog(tmp_path / "out.tif", 256)
    assert np.array_equal(by_gdal(tmp_path / "out.tif")[0], picture(600, 300))


@pytest.mark.parametrize("tiled", [False, True])
@pytest.mark.parametrize("pixels", [picture(1111, 777), hills(1111, 777)], ids=["colours", "heights"])
def test_the_size_of_a_block_does_not_show(tmp_path, monkeypatch, pixels, tiled):
    source = write(tmp_path / "a.tif", pixels, tiled=tiled)
    few = tile(source, tmp_path / "few.tif", tile_size=64)
    monkeypatch.setattr(planning, "BLOCK_BYTES", 1 << 17)
    many = tile(source, tmp_path / "many.tif", tile_size=64)
    assert many.blocks > 5 * few.blocks and many.path.read_bytes() == few.path.read_bytes()


def test_a_mosaic_is_as_rasterio_merges_it(tmp_path, monkeypatch):
    monkeypatch.setattr(planning, "BLOCK_BYTES", 1 << 16)
    paths = []
    for seed, (x, y) in enumerate([(0, 0), (150, 60), (900, -400)]):
        pixels = picture(200, 130, seed=seed)
        pixels[:30, :30] = 0
        paths.append(
            write(tmp_path / f"{seed}.tif", pixels, transform=UTM * Affine.translation(x, y), nodata=0, tiled=True)
        )
    tile(paths, tmp_path / "out.tif", tile_size=32)
    truth = merge(paths, method="last")[0].transpose(1, 2, 0)
    pixels, valid = by_gdal(tmp_path / "out.tif")
    assert np.array_equal(pixels, truth) and np.array_equal(valid, truth.any(axis=2))
    assert np.array_equal(texels(*paths)[..., :3], truth)


def test_a_clear_collar_of_sixteen_bits_hides_nothing(tmp_path):
    under, over = np.full((2, 40, 40, 4), 60000, np.uint16)
    over[:, :20] = 0
    paths = [
        write(tmp_path / name, pixels, photometric="RGB", alpha="YES") for name, pixels in (("a", under), ("b", over))
    ]
    assert np.array_equal(by_gdal(tile(paths, tmp_path / "out.tif").path)[0], under)


def test_a_mosaic_across_two_crs(tmp_path):
    """Both hold their easting, less 500 km, so any misplacement is an error in height."""
    left = write(tmp_path / "a.tif", np.tile(np.arange(1, 400, 2, np.float32), (200, 1)))
    (west,), (north,) = transform("EPSG:32612", "EPSG:4326", [500300], [4099950])
    matrix = Affine(4e-5, 0, west, 0, -4e-5, north)
    longitudes, latitudes = matrix * (np.indices((80, 120))[::-1].reshape(2, -1) + 0.5)
    eastings = np.reshape(transform("EPSG:4326", "EPSG:32612", longitudes, latitudes)[0], (80, 120)) - 500000
    with opened(
        left, write(tmp_path / "b.tif", eastings.astype(np.float32), transform=matrix, crs="EPSG:4326")
    ) as pyramid:
        metres = pyramid.whole(0)
    assert metres.shape[1] > 350 and np.isfinite(metres[30:190, :350]).all()
    assert np.abs(metres - np.arange(1, 2 * metres.shape[1], 2))[30:190, 160:350].max() < 0.1


def test_refusals_leave_nothing(tmp_path):
    source = write(tmp_path / "a.tif", picture(40, 40))
    deep, plain = (
        write(tmp_path / "b.tif", hills(40, 40)),
        write(tmp_path / "c.tif", picture(9, 9), transform=None, crs=None),
    )
    before, out = {path: path.read_bytes() for path in tmp_path.iterdir()}, tmp_path / "out.tif"
    for cause, sources, output, options in [
        ("also an input", source, source, {}),
        ("multiple of 16", source, out, {"tile_size": 100}),
        (r"End its name in \.tif", source, tmp_path / "out.png", {}),
        ("only 8-bit", deep, out, {"compression": "jpeg"}),
        ("differ", [source, deep], out, {}),
        ("no georeferencing", [source, plain], out, {}),
        ("no such file", tmp_path / "gone.tif", out, {}),
    ]:
        with pytest.raises(InputError, match=cause):
            tile(sources, output, **options)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_command(tmp_path, texelscope):
    source = write(tmp_path / "a.tif", picture(300, 200))
    done = texelscope("tile", source, "-o", tmp_path / "new" / "out.tif", "--tile-size", 128)
    assert done.returncode == 0 and not done.stderr and "300 x 200, 3 levels" in done.stdout
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["out.tif"]
    assert_cog(tmp_path / "new" / "out.tif", 128)
