import shutil
import struct

import pytest

from tests.oracles import ghostscript
from viewer.core.errors import InputError
from viewer.formats.pdf import postscript
from viewer.formats.pdf.postscript import read_postscript

needs_ghostscript = pytest.mark.skipif(not shutil.which("gs"), reason="Ghostscript is not installed")

EPS = b"""%!PS-Adobe-3.0 EPSF-3.0
%%BoundingBox: 100 200 200 280
%%EndComments
%%EndProlog
100 200 translate 0 0.8 0.6 0.1 setcmykcolor 30 40 25 0 360 arc fill
0 0 1 setrgbcolor 5 setlinewidth 2 setmiterlimit 10 10 moveto 80 20 lineto 10 30 lineto stroke
0 setgray /Times-Roman findfont 30 scalefont setfont 40 45 moveto (Text) show
%%EOF
"""


def match(path, score):
    large = ghostscript(path)
    return score(path, large, window=(0, 0, large.shape[1] / 8, large.shape[0] / 8))


def saved(tmp_path, content, name="a.eps"):
    (tmp_path / name).write_bytes(content)
    return tmp_path / name


@needs_ghostscript
def test_an_eps_is_cropped_and_matches_ghostscript(tmp_path, score):
    path = saved(tmp_path, EPS)
    drawing = read_postscript(path)
    assert (drawing.box, drawing.y_up, drawing.skipped) == ((0, 0, 100, 80), True, ())
    assert match(path, score) >= 36


@needs_ghostscript
@pytest.mark.parametrize("name", ["illustrator55_tcl_logo", "illustrator55_tcl_pwrdLogo", "matplotlib_plot"])
def test_real_files_match_ghostscript(name, data, score):
    decibels = match(data / "vector" / "editors" / f"{name}.eps", score)
    print(f"{name}: {decibels:.1f} dB")
    assert decibels >= 36


@needs_ghostscript
@pytest.mark.parametrize(
    "content",
    [
        b"\xc5\xd0\xd3\xc6" + struct.pack("<II", 37, len(EPS)).ljust(26, b"\0") + b"preview" + EPS,
        b"\xef\xbb\xbf" + EPS.replace(b"\n", b"\r\n"),
        EPS.replace(b"\n", b"\r"),
        EPS.decode().encode("utf-16"),
    ],
    ids=["DOS header", "mark and CRLF", "CR", "UTF-16"],
)
def test_other_ways_of_saving_give_the_same_drawing(content, tmp_path):
    clean, other = read_postscript(saved(tmp_path, EPS)), read_postscript(saved(tmp_path, content, "-d 図 %d.EPS"))
    assert other.box == clean.box
    assert [node.path.numbers.tolist() for node in other.nodes] == [node.path.numbers.tolist() for node in clean.nodes]


@needs_ghostscript
def test_pages_can_be_chosen(tmp_path):
    path = saved(tmp_path, b"%!\n0 0 9 9 rectfill showpage 1 0 0 setrgbcolor 0 0 9 9 rectfill showpage", "a.ps")
    assert [read_postscript(path, page).nodes[0].paint for page in (1, 2)] == [(0, 0, 0, 1), (1, 0, 0, 1)]
    for page in (0, 3):
        with pytest.raises(InputError, match=f"page {page}"):
            read_postscript(path, page)


@needs_ghostscript
@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"<svg/>", "not PostScript"),
        (EPS[: EPS.index(b"0 setgray")], "cut off"),
        (b"\xc5\xd0\xd3\xc6" + struct.pack("<II", 12, 9999) + EPS, "cut off"),
        (b"%!\nnonsense", "undefined in nonsense"),
        (b"%!\n{} loop", "did not finish"),
    ],
)
def test_bad_files_are_refused(content, cause, tmp_path, monkeypatch):
    if cause == "did not finish":
        monkeypatch.setattr(postscript, "TIME_LIMIT", 0.3)
    with pytest.raises(InputError, match=f"a.eps: .*{cause}"):
        read_postscript(saved(tmp_path, content))


@needs_ghostscript
def test_a_program_cannot_write_beside_its_file(tmp_path):
    with pytest.raises(InputError, match="invalidfileaccess"):
        read_postscript(saved(tmp_path, f"%!\n({tmp_path.as_posix()}/written) (w) file".encode()))
    assert not (tmp_path / "written").exists()


def test_without_ghostscript_the_message_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("PROGRAMFILES", str(tmp_path))
    with pytest.raises(InputError, match="apt install ghostscript"):
        read_postscript(saved(tmp_path, EPS))
