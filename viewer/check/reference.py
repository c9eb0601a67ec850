"""Comparing a frame with its reference, for `render --reference`, `check` and `compare`.

Users keep reference frames, so a change to the default look must not fail their tests. A frame that differs therefore
gets a second try: the scene is opened and drawn again with the defaults of release 0.1.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from viewer.core.arrays import Array
from viewer.core.compare import Difference, compare, size_mismatch
from viewer.core.errors import log
from viewer.core.settings import Settings
from viewer.scene.scene import Request

OLD_DEFAULTS = "0.1"
OLD_LOOK = f"matches only with defaults={OLD_DEFAULTS}"
"""What every message says of a frame that passed on the second try."""


@dataclass(frozen=True, eq=False)
class Comparison:
    frame: Array
    difference: Difference
    passed: bool
    old_look: bool = False  # if so, `frame` is that of the second try


@dataclass(frozen=True, eq=False)
class Reference:
    pixels: Array
    threshold: float
    min_psnr: float | None = None  # in dB; if given, it decides in place of `threshold`

    def size_mismatch(self, frame: Array, frame_name: object, own_name: object) -> str | None:
        return size_mismatch(frame, self.pixels, frame_name, own_name)

    def compare(self, frame: Array) -> Comparison:
        found = compare(frame, self.pixels)
        passed = found.score <= self.threshold if self.min_psnr is None else found.psnr >= self.min_psnr
        return Comparison(frame, found, passed)

    def compare_with_second_try(
        self, frame: Array, settings: Settings, request: Request, draw: Callable[[Request], Array]
    ) -> Comparison:
        """`frame` was drawn for `request`, with `settings` in effect. `draw` opens a request and draws it likewise."""
        first = self.compare(frame)
        if first.passed or "defaults" in settings.chosen:
            return first
        was_disabled, log.disabled = log.disabled, True  # The first try has given the scene's warnings.
        try:
            second = self.compare(draw(replace(request, settings=request.settings.changed({"defaults": OLD_DEFAULTS}))))
        finally:
            log.disabled = was_disabled
        return replace(second, old_look=True) if second.passed else first
