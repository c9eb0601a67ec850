"""Conformance on resvg's test suite, through the packer and the shader.

A case matches if, over white and at half size, under 0.2% of its pixels are off by more than 40 levels.
The references were antialiased in sRGB, so frames are drawn at full size and averaged in sRGB too.
"""

import numpy as np
from PIL import Image

from viewer.core.errors import InputError

MATCHED = 666
"""Raise this when more match. docs/svg.md says why the rest do not."""


def halved(image):
    white = Image.new("RGBA", image.size, "white")
    return np.asarray(Image.alpha_composite(white, image).convert("RGB").reduce(2), np.int16)


def share_off(render, path):
    with Image.open(path.with_suffix(".png")) as reference:
        expected, size = halved(reference.convert("RGBA")), reference.size
    try:
        frame = render(path, size=size, flat=True, set={"background": "transparent"})
    except InputError:
        return 1.0
    return (np.abs(halved(Image.fromarray(frame)) - expected) > 40).any(axis=2).mean()


def test_the_count_of_matching_cases_does_not_fall(data, render):
    folder = data / "svg-suite" / "tests"
    shares = {path.relative_to(folder): share_off(render, path) for path in sorted(folder.rglob("*.svg"))}
    missed = [f"{name}: {share:.2%}" for name, share in shares.items() if share >= 0.002]
    print(*missed, f"{len(shares) - len(missed)} of {len(shares)} match", sep="\n")
    assert len(shares) - len(missed) >= MATCHED
