import ctypes
import mmap
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from viewer import InputError, warp
from viewer.core.colour import decode, encode, to_bytes
from viewer.core.compare import psnr
from viewer.software.settings import FILTERS, METHODS

SIZE = (300, 200)
QUADS = {
    "facing": [(20, 10), (280, 10), (280, 190), (20, 190)],
    "level": [(100, 20), (200, 20), (295, 190), (5, 190)],
    "upright": [(10, 5), (290, 70), (290, 130), (10, 195)],
    "shallow": [(90.3, 12.1), (221, 40.7), (290, 195), (8, 160)],
    "steep": [(14, 3), (260, 50.2), (288.6, 150), (40, 197)],
    "diagonal": [(40, 40), (190, 10), (195, 195), (10, 190)],
    "turned": [(290, 195), (8, 160), (90.3, 12.1), (221, 40.7)],
    "mirrored": [(221, 40.7), (90.3, 12.1), (8, 160), (290, 195)],
    "beyond": [(-400, -90), (500, -300), (900, 700), (-100, 260)],
    "horizon": [(148, 30), (152, 30.25), (1900, 400), (-1500, 200)],
}


def noise(*shape):
    pixels = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    if len(shape) == 3 and shape[2] % 2 == 0:
        pixels[..., -1] = 255
    return pixels


def whole(width, height):
    return [(0, 0), (width, 0), (width, height), (0, height)]


@pytest.fixture(scope="module")
def cv2():
    return pytest.importorskip("cv2")


def by_opencv(cv2, image, source, target, size=SIZE, flags=1):
    """Its picture with the border going on, and where pixel centres lie well inside and well outside the image."""
    matrix = cv2.getPerspectiveTransform(np.float32(source) - 0.5, np.float32(target) - 0.5)
    y, x = np.indices(size[::-1])
    mapped = np.dstack([x, y, np.ones_like(x)]) @ np.linalg.inv(matrix).T
    beyond = np.abs(mapped[..., :2] / mapped[..., 2:] + 0.5 - np.array(image.shape[1::-1]) / 2) * 2 - image.shape[1::-1]
    # A channel at a time: with two at once, OpenCV rounds places to 32nds of a texel.
    planes = cv2.split(image)
    picture = np.dstack(
        [cv2.warpPerspective(plane, matrix, size, flags=flags, borderMode=cv2.BORDER_REPLICATE) for plane in planes]
    )
    return picture, beyond.max(axis=2) < -0.1, beyond.max(axis=2) > 0.1


@pytest.mark.parametrize("quad", QUADS)
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_bilinear_noise_matches_opencv(cv2, quad, channels):
    image = noise(90, 121, channels)
    theirs, inside, outside = by_opencv(cv2, image, whole(121, 90), QUADS[quad])
    ours = warp(image, QUADS[quad], SIZE, filter="bilinear")
    assert psnr(ours[inside], theirs[inside]) > 50
    assert not ours[outside].any()


@pytest.mark.parametrize("quad", ["shallow", "steep", "mirrored", "beyond"])
def test_inverse_matches_opencv(cv2, quad):
    image = noise(200, 300, 3)
    theirs, inside, outside = by_opencv(cv2, image, QUADS[quad], whole(*SIZE))
    ours = warp(image, QUADS[quad], SIZE, filter="bilinear", inverse=True, background=(1, 2, 3))
    assert psnr(ours[inside], theirs[inside]) > 50
    assert (ours[outside] == (1, 2, 3)).all()


def test_nearest_picks_the_texels_that_opencv_does(cv2):
    image = noise(90, 121, 3)
    theirs, inside, _ = by_opencv(cv2, image, whole(121, 90), QUADS["steep"], flags=0)
    assert (warp(image, QUADS["steep"], SIZE, filter="nearest") == theirs)[inside].mean() > 0.995


@pytest.mark.parametrize("filter_", FILTERS)
@pytest.mark.parametrize("shape", [(1, 1, 3), (2, 3, 4), (37, 61), (19, 4099, 3)])
def test_the_identity_and_a_quarter_turn_lose_nothing(filter_, shape):
    image, (height, width) = noise(*shape), shape[:2]
    assert np.array_equal(warp(image, whole(width, height), (width, height), filter=filter_), image)
    turned = warp(image, np.roll(whole(height, width), 1, axis=0), (height, width), filter=filter_)
    assert np.array_equal(turned, np.rot90(image))


def test_halving_with_nearest_breaks_every_tie_the_same_way():
    image = noise(202, 3002, 3)
    assert np.array_equal(warp(image, whole(1501, 101), (1501, 101), filter="nearest"), image[1::2, 1::2])


@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_right_where_there_is_no_perspective(method):
    image, corners = noise(50, 70, 3), [(30, 10), (250, 40), (280, 190), (60, 160)]
    assert psnr(*(warp(image, corners, SIZE, method=name, filter="bilinear") for name in (method, "exact"))) > 60


def truth(image, corners, size, grid=12):
    """Each pixel's mean in linear light, from point samples."""
    fine = warp(image, np.array(corners) * grid, (size[0] * grid, size[1] * grid), method="exact", filter="nearest")
    return to_bytes(encode(decode(fine).reshape(size[1], grid, size[0], grid, 4).mean(axis=(1, 3))))


@pytest.mark.parametrize("quad", ["level", "steep", "diagonal"])
def test_the_default_filter_is_close_to_the_truth_and_the_others_are_not(quad):
    board = (np.indices((333, 401)) // 5).sum(axis=0) % 2 * 255
    image, corners = np.dstack([board] * 3 + [board * 0 + 255]).astype(np.uint8), np.array(QUADS[quad]) / 2.5
    expected = truth(image, corners, (120, 80))
    scores = {name: psnr(warp(image, corners, (120, 80), filter=name), expected) for name in FILTERS}
    assert scores["best"] > max(30, scores["trilinear"] + 3, scores["bilinear"] + 10), scores


def test_a_fine_chequer_becomes_the_grey_of_half_its_light():
    board = (np.indices((1024, 1024)).sum(axis=0) % 2 * 255).astype(np.uint8)
    small = warp(board, [(-5, -9), (110, -2), (140, 90), (-30, 75)], (100, 70))
    assert np.abs(small.astype(int) - 188).max() <= 2


def test_an_odd_size_keeps_its_mean_down_to_one_pixel():
    image = noise(77, 203, 4)
    mean = to_bytes(encode(decode(image).mean(axis=(0, 1))))
    assert np.abs(warp(image, whole(1, 1), (1, 1), filter="trilinear")[0, 0] - mean.astype(int)).max() <= 1


def test_the_outline_is_antialiased_by_area():
    corners = np.array(QUADS["shallow"])
    alpha = warp(noise(9, 9, 4), corners, SIZE)[..., 3] / 255
    x, y = corners.T
    assert alpha.sum() == pytest.approx((x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2, abs=2)
    assert ((alpha > 0) & (alpha < 1)).sum() > 600


@pytest.mark.parametrize("filter_", FILTERS)
def test_a_transparent_texel_lends_no_colour_and_shows_the_background(filter_):
    image = np.array([[(255, 0, 0, 255), (0, 255, 0, 0)]], np.uint8)
    row = warp(image, whole(40, 1), (40, 1), filter=filter_)[0]
    assert (row[row[:, 3] > 0, :3] == (255, 0, 0)).all() and row[-1, 3] == 0
    backed = warp(image, whole(40, 1), (44, 1), filter=filter_, background=(0, 0, 255, 255))[0]
    assert backed[0].tolist() == [255, 0, 0, 255] and (backed[35:] == (0, 0, 255, 255)).all()
    assert not backed[:, 1].any() and (backed[:, 3] == 255).all()


@pytest.mark.skipif(sys.platform != "linux", reason="uses mprotect")
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_nothing_is_read_beyond_the_image(channels):
    memory = np.frombuffer(mmap.mmap(-1, 3 * mmap.PAGESIZE), np.uint8)
    for page in (0, 2):
        assert not ctypes.CDLL(None).mprotect(
            ctypes.c_void_p(memory.ctypes.data + page * mmap.PAGESIZE), mmap.PAGESIZE, 0
        )
    for height, width in ((1, 1), (1, 9), (9, 1), (2, 2), (3, 3), (20, 31)):
        for start in (mmap.PAGESIZE, 2 * mmap.PAGESIZE - height * width * channels):
            image = memory[start : start + height * width * channels].reshape(height, width, channels)
            image[:] = 255
            for filter_ in ("nearest", "bilinear"):
                for corners in QUADS.values():
                    assert set(np.unique(warp(image, corners, SIZE, filter=filter_, method="cubic"))) <= {0, 255}


def test_callers_may_share_it_among_threads_and_give_any_strides():
    image, corners = noise(300, 400, 4)[::-1, ::2, :3], np.array(QUADS["steep"]) * 3
    expected = warp(image.copy(), corners, (900, 600), filter="bilinear", threads=1)
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(
            lambda count: warp(image, corners, (900, 600), filter="bilinear", threads=count), range(1, 13)
        )
        assert all(np.array_equal(result, expected) for result in results)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"corners": [(0, 0), (9, 0), (0, 9), (9, 9)]}, "crossed"),
        ({"corners": [(0, 0), (9, 9), (9, 0), (0, 9)]}, "crossed"),
        ({"corners": [(0, 0), (5, 0), (9, 0), (0, 9)]}, "top-left, top-right and bottom-right corners are collinear"),
        ({"corners": [(0, 0), (0.1, 0.1), (0.3, 0.3), (0.7, 0.7)]}, "collinear"),
        ({"corners": [(0, 0), (9, 0), (9, 9), (0, 0)]}, "same point"),
        ({"corners": [(0, 0), (9, 0), (2, 2), (0, 9)]}, "not convex.*bottom-right"),
        ({"corners": [(0, 0), (9, 0), (9, 9)]}, "four pairs"),
        ({"corners": [(0, 0), (9, 0), (9, np.nan), (0, 9)]}, "usable number"),
        ({"size": (0, 5)}, "0x5"),
        ({"size": (40000, 5)}, "32,768"),
        ({"size": (1.5, 5)}, "not a size"),
        ({"image": np.zeros((4, 4), float)}, "uint8"),
        ({"image": np.zeros((4, 4, 5), np.uint8)}, "channels"),
        ({"image": np.zeros((0, 4), np.uint8)}, "not an image"),
        ({"method": "constantz"}, "Did you mean constant-z"),
        ({"filter": "ewa"}, "no such filter"),
        ({"background": (1, 2)}, "background"),
        ({"background": 256}, "background"),
        ({"threads": 0}, "1 or more"),
    ],
)
def test_bad_arguments_are_named(change, words):
    with pytest.raises(InputError, match=words):
        warp(**{"image": noise(4, 4, 3), "corners": whole(9, 9), "size": (9, 9), **change})
