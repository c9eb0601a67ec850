"""Writing SVG elements in painter's order."""

import cmath
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from palette import BLACK
from shapes import heading, number, xy

Path = str | Iterable[str]

SHADOW = heading(-45)
"""The way that shadows fall: the viewer's default sun is in the south-west."""


def bearing(step: complex) -> float:
    return math.degrees(cmath.phase(step))


class Pen:
    def __init__(self) -> None:
        self.lines: list[str] = []

    def element(self, tag: str, end: str = "/>", **attributes: str | float | None) -> None:
        written = "".join(
            f' {name.replace("_", "-")}="{value if isinstance(value, str) else number(value)}"'
            for name, value in attributes.items()
            if value is not None
        )
        self.lines.append(f"<{tag}{written}{end}")

    def fill(self, colour: str | None, path: Path, **attributes: str | float) -> None:
        """With no colour, the figure takes the one that its symbol is placed with."""
        self.element("path", fill=colour, **attributes, d="".join(path))

    def stroke(self, colour: str, width: float, path: Path, **attributes: str | float) -> None:
        self.element("path", fill="none", stroke=colour, stroke_width=width, **attributes, d="".join(path))

    def dash(self, colour: str, width: float, path: Path, on: float, off: float) -> None:
        self.stroke(colour, width, path, stroke_dasharray=f"{number(on)} {number(off)}")

    def shade(self, path: Path, opacity: float = 0.28) -> None:
        self.fill(BLACK, path, fill_opacity=opacity)

    def place(self, symbol: str, at: complex, turn: float = 0, scale: float = 1, fill: str | None = None) -> None:
        self.element("use", href=f"#{symbol}", transform=_transform(at, turn, scale), fill=fill)

    @contextmanager
    def group(self, tag: str = "g", **attributes: str) -> Iterator[None]:
        self.element(tag, ">", **attributes)
        yield
        self.lines.append(f"</{tag}>")

    @contextmanager
    def at(self, origin: complex, turn: float = 0, scale: float = 1) -> Iterator[None]:
        """Draw in a frame of its own, turned clockwise by `turn` degrees."""
        with self.group(transform=_transform(origin, turn, scale)):
            yield


def _transform(origin: complex, turn: float, scale: float) -> str:
    return f"translate({xy(origin)})" + f" rotate({number(turn)})" * (turn != 0) + f" scale({scale:.4g})" * (scale != 1)
