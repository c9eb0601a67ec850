"""Spending a share of the pixels in flight: how sparse a frame's samples are, and which blocks of them are textured."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from viewer.core.arrays import Array
from viewer.core.view import View

_LADDER = ((1, 1), (1, 2), (1.5, 2), (2, 2), (2.5, 2), (3, 2), (4, 2), (6, 2), (8, 2))
"""Screen pixels to one of the history, and its pixels to a sample. Too few samples could not fill a larger one."""
_TEXTURED = 0.25
"""The share of its samples that a frame should texture. The others cost only their geometry."""
_SPARSE_SHARE = 1 / 16
"""Under this share of the pixels, samples cost more than their textures do, so ever more of them are textured."""
_HYSTERESIS = 1.2
RESERVE = 1.25 / _TEXTURED
"""The credit that is kept, in frames' shares. With it, a frame in which all is new can texture every sample."""
_REPAYMENT = 0.2
_MOST_PHASES = 8


class Ration:
    """No run of frames textures more pixels than its shares and the opening `credit`, which is in whole frames."""

    def __init__(self, credit: float | None = None, levy: float = 0.0) -> None:
        """The `levy` is taken from each frame's share, to pay for what was spent before."""
        self._credit, self._levy = credit, levy
        self._rung: tuple[float, int] | None = None
        self._frames = 0
        self._pixels, self._share = 1, 1.0
        self._planned = self._unplanned = 0.0  # in whole frames; blocks that were uncovered are not planned
        self._samples, self._forced = 1.0, 0.0  # likewise, and the share of them that is textured whatever the plan
        self._stride = 1

    @property
    def pitch(self) -> float:
        """Screen pixels from one sample to the next."""
        return math.prod(self._rung or (1, 1))

    def sparse_view(self, view: View, share: float) -> View:
        """Begin a frame. The result has the history's size."""
        self._pixels, self._share = math.prod(view.size), max(share - self._levy, 0.0)
        self._credit = self._share + min(RESERVE * share if self._credit is None else self._credit, 2 * RESERVE * share)
        pitch = max(math.sqrt(_TEXTURED / share), 1.0) * max(_SPARSE_SHARE / share, 1.0) ** (1 / 6)

        def misfit(rung: tuple[float, int]) -> float:
            return abs(math.log(math.prod(rung) / pitch)) - math.log(_HYSTERESIS) * (rung == self._rung)

        self._rung = scale, stride = min(_LADDER, key=misfit)
        view = replace(
            view, size=(max(round(view.size[0] / scale), 2), max(round(view.size[1] / scale), 1)), stride=stride
        )
        while view.sparse_size != (1, 1) and not self._affords(view):
            view = replace(view, stride=view.stride + 1)
        self._frames, self._stride = self._frames + 1, view.stride
        phases = _phases(view.stride)
        # Each round is shifted at random, or a block whose turn came regularly might always get the same pixel.
        rounds, turn = divmod(self._frames, len(phases))
        x, y = (np.random.default_rng(rounds).integers(view.stride, size=2) + phases[turn]) % view.stride
        return replace(view, phase=(int(x), int(y)))

    def threshold(self, view: View, needs: Array) -> float:
        """The least need that earns a block its turn, given those of the last frame's blocks."""
        assert self._credit is not None
        spend = self._share + _REPAYMENT * (self._credit - (1 + RESERVE) * self._share)
        self._samples = samples = math.prod(view.sparse_size) / self._pixels
        # A frame that was made sparser leaves some blocks out of its plan, to learn whether it need be.
        most = samples if self._rung and view.stride == self._rung[1] else samples / 2
        self._planned = most if self._share >= samples else min(max(spend - self._unplanned, 0.0), most)
        if self._planned >= samples:
            return 0.0
        count = round(self._planned / samples * len(needs))
        return max(float(np.partition(needs, -count)[-count]), 1e-30) if count else math.inf

    def pay(self, textured: int) -> float:
        """End a frame that textured so many pixels. Gives their share."""
        assert self._credit is not None
        used = textured / self._pixels
        self._credit -= used
        self._unplanned += 0.5 * (max(used - self._planned, -self._share) - self._unplanned)
        if self._planned < 0.9 * self._samples:
            self._forced += _REPAYMENT * (max(used - self._planned, 0) / (self._samples - self._planned) - self._forced)
        return used

    def _affords(self, view: View) -> bool:
        """Even if all is new in this frame, and from then on if as much is as lately."""
        assert self._credit is not None
        samples, margin = math.prod(view.sparse_size) / self._pixels, 0.7 if view.stride < self._stride else 1.01
        return samples <= self._credit and self._forced * samples <= margin * self._share


@cache
def _phases(stride: int) -> list[tuple[int, int]]:
    """Some or all of a square's pixels, each as far as can be from those just before it."""
    places = range(0, stride, -(-stride // _MOST_PHASES))
    left = list(product(places, places))
    order: list[tuple[int, int]] = []
    while left:
        order.append(left.pop(min(range(len(left)), key=lambda i: _crowding(left[i], order, stride))))
    return order


def _crowding(place: tuple[int, int], before: list[tuple[int, int]], stride: int) -> float:
    gaps = ([min((a - b) % stride, (b - a) % stride) for a, b in zip(place, each, strict=True)] for each in before)
    return sum(1.3**age / math.hypot(*gap) ** 3 for age, gap in enumerate(gaps))
