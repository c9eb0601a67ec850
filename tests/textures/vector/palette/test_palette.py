import numpy as np
import pytest
import rasterio
from PIL import Image
from rasterio.transform import Affine

from viewer.core.colour import decode, encode, to_bytes
from viewer.core.errors import InputError
from viewer.textures.vector import vqt
from viewer.textures.vector.packed import BRANCH, FULL
from viewer.textures.vector.palette import pack
from viewer.textures.vector.palette.pack import pack_raster
from viewer.textures.vector.walk import colours_at

NORTH_UP = Affine(30, 0, 500_000, 0, -30, 4_000_000)


def blobs(seed, height, width, classes=5):
    rng = np.random.default_rng(seed)
    coarse = rng.integers(classes, size=(height // 8 + 1, width // 8 + 1)).repeat(8, 0).repeat(8, 1)[:height, :width]
    return np.where(rng.random((height, width)) < 0.03, rng.integers(classes), coarse).astype(np.uint8)


def write_tiff(path, bands, table=None, mask=None, **profile):
    count, height, width = bands.shape
    profile = {"transform": NORTH_UP, "crs": "EPSG:32633", **profile}
    with rasterio.open(path, "w", "GTiff", width, height, count, dtype=bands.dtype, **profile) as dataset:
        dataset.write(bands)
        if table:
            dataset.write_colormap(1, table)
        if mask is not None:
            dataset.write_mask(mask)
    return path


def pixels_of(packed, height, width):
    """Every pixel, by walking the tree after a round trip through its file."""
    uv = (np.mgrid[:height, :width][::-1].reshape(2, -1).T + 0.5) / (width, height)
    return to_bytes(encode(colours_at(vqt.from_bytes(vqt.to_bytes(packed), "a"), uv))).reshape(height, width, 4)


def visible(rgba):
    return rgba * (rgba[..., 3:] > 0)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (70, 1), (64, 64), (37, 150), (129, 65), (200, 128)])
def test_pixels_and_every_mean_are_right_whatever_the_strips(shape, tmp_path, monkeypatch):
    table = np.array([(0, 0, 0, 0), (255, 0, 0, 255), (1, 2, 3, 255), (0, 90, 200, 128), (255,) * 4], np.uint8)
    rgba = table[blobs(1, *shape)]
    Image.fromarray(rgba).save(tmp_path / "a.png")
    for strip_pixels in (1, 1024, 1 << 22):
        monkeypatch.setattr(pack, "_STRIP_PIXELS", strip_pixels)
        packed = pack_raster(tmp_path / "a.png")
        assert np.array_equal(pixels_of(packed, *shape), rgba)
        tree, light = packed.trees[0], decode(rgba)
        cells = [(0, 0, 0, round(shape[1] / tree.cover[0]))]
        for node, x, y, side in cells:
            assert abs(tree.means[node] / FULL - light[y : y + side, x : x + side].mean((0, 1), float)).max() < 3e-5
            if tree.kinds[node] == BRANCH:
                half = side // 2
                corners = [(x + k % 2 * half, y + k // 2 * half) for k in range(4)]
                inside = [(k, *at) for k, at in enumerate(corners) if at[0] < shape[1] and at[1] < shape[0]]
                cells += [(tree.pointers[node] + k, cx, cy, half) for k, cx, cy in inside]
    assert (packed.box, packed.y_up, packed.crs) == ((0, 0, *shape[::-1]), False, None)


@pytest.mark.parametrize(
    ("mode", "suffix"),
    [("1", "png"), ("L", "png"), ("LA", "png"), ("P", "png"), ("RGB", "tif"), ("P", "gif"), ("RGB", "bmp")],
)
def test_image_modes_match_pillow(mode, suffix, tmp_path):
    table = np.random.default_rng(0).integers(256, size=(5, 4), dtype=np.uint8)
    table[:, 3] = (0, 255, 255, 200, 255)
    path = tmp_path / f"Ливрея 1.{suffix}"
    Image.fromarray(table[blobs(2, 30, 41)]).convert(mode).save(path)
    assert np.array_equal(pixels_of(pack_raster(path), 30, 41), visible(np.asarray(Image.open(path).convert("RGBA"))))


def test_a_geotiff_keeps_its_place_and_its_nodata_is_transparent(tmp_path):
    classes = blobs(3, 20, 50)
    table = np.array([(40 * k, 9, 200, 255) for k in range(5)], np.uint8)
    packed = pack_raster(write_tiff(tmp_path / "a.tif", classes[None], dict(enumerate(table.tolist())), nodata=2))
    assert (packed.box, packed.y_up, packed.crs) == ((500_000, 3_999_400, 501_500, 4_000_000), True, "EPSG:32633")
    assert np.array_equal(pixels_of(packed, 20, 50), table[classes] * (classes != 2)[..., None])


def test_rgb_is_transparent_only_where_every_band_is_nodata_or_the_mask_says(tmp_path):
    bands = np.array([[[0, 0, 5]], [[0, 7, 5]], [[0, 0, 5]]], np.uint8)
    by_value = write_tiff(tmp_path / "a.tif", bands, nodata=0)
    by_mask = write_tiff(tmp_path / "b.tif", bands, mask=np.array([[255, 255, 0]], np.uint8))
    assert pixels_of(pack_raster(by_value), 1, 3)[0, :, 3].tolist() == [0, 255, 255]
    assert pixels_of(pack_raster(by_mask), 1, 3)[0, :, 3].tolist() == [255, 255, 0]


@pytest.mark.parametrize(
    ("values", "dtype", "greys"),
    [
        ([11, 42, 95], "int16", [11, 42, 95]),
        ([0, 32896, 65535], "uint16", [0, 128, 255]),
        ([311, 312, 523], "uint16", [0, 128, 255]),
        ([-0.5, np.nan, 7], "float32", [0, 0, 255]),
    ],
)
def test_classes_without_a_colour_table_stay_apart(values, dtype, greys, tmp_path):
    packed = pack_raster(write_tiff(tmp_path / "a.tif", np.array([[values]], dtype)))
    assert pixels_of(packed, 1, 3)[0, :, 0].tolist() == greys


def test_turned_georeferencing_is_named(tmp_path):
    packed = pack_raster(write_tiff(tmp_path / "a.tif", blobs(0, 4, 6)[None], transform=Affine(3, 1, 0, 1, -3, 0)))
    assert packed.box == (0, 0, 6, 4) and "turned" in packed.notes["skipped"][0]


def test_equal_subtrees_are_stored_once(tmp_path):
    tile = blobs(4, 32, 32)
    one, many = (pack_raster(write_tiff(tmp_path / "a.tif", np.tile(tile, (1, n, n)))).trees[0] for n in (1, 32))
    assert len(many.kinds) == len(one.kinds) + 4 * 5


def test_bad_files_are_refused(tmp_path, monkeypatch):
    noise = np.random.default_rng(0).integers(256, size=(3, 200, 200), dtype=np.uint8)
    with pytest.raises(InputError, match=r"over 256 colours.*texelscope tile"):
        pack_raster(write_tiff(tmp_path / "a.tif", noise))
    Image.fromarray(noise[0]).save(tmp_path / "a.png")
    for path in (tmp_path / "a.png", write_tiff(tmp_path / "b.tif", noise[:1])):
        assert len(pack_raster(path).colours) == 256
        whole = path.read_bytes()
        for content, cause in (
            (whole[:20_000], "cut off"),
            (whole[:9], "cut off"),
            (b"<VRTDataset/>", "not a GeoTIFF"),
        ):
            path.write_bytes(content)
            with pytest.raises(InputError, match=cause):
                pack_raster(path)
    with rasterio.open(
        tmp_path / "c.tif", "w", "GTiff", 1 << 21, 1, 1, dtype="uint8", transform=NORTH_UP, sparse_ok=True
    ):
        pass
    with pytest.raises(InputError, match="a side"):
        pack_raster(tmp_path / "c.tif")
    monkeypatch.setattr(pack, "MAX_NODES", 1000)
    with pytest.raises(InputError, match="1,000 nodes"):
        pack_raster(write_tiff(tmp_path / "a.tif", noise[:1]))


def test_the_gpu_shows_each_pixel_and_their_means(tmp_path, render):
    rgb = np.array([(255, 0, 0), (0, 90, 200), (255, 255, 255), (1, 2, 3), (9, 200, 9)], np.uint8)[blobs(5, 40, 152)]
    Image.fromarray(rgb).save(tmp_path / "a.png")
    (tmp_path / "a.vqt").write_bytes(vqt.to_bytes(pack_raster(tmp_path / "a.png")))
    assert np.array_equal(render(tmp_path / "a.vqt", flat=True, size=(152, 40))[..., :3], rgb)
    light = decode(np.dstack([rgb, np.full((40, 152), 255, np.uint8)])).reshape(10, 4, 38, 4, 4).mean((1, 3))
    assert abs(render(tmp_path / "a.vqt", flat=True, size=(38, 10)) - 255 * encode(light)).max() <= 2


def test_sao_tome_is_lossless_and_small(data, tmp_path, render):
    path = data / "vector" / "raster" / "esa_sao_tome_crop.tif"
    with rasterio.open(path) as dataset:
        table = np.array([dataset.colormap(1)[k] for k in range(256)], np.uint8)
        rgba = visible(table)[dataset.read(1)]
    (tmp_path / "a.vqt").write_bytes(vqt.to_bytes(pack_raster(path)))
    assert (tmp_path / "a.vqt").stat().st_size < 1_100_000
    frame = render(tmp_path / "a.vqt", flat=True, size=rgba.shape[1::-1], set={"background": "transparent"})
    assert np.array_equal(frame, rgba)
