import pytest

from viewer.core.errors import InputError
from viewer.scene.settings import default_settings
from viewer.scene.tables import read_table

# Every way of hiding what looks like a key or a table from a reader that goes line by line.
TRICKY = """\
text = '''
[[item]]
x = 1'''
escaped = "a \\" # [ { = "  # x = 2
[[item]]
x = 6
[[ item ]]  # [other]
when = 1979-05-27 07:32:00
"x" = 9
list = [
    { x = 11 },  # ]
    { y = [[1], []], x = 12 },
]
[item.'in.ner']
a . x = 15
[[item.sub]]
[[item.sub]]
x = 18"""


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "a.toml").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "a.toml")

    return read


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_every_key_knows_its_line(read, encoding, newline):
    first, second = read(TRICKY.replace("\n", newline), encoding).tables("item")
    for table in (first, second, *second.tables("list"), second.table("in.ner").table("a"), second.tables("sub")[1]):
        assert str(table.error("x", "here")).endswith(f"a.toml:{table.whole('x')}: here")


@pytest.mark.parametrize(
    ("line", "ask", "message"),
    [
        ("lookat = 1", lambda t: t.allow("look_at", "eye"), ":3: unknown key lookat. Did you mean look_at?"),
        ("", lambda t: t.text("name"), ":2: name is missing."),
        ('k = "plain"', lambda t: t.text("k", ("plane", "box")), ":3: unknown k plain. Did you mean plane?"),
        ("k = true", lambda t: t.number("k"), ":3: k = true cannot be used. Give a number."),
        ("k = nan", lambda t: t.number("k"), "Give a number."),
        ("k = 2", lambda t: t.number("k", 0, 1), "Give a number from 0 up to 1."),
        ("k = 2.0", lambda t: t.whole("k"), "Give a whole number."),
        ('k = "yes"', lambda t: t.flag("k"), "Give true or false."),
        ("k = [1, 2]", lambda t: t.vector("k"), "Give a list of 3 numbers."),
        ("k = []", lambda t: t.texts("k"), "or a list of such."),
        ("[t.k]", lambda t: t.tables("k"), ":3: k = {} cannot be used. Give [[k]] tables."),
        ("version = 2", lambda t: t.require_version(1), "Upgrade texelscope."),
        (
            "sun.azimut = 2",
            lambda t: t.apply(default_settings()),
            ":3: sun.azimut: unknown setting. Did you mean sun.azimuth?",
        ),
    ],
)
def test_mistakes_name_their_place_and_cure(read, line, ask, message):
    with pytest.raises(InputError) as caught:
        ask(read(f"\n[t]\n{line}\n").table("t"))
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a = 1\nb = oops\n", r"a\.toml:2: not valid TOML"),
        ('a = 1\nb = "cut', r"a\.toml:2: not valid TOML"),
        ('a = "C:\\Users"', "as / in paths"),
        ("a = " + "9" * 5000, "not valid TOML"),
        ("a = " + "[" * 5000, "nested over"),
        ("a = " + "[" * 40 + "]" * 40, "nested over"),
        ("a." * 50_000 + "a = 1", "nested over"),
    ],
    ids=range(7),
)
def test_unreadable_files(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_an_inherited_value_is_blamed_on_its_own_line(read):
    top = read("[defaults]\na = 1\nb = 1\n[case]\nb = 2\n")
    case = top.table("case").over(top.table("defaults"))
    assert (case.whole("a"), case.whole("b")) == (1, 2)
    assert [str(case.error(key, "")).split(":")[-2] for key in ("a", "b", "c")] == ["2", "5", "4"]


def test_settings_may_be_quoted_dotted_or_nested(read):
    settings = default_settings()
    read('"sun.azimuth" = 10\nsun.elevation = 20\n[vector]\nrepeat = true').apply(settings)
    assert settings.chosen == {"sun.azimuth": 10, "sun.elevation": 20, "vector.repeat": True}


def test_paths_start_at_the_file_and_forgive_case_but_not_a_wrong_folder(read, tmp_path):
    (tmp_path / "Plan.svg").write_text("x")
    table = read("a = 1")
    assert (tmp_path / "Plan.svg").samefile(table.locate(".\\plan.SVG"))
    assert table.locate("gone/Plan.svg") == str(tmp_path / "gone" / "Plan.svg")
    assert table.locate("demo:airport") == "demo:airport"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_guessed_code_page_is_named_in_a_warning(read, caplog, encoding):
    assert read('name = "Zürich"', encoding).text("name") == "Zürich"
    assert ("Windows-1252" in caplog.text) == (encoding == "cp1252")
