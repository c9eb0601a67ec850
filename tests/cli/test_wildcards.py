import sys
from pathlib import Path

import pytest
from PIL import Image

from viewer.cli.main import main
from viewer.cli.wildcards import expand


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("set [1]").mkdir()
    for name in ("a2.png", "a1.png", "-b.png", "set [1]/c.png"):
        Image.new("RGB", (8, 8), "red").save(name)


@pytest.mark.parametrize(
    ("word", "names"),
    [
        ("a?.png", ["a1.png", "a2.png"]),
        ("a[2-9].png", ["a2.png"]),
        ("set [1]/*.png", ["set [1]/c.png"]),
        ("z*.png", ["z*.png"]),
        ("https://example.org/a*.tif?key=1", ["https://example.org/a*.tif?key=1"]),
    ],
)
def test_a_word_stands_for_the_files_that_it_matches(word, names):
    assert list(map(Path, expand(word))) == list(map(Path, names))


def test_a_word_that_names_a_file_is_left_alone():
    Path("a[12].png").touch()
    assert expand("a[12].png") == ["a[12].png"]


def test_commands_expand_their_inputs(capsys):
    assert main(["compare", "a*.png"]) == main(["info", "--json", "*b.png"]) == 0
    render = ["render", "*1.png", "--flat", "--size", "8x8", "-o", "out.png"]
    assert main([*render, "--reference", "*2.png"]) == main([*render, "--reference=*2.png"]) == 0
    assert main([*render, "--reference", "a*.png"]) == main(["info", "z*.png"]) == 2
    errors = capsys.readouterr().err
    assert "2 files match" in errors and "z*.png: no such file" in errors


@pytest.mark.skipif(sys.platform == "win32", reason="no name holds a star there")
def test_an_output_is_never_expanded():
    before = Path("a2.png").read_bytes()
    assert main(["render", "a1.png", "--size", "4x4", "-o", "*2.png"]) == 0
    assert Path("a2.png").read_bytes() == before
