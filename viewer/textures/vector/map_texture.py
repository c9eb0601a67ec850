"""A packed map that can say which of its features lies under the cursor."""

from __future__ import annotations

import re
from collections.abc import Callable
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import Rgba
from viewer.core.errors import InputError
from viewer.core.view import SurfacePoint
from viewer.core.workers import TaskGroup
from viewer.gpu.frame import Frame
from viewer.gpu.interfaces import StatusSource
from viewer.textures.vector.packed import Packed
from viewer.textures.vector.texture import VectorTexture

if TYPE_CHECKING:
    from viewer.formats.gis.picking import FeatureIndex

_REACH_PIXELS = 5.0
_MOST_LETTERS = 200
_PATIENCE_SECONDS = 0.25
_NAMES = re.compile(r"name|title|label|id", re.IGNORECASE)
_STYLES = re.compile(r"(fill|stroke|marker)(-\w+)?")


class MapTexture(VectorTexture, StatusSource):
    """The packed form has no properties, so `read_index` reads the file again, once a cursor first asks.

    A map that is `draped` is drawn in the terrain's own coordinates.
    """

    def __init__(
        self,
        packed: Packed,
        name: str,
        read_index: Callable[[], FeatureIndex],
        *,
        draped: bool = False,
        paper: bool | Rgba = True,
        repeat: bool = False,
    ) -> None:
        super().__init__(packed, name, paper=paper, repeat=repeat)
        self._read_index, self._draped = read_index, draped
        self._index: Future[FeatureIndex] | None = None

    def status(self, frame: Frame, point: Array | None) -> str:
        if point is None or not self._draped:
            return ""
        return self._describe(point[:2], np.full(2, _reach(frame, point)))

    def status_at(self, frame: Frame, hit: SurfacePoint) -> str:
        """On any other geometry, where the texture coordinates say which part of the map it is."""
        x0, y0, x1, y1 = self.packed.box
        (u, v), size = hit.uv % 1, np.array([x1 - x0, y1 - y0])
        reach = _reach(frame, hit.position) * size / np.linalg.norm([hit.du, hit.dv], axis=1)
        return self._describe((x0, y1) + size * (u, -v), reach)

    def _describe(self, position: Array, reach: Array) -> str:
        first = self._index is None
        self._index = self._index or TaskGroup(1).submit(self._read_index)
        try:
            shape = self._index.result(_PATIENCE_SECONDS if first else 0).at(position, reach)
        except TimeoutError:
            return f"{self.name}: reading its properties"
        except InputError as error:
            return str(error)
        if shape is None:
            return ""
        layer = f" ({shape.layer})" if len(self.packed.notes["layers"]) > 1 else ""
        (coloured_by, _) = self.packed.notes.get("legend", ("", ()))
        return f"{self.name}{layer}: {_listed(shape.properties, coloured_by) or 'no properties'}"


def _reach(frame: Frame, point: Array) -> float:
    view = frame.view
    return _REACH_PIXELS * (1.0 if view.orthographic else float(np.linalg.norm(point - view.eye))) / view.focal


def _listed(properties: dict[str, Any], coloured_by: str) -> str:
    """As many as fit: names first, then the property that gives the colour, and styles last."""
    names = [name for name, value in properties.items() if value is not None and value != ""]
    names.sort(key=lambda name: (not _NAMES.fullmatch(name), name != coloured_by, bool(_STYLES.fullmatch(name))))
    words: list[str] = []
    for name in names:
        value = properties[name]
        pair = f"{name[:40]}={f'{value:.10g}' if isinstance(value, float) else str(value)[:80]}"
        if sum(map(len, words)) + len(pair) > _MOST_LETTERS:
            return "  ".join([*words, f"and {len(names) - len(words)} more"])
        words.append("".join(letter if letter.isprintable() else " " for letter in pair))
    return "  ".join(words)
