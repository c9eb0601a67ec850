"""A PDF's first page lying on white ground, seen in perspective, from pdfium's pixels.

pdfium has no perspective. So for each block of the frame it draws the part of the page under that block, several times
finer than the frame, and each pixel is the mean of a grid of points in that bitmap.
"""

import math
from pathlib import Path

import numba
import numpy as np
import pypdfium2
import pypdfium2.raw as raw

from benchmarks.truth.colour import LINEAR, srgb_bytes
from benchmarks.truth.pinhole import Pinhole

_BLOCK = (80, 20)
_FINER = 12  # texels across a pixel. pdfium blends edges in sRGB and widens hairlines to a texel, so more is truer
_MOST_TEXELS = 16e6
_POINTS = 24  # along each side of a pixel


def page_in_perspective(path: Path, camera: Pinhole, size: tuple[int, int]) -> np.ndarray:
    """RGB bytes. The page lies in z = 0, in points, with its bottom-left corner at the origin."""
    page = pypdfium2.PdfDocument(path)[0]
    sides, rays, eye = np.array(page.get_size()), camera.rays(size), np.array(camera.eye)
    # The homography from the frame to the page, with y down the page. Its third row is positive below the horizon.
    to_ground = np.array([[eye[2], 0, -eye[0]], [0, eye[2], -eye[1]], [0, 0, -1]]) @ rays
    to_page = np.array([[1, 0, 0], [0, -1, sides[1]], [0, 0, 1]]) @ to_ground
    light = np.ones((size[1], size[0], 3))
    for top in range(0, size[1], _BLOCK[1]):
        for left in range(0, size[0], _BLOCK[0]):
            corners = to_page @ np.array([(left + x, top + y, 1) for x in (0, _BLOCK[0]) for y in (0, _BLOCK[1])]).T
            places = (corners[:2] / np.maximum(corners[2], 1e-6)).T.clip(0, sides)
            low, high = places.min(axis=0), places.max(axis=0)
            if corners[2].max() <= 0 or (low == high).any():
                continue
            pixel = eye[2] / corners[2].max() * np.linalg.norm(rays[:, 0])
            whole = np.ceil(sides * min(_FINER / pixel, math.sqrt(_MOST_TEXELS / np.prod(high - low))))
            first, last = np.floor(low * whole / sides), np.ceil(high * whole / sides)
            scale = np.diag([*whole / sides, 1.0])
            scale[:2, 2] = -first
            to_bitmap = scale @ to_page @ np.array([[1.0, 0, left], [0, 1, top], [0, 0, 1]])
            block = light[top : top + _BLOCK[1], left : left + _BLOCK[0]]
            _average(_draw(page, whole, first, last), to_bitmap, block)
    return srgb_bytes(light)


def _draw(page: pypdfium2.PdfPage, whole: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """The texels from `first` to `last` of the page drawn `whole` texels large."""
    width, height = map(int, last - first)
    bitmap = pypdfium2.PdfBitmap.new_native(width, height, raw.FPDFBitmap_BGRx, rev_byteorder=True)
    bitmap.fill_rect((255, 255, 255, 255), 0, 0, width, height)
    flags = raw.FPDF_ANNOT | raw.FPDF_REVERSE_BYTE_ORDER
    raw.FPDF_RenderPageBitmap(bitmap, page, *map(int, -first), *map(int, whole), 0, flags)
    return bitmap.to_numpy()


@numba.njit
def _average(texels: np.ndarray, m: np.ndarray, block: np.ndarray) -> None:
    for row, column in np.ndindex(block.shape[:2]):
        red = green = blue = 0.0
        for i in range(_POINTS):
            for j in range(_POINTS):
                # A sheared grid, so that no two points share a row or a column.
                x, y = column + (i + (j + 0.5) / _POINTS) / _POINTS, row + (j + (i + 0.5) / _POINTS) / _POINTS
                w = max(m[2, 0] * x + m[2, 1] * y + m[2, 2], 1e-12)
                u, v = (m[0, 0] * x + m[0, 1] * y + m[0, 2]) / w, (m[1, 0] * x + m[1, 1] * y + m[1, 2]) / w
                if 0 <= u < texels.shape[1] and 0 <= v < texels.shape[0]:
                    red += LINEAR[texels[int(v), int(u), 0]]
                    green += LINEAR[texels[int(v), int(u), 1]]
                    blue += LINEAR[texels[int(v), int(u), 2]]
                else:
                    red, green, blue = red + 1, green + 1, blue + 1
        block[row, column] = red / _POINTS**2, green / _POINTS**2, blue / _POINTS**2
