"""Conformance on a fixed spread of resvg's test suite, through the packer and the shader. The benchmark runs all."""

import pytest

from tests.oracles import suite_misses

STEPS = {"tests": 22, "more": 17}
KNOWN_MISSES = {
    "structure/svg/zero-size.svg",
    "filters/feConvolveMatrix/targetX=2.svg",
    "masking/mask/color-interpolation=linearRGB.svg",
    "painting/shape-rendering/inheritance.svg",
}
"""docs/drawing-formats.md says why these do not match."""


@pytest.mark.parametrize("folder", STEPS)
def test_cases_match_their_references(data, render, folder):
    missed, count = suite_misses(
        data / "svg-suite" / folder,
        lambda path, size: render(path, size=size, flat=True, set={"background": "transparent", "antialias": False}),
        STEPS[folder],
    )
    assert count > 30 and missed.keys() <= KNOWN_MISSES, missed
