"""Occlusion culling in flight, for instances of many surfaces: a furnished room behind a wall costs one box."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from viewer.gpu.frame import Frame
from viewer.gpu.target import Target
from viewer.render.draw_list import DrawList
from viewer.render.drawable import Instance

_LEAST_SURFACES = 8
_MOST_QUERIES = 16
_MARGIN = 8
"""In near planes. From nearer than this, a box's faces may be clipped away."""


class Occlusion:
    """What was `hidden` in the last frame is listed only if its box turns out to show in this one."""

    def __init__(self) -> None:
        self.hidden: set[Instance] = set()

    def uncovered(self, listed: DrawList, target: Target) -> Iterator[Instance]:
        """Once the target has the others' depths: those that were left out and must be drawn after all."""
        large = [each for each, count in listed.counts.items() if count >= _LEAST_SURFACES][:_MOST_QUERIES]
        for instance, frame in listed.frame_of.items():
            if instance in self.hidden or (instance in large and len(listed.frame_of) > 1):
                left_out = instance in self.hidden
                if not _may_show(instance, frame, target):
                    self.hidden.add(instance)
                elif left_out:
                    self.hidden.remove(instance)
                    yield instance


def _may_show(instance: Instance, frame: Frame, target: Target) -> bool:
    gpu = frame.gpu
    low, high = instance.drawable.bounds() - frame.view.eye
    if (np.maximum(low, -high) < _MARGIN * frame.view.near).all():
        return True
    program, nearer = frame.program("render/box.vert", "render/box.frag"), np.abs(low) < np.abs(high)
    program.set(box_nearest=np.where(nearer, low, high), box_farthest=np.where(nearer, high, low))
    with target.testing_only(), gpu.sample_query:
        program.draw_fan(8)
    gpu.finish()
    return bool(gpu.sample_query.samples)
