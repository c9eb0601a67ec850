"""Writes docs/settings.md: `python -m tools.settings_page > docs/settings.md`."""

import math

from viewer.core.settings import Setting
from viewer.scene.settings import DECLARED

_OPENING = """# Settings

<!-- Written by `python -m tools.settings_page > docs/settings.md`. -->

Give any of these as `--set NAME=VALUE`, under `[set]` in a scene file, or in a suite's `set`.
[keys.md](keys.md) lists those that a key changes.

| name | default | values | meaning |
| --- | --- | --- | --- |
"""


def page() -> str:
    return _OPENING + "".join(f"| `{s.name}` | {_default(s)} | {_values(s)} | {s.help} |\n" for s in DECLARED)


def _default(setting: Setting) -> str:
    value = setting.default
    return f"{value:g}" if isinstance(value, float) else str(value).lower()


def _values(setting: Setting) -> str:
    if isinstance(setting.default, bool):
        return "true, false"
    if setting.low == -math.inf:
        return ", ".join(setting.choices)
    return f"from {setting.low:.12g}" + (f" to {setting.high:.12g}" if setting.high < math.inf else "")


if __name__ == "__main__":
    print(page(), end="")
