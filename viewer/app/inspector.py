"""What the panel says of the point under the cursor, and the distance between two clicks."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Future

import numpy as np

from viewer.app.events import Point
from viewer.app.scale_bar import length
from viewer.app.viewport import Viewport
from viewer.core.arrays import Array
from viewer.core.curvature import FLAT
from viewer.core.errors import first_line
from viewer.core.footprint import Fact
from viewer.core.workers import TaskGroup
from viewer.formats.gis.addresses import redact_text
from viewer.scene.ground import Ground


class Inspector:
    """Of one scene. `update` and `mark` use the renderer, so they are for between frames; the rest is for any time."""

    def __init__(self, viewport: Viewport, wake: Callable[[], None]) -> None:
        self.viewport, self._wake = viewport, wake
        self.marks: list[Array] = []
        self.distance = ""
        self._ground, self._curvature = Ground.of(viewport.scene), FLAT
        self._facts: list[Fact] = []
        self._reading: tuple[list[Fact], Future[dict[str, str]]] | None = None

    def update(self, cursor: Point | None) -> None:
        """With no cursor, the last point stays, so that it can be read at leisure."""
        viewport = self.viewport
        if cursor is not None:
            point = viewport.pick(cursor)
            self._facts = [] if point is None else self._facts_at(point)
        if self._ground:
            view, settings = viewport.view, viewport.settings()
            self._curvature = max(each.drawable.curvature(view, settings) for each in viewport.scene.instances)

    def facts(self) -> dict[str, str]:
        """Those that take long are read on another thread, for one point at a time, and are dots until then."""
        facts, reading = self._facts, self._reading
        if reading and reading[0] is facts and reading[1].done():
            return reading[1].result()
        if any(callable(words) for _, words in facts) and (reading is None or reading[1].done()):
            self._reading = facts, TaskGroup(1).submit(_read, facts)
            self._reading[1].add_done_callback(lambda _: self._wake())
        return {label: "\u2026" if callable(words) else words for label, words in facts}

    def mark(self, cursor: Point | None) -> None:
        """The first click starts a measurement and the second ends it. One on the sky, or None, clears it."""
        self.viewport.ensure_depth()
        point = self.viewport.pick(cursor)
        self.marks = [] if point is None else [*self.marks, point] if len(self.marks) == 1 else [point]
        self.distance = self._between(*self.marks) if len(self.marks) == 2 else ""

    def clear(self) -> None:
        self.marks, self.distance = [], ""

    def marks_on_screen(self) -> list[Point]:
        """Those in front of the eye."""
        view = self.viewport.view
        bent = [mark - (0, 0, self._curvature.drop(math.dist(mark[:2], view.eye[:2]))) for mark in self.marks]
        seen = [view.project(mark).tolist() for mark in bent if (mark - view.eye) @ view.axes[2] > 0]
        return [(x, y) for x, y, _ in seen]

    def _facts_at(self, point: Array) -> list[Fact]:
        viewport = self.viewport
        view = viewport.view
        pixel = (1.0 if view.orthographic else math.dist(point, view.eye)) / view.focal
        digits = int(np.clip(-math.floor(math.log10(pixel or 1)), 0, 12))
        x, y, z = (point / (viewport.scene.x_scale, 1, 1)).round(digits) + 0.0
        facts: list[Fact] = [("Position", f"x {x:.{digits}f}  y {y:.{digits}f}  z {z:.{digits}f}")]
        if self._ground and np.isfinite(degrees := self._ground.degrees(point)).all():
            facts.append(("WGS 84", f"lon {(degrees[0] + 180) % 360 - 180:.6f}  lat {degrees[1]:.6f}"))
        found = list(filter(None, viewport.renderer.inspect(point, viewport.size)))
        for own in found:
            # The ground gives the map's position first. Under something else, that is all that it has to say.
            covered = own[0][0] == "Position" and len(found) > 1
            facts += [fact for fact in own if not covered or fact[0] in ("Position", "Height")]
        merged = dict(facts)  # What lies on top comes later, and replaces the facts of the same label.
        return sorted(merged.items(), key=lambda fact: fact[0] in ("Level", "Footprint"))

    def _between(self, start: Array, end: Array) -> str:
        if self._ground is None:
            return f"{math.dist(start, end):.5g} units"
        metres, bearing = self._ground.geodesic(start, end)
        return "off the Earth" if math.isnan(metres) else f"{length(metres, 5)}, bearing {bearing:.1f}\u00b0"


def _read(facts: list[Fact]) -> dict[str, str]:
    found = {}
    for label, words in facts:
        try:
            found[label] = words() if callable(words) else words
        except Exception as error:  # The file may be gone, or its scene closed: no reason to lose the window.
            found[label] = redact_text(first_line(error))
    return {label: words for label, words in found.items() if words}
