"""`render --path`: in motion, and as MP4."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from benchmarks.truth.colour import psnr
from tests.render.scenery import NOISE
from viewer.cli.main import main
from viewer.core.images import read_rgba

SCENE = """
version = 1
[[plane]]
texture = "tiles.png"
size = [20, 20]
[[camera]]
name = "a"
eye = [-1, -6, 3]
look_at = [0, 0, 0]
[[camera]]
name = "b"
eye = [1, -5, 3]
look_at = [0, 0, 0]
[[path]]
name = "by"
cameras = ["a", "b"]
seconds = [1]
"""


@pytest.fixture
def fly(gpu, tmp_path, monkeypatch):
    Image.fromarray(NOISE.repeat(8, axis=0).repeat(8, axis=1)).save(tmp_path / "tiles.png")
    (tmp_path / "scene.toml").write_text(SCENE)
    monkeypatch.chdir(tmp_path)
    return lambda *words: main(["render", "scene.toml", "--size", "129x80", "--fps", "11", *words])


def frames(stem):
    return np.array([read_rgba(Path(f"{stem}-{number:04}.png")) for number in range(12)])


def test_a_flight_in_motion_is_repeatable_and_says_what_it_textured(fly, capsys):
    for name, share in (("a", "1/8"), ("b", "0.125")):
        assert fly("--path", "by", "--in-motion", share, "-o", f"{name}.png") == 0
    assert 8 < float(capsys.readouterr().out.split("frames, ")[1].split("%")[0]) <= 12.5
    assert np.array_equal(frames("a"), frames("b"))
    fly("--path", "by", "-o", "full.png")
    fly("--path", "by", "--in-motion", "1/8", "--set", "reuse=false", "-o", "small.png")
    assert 60 > psnr(frames("a")[-1], frames("full")[-1]) > psnr(frames("small")[-1], frames("full")[-1]) + 1


@pytest.mark.parametrize(
    "words, message",
    [
        (["--in-motion", "1/4"], "--path"),
        (["--path", "by", "--in-motion", "1/4", "--samples", "4"], "--samples"),
        *((["--path", "by", "--in-motion", share], "not a share") for share in ("0", "2", "1/0", "nan", "half")),
    ],
)
def test_what_in_motion_cannot_do_is_refused(fly, capsys, words, message):
    try:
        status = fly(*words, "-o", "a.png")
    except SystemExit as end:
        status = end.code
    assert status == 2 and message in capsys.readouterr().err


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
def test_an_mp4_holds_the_frames(fly):
    assert fly("--path", "by", "-o", "a.mp4") == fly("--path", "by", "-o", "a.png") == 0
    decode = ["ffmpeg", "-v", "error", "-i", "a.mp4", "-f", "rawvideo", "-pix_fmt", "rgb24", "-"]
    video = np.frombuffer(subprocess.run(decode, check=True, capture_output=True).stdout, np.uint8)
    errors = (video.reshape(12, 80, 130, 3)[:, :, :129] - frames("a")[..., :3].astype(float)) @ (0.2126, 0.7152, 0.0722)
    assert np.abs(errors).mean() < 4


@pytest.mark.skipif(os.name == "nt", reason="the stand-in is a shell script")
def test_with_no_ffmpeg_or_a_broken_one_the_old_file_stays(fly, tmp_path, monkeypatch, capsys):
    (tmp_path / "a.mp4").write_text("old")
    monkeypatch.setenv("PATH", str(tmp_path))
    assert fly("--path", "by", "-o", "a.mp4") == 2 and "needs ffmpeg" in capsys.readouterr().err
    (tmp_path / "ffmpeg").write_text("#!/bin/sh\necho no encoder >&2\nexit 1\n")
    (tmp_path / "ffmpeg").chmod(0o755)
    assert fly("--path", "by", "-o", "a.mp4") == 2 and "no encoder" in capsys.readouterr().err
    assert (tmp_path / "a.mp4").read_text() == "old" and not list(tmp_path.glob(".*.part*"))
