"""Everything that drawing one chart needs, shared by the density estimate and the final bake."""

from collections.abc import Callable

import numpy as np

from viewer.atlases.pieces import Pieces
from viewer.atlases.raster import FineMesh, rasterise
from viewer.atlases.surface import group
from viewer.atlases.textures import NO_TEXTURE, Mipmap
from viewer.atlases.tone_table import ToneTable
from viewer.core.arrays import Array
from viewer.core.mesh import Material, TextureImage
from viewer.core.progress import Task
from viewer.core.workers import cores, parallel_map

_BATCHES = 64
_MAX_THREADS = 6  # each holds the texels of one piece, which may take over 100 MB
_MARGIN = 0.25  # of a piece's size: how far past a cut its chart is drawn


class Baker:
    def __init__(
        self,
        fine_mesh: FineMesh,
        axes: Array,
        materials: list[Material],
        tones: ToneTable,
        mipmaps: dict[TextureImage, Mipmap],
    ) -> None:
        """`axes` and `materials` have an entry for each chart."""
        self.fine_mesh, self.axes, self.materials, self.tones = fine_mesh, axes, materials, tones
        self._starts, self._order = group(fine_mesh.chart_of, len(axes))
        self._mipmaps = mipmaps
        self._found: dict[Pieces, list[Array]] = {}

    def triangles(self, pieces: Pieces) -> list[Array]:
        """For each piece, the fine triangles in and around it."""
        if pieces in self._found:
            return self._found[pieces]
        found = []
        firsts = np.flatnonzero(np.diff(pieces.chart, prepend=-1)).tolist()
        for first, end in zip(firsts, [*firsts[1:], len(pieces)], strict=True):
            chart = pieces.chart[first]
            own = self._order[self._starts[chart] : self._starts[chart + 1]]
            if end - first == 1:
                found.append(own)
                continue
            a, b, c = (self.axes[chart, :2] @ self.fine_mesh.vertices[k, :3].T for k in self.fine_mesh.triangles[own].T)
            low, extent = pieces.low[first:end], pieces.extent[first:end]
            spans = np.concatenate([np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)])
            found += _bin_triangles(own, spans, low - _MARGIN * extent, low + (1 + _MARGIN) * extent)
        self._found = {pieces: found}
        return found

    def texture(self, chart: int) -> Mipmap:
        texture = self.materials[chart].texture
        return self._mipmaps[texture] if texture else NO_TEXTURE

    def projections(self, charts: Array, low: Array, densities: Array, margins: Array) -> Array:
        """For each of `charts`, the 2 x 4 matrix that takes the point `low` of its plane to the texel `margins`."""
        shifts = margins - low * densities
        return np.concatenate([self.axes[charts, :2] * densities[..., None], shifts[..., None]], axis=2)

    def draw(self, chart: int, triangles: Array, to_texels: Array, shape: tuple[int, int], samples: Array) -> Array:
        return rasterise(self.fine_mesh, triangles, to_texels, shape, self.texture(chart), samples)

    def tone_map(self, chart: int, texels: Array) -> Array:
        return self.tones.tone_map(texels, np.array(self.materials[chart].diffuse, float))


def _bin_triangles(triangles: Array, spans: Array, lows: Array, highs: Array) -> list[Array]:
    """For each box, the triangles that reach it. The rows of `spans` are their least u and v, and their greatest."""
    (left, top), (right, bottom) = lows.min(axis=0), highs.max(axis=0)
    near = (spans[0] <= right) & (spans[1] <= bottom) & (spans[2] >= left) & (spans[3] >= top)
    if len(lows) == 1:
        return [triangles[near]]
    triangles, spans, half = triangles[near], spans.compress(near, axis=1), len(lows) // 2
    first = _bin_triangles(triangles, spans, lows[:half], highs[:half])
    return first + _bin_triangles(triangles, spans, lows[half:], highs[half:])


def in_parallel(work: Callable[[int], None], costs: Array, task: Task, share: float) -> None:
    """Call `work` in parallel with each index of `costs`, the costliest first. `task` advances by `share`."""
    order = np.argsort(-costs, kind="stable")
    batch_of = (np.cumsum(costs[order]) - costs[order]) * _BATCHES // costs.sum()

    def run(batch: Array) -> None:
        for index in batch.tolist():
            work(index)
        task.advance(share * costs[batch].sum() / costs.sum())

    parallel_map(run, np.split(order, np.flatnonzero(np.diff(batch_of)) + 1), min(cores(), _MAX_THREADS))
