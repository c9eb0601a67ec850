"""Antialiased outlines: where a pixel's samples lie, how many a frame needs, and their mean.

The first pass samples each pixel's centre. Each further pass draws the geometry again, shifted by a fraction of a
pixel. A sample that lies on the same facet as the centre takes its colour, so only outlines are textured again.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from viewer.gpu.device import Gpu
from viewer.gpu.shaders import Variant
from viewer.gpu.target import Target
from viewer.render.bands import rows_of
from viewer.render.centres import BLOCK
from viewer.render.draw_list import DrawList
from viewer.render.outline_map import OutlineMap
from viewer.render.passes import Passes
from viewer.render.sampling import Sampling

ROUND = 5
"""Samples to a round. Each round covers the pixel evenly, with one sample to a row and a column."""

FRAME_DB, REST_DB = 40.0, 52.0
"""How near to the truth outlines are brought: in a finished frame, and in a window that is left at rest."""

_LATTICE, _GENERATOR = 125, 57
"""A square lattice, turned so that no two points share a row or a column. Every fifth point is such a lattice too."""
_ROUNDS = (0, 10, -10, 5, -5, 2, -2, 7, -7, 12, -12, 4, -4)
"""The first point of each round. Pairs mirror each other, so an odd number of rounds is centred on the pixel."""
_CONVERGENCE = 1.5
"""The squared error falls as this power of the samples on a slanted edge."""
_FIRST_CONVERGENCE = 1.75
"""Most outlines are nearly level or upright, where the power is 2. Three times the passes must be well earned."""
_LEAST_SUPERSAMPLED_ROUNDS = 5


def round_offsets(number: int) -> list[tuple[float, float]]:
    """From the pixel's centre, which is the first sample of round 0."""
    points = _ROUNDS[number] + np.arange(ROUND) * (_LATTICE // ROUND)
    offsets = (np.outer(points, (1, _GENERATOR)) + _LATTICE // 2) % _LATTICE - _LATTICE // 2
    return [(x / _LATTICE, y / _LATTICE) for x, y in offsets.tolist()]


class Antialiaser:
    """Improves the first pass that `passes.linear_target` holds, within its scissor box, and sums samples in `total`.

    Each pass comes in so many `bands`. Its methods yield 0 after each, and the samples a pixel whenever that target
    has got a better picture.
    """

    def __init__(
        self, gpu: Gpu, passes: Passes, total: Target, listed: DrawList, draw: Callable[[Sampling], None], bands: int
    ) -> None:
        self._gpu, self._passes, self._total, self._listed, self._draw = gpu, passes, total, listed, draw
        self._linear, self._bands = passes.linear_target, bands

    def outlines(self, decibels: float | None) -> Iterator[int]:
        """Until they are that near the truth. None is one round, with nothing read back from the driver."""
        self._passes.centres.forget_outlines()
        where = None if decibels is None else self._outline_map()
        self._linear.copy_to(self._total)
        before = 1
        for rounds in range(1, len(_ROUNDS) + 1, 2):
            new = round_offsets(rounds - 2) + round_offsets(rounds - 1) if rounds > 1 else round_offsets(0)[1:]
            yield from self._add([Sampling(jitter, "outlines", where) for jitter in new], where)
            # What the new samples changed is the error that there was, less the error that is left.
            gain = (rounds * ROUND / before) ** (_CONVERGENCE if rounds > 1 else _FIRST_CONVERGENCE)
            enough = decibels is None or self._change(rounds, where) / (gain - 1) < 10 ** (-decibels / 10)
            yield (before := self._resolve(rounds, where))
            if enough:
                return

    def supersample(self, least_samples: int) -> Iterator[int]:
        """Texture every sample, over its own part of the pixel. Textures then come nearer to the truth too."""
        rounds = max(least_samples // ROUND, _LEAST_SUPERSAMPLED_ROUNDS)
        self._total.framebuffer.clear()
        yield from self._add([Sampling(jitter, "all") for done in range(rounds) for jitter in round_offsets(done)])
        yield self._resolve(rounds, None)

    def _add(self, samplings: list[Sampling], where: OutlineMap | None = None) -> Iterator[int]:
        framebuffer, total = self._linear.framebuffer, self._total.framebuffer
        whole = framebuffer.scissor
        box = left, bottom, width, height = where.within(whole) if where else whole
        for sampling in samplings:
            for low, high in rows_of(height, self._bands, bottom):
                framebuffer.scissor = left, low, width, high - low
                self._draw(sampling)
                framebuffer.scissor = whole
                yield 0
            total.scissor = box
            self._passes.sample_target.add_to(self._total, 1.0)
            total.scissor = (0, 0, *self._total.size)

    def _outline_map(self) -> OutlineMap | None:
        """None if no geometry could make use of one."""
        calls = [surface.geometry for surface in self._listed.surfaces]
        if not any(call.draw_within for call in calls):
            return None
        thin = (call.screen_bounds for call in calls if not call.draw_within)
        return OutlineMap(self._passes.centres.contrast(), self._linear.framebuffer.scissor, self._linear.size, thin)

    def _change(self, rounds: int, where: OutlineMap | None) -> float:
        """The mean squared difference between the picture and the mean of so many rounds."""
        errors = self._passes.centres.change(self._total, 1 / (rounds * ROUND))
        return float((errors * where.blocks if where else errors).mean(dtype=float)) / BLOCK**2

    def _resolve(self, rounds: int, where: OutlineMap | None) -> int:
        gpu, weight = self._gpu, 1 / (rounds * ROUND)
        if where is None:
            self._total.copy_to(self._linear, weight)
            return rounds * ROUND
        blocks = gpu.texture(where.blocks[..., None].astype(np.uint8))
        self._linear.framebuffer.use()
        gpu.ctx.enable_only(gpu.ctx.NOTHING)
        program = gpu.program("common/screen.vert", "render/copy.frag", Variant({"COPY_BLOCK": BLOCK}))
        program.bind("copy_source", self._total.colour)
        program.bind("copy_blocks", blocks)
        program.set(copy_weight=weight, copy_corner=self._linear.framebuffer.scissor[:2])
        program.draw_fullscreen()
        gpu.free(blocks)
        return rounds * ROUND
