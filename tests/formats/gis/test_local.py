"""Files as people save them, and files that are broken."""

import subprocess
import sys

import numpy as np
import pytest
import rasterio
from PIL import Image

from tests.formats.gis.rasters import decibels, hills, opened, picture, texels, write
from viewer.core.errors import InputError
from viewer.core.grid import apply

WORLD = "0.5\n0\n0\n-0.5\n1000.25\n1999.75\n"
GRID = "ncols 3\nnrows 2\nxllcorner 1000\nyllcorner 2000\ncellsize 10\nNODATA_value -9999\n1.5 2 3\n4 -9999 6\n"


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TEXELSCOPE_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("Карта 1.pgw", WORLD.encode()),
        ("Карта 1.PGW", WORLD.replace("\n", "\r\n").encode("utf-8-sig")),
        ("Карта 1.wld".upper(), WORLD.encode("utf-16")),
        ("Карта 1.pngw", WORLD.replace(".", ",").encode()),
    ],
)
def test_world_files(tmp_path, name, text):
    Image.fromarray(picture(40, 20)).save(tmp_path / "Карта 1.PNG")
    (tmp_path / name).write_bytes(text)
    (tmp_path / "Карта 1.prj").write_text(rasterio.CRS.from_epsg(2193).to_wkt(), encoding="utf-16")
    with opened(tmp_path / "Карта 1.PNG") as pyramid:
        assert pyramid.grid.box() == (1000, 1990, 1020, 2000) and pyramid.grid.crs.to_epsg() == 2193


@pytest.mark.parametrize("text", ["1\n0\n0\n-1\n5\n", "0\n0\n0\n0\n5\n5\n", "1 0 0 -1 nan 5", "east north"])
def test_a_bad_world_file_is_named(tmp_path, text):
    Image.new("RGB", (4, 4)).save(tmp_path / "a.png")
    (tmp_path / "a.pgw").write_text(text)
    with pytest.raises(InputError, match=r"a\.pgw"):
        opened(tmp_path / "a.png")


@pytest.mark.parametrize(
    "text",
    [
        GRID.encode(),
        GRID.upper().replace("\n", "\r\n").encode(),
        GRID.replace(".", ",").encode(),
        GRID.encode("utf-8-sig"),
        GRID.encode("utf-16"),
    ],
)
def test_ascii_grids(tmp_path, text):
    (tmp_path / "a.ASC").write_bytes(text)
    with opened(tmp_path / "a.ASC") as pyramid:
        assert pyramid.grid.box() == (1000, 2000, 1030, 2020)
        assert np.array_equal(pyramid.whole(0), [[1.5, 2, 3], [4, np.nan, 6]], equal_nan=True)


@pytest.mark.parametrize(
    "name",
    ["L.png", "LA.png", "P.png", "RGBA.png", "1.png", "CMYK.jpg", "L.jpg", "RGBA.webp", "1.tif", "CMYK.tif", "P.gif"],
)
def test_images_are_as_pillow_reads_them(tmp_path, name):
    mode = name.partition(".")[0]
    image = Image.fromarray(picture(70, 50, 4))
    (image.quantize(16) if name == "P.png" else image.convert("RGB" if mode in "1P" else mode).convert(mode)).save(
        tmp_path / name
    )
    assert decibels(texels(tmp_path / name), np.asarray(Image.open(tmp_path / name).convert("RGBA"))) > 45


def test_sixteen_and_four_bit_pictures_keep_their_tones(tmp_path):
    grey = picture(30, 30, 1)[..., 0]
    Image.fromarray(grey * np.uint16(257)).save(tmp_path / "a.png")
    assert np.array_equal(texels(tmp_path / "a.png")[..., 0], grey)
    assert np.array_equal(texels(write(tmp_path / "a.tif", grey >> 4, nbits=4))[..., 0], (grey >> 4) * 17)


def test_premultiplied_alpha(tmp_path):
    pixels = np.full((8, 8, 4), (100, 50, 0, 128), np.uint8)
    path = write(tmp_path / "a.tif", pixels, photometric="RGB", alpha="PREMULTIPLIED")
    assert texels(path)[0, 0].tolist() == [199, 100, 0, 128]


@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation(tmp_path, orientation):
    from PIL import ImageOps

    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(picture(48, 32)).save(tmp_path / "a.jpg", exif=exif, subsampling=0)
    upright = np.asarray(ImageOps.exif_transpose(Image.open(tmp_path / "a.jpg")))
    with opened(tmp_path / "a.jpg") as pyramid:
        x, y = (
            apply(pyramid.grid.matrix, np.indices((32, 48))[::-1].transpose(1, 2, 0) + 0.5)
            .astype(int)
            .transpose(2, 0, 1)
        )
        assert decibels(pyramid.whole(0)[..., :3], upright[::-1][y, x]) > 45


def test_nodata_needs_every_band(tmp_path):
    pixels = np.array([[(255, 0, 0), (0, 0, 0)]], np.uint8)
    assert texels(write(tmp_path / "a.tif", pixels, nodata=0))[0, :, 3].tolist() == [255, 0]


def test_chosen_bands_and_stretch(tmp_path):
    path = write(tmp_path / "a.tif", np.full((4, 4, 5), (100, 200, 300, 400, 500), np.uint16))
    assert texels(path, terrain_bands="5,3,1", terrain_stretch="100,500")[0, 0].tolist() == [255, 128, 0, 255]
    with pytest.raises(InputError, match="no band 6"):
        texels(path, terrain_bands="6")


def test_a_large_file_is_stretched_from_patches(tmp_path, monkeypatch):
    path = write(tmp_path / "a.tif", picture(900, 700) * np.uint16(40), tiled=True)
    whole = texels(path)
    monkeypatch.setattr("viewer.formats.gis.sampling._SAMPLED_WHOLE", 0)
    assert 25 < decibels(texels(path), whole) < 99


def test_heights_in_feet_and_with_a_scale(tmp_path):
    assert np.allclose(texels(write(tmp_path / "feet.tif", hills(20, 20), crs="EPSG:2992")), hills(20, 20) * 0.3048)
    with rasterio.open(write(tmp_path / "a.tif", np.full((9, 9), 5000, np.int16)), "r+") as dataset:
        dataset.scales, dataset.offsets = [0.1], [-100]
    assert (texels(tmp_path / "a.tif") == 400).all()


@pytest.mark.parametrize("kept", [0, 0.001, 0.5, 0.98])
@pytest.mark.parametrize("driver", ["GTiff", "COG", "PNG", "JPEG", "AAIGrid"])
def test_a_cut_file_is_refused(tmp_path, cache, driver, kept):
    path = write(tmp_path / "a.img", hills(90, 90) if driver == "AAIGrid" else picture(600, 600), driver)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match=r"a\.img"):
        opened(path)
    assert not list(cache.glob("*"))


def test_a_grid_in_no_usable_place_is_refused(tmp_path):
    with pytest.raises(InputError, match="no usable size or place"):
        opened(write(tmp_path / "a.tif", picture(9, 9), transform=rasterio.Affine(1, 0, -1e300, 0, -1, 0)))


def test_a_cog_is_not_copied_and_anything_else_is_tiled_once(tmp_path, cache):
    pixels = picture(2100, 300)
    assert np.array_equal(texels(write(tmp_path / "cog.tif", pixels, "COG"))[..., :3], pixels)
    assert not cache.exists()
    texels(write(tmp_path / "a.tif", pixels))
    (entry,) = cache.iterdir()
    inode = entry.stat().st_ino
    texels(tmp_path / "a.tif")
    assert entry.stat().st_ino == inode
    entry.write_bytes(entry.read_bytes()[:-5000])
    assert np.array_equal(texels(tmp_path / "a.tif")[..., :3], pixels)
    assert np.array_equal(texels(write(tmp_path / "a.tif", pixels[::-1]))[..., :3], pixels[::-1])


def test_reading_needs_no_compiler(tmp_path):
    path = str(write(tmp_path / "a.tif", picture(600, 600)))
    code = f"from tests.formats.gis.rasters import *; texels({path!r}, level=4)"
    subprocess.run([sys.executable, "-c", f"{code}; import sys; assert 'llvmlite' not in sys.modules"], check=True)
