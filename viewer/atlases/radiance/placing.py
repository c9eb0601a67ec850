"""Putting a list of results on a model: one for each sensor, or for each of the file's faces or vertices."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from viewer.atlases.options import VALUE_ORDERS
from viewer.atlases.orientation import flipped, to_flip
from viewer.atlases.radiance.answer import read_answer
from viewer.atlases.radiance.sensors import SensorMesh, warn_of_outward_rooms
from viewer.core.arrays import Array
from viewer.core.colour import LUMINANCE
from viewer.core.errors import InputError, warn
from viewer.core.mesh import Mesh, Numbering
from viewer.core.topology import distinct_rows, mean_rows, sum_rows, weld_points
from viewer.formats.mesh.common import is_number, repair_light
from viewer.formats.mesh.reading import read_mesh

_MOSTLY_DARK = 0.8
_CLEARLY_SMOOTHER = 0.5
_FEWEST_TO_COMPARE, _FEWEST_TO_DOUBT = 12, 100  # values
_SCATTERED = 0.75  # Geary's C, which is 1 for values in random order and 0 where neighbours agree
_UNIFORM = 0.15  # of the mean: values that vary less may show nothing but the simulator's noise
_ORDER_NAMES = {
    "sensors": "the order of `texelscope sensors`",
    "faces": "the order of the file's faces",
    "vertices": "the order of the file's vertices",
}


@dataclass(frozen=True, eq=False)
class _Placement:
    mesh: Mesh
    value_of: Array  # each vertex's place in the list

    @cached_property
    def neighbours(self) -> Array:
        """Pairs of values that lie side by side: at the ends of an edge, or on faces that share a corner."""
        corners = self.value_of[self.mesh.triangles]
        pairs = np.column_stack([corners.ravel(), np.roll(corners, 1, axis=1).ravel()])
        if (pairs[:, 0] == pairs[:, 1]).all():
            point_of = weld_points(self.mesh.positions)[1]
            order = np.argsort(point_of, kind="stable")
            values = self.value_of[order]
            pairs = np.column_stack([values[1:], values[:-1]])[np.diff(point_of[order]) == 0]
        return pairs[pairs[:, 0] != pairs[:, 1]]

    def roughness(self, values: Array) -> float:
        """How far neighbours stray from the steady gradient that best fits them round each value."""
        here, there = np.concatenate([self.neighbours, self.neighbours[:, ::-1]]).T
        if not len(here):
            return np.inf
        places = mean_rows(self.value_of, self.mesh.positions, len(values))
        ways, rises = places[there] - places[here], values[there] - values[here]
        moments = sum_rows(here, (ways[:, :, None] * ways[:, None]).reshape(-1, 9), len(values)).reshape(-1, 3, 3)
        gradients = np.linalg.pinv(moments, 1e-6) @ sum_rows(here, ways * rises[:, None], len(values))[..., None]
        return float(np.abs(rises - (gradients[here, :, 0] * ways).sum(axis=1)).mean())

    def is_scattered(self, values: Array) -> bool:
        """Whether neighbours are no more alike than any two values. Ranks keep a few sunlit ones from deciding."""
        if min(len(values), len(self.neighbours)) < _FEWEST_TO_DOUBT or values.std() <= _UNIFORM * values.mean():
            return False
        ordered = np.sort(values)
        ranks = (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, "right")).astype(float)
        return bool(np.mean(np.diff(ranks[self.neighbours]) ** 2) > _SCATTERED * 2 * ranks.var())


def light_model(path: Path, answer: Path, order: str | None = None, flip: bool = False, up: str | None = None) -> Mesh:
    """The model at `path` with the answer's light on its vertices. With no `order`, the number of values tells it."""
    lux, source = read_answer(answer), read_mesh(path)
    placements = _placements(source, path, answer, len(lux), order, flip, up)
    values = np.where(is_number(lux), lux, 0).clip(0) @ LUMINANCE
    order = _likeliest(placements, values, answer)
    placement = placements[order]
    if placement.is_scattered(values):
        warn(
            f"{answer}: neighbouring values are as unlike as any two, so they cannot be in {_ORDER_NAMES[order]}. "
            "Check that they are this model's, and were not sorted or written by several processes."
        )
    if not is_number(lux).all():
        lux = repair_light(lux, placement.neighbours[:, (0, 1, 1)], answer)
    if (dark := np.mean(values == 0)) > _MOSTLY_DARK:
        warn(f"{answer}: {dark:.0%} of the sensors got no light. Check that the faces look into the room, and -ab.")
    return replace(placement.mesh, colours=lux.clip(0).astype(np.float32)[placement.value_of], photometric=True)


def _placements(
    source: Mesh, path: Path, answer: Path, count: int, order: str | None, flip: bool, up: str | None
) -> dict[str, _Placement]:
    """Each way in which there is a place for every value, and a value for every place."""
    numbering = source.numbering or Numbering(
        len(source.triangles), len(source.positions), np.arange(len(source.triangles)), source.triangles
    )
    fine, found = SensorMesh(source, path), {}
    fewer = fine.cut_to_count(count)
    counts = {"sensors": fine.count, "faces": numbering.faces, "vertices": numbering.vertices}
    for name in (order,) if order else VALUE_ORDERS:
        if counts[name] != count:
            continue
        if name == "sensors":
            found[name] = _Placement(fine.mesh(flip, up), np.arange(count))
            continue
        value_at = numbering.face_of.repeat(3) if name == "faces" else numbering.vertex_of.ravel()
        first, vertex_of = distinct_rows(value_at, source.triangles.ravel())
        mesh = source.take_vertices(source.triangles.ravel()[first], vertex_of.reshape(-1, 3).astype(np.int32))
        found[name] = _Placement(flipped(mesh, to_flip(mesh, up)) if flip else mesh, value_at[first])
    if not found:
        expected = f"{fewer:,} or {fine.count:,}" if fewer < fine.count else f"at least {fine.count:,}"
        raise InputError(
            f"{answer}: it has {count:,} values{f' for the {order}' * bool(order)}, and {path} has {expected} sensors, "
            f"{numbering.faces:,} faces and {numbering.vertices:,} vertices. "
            "Let the simulation finish, and give the very model that it measured."
        )
    if not flip:
        warn_of_outward_rooms(fine, up)
    return found


def _likeliest(placements: dict[str, _Placement], values: Array, answer: Path) -> str:
    """The first, unless the light is clearly smoother in another. Where the choice matters, the user is told."""
    chosen, *others = placements
    if not others or np.ptp(values) == 0 or all(_alike(placements[chosen], placements[name]) for name in others):
        return chosen
    if len(values) >= _FEWEST_TO_COMPARE:
        roughness = {name: placement.roughness(values) for name, placement in placements.items()}
        roughness[chosen] *= _CLEARLY_SMOOTHER
        chosen = min(roughness, key=roughness.__getitem__)
    warn(
        f"{answer}: its {len(values):,} values could be for the {' or the '.join(placements)}, whose orders differ. "
        f"They are taken in {_ORDER_NAMES[chosen]}. Give --values {'|'.join(placements)} to say which."
    )
    return chosen


def _alike(one: _Placement, other: _Placement) -> bool:
    return np.array_equal(one.mesh.positions, other.mesh.positions) and np.array_equal(one.value_of, other.value_of)
