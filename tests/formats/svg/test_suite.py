"""Conformance on resvg's test suite, through the packer and the shader."""

import pytest

from tests.oracles import suite_misses

MATCHED = {"tests": 666, "more": 193}
"""Of each folder. Raise these when more match. docs/drawing-formats.md says why the rest do not."""


@pytest.mark.parametrize("folder", MATCHED)
def test_the_count_of_matching_cases_does_not_fall(data, render, folder):
    missed, count = suite_misses(
        data / "svg-suite" / folder,
        lambda path, size: render(path, size=size, flat=True, set={"background": "transparent"}),
    )
    assert count - len(missed) >= MATCHED[folder], missed
