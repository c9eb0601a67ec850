"""Writes docs/keys.md: `python -m tools.keys_page > docs/keys.md`."""

from viewer.app.keys import MOUSE, Binding, format_value, sections

# Signs that are only a speck in a line of text go by their names.
_SPECKS = {"`": "Backquote", ",": "Comma", ".": "Period", ";": "Semicolon", "'": "Apostrophe"}


def page() -> str:
    lines = [
        "# Keys",
        "",
        "<!-- Written by `python -m tools.keys_page > docs/keys.md`. -->",
        "",
        "H shows these in brief, with their present values. A technique's keys work in scenes that use it.",
        "Of two keys, the first lowers a value and the second raises it. Shift runs a cycle backwards.",
        "Keys go by their places, which are named here as on a US keyboard; the window names them as on yours.",
        "The [panel](window.md#the-panel) has the other settings too. `--set NAME=VALUE` gives one at the start.",
        "",
        "## Mouse",
        "",
        "| mouse | does |",
        "| --- | --- |",
        *(f"| {gesture} | {effect} |" for gesture, effect, _ in MOUSE),
    ]
    for section, bindings in sections().items():
        columns = ("key", "does", "setting", "default") if bindings[0].setting else ("key", "does")
        rows = (columns, ("---",) * len(columns), *map(_cells, bindings))
        lines += ["", f"## {section}", "", *(f"| {' | '.join(row)} |" for row in rows)]
    return "\n".join(lines)


def _cells(binding: Binding) -> tuple[str, ...]:
    keys = [_SPECKS.get(sign, sign) for sign in binding.labels()]
    cells = (" ".join(f"`{key}`" for key in keys), binding.help.replace("|", "\\|"))
    return (*cells, f"`{binding.action}`", format_value(binding.setting.default)) if binding.setting else cells


if __name__ == "__main__":
    print(page())
