"""Walking: the eye keeps its height over the floor, climbs steps, and slides along walls."""

import numpy as np

from viewer.core.arrays import Array
from viewer.geometry.mesh.batches import Batches

# As shares of the eye's height.
_STEP = 0.28  # the highest that can be climbed
_RADIUS = 0.15  # how near a wall may come
_STRIDE = 0.15  # the longest move over which the floor is taken to be one step
_PROBES = (_STEP * 1.05, 0.6, 1.0)  # the heights at which rays look for walls

_MOST_STRIDES = 16


def likely_eye_height(bounds: Array) -> float:
    """1.6 m, in the unit that makes the model's shortest side most like a building's: m, cm or mm."""
    shortest = np.ptp(bounds, axis=0).min()
    return 1600.0 if shortest > 1500 else 160.0 if shortest > 150 else 1.6


def walk(batches: Batches, eye: Array, goal: Array, up: Array, height: float) -> Array:
    """Where an eye that sets out for `goal` arrives. With no floor below, it flies."""
    floor = batches.cast(eye, -up)
    if floor is None:
        return goal
    feet, way = eye - up * floor.distance, goal - eye
    way = way - up * (way @ up)
    strides = int(np.ceil(np.linalg.norm(way) / (_STRIDE * height)))
    for _ in range(min(strides, _MOST_STRIDES)):
        feet = feet + _slide(batches, feet, way / strides, up, height)
        if floor := batches.cast(feet + up * _STEP * height, -up):
            feet = feet + up * (_STEP * height - floor.distance)
    # Under a low ceiling, or standing on a table, the walker stoops.
    ceiling = batches.cast(feet + up * _STEP * height, up, (1 - _STEP + _RADIUS) * height)
    return feet + up * (height if ceiling is None else ceiling.distance + (_STEP - _RADIUS) * height)


def _slide(batches: Batches, feet: Array, wanted: Array, up: Array, height: float) -> Array:
    """The step, or its part along the wall in its way, or nothing in a corner."""
    step = wanted
    for _ in range(3):
        length = float(np.linalg.norm(step))
        if length < 1e-9 * height:
            break
        reach = length + _RADIUS * height
        hits = [hit for k in _PROBES if (hit := batches.cast(feet + up * k * height, step / length, reach))]
        if not hits:
            return step
        normal = min(hits, key=lambda hit: hit.distance).normal
        normal = normal - up * (normal @ up)
        step = wanted - normal * (wanted @ normal) / max(normal @ normal, 1e-12)
    return np.zeros(3)
