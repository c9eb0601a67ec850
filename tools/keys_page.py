"""Writes docs/keys.md: `python -m tools.keys_page > docs/keys.md`."""

from viewer.app.keys import MOUSE, NUMBERS, Binding, format_value, sections


def page() -> str:
    lines = [
        "# Keys",
        "",
        "<!-- Written by `python -m tools.keys_page > docs/keys.md`. -->",
        "",
        "H shows these in the window, with their present values. A technique's keys work in scenes that use it.",
        "Of two keys, the first lowers a value and the second raises it. Shift runs a cycle backwards.",
        "Keys are named by their places on a US keyboard. `--set NAME=VALUE` gives a setting at the start.",
        "",
        "## Mouse",
        "",
        "| mouse | does |",
        "| --- | --- |",
        *(f"| {gesture} | {effect} |" for gesture, effect in MOUSE),
    ]
    for section, bindings in sections().items():
        columns = ("key", "does", "setting", "default") if bindings[0].setting else ("key", "does")
        rows = (columns, ("---",) * len(columns), *map(_cells, bindings))
        lines += ["", f"## {section}", "", *(f"| {' | '.join(row)} |" for row in rows)]
    return "\n".join(lines)


def _cells(binding: Binding) -> tuple[str, ...]:
    keys = (binding.label,) if binding.keys == NUMBERS else binding.label.split()
    cells = (" ".join(f"`{key}`" for key in keys), binding.help.replace("|", "\\|"))
    return (*cells, f"`{binding.action}`", format_value(binding.setting.default)) if binding.setting else cells


if __name__ == "__main__":
    print(page())
