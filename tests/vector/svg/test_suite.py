"""Conformance on resvg's test suite, through the packer and the shader."""

from tests.oracles import suite_misses

MATCHED = 666
"""Raise this when more match. docs/drawing-formats.md says why the rest do not."""


def test_the_count_of_matching_cases_does_not_fall(data, render):
    missed, count = suite_misses(
        data / "svg-suite" / "tests",
        lambda path, size: render(path, size=size, flat=True, set={"background": "transparent"}),
    )
    assert count - len(missed) >= MATCHED, missed
