"""Both folders of resvg's test suite, against its reference pictures."""

import logging
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import viewer
from benchmarks.figures import Figure, Headline, Passage, table
from tests.oracles import suite_misses


def draw(path: Path, size: tuple[int, int]) -> np.ndarray:
    """The only outline of geometry is the frame's own edge, so its antialiasing would change nothing."""
    with viewer.open_scene(path, settings={"background": "transparent", "antialias": False}) as scene:
        scene.set_flat()
        return scene.render(size)


def feature(folder: str, name: str) -> str:
    if folder == "tests":
        return "shapes, strokes, paints, clips, images and structure"
    for start, label in (
        ("filters/", "filter effects"),
        ("painting/marker/", "markers"),
        ("masking/mask/", "masks"),
        ("painting/mix-blend-mode/", "blend modes"),
    ):
        if name.startswith(start):
            return label
    return "context paint, `switch` and the rest"


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    logging.getLogger("texelscope").setLevel(logging.ERROR)
    cases: Counter[tuple[str, str]] = Counter()
    matched: Counter[tuple[str, str]] = Counter()
    for folder in ("tests", "more"):
        root = data / "svg-suite" / folder
        missed, _ = suite_misses(root, draw)
        for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("*.svg")):
            cases[folder, feature(folder, name)] += 1
            matched[folder, feature(folder, name)] += name not in missed
    rows = [[f"`{key[0]}`", key[1], f"{matched[key]:,}", f"{count:,}"] for key, count in cases.items()]
    rows.append(["both", "all", f"**{matched.total():,}**", f"**{cases.total():,}**"])
    yield Passage("svg-suite", table(["folder", "cases about", "match", "of"], rows))
    yield Headline(
        "SVG",
        f"{matched.total():,} of {cases.total():,} cases from resvg's test suite match its reference pictures.",
    )
