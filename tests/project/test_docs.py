import re
from pathlib import Path

import viewer
from benchmarks import report, results
from benchmarks.figures import Headline, Passage, Race
from tools.settings_page import page
from viewer.cli.main import COMMANDS
from viewer.scene.opening import DEMOS

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted(ROOT.glob("docs/*.md"))


def test_the_settings_page_is_current():
    assert (ROOT / "docs/settings.md").read_text("utf-8") == page()


def test_every_link_leads_somewhere():
    for file in (ROOT / "README.md", *PAGES):
        for target in re.findall(r'(?:\]\(|src=")(?!http|#)([^)"#\s]+)', file.read_text("utf-8")):
            assert (file.parent / target).exists(), f"{file.name}: {target}"


def test_every_page_command_demo_and_public_name_is_listed():
    readme, commands, library = (
        (ROOT / name).read_text("utf-8") for name in ("README.md", "docs/commands.md", "docs/library.md")
    )
    assert [file.name for file in PAGES if f"docs/{file.name}" not in readme] == []
    assert [name for name in (*COMMANDS, *DEMOS) if not re.search(rf"[`\[:]{name}\b", commands)] == []
    assert [name for name in viewer.__all__ if name[0] != "_" and f"`{name}" not in library] == []


def test_the_figures_are_those_last_measured():
    texts = report.passages(results.read())
    for file in report.pages():
        written = file.read_text("utf-8")
        assert written == report.filled(written, texts), f"{file.name}: use `python -m benchmarks ROW --write`"


def test_each_measured_figure_has_one_place():
    places = [found[2] for file in report.pages() for found in report.PLACE.finditer(file.read_text("utf-8"))]
    assert len(places) == len(set(places))
    assert set(report.passages(results.read())) <= set(places)


def test_a_race_shows_its_median_its_worst_case_and_what_it_missed(tmp_path):
    race = Race("work", "peer", {"near": (1, 2), "far": (9, 3), "middle": (3, 4)}, must=1)
    results.write({"warp": results.Result([race], "a machine", seconds=1, load=0)}, tmp_path / "results.json")
    line = report.passages(results.read(tmp_path / "results.json"))["races"].splitlines()[-1]
    assert line.startswith("| work | peer | 3 s | 3 s | **0.75** | 3.00 (missed): far | 1 |")


def test_timings_from_a_busy_machine_say_so():
    figures = [Race("work", "peer", {"run": (1, 2)}), Passage("place", "text"), Headline("work", "text")]
    for row, load, doubted in (("warp", 0.5, True), ("warp", 0.02, False), ("quality.warp", 0.5, False)):
        texts = report.passages({row: results.Result(figures, "a machine", 1, load)})
        assert ["busy" in text for text in texts.values()] == [doubted] * 3
