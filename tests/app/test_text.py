import pytest

from viewer.app import keys, text


@pytest.mark.parametrize("words", ["many short words " * 12, "/one/long/path" * 15, "чертёж \udcff é " * 12])
def test_a_card_wraps_to_its_width(words):
    narrow, wide = text.card(words, 14, 200), text.card(words, 14, 5000)
    assert narrow.shape[1] <= 200 < wide.shape[1]
    assert (narrow[..., 0] > 128).sum() == pytest.approx((wide[..., 0] > 128).sum(), rel=0.03)


@pytest.mark.parametrize(
    ("groups", "space", "tallest"), [(2, (1268, 680), 216), (9, (1268, 680), 340), (2, (628, 440), 440)]
)
def test_the_help_fits_and_leaves_most_of_the_default_window_clear(groups, space, tallest):
    rows = [text.Row("", "Mouse"), *(text.Row(gesture, brief) for gesture, _, brief in keys.MOUSE)]
    for section, bindings in list(keys.sections().items())[: 4 + groups]:
        rows += [text.Row("", section), *(text.Row("  ".join(each.labels()), each.brief, "off") for each in bindings)]
    height, width = text.table(tuple(rows), 13, space).shape[:2]
    assert height <= tallest
    assert width <= space[0]
