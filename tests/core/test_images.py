import numpy as np
import pytest
from PIL import Image

from viewer.core import images
from viewer.core.errors import InputError


def saved(tmp_path, image, name="a.png", **options):
    image.save(tmp_path / name, **options)
    return images.read_rgba(tmp_path / name)


@pytest.mark.parametrize(
    ("mode", "value", "name", "expected"),
    [
        ("1", 1, "a.png", (255, 255, 255, 255)),
        ("L", 77, "a.png", (77, 77, 77, 255)),
        ("LA", (77, 10), "a.png", (77, 77, 77, 10)),
        ("I;16", 77 * 257, "a.png", (77, 77, 77, 255)),
        ("I;16B", 77 * 257, "a.tif", (77, 77, 77, 255)),
        ("F", 0.2, "a.tif", (124, 124, 124, 255)),
        ("CMYK", (0, 255, 255, 0), "a.jpg", (255, 0, 0, 255)),
        ("RGB", (1, 2, 3), "a.BMP", (1, 2, 3, 255)),
        ("RGBA", (1, 2, 3, 4), "a.tga", (1, 2, 3, 4)),
    ],
)
def test_every_mode_gives_its_colour(tmp_path, mode, value, name, expected):
    pixels = saved(tmp_path, Image.new(mode, (8, 4), value), name)
    assert pixels.shape == (4, 8, 4)
    assert (pixels == expected).all()


def test_a_palettes_transparency_is_kept(tmp_path):
    image = Image.frombytes("P", (2, 1), bytes([0, 1]))
    image.putpalette([10, 20, 30, 40, 50, 60])
    assert saved(tmp_path, image, transparency=1).tolist() == [[[10, 20, 30, 255], [40, 50, 60, 0]]]


def test_a_sixteen_bit_images_transparent_level_is_kept(tmp_path):
    image = Image.fromarray(np.array([[1000, 65535]], np.uint16))
    assert saved(tmp_path, image, transparency=1000)[0, :, 3].tolist() == [0, 255]


@pytest.mark.parametrize(("orientation", "turns"), [(1, 0), (3, 2), (6, -1), (8, 1)])
def test_exif_turns_the_image_upright(tmp_path, orientation, turns):
    stored, exif = np.arange(6, dtype=np.uint8).reshape(2, 3), Image.Exif()
    exif[0x0112] = orientation
    assert np.array_equal(saved(tmp_path, Image.fromarray(stored), exif=exif)[..., 0], np.rot90(stored, turns))


@pytest.mark.parametrize("kept", [5, 40, 2000])
def test_a_cut_off_image_is_refused(tmp_path, kept):
    path = tmp_path / "a.png"
    images.write_png(path, np.random.default_rng(0).integers(0, 256, (64, 64, 4), dtype=np.uint8))
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=r"a\.png: .*cut off"):
        images.read_rgba(path)


def test_a_header_that_declares_too_much_is_refused():
    with pytest.raises(InputError, match="Scale it down"):
        images.open_image(b"P5 20000 20000 255 \0", "huge.pgm")


@pytest.mark.parametrize(("alpha", "mode"), [(255, "RGB"), (254, "RGBA")])
def test_a_written_png_reads_back_and_has_alpha_only_if_needed(tmp_path, alpha, mode):
    pixels = np.full((3, 5, 4), (9, 8, 7, alpha), np.uint8)
    images.write_png(tmp_path / "new" / "a.png", pixels)
    with Image.open(tmp_path / "new" / "a.png") as image:
        assert image.mode == mode
        assert np.array_equal(images.as_rgba(image), pixels)
