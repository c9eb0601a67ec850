"""What users made with release 0.1 still works: its files, its reference frames and its API."""

import importlib
import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import viewer
from tests.released import signatures
from viewer.check.reference import OLD_LOOK
from viewer.check.suite import read_suite
from viewer.check.suite_run import Checker
from viewer.cli.main import main

RELEASE = Path(__file__).parent / "0.1"
CASES = read_suite(RELEASE / "suite.toml")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_its_files_open_and_its_frames_pass(gpu, case, caplog):
    (outcome,) = Checker(gpu).run([case])
    assert outcome.verdict == "passed", outcome.message
    assert not caplog.records


def test_its_frame_from_the_software_rasteriser_passes_on_the_second_try(tmp_path, capsys):
    sources = (RELEASE / "sources/gem.obj", RELEASE / "sources/tile.png")
    options = ("--renderer", "cpu", "--size", "128x80", "--reference", RELEASE / "frames/mesh-with-image-cpu.png")
    assert main(["render", *map(str, (*sources, *options, "-o", tmp_path / "out.png"))]) == 0
    assert OLD_LOOK in capsys.readouterr().out


def test_every_public_name_keeps_its_signature():
    released = (RELEASE / "signatures.txt").read_text("utf-8").splitlines()
    # A function may gain optional keywords after those that it had.
    today = set(signatures.lines())
    today |= {f"{line[: found.start()]})" for line in today for found in re.finditer(r", \w+=", line) if "*, " in line}
    assert set(released) - today == set()


def test_no_subpackage_hides_a_public_name():
    """Importing viewer.NAME sets that attribute, so a subpackage called atlas would replace the function."""
    for module in pkgutil.iter_modules(viewer.__path__):
        if module.ispkg:
            importlib.import_module(f"viewer.{module.name}")
    assert inspect.isfunction(viewer.atlas)
    assert [name for name in viewer.__all__ if inspect.ismodule(getattr(viewer, name))] == []
