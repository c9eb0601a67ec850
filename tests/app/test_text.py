import pytest

from viewer.app import keys, text


@pytest.mark.parametrize("words", ["many short words " * 12, "/one/long/path" * 15, "чертёж \udcff é " * 12])
def test_a_card_wraps_to_its_width(words):
    narrow, wide = text.card(words, 14, 200), text.card(words, 14, 5000)
    assert narrow.shape[1] <= 200 < wide.shape[1]
    assert (narrow[..., 0] > 128).sum() == pytest.approx((wide[..., 0] > 128).sum(), rel=0.03)


def test_the_help_for_every_key_at_once_fits_the_default_window():
    rows = [text.Row(*gesture) for gesture in keys.MOUSE]
    for section, bindings in keys.sections().items():
        rows += [text.Row("", section), *(text.Row(each.label, each.help, "ewa-visible-fast") for each in bindings)]
    height, width = text.table(tuple(rows), 14, (1268, 640)).shape[:2]
    assert height <= 640
    assert width <= 1268
