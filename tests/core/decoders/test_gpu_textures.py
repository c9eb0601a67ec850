"""DDS and KTX2. The two Basis files are BLOCKS, as Basis Universal's encoder wrote it."""

import io
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.core.decoders.writers import ORANGE, dds, filled, ktx2
from viewer.core import images
from viewer.core.decoders import ktx2 as ktx2_decoder
from viewer.core.errors import InputError

HERE = Path(__file__).parent
ROW, COLUMN = np.mgrid[:12, :16] // 4
BLOCKS = np.dstack([40 + 60 * COLUMN, 60 + 70 * ROW, 200 - 40 * COLUMN, 255 - 100 * (ROW // 2)])


@pytest.mark.parametrize(
    ("code", "number", "size", "count"),
    [
        (b"DXT1", 134, 8, 4),
        (b"DXT3", 136, 16, 4),
        (b"DXT5", 138, 16, 4),
        (b"ATI1", 139, 8, 1),
        (b"ATI2", 141, 16, 2),
        (b"BC5S", 142, 16, 2),
        (98, 146, 16, 4),
    ],
)
def test_random_blocks_decode_as_in_pillow(code, number, size, count):
    blocks = np.random.default_rng(0).integers(0, 256, (4 * 3, size), np.uint8)
    blocks[:, 0] |= blocks[:, 0] == 0  # BC7 has no such mode
    data = dds(code, 14, 10, blocks.tobytes())
    expected = np.asarray(Image.open(io.BytesIO(data)).convert("RGBA"), int)
    assert np.abs(images.read_data(data) - expected)[..., :count].max() <= 2
    strips = images.read_strips(ktx2(number, 14, 10, blocks.tobytes()), rows=3, data=True)
    assert np.array_equal(np.concatenate(list(strips)), images.read_data(data))


def test_bc5_is_a_normal_map_whose_z_is_rebuilt():
    block = bytes([204, 204, *[0] * 6, 128, 128, *[0] * 6])
    assert images.read_data(dds(b"ATI2", 4, 4, block))[0, 0].tolist() == [204, 128, 229, 255]


def test_bc6h_keeps_light_above_one():
    # Mode 11 has plain 10-bit end points. Level e stands for the half float whose bits are 31 e + 15.
    levels = [594, 495, 396]
    block = (3 | sum(level << 5 + 10 * place for place, level in enumerate(levels * 2))).to_bytes(16, "little")
    expected = (31 * np.array(levels, np.uint16) + 15).view(np.float16)
    assert expected[0] > 7
    for data in (dds(95, 4, 4, block), ktx2(143, 4, 4, block, linear=True)):
        assert np.array_equal(images.read_colour(data), filled((*expected, 1), size=(4, 4)))


@pytest.mark.parametrize(
    ("code", "number", "texel", "light"),
    [
        (10, 97, np.array([8, 2, 0.5, 1], "<f2"), (8, 2, 0.5)),
        (2, 109, np.array([8e6, 2, 0.5, 1], "<f4"), (8e6, 2, 0.5)),
        (41, 100, np.array([3], "<f4"), (3, 3, 3)),
        (26, 122, np.array([18 << 6 | (16 << 6 | 32) << 11 | 14 << 27], "<u4"), (8, 3, 0.5)),
        (67, 123, np.array([256 | 64 << 9 | 16 << 18 | 19 << 27], "<u4"), (8, 2, 0.5)),
    ],
)
def test_float_formats(code, number, texel, light):
    for data in (dds(code, 1, 1, texel.tobytes()), ktx2(number, 1, 1, texel.tobytes(), linear=True)):
        assert images.read_colour(data)[0, 0].tolist() == [*light, 1]


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA"])
def test_an_uncompressed_dds_goes_by_its_masks(mode):
    image, stream = Image.fromarray(BLOCKS.astype(np.uint8)).convert(mode), io.BytesIO()
    image.save(stream, "DDS")
    assert np.array_equal(images.read_rgba(stream.getvalue()), image.convert("RGBA"))


def test_only_ktx2_says_that_bytes_are_linear():
    texel = bytes([147, 32, 8, 255])
    assert images.read_rgba(ktx2(37, 1, 1, texel, linear=True))[0, 0].tolist() == [200, 99, 50, 255]
    assert images.read_data(ktx2(37, 1, 1, texel, linear=True)).tobytes() == texel
    for data in (ktx2(43, 1, 1, texel), dds(28, 1, 1, texel), dds(29, 1, 1, texel)):
        assert images.read_rgba(data).tobytes() == texel


def test_a_dds_says_what_its_alpha_means():
    texel = bytes([100, 50, 25, 128])
    assert images.read_rgba(dds(28, 1, 1, texel, alpha=2))[0, 0].tolist() == [199, 100, 50, 128]
    assert images.read_rgba(dds(28, 1, 1, texel, alpha=3))[0, 0].tolist() == [100, 50, 25, 255]


def test_a_cube_map_is_unfolded_and_an_arrays_layer_is_chosen(caplog):
    faces = [bytes([10 * face]) for face in range(1, 13)]
    with_levels = dds(61, 2, 2, b"".join(face * 4 + b"\xff" for face in faces), levels=2, cube=True, layers=2)
    cross = np.array([(0, 30, 0, 0), (20, 50, 10, 60), (0, 40, 0, 0)]).repeat(2, axis=0).repeat(2, axis=1)
    for data in (with_levels, ktx2(15, 2, 2, b"".join(face * 4 for face in faces), faces=6, layers=2, scheme=2)):
        first, second = images.read_rgba(data), images.read_rgba(data, layer="1")
        assert np.array_equal(first[..., 0], cross) and np.array_equal(first[..., 3], 255 * (cross > 0))
        assert np.array_equal(second[..., 0], cross + 60 * (cross > 0))
    assert "showing the layer 0, of 0, 1" in caplog.text


@pytest.mark.parametrize("scheme", [0, 2, 3])
def test_ktx2_is_unpacked_turned_and_swizzled(scheme):
    stored = BLOCKS[::-1, :, [2, 1, 0, 3]].astype(np.uint8)
    data = ktx2(43, 16, 12, stored.tobytes(), scheme=scheme, KTXorientation="ru", KTXswizzle="bgra")
    assert np.array_equal(np.concatenate(list(images.read_strips(data, rows=5))), BLOCKS)


@pytest.mark.parametrize("most", [1 << 26, 0])
@pytest.mark.parametrize(("codec", "tolerance"), [("uastc", 2), ("etc1s", 10)])
def test_basis_is_transcoded(monkeypatch, codec, tolerance, most):
    pytest.importorskip("opengl_basisu")
    monkeypatch.setattr(ktx2_decoder, "_MOST_AS_BYTES", most)
    assert np.abs(images.read_rgba(HERE / f"{codec}.ktx2") - BLOCKS).max() <= tolerance


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-in for ktx is a shell script")
def test_basis_without_its_package_goes_through_ktx(monkeypatch, tmp_path):
    monkeypatch.setattr(ktx2_decoder, "find_spec", lambda name: None)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=r"uastc.ktx2: Basis Universal needs a transcoder.*texelscope\[basis\]"):
        images.read_header(HERE / "uastc.ktx2")
    plain, program = tmp_path / "plain", tmp_path / "ktx"
    plain.write_bytes(ktx2(43, 16, 12, BLOCKS.astype(np.uint8).tobytes()))
    program.write_text(f'#!/bin/sh\n[ "$1" = transcode ] && [ -s "$2" ] && /bin/cp "{plain}" "$3"\n')
    program.chmod(0o755)
    assert np.array_equal(np.concatenate(list(images.read_strips(HERE / "uastc.ktx2", rows=5))), BLOCKS)
    program.write_text("#!/bin/sh\necho error-3001 >&2; exit 3\n")
    with pytest.raises(InputError, match=r"ktx could not transcode it \(error-3001"):
        images.read_rgba(HERE / "uastc.ktx2")


@pytest.mark.parametrize(("target", "number", "tolerance"), [("ASTC_4x4", 158, 2), ("ETC2", 152, 8)])
def test_mobile_formats(target, number, tolerance):
    opengl_basisu = pytest.importorskip("opengl_basisu")
    blocks = opengl_basisu.open(HERE / "uastc.ktx2").transcode(opengl_basisu.Target[target]).data
    assert np.abs(images.read_rgba(ktx2(number, 16, 12, blocks.tobytes())) - BLOCKS).max() <= tolerance


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (dds(b"DXT1", 8, 8, bytes(31)), "cut off"),
        (dds(b"DXT1", 0, 8, bytes(32)), "damaged"),
        (dds(b"YUY2", 8, 8, bytes(128)), r"format \(YUY2\) is not read"),
        (ktx2(43, 2, 2, bytes(ORANGE), scheme=2), "cut off"),
        (ktx2(1000066000, 4, 4, bytes(16)), "no ASTC of high range"),
        ((HERE / "etc1s.ktx2").read_bytes()[:300], "(cut off|needs a transcoder)"),
        (b"\xabKTX 11\xbb" + bytes(99), "KTX 1 is not read"),
    ],
    ids=range(7),
)
def test_a_refusal_gives_the_cause(data, cause):
    with pytest.raises(InputError, match=f"a.bin: .*{cause}"):
        images.read_rgba(data, "a.bin")
