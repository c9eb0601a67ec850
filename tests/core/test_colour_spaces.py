import io
import struct

import imagecodecs
import numpy as np
import pytest
from PIL import Image, ImageCms

from tests.core.decoders.writers import ORANGE, ORANGE_LIGHT, cmyk_profile, filled, ktx2, png, rgb_profile, write
from viewer.core import images
from viewer.core.colour import to_bytes, to_srgb

SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB"))
P3 = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06)


def saved(image, format, **options):
    stream = io.BytesIO()
    image.save(stream, format, **options)
    return stream.getvalue()


@pytest.mark.parametrize("format", ["PNG", "JPEG", "TIFF", "WEBP", "AVIF"])
def test_a_profile_changes_colours_and_not_data(format):
    data = saved(Image.new("RGB", (8, 8), (147, 32, 8)), format, icc_profile=rgb_profile(), quality=100, lossless=True)
    stored = images.read_data(data)
    assert np.abs(stored[0, 0] - np.array([147, 32, 8, 255])).max() <= 1
    assert np.abs(images.read_rgba(data) - to_srgb(stored / 255) * 255).max() <= 1
    assert np.array_equal(images.read_rgba(data, managed=False), stored)
    assert not images.read_header(data).plain


def test_a_wide_gamut_agrees_with_pillow_and_keeps_alpha():
    image = Image.fromarray(np.random.default_rng(0).integers(0, 256, (16, 16, 4), np.uint8))
    profile = rgb_profile(P3, 2.2)
    expected = np.asarray(ImageCms.profileToProfile(image, io.BytesIO(profile), SRGB), int)
    assert np.abs(images.read_rgba(saved(image, "PNG", icc_profile=profile)) - expected).max() <= 1


@pytest.mark.parametrize(
    ("name", "dtype", "full"), [("a.png", "u2", 65535), ("a.tif", "u2", 65535), ("a.tif", "f4", 1)]
)
def test_a_deep_image_is_converted_before_it_is_rounded(tmp_path, name, dtype, full):
    stored = filled(np.array([*ORANGE_LIGHT[:2], 0.001]) * full, dtype)
    path = write(tmp_path / name, (stored, {"ICCProfile": rgb_profile()}))
    assert images.read_rgba(path)[0, 0].tolist() == [200, 100, 3, 255]


def test_a_profile_leaves_floats_their_range(tmp_path):
    path = write(tmp_path / "a.tif", (filled((40, 8, 0.5)), {"ICCProfile": rgb_profile()}))
    assert np.allclose(images.read_colour(path)[0, 0], (40, 8, 0.5, 1), atol=0.01)


def test_a_grey_profile():
    profile = bytes(imagecodecs.cms_profile("gray", gamma=1.0))
    levels = np.arange(256, dtype=np.uint8).reshape(16, 16)
    shown = images.read_rgba(saved(Image.fromarray(levels), "PNG", icc_profile=profile))
    assert np.abs(shown[..., :3] - to_srgb(levels / 255)[..., None] * 255).max() <= 1


@pytest.mark.parametrize("format", ["JPEG", "TIFF"])
def test_a_cmyk_profile(format):
    data = saved(Image.new("CMYK", (8, 8), (200, 0, 0, 128)), format, icc_profile=cmyk_profile())
    half_lightness = to_bytes(to_srgb(((49.8 + 16) / 116) ** 3))
    assert np.abs(images.read_rgba(data)[..., :3] - int(half_lightness)).max() <= 2


@pytest.mark.parametrize("profile", [SRGB.tobytes(), rgb_profile()[:200], cmyk_profile()], ids=["sRGB", "cut", "CMYK"])
def test_srgbs_own_profile_or_a_useless_one_changes_nothing(profile):
    data = saved(Image.new("RGB", (2, 2), ORANGE), "PNG", icc_profile=profile)
    assert images.read_header(data).plain
    assert images.read_rgba(data)[0, 0, :3].tolist() == list(ORANGE)


@pytest.mark.parametrize(("gamma", "shown"), [(100000, [200, 99, 50]), (45455, [147, 32, 8])])
def test_a_pngs_gamma(gamma, shown):
    data = png(filled((147, 32, 8), np.uint8), gAMA=struct.pack(">I", gamma))
    assert images.read_rgba(data)[0, 0, :3].tolist() == shown


def test_display_p3_by_its_number():
    # CSS Color 4 gives sRGB's red as color(display-p3 0.9175 0.2003 0.1386).
    red = filled((234, 51, 35), np.uint8)
    for data in (png(red, cICP=bytes([12, 13, 0, 1])), ktx2(29, 8, 4, red.tobytes(), primaries=10)):
        assert np.abs(images.read_rgba(data)[0, 0, :3] - np.array([255, 0, 0])).max() <= 1
