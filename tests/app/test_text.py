import pytest

from viewer.app import keys, letters, text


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


def test_the_help_breaks_no_section_that_a_column_could_hold():
    rows = (text.Row("", "Long"), *[text.Row("K", "key")] * 11, text.Row("", "Short"), text.Row("K", "key"))
    assert len(text.table(rows, 10, (1000, 300))) == 12 * 14 + 10


def test_letters_that_no_font_has_are_spelt_as_their_codes(monkeypatch, tmp_path, request):
    monkeypatch.setenv("TEXELSCOPE_FONTS", str(tmp_path))
    letters.font_for.cache_clear()
    request.addfinalizer(letters.font_for.cache_clear)
    assert letters.legible("\u5730\u56f3 Ho\u0308he \udcff.tif") == "\\u5730\\u56f3 H\u00f6he \\udcff.tif"


def test_letters_that_our_font_lacks_come_from_an_installed_one():
    if letters.font_for("\u05d0") is None:
        pytest.skip("no installed font has Hebrew")
    first, second = (text.card(name, 14, 200) for name in ("\u05d0.tif", "\u05d1.tif"))
    assert first.shape[1] < text.card("\\u05d0.tif", 14, 200).shape[1]
    assert first.tobytes() != second.tobytes()


def test_the_status_line_breaks_between_its_fields():
    widest = text.length("filter best  |  H for", 13)
    assert text._wrap("filter best  |  H for keys", 13, widest) == ["filter best", "H for keys"]
