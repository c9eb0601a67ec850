"""EXR, Radiance HDR, and deep TIFF, PNG and AVIF."""

import io
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
import rasterio
from PIL import Image

from tests.core.decoders.writers import ORANGE, ORANGE_LIGHT, filled, png, write
from viewer.core import images
from viewer.core.errors import InputError

NOISE = np.random.default_rng(0).random((70, 24, 3), np.float32)


@pytest.mark.parametrize(
    ("name", "dtype", "options", "tolerance"),
    [
        ("a.exr", "float", {}, 0),
        ("a.exr", "half", {"compression": "piz"}, 0.02),
        ("a.exr", "float", {"tile_width": 16, "tile_height": 16}, 0),
        ("a.tif", "float", {}, 0),
        ("a.tif", "float", {"tile_width": 16, "tile_height": 32}, 0),
        ("a.tif", "float", {"planarconfig": "separate"}, 0),
        ("a.tif", "half", {"tiff:half": 1}, 0.02),
        ("a.hdr", "float", {}, 0.25),
        ("a.pfm", "float", {}, 0),
    ],
)
def test_light_above_one_is_kept(tmp_path, name, dtype, options, tolerance):
    path = write(tmp_path / name, (40 * NOISE, options), dtype=dtype)
    header, light = images.read_header(path), images.read_colour(path)
    assert (header.width, header.height, header.high_range, header.plain) == (24, 70, True, False)
    assert np.abs(light[..., :3] - 40 * NOISE).max() <= tolerance
    assert (light[..., 3] == 1).all()
    assert np.array_equal(np.concatenate(list(images.read_strips(path.read_bytes(), name, rows=9))), light)


@pytest.mark.parametrize("name", ["a.exr", "a.tif", "a.hdr"])
def test_floats_are_linear_light(tmp_path, name):
    pixels = images.read_rgba(write(tmp_path / name, filled(ORANGE_LIGHT)))
    assert np.abs(pixels - np.array([*ORANGE, 255])).max() <= (name == "a.hdr")


@pytest.mark.parametrize("count", [1, 2, 3, 4])
@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_data_keeps_sixteen_bits(tmp_path, name, count):
    levels = np.random.default_rng(0).integers(0, 65536, (5, 7, count), np.uint16)
    path = write(tmp_path / name, (levels, {"oiio:UnassociatedAlpha": 1, "alpha_channel": (-1, 1, -1, 3)[count - 1]}))
    expected = np.dstack([levels, np.full((5, 7), 65535, np.uint16)])[..., [0, 0, 0, 1] if count < 3 else [0, 1, 2, 3]]
    assert np.array_equal(images.read_data(path), expected)
    assert np.array_equal(images.read_rgba(path), np.rint(expected / 257))


@pytest.mark.parametrize("interleave", ["pixel", "band"])
def test_a_float_tiff_under_zstandard(tmp_path, interleave):
    options = {"dtype": "float32", "compress": "zstd", "photometric": "rgb", "interleave": interleave}
    with rasterio.open(tmp_path / "a.tif", "w", "GTiff", 24, 70, 3, **options) as raster:
        raster.write(np.moveaxis(NOISE, 2, 0))
    assert np.array_equal(images.read_colour(tmp_path / "a.tif")[..., :3], NOISE)
    with pytest.raises(InputError, match="cut off"):
        images.read_colour((tmp_path / "a.tif").read_bytes()[:-999])


@pytest.mark.parametrize("values", [NOISE.astype(np.float16), (NOISE * 65535).astype(np.uint16)])
def test_halves_and_words_under_zstandard(values):
    data = bytes(imagecodecs.tiff_encode(values, compression="zstd", photometric="rgb"))
    assert np.array_equal(np.concatenate(list(images.read_strips(data, rows=32, data=True)))[..., :3], values)


def test_an_impossible_size_is_refused_from_the_header(tmp_path):
    data = write(tmp_path / "a.exr", NOISE).read_bytes()
    at = data.index(b"displayWindow\0box2i\0") + 32
    with pytest.raises(InputError, match="damaged"):
        images.read_header(data[:at] + (1 << 24).to_bytes(4, "little") + data[at + 4 :])


def test_an_exr_shows_its_display_window(tmp_path):
    window = {"x": -2, "y": 3, "full_x": 1, "full_y": 1, "full_width": 30, "full_height": 20}
    light = images.read_colour(write(tmp_path / "a.exr", (NOISE, window)))
    expected = np.zeros((20, 30, 3))
    expected[2:, :21] = NOISE[:18, 3:]
    assert np.array_equal(light[..., :3], expected)


def test_an_exr_shows_its_beauty_and_names_the_other_layers(tmp_path, caplog):
    names = [
        f"View.{layer}.{each}" for layer, letters in {"Albedo": "RGB", "Combined": "RGB"}.items() for each in letters
    ]
    path = write(tmp_path / "a.exr", (filled((1, 2, 3, 4, 5, 6, 7)), {"channelnames": (*names, "View.Depth.Z")}))
    assert images.read_colour(path)[0, 0].tolist() == [4, 5, 6, 1]
    assert "View.Albedo" in caplog.text and "View.Depth" in caplog.text
    assert images.read_colour(path, layer="albedo")[0, 0].tolist() == [1, 2, 3, 1]
    assert images.read_colour(path, layer="View.Depth")[0, 0].tolist() == [7, 7, 7, 1]
    with pytest.raises(InputError, match=r"no layer normal\. Choose one of View"):
        images.read_colour(path, layer="normal")


def test_an_exrs_parts_are_layers(tmp_path):
    depth, colour = (filled((9,)), {"name": "depth", "channelnames": ("Z",)}), (filled((1, 2, 3)), {"name": "rgba"})
    path = write(tmp_path / "a.exr", depth, colour)
    assert images.read_header(path).layers == ("depth", "rgba")
    assert images.read_colour(path)[0, 0, 2] == 3
    assert images.read_data(path, layer="depth")[0, 0, 0] == 9


def test_an_exrs_identifiers_keep_their_numbers(tmp_path):
    assert images.read_data(write(tmp_path / "a.exr", filled((70001,), np.uint32), dtype="uint"))[0, 0, 0] == 70001


def test_an_exrs_alpha_is_premultiplied_and_a_glow_still_shows(tmp_path):
    stored = np.array([[(0.1, 0.2, 0.3, 0.5), (0.5, 0.25, 0, 0), (0, 0, 0, 0)]], np.float32)
    light = images.read_colour(write(tmp_path / "a.exr", stored))
    assert np.allclose(light[..., :3] * light[..., 3:], stored[..., :3])
    assert light[0, :, 3].tolist() == [0.5, 0.5, 0]


def test_what_is_not_a_number_is_replaced_with_a_warning(tmp_path, caplog):
    path = write(tmp_path / "a.exr", np.array([[np.nan, np.inf, -np.inf, -2, 30]], np.float32))
    assert images.read_colour(path)[0, :, 0].tolist() == [0, 30, 0, 0, 30]
    assert images.read_data(path)[0, :, 0].tolist() == [0, 30, -2, -2, 30]
    assert "3 texels are NaN or infinite" in caplog.text


def test_acescg_is_brought_to_srgbs_primaries(tmp_path):
    ap1 = {"chromaticities": (0.713, 0.293, 0.165, 0.83, 0.128, 0.044, 0.32168, 0.33767)}
    # The published matrix from linear sRGB to ACEScg.
    matrix = np.array([(0.6131, 0.3395, 0.0474), (0.0702, 0.9164, 0.0134), (0.0206, 0.1096, 0.8698)])
    path = write(tmp_path / "a.exr", (filled(matrix @ ORANGE_LIGHT), ap1))
    assert images.read_rgba(path)[0, 0, :3].tolist() == list(ORANGE)


def test_an_avif_keeps_ten_bits():
    levels = np.arange(500, 532, dtype=np.uint16).reshape(4, 8, 1).repeat(3, axis=2)
    data = imagecodecs.avif_encode(levels, 100, bitspersample=10, speed=10)
    assert np.array_equal(np.rint(images.read_data(data)[..., :3] / 65535 * 1023), levels)


def test_perceptual_quantiser_is_light_over_diffuse_white():
    # 0.5807 is 203 cd/m^2, and 0.7518 is 1,000.
    levels = np.rint(np.array([[[0.5807] * 3, [0.7518] * 3]]) * 65535).astype(np.uint16)
    avif = imagecodecs.avif_encode(levels >> 4, 100, bitspersample=12, speed=10, primaries=9, transfer=16)
    for data in (png(levels, cICP=bytes([9, 16, 0, 1])), avif):
        assert np.allclose(images.read_colour(data)[0, :, :3], [[1], [1000 / 203]], rtol=0.01)


@pytest.mark.parametrize(
    ("format", "mode", "options"),
    [
        *(("PNG", mode, {}) for mode in ("1", "L", "LA", "P", "RGB", "RGBA", "I;16")),
        ("PNG", "P", {"transparency": 0}),
        ("PNG", "RGB", {"transparency": (0, 0, 0)}),
        *(("JPEG", mode, {}) for mode in ("L", "RGB", "CMYK")),
        (
            "JPEG",
            "RGB",
            {"progressive": True, "exif": b"Exif\0\0MM\0*\0\0\0\x08\0\1\1\x12\0\3\0\0\0\1\0\6\0\0\0\0\0\0"},
        ),
        *(("TIFF", mode, {"compression": "tiff_lzw"}) for mode in ("L", "P", "RGB", "RGBA", "CMYK")),
        ("TIFF", "RGB", {"tiffinfo": {274: 6}}),
    ],
)
def test_a_large_image_is_read_in_strips_as_a_small_one_is_whole(monkeypatch, format, mode, options):
    pixels, stream = np.uint8(np.dstack([NOISE, NOISE[::-1, :, 0]]) * 255), io.BytesIO()
    pixels[:8] = 0
    Image.fromarray(pixels).convert(mode).save(stream, format, **options)
    whole = images.read_rgba(stream.getvalue())
    monkeypatch.setattr(images, "_SCANLINE_PIXELS", 0)
    strips = np.concatenate(list(images.read_strips(stream.getvalue(), rows=16)))
    assert np.abs(strips - whole.astype(int)).max() <= 1


@pytest.mark.parametrize("share", [0.01, 0.6])
@pytest.mark.parametrize("name", ["a.exr", "a.hdr", "a.tif", "a.pfm", "a.png", "a.jpg"])
def test_a_cut_off_file_is_refused(tmp_path, monkeypatch, name, share):
    monkeypatch.setattr(images, "_SCANLINE_PIXELS", 0)
    path = write(tmp_path / name, NOISE)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(InputError, match=rf"{name}: .*cut off"):
        images.read_colour(path)


def radiance(header=b"FORMAT=32-bit_rle_rgbe\n", resolution=b"-Y 2 +X 3"):
    """Its reds are 1 to 6, as they are stored."""
    return b"#?RADIANCE\n%b\n%b\n" % (header, resolution) + b"".join(bytes([red, 0, 0, 136]) for red in range(1, 7))


@pytest.mark.parametrize("commands", [b"", b"x" * 128 + b"\n", b"\tpcomb a.hdr\n" * 300], ids=["none", "long", "many"])
@pytest.mark.parametrize("format", [b"", b"FORMAT=32-bit_rle_rgbe\n"])
def test_a_radiance_header_may_list_any_commands(commands, format):
    assert images.read_data(radiance(commands + format))[..., 0].tolist() == [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize("axes", ["YX", "XY"])
@pytest.mark.parametrize("signs", ["++", "+-", "-+", "--"])
def test_a_radiance_picture_has_x_to_the_right_and_y_up(axes, signs):
    counts = {"X": 3, "Y": 2}
    runs = [range(counts[axis])[:: int(f"{sign}1")] for sign, axis in zip(signs, axes, strict=True)]
    resolution = " ".join(f"{sign}{axis} {counts[axis]}" for sign, axis in zip(signs, axes, strict=True))
    reds = images.read_data(radiance(resolution=resolution.encode()))[::-1, :, 0]
    by_axes = reds if axes == "YX" else reds.T
    assert [by_axes[slow, fast] for slow in runs[0] for fast in runs[1]] == [1, 2, 3, 4, 5, 6]


def test_a_radiance_matrix_is_no_picture():
    with pytest.raises(InputError, match="holds float data"):
        images.read_header(radiance(b"FORMAT=float\n"))


def test_an_exr_of_luminance_and_chroma():
    """The file is 8 x 8 of ORANGE, written by OpenEXR's own library with RY and BY at half the resolution."""
    strips = list(images.read_strips(Path(__file__).with_name("chroma.exr"), rows=3))
    assert np.abs(np.concatenate(strips) - filled((*ORANGE_LIGHT, 1), size=(8, 8))).max() < 2e-3
