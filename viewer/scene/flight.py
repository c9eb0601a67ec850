"""A smooth flight through cameras, however much their scales differ.

The angles and the logarithm of the distance to the look-at point follow splines in time. The look-at point
follows a spline in the integral of that distance, so it moves fast when seen from afar and slowly from
near by, and the picture slides at an even pace (after van Wijk and Nuij 2003, "Smooth and efficient
zooming and panning").
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from statistics import mode

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.transforms import X, Y, Z, rotation
from viewer.scene.camera import Camera, Vector, as_vector, compass

_STEPS = 1024
"""Steps to a leg in the table that integrates the distance."""

_LONGEST_SLIDE = 10.0
"""How far a leg may carry the look-at point, in viewing distances, before the camera draws back on the way."""


@dataclass(frozen=True)
class Flight:
    """Starts and ends at rest, and passes through every camera. `seconds` has one entry for each leg."""

    cameras: tuple[Camera, ...]
    seconds: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.seconds) != len(self.cameras) - 1:
            raise InputError(
                f"a path of {len(self.cameras)} cameras has {len(self.seconds)} durations. "
                "Give at least one camera, and one duration for each leg between two."
            )
        if not all(0 < leg < math.inf for leg in self.seconds):
            raise InputError("a leg of the path takes no time, or no end of it. Give each some seconds above 0.")

    @classmethod
    def through(cls, cameras: Iterable[Camera]) -> Flight:
        """With a comfortable time for each leg."""
        stops = tuple(cameras)
        return cls(stops, tuple(_comfortable_seconds(*leg) for leg in pairwise(stops)))

    @property
    def duration(self) -> float:
        return float(sum(self.seconds))

    def at(self, t: float) -> Camera:
        """The camera `t` seconds in. Before the start and after the end it stands still."""
        if t <= 0 or t >= self.duration:
            return self.cameras[0 if t <= 0 else -1]
        leg = min(int(np.searchsorted(np.cumsum(self.seconds), t, side="right")), len(self.seconds) - 1)
        share = (t - sum(self.seconds[:leg])) / self.seconds[leg]
        log_distance, heading, pitch, roll, fov = self._pose(leg, np.array([share]))[0]
        travel = self._travel[leg]
        progress = np.interp(share, np.linspace(0, 1, _STEPS + 1), travel / travel[-1])
        look_at = self._targets.at(leg, np.array([progress]))[0]
        forward, up = _directions(heading, pitch, roll, self._vertical)
        return Camera(as_vector(look_at - forward * math.exp(log_distance)), as_vector(look_at), float(fov), up)

    @cached_property
    def _vertical(self) -> Vector:
        return mode(tuple(camera.up) for camera in self.cameras)  # type: ignore[return-value]

    @cached_property
    def _poses(self) -> _Spline:
        poses = np.array([(math.log(_distance(c)), *_angles(c, self._vertical), c.fov) for c in self.cameras])
        poses[:, [1, 3]] = np.unwrap(poses[:, [1, 3]], axis=0)
        return _Spline(poses, np.array(self.seconds, float))

    def _pose(self, leg: int, shares: Array) -> Array:
        """Rows of log distance, heading, pitch, roll and field of view."""
        poses = self._poses.at(leg, shares)
        retreat = math.log(max(_slide(*self.cameras[leg : leg + 2]) / _LONGEST_SLIDE, 1.0))
        poses[:, 0] += retreat * np.sin(np.pi * shares) ** 2
        return poses

    @cached_property
    def _travel(self) -> Array:
        """For each leg, the running integral of the distance over time."""
        middles = (np.arange(_STEPS) + 0.5) / _STEPS
        steps = [np.exp(self._pose(leg, middles)[:, 0]) * time / _STEPS for leg, time in enumerate(self.seconds)]
        return np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))

    @cached_property
    def _targets(self) -> _Spline:
        return _Spline(np.array([camera.look_at for camera in self.cameras], float), self._travel[:, -1])


class _Spline:
    """Cubics that never overshoot their values (Fritsch and Butland 1984), level at both ends."""

    def __init__(self, values: Array, spans: Array) -> None:
        self._values, self._spans = values, spans
        chords = np.diff(values, axis=0) / spans[:, None]
        product, total = chords[:-1] * chords[1:], chords[:-1] + chords[1:]
        self._slopes = np.zeros_like(values)
        np.divide(2 * product, total, out=self._slopes[1:-1], where=product > 0)

    def at(self, leg: int, shares: Array) -> Array:
        s, (first, last) = shares[:, None], self._values[leg : leg + 2]
        leaving, arriving = self._slopes[leg : leg + 2] * self._spans[leg]
        return first + (last - first) * s * s * (3 - 2 * s) + s * (1 - s) * (leaving * (1 - s) - arriving * s)


def _distance(camera: Camera) -> float:
    return math.dist(camera.eye, camera.look_at)


def _slide(start: Camera, end: Camera) -> float:
    return math.dist(start.look_at, end.look_at) / max(_distance(start), _distance(end))


def _comfortable_seconds(start: Camera, end: Camera) -> float:
    return 3.0 + 0.8 * abs(math.log(_distance(end) / _distance(start))) + 1.5 * math.log1p(_slide(start, end))


def _ground_axes(vertical: Vector) -> Array:
    """Rows: east, north and up."""
    east, north = compass(vertical)
    return np.array([east, north, np.cross(east, north)])


def _angles(camera: Camera, vertical: Vector) -> tuple[float, float, float]:
    """Heading, pitch and roll, in radians."""
    right, up, forward = camera.view((1, 1)).axes @ _ground_axes(vertical).T
    level = math.hypot(forward[0], forward[1])
    pitch = math.atan2(forward[2], level)
    if level < 1e-6:
        return math.atan2(-right[1], right[0]), pitch, 0.0
    return math.atan2(forward[0], forward[1]), pitch, math.atan2(-right[2], up[2])


def _directions(heading: float, pitch: float, roll: float, vertical: Vector) -> tuple[Array, Vector]:
    """Forward, and the camera's up: the vertical itself wherever that gives the same picture."""
    turn = rotation(Z, -heading) @ rotation(X, pitch) @ rotation(Y, roll)
    _, forward, up = turn.T @ _ground_axes(vertical)
    return forward, vertical if abs(roll) < 1e-9 and math.cos(pitch) > 1e-5 else as_vector(up)
