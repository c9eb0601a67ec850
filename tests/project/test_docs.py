import re
from pathlib import Path

import viewer
from viewer.cli.main import COMMANDS
from viewer.scene.opening import DEMOS
from viewer.scene.settings_page import page

ROOT = Path(__file__).resolve().parents[2]
PAGES = sorted(ROOT.glob("docs/*.md"))


def test_the_settings_page_is_current():
    assert (ROOT / "docs/settings.md").read_text("utf-8") == page()


def test_every_link_leads_somewhere():
    for file in (ROOT / "README.md", *PAGES):
        for target in re.findall(r"\]\((?!http|#)([^)#\s]+)", file.read_text("utf-8")):
            assert (file.parent / target).exists(), f"{file.name}: {target}"


def test_every_page_command_demo_and_public_name_is_listed():
    readme, commands, library = (
        (ROOT / name).read_text("utf-8") for name in ("README.md", "docs/commands.md", "docs/library.md")
    )
    assert [file.name for file in PAGES if f"docs/{file.name}" not in readme] == []
    assert [name for name in (*COMMANDS, *DEMOS) if not re.search(rf"[`\[:]{name}\b", commands)] == []
    assert [name for name in viewer.__all__ if name[0] != "_" and f"`{name}" not in library] == []
