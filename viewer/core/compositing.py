"""Blending the layers of one block."""

import numpy as np

from viewer.core.arrays import Array
from viewer.core.kernels import TO_BYTE, TO_LIGHT

Region = tuple[slice, slice]
"""Rows and columns of a block."""

_NOTHING = 0.5 / 255


class Compositor:
    """Composites from front to back, in linear light.

    Two sheets that each cover half of a texel would leave a quarter of it clear if one went over the other: a seam.
    So a layer's coverage first takes the part of the texel that those above it have left open, as with OpenGL's
    SRC_ALPHA_SATURATE. Once a texel is covered whole, it is all open again to the layers further down.
    """

    def __init__(self, width: int, height: int) -> None:
        self._texels = np.zeros((height, width, 4), np.uint8)  # where one layer alone shows
        self._light = np.zeros((height, width, 3), np.float32)  # elsewhere
        self._mixed = np.zeros((height, width), bool)
        # How much shows through the whole texel; the share of it that is open; and how much shows through that.
        self._clear, self._open, self._open_clear = np.ones((3, height, width), np.float32)

    def hides(self, where: Region) -> bool:
        return bool(self._clear[where].max() < _NOTHING)

    def put_under(self, where: Region, texels: Array, coverage: Array | float, alpha: Array | float) -> None:
        clear, open_, open_clear = self._clear[where], self._open[where], self._open_clear[where]
        taken, through_open = np.minimum(coverage, open_), open_ * open_clear
        through_rest = np.maximum(clear - through_open, 0) / np.maximum(1 - open_, 1e-4)
        weight = alpha * (taken * open_clear + (coverage - taken) * through_rest)
        alone = weight > 1 - _NOTHING
        np.copyto(self._texels[where].view("<u4"), texels.view("<u4"), where=alone[..., None])
        if (mixed := (weight > _NOTHING) & ~alone).any():
            self._light[where][mixed] += TO_LIGHT.take(texels[mixed][:, :3]) * weight[mixed][:, None]
            self._mixed[where] |= mixed
        clear -= weight * (alone | mixed)
        open_ -= taken
        covered = open_ < _NOTHING
        np.copyto(open_clear, clear, where=covered)
        np.copyto(open_, 1, where=covered)

    def texels(self) -> Array:
        alpha = np.minimum(1 - self._clear[self._mixed], 1)[:, None]
        colours = TO_BYTE.take((self._light[self._mixed] / alpha + 0.5).astype(np.intp), mode="clip")
        self._texels[self._mixed] = np.hstack([colours, alpha * 255 + 0.5])
        return self._texels
