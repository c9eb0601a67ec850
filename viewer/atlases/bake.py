"""The pages: every piece is drawn at its final size, given its gutter, and copied into the cells that it owns."""

import numpy as np

from viewer.atlases.baker import Baker, in_parallel
from viewer.atlases.gutters import fill_from_nearest, match_border
from viewer.atlases.packing import Packing
from viewer.atlases.pieces import Pieces
from viewer.atlases.raster import COVER, FOUR_SAMPLES, LUX
from viewer.core.arrays import Array, compiled
from viewer.core.colour import LUMINANCE
from viewer.core.progress import Task
from viewer.core.workers import parallel_map


def bake(
    baker: Baker, pieces: Pieces, packing: Packing, lux_channels: int, task: Task, share: float
) -> tuple[list[Array], list[Array]]:
    """Each page's picture, as RGBA bytes, and its illuminance."""
    boxes, cell = packing.boxes, packing.boxes.cell
    shapes = [(len(owners) * cell, owners.shape[1] * cell) for owners in packing.owners]
    pictures = [np.zeros((*shape, 4), np.uint8) for shape in shapes]
    lights = [np.zeros((*shape, lux_channels), np.float32) for shape in shapes]
    to_texels = baker.projections(pieces.chart, pieces.low, boxes.inner / pieces.extent, boxes.gutter)
    triangles = baker.triangles(pieces)
    on_border = baker.fine_mesh.border[:, 0] | baker.fine_mesh.border[:, 1] | baker.fine_mesh.border[:, 2]

    def draw(piece: int) -> None:
        chart, chosen, (width, height) = pieces.chart[piece], triangles[piece], boxes.cells[piece] * cell
        texels = baker.draw(chart, chosen, to_texels[piece], (height, width), FOUR_SAMPLES)
        cover = texels[..., COVER].copy()
        fill_from_nearest(texels, cover > 0)
        texels[..., COVER] = cover
        match_border(texels, baker.fine_mesh, chosen[on_border[chosen]], to_texels[piece])
        page, column, row, turned = packing.places[piece].tolist()
        shown, owners = baker.tone_map(chart, texels, sharpen=True), packing.owners[page]
        _copy(
            texels,
            shown,
            piece,
            column * cell,
            row * cell,
            turned,
            owners,
            cell.bit_length() - 1,
            pictures[page],
            lights[page],
        )

    def fill_gaps(page: int) -> None:
        """What no piece owns takes the nearest piece's colour, which keeps the smaller mip levels close."""
        known = (packing.owners[page] >= 0).repeat(cell, axis=0).repeat(cell, axis=1)
        fill_from_nearest(pictures[page], known)
        fill_from_nearest(lights[page], known)

    in_parallel(draw, boxes.cells.prod(axis=1) * cell**2 + 2000.0, task, share)
    parallel_map(fill_gaps, range(len(shapes)))
    return pictures, lights


def page_coordinates(pieces: Pieces, packing: Packing) -> Array:
    """Triangles x 3 x 2: each corner's texture coordinates on its page."""
    boxes, of = packing.boxes, pieces.of
    page, column, row, turned = packing.places[of].T[..., None]
    x, y = (pieces.unit * boxes.inner[of, None] + boxes.gutter[of, None]).transpose(2, 0, 1) / boxes.cell
    x, y = np.where(turned, boxes.cells[of, 1:] - y, x), np.where(turned, x, y)
    sizes = np.array([owners.shape[::-1] for owners in packing.owners])[page]
    return (np.stack([x + column, y + row], axis=2) / sizes).astype(np.float32)


@compiled
def _copy(
    texels: Array,
    shown: Array,
    piece: int,
    left: int,
    top: int,
    turned: int,
    owners: Array,
    levels: int,
    picture: Array,
    light: Array,
) -> None:
    height, width = texels.shape[0], texels.shape[1]
    for y in range(height):
        for x in range(width):
            column, row = (left + height - 1 - y, top + x) if turned else (left + x, top + y)
            if owners[row >> levels, column >> levels] != piece:
                continue
            for i in range(4):
                picture[row, column, i] = int(shown[y, x, i] + 0.5)
            for i in range(3):
                if light.shape[2] == 3:
                    light[row, column, i] = texels[y, x, LUX + i]
                else:
                    light[row, column, 0] += LUMINANCE[i] * texels[y, x, LUX + i]
