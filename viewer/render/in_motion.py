"""The frames of a flight: sparse passes over a history, within a share of the pixels."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from viewer.core.settings import Settings
from viewer.core.view import View
from viewer.geometry.screen_polygon import Polygon
from viewer.gpu.device import Gpu
from viewer.gpu.target import Target
from viewer.render.antialiasing import ROUND, round_offsets
from viewer.render.draw_list import DrawList
from viewer.render.history import History, Plan
from viewer.render.occlusion import Occlusion
from viewer.render.passes import Passes
from viewer.render.ration import Ration
from viewer.render.sampling import Sampling

_JITTERS = round_offsets(0)
_WIDE_PITCH = 2
_SPACINGS_WIDE = 0.6
_COARSEST_MESH = 1.7
"""Times terrain.error, in samples: by default about one. Cells are then about as wide as samples are apart."""
_MESH_SETTINGS = {"terrain.error", "terrain.cell"}


def may_reuse(settings: Settings) -> bool:
    """A history would hide what another filter or a debug view is chosen to show."""
    return bool(settings["reuse"]) and settings["filter"] == "best" and settings["debug"] == "off"


def scaled(view: View, share: float) -> View:
    """The same view with at most that share of its pixels."""
    width, height = (int(side * math.sqrt(share) + 1e-6) for side in view.size)
    return replace(view, size=(max(width, 2), max(height, 1)))


def with_mesh_error(settings: Settings, factor: float) -> Settings:
    """The settings under which a terrain's mesh is so many times as coarse."""
    by_cell = not settings["terrain.error"] or settings.chosen.keys() & _MESH_SETTINGS == {"terrain.cell"}
    setting = settings.declared["terrain.cell" if by_cell else "terrain.error"]
    return settings.changed({setting.name: min(max(factor * settings[setting.name], setting.low), setting.high)})


class InMotion:
    """For each frame: `plan`, stream and list what its view needs, and then `draw`."""

    def __init__(self, gpu: Gpu) -> None:
        self._gpu, self._history, self.ration = gpu, History(gpu), Ration()
        self._passes: Passes | None = None
        self._chosen: object = None  # the settings that the history was drawn with
        self.occlusion, self._frames = Occlusion(), 0
        self._rehearsing = False
        self.fresh_share = 1.0  # of the last frame's pixels

    @property
    def samples(self) -> Target:
        """Those of the last frame, with their depths."""
        assert self._passes
        return self._passes.linear_target

    def release(self) -> None:
        self._history.release()
        self._release_passes()

    def start_from(self, still: Target, view: View, settings: Settings) -> None:
        """Make a whole frame the history. It must be left as it is until the next `draw` has ended."""
        self._history.start_from(still, view)
        self._chosen = dict(settings.chosen)

    def forget(self) -> None:
        self._chosen = None

    @contextmanager
    def rehearsal(self) -> Iterator[None]:
        """Frames that neither use nor leave a history, and that skip no surface for being hidden."""
        self._chosen, self._rehearsing, self.occlusion = None, True, Occlusion()
        try:
            yield
        finally:
            self._chosen, self._rehearsing, self.ration = None, False, Ration()

    def continues(self, settings: Settings) -> bool:
        """Whether there is a history, and it shows these settings."""
        return settings.chosen == self._chosen

    def plan(self, view: View, settings: Settings, share: float) -> tuple[View, Settings]:
        """The sparse view, and settings whose terrain has no more triangles than its samples can show."""
        sparse = self.ration.sparse_view(view, share)
        pitch = self.ration.pitch
        coarser = min(max(pitch**2 / 4, 1), _COARSEST_MESH * pitch) * sparse.size[1] / view.size[1]
        return sparse, with_mesh_error(settings, coarser)

    def draw(self, view: View, listed: DrawList) -> Target:
        """The new picture, in sRGB bytes. `view` is `plan`'s, with its near plane."""
        if self._passes is None or self.samples.size != view.sparse_size:
            self._release_passes()
            self._passes = Passes(self._gpu, Target(self._gpu, view.sparse_size, "f2", depth=True))
        history, first, self._frames = self._history, listed.frames[0], self._frames + 1
        # Only a pixel that is sampled in every frame is sampled often enough for a mean of its outline.
        steadies = view.stride == 1 and listed.has_outlines
        plan = Plan(
            self.ration.threshold(view, history.needs),
            _box_round([each.geometry.screen_bounds for each in listed.surfaces if each.alpha == "blend"]),
            wide=self.ration.pitch <= _WIDE_PITCH,
            outlines=self._passes.gbuffer if steadies else None,
        )
        history.begin(replace(first, view=view, lit=False, shadows=None), self.samples, plan)
        # Samples that are soon lost never add up to a sharp picture, and would only alias.
        width = min(max(_SPACINGS_WIDE / math.sqrt(max(history.density, 1e-6)), 1.0), view.stride)
        jitter = _JITTERS[self._frames % ROUND if steadies else 0]
        sky = replace(first, view=replace(first.view, jitter=jitter))
        sampling = Sampling(jitter, width=width, history=history)
        self._passes.draw(sky, listed, sampling, None if self._rehearsing else self.occlusion)
        picture = history.resolve()
        self.fresh_share = self.ration.pay(history.textured)
        return picture

    def _release_passes(self) -> None:
        if self._passes:
            self._passes.release()
            self._passes.linear_target.release()
        self._passes = None


def _box_round(polygons: list[Polygon]) -> tuple[float, ...]:
    corners = [corner for polygon in polygons for corner in polygon]
    xs, ys = zip(*corners or [(2.0, 2.0)], strict=True)
    return min(xs), min(ys), max(xs), max(ys)
