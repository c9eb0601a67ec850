"""Other renderers as oracles: drawn eight times as large, and averaged in linear light."""

import numpy as np
import pytest

from viewer.core.colour import BYTE_TO_LINEAR, to_srgb


@pytest.fixture(scope="session")
def score(render):
    """PSNR of our flat frame on white, with true coverage, against RGB bytes that are eight times its size."""

    def measure(path, large, **options):
        height, width = large.shape[0] // 8, large.shape[1] // 8
        rows = [
            BYTE_TO_LINEAR[large[8 * y : 8 * y + 8, :, :3]].reshape(8, width, 8, 3).mean((0, 2)) for y in range(height)
        ]
        settings = {"background": "white", "vector.min_width": 0, **options.pop("set", {})}
        ours = render(path, size=(width, height), set=settings, **(options or {"flat": True}))
        return -10 * np.log10(max(np.mean((ours[..., :3] / 255 - to_srgb(np.array(rows))) ** 2), 1e-10))

    return measure
