"""The pages: every piece is drawn at its final size, given its gutter, and copied into the cells that it owns."""

import numpy as np

from viewer.atlases.baker import Baker, in_parallel
from viewer.atlases.float4 import float4, load, maximum, store
from viewer.atlases.gutters import fill_cells, fill_gutter, match_border
from viewer.atlases.packing import Packing
from viewer.atlases.pieces import Pieces
from viewer.atlases.raster import CHANNELS, COVER, DIFFUSE, FOUR_SAMPLES, LUX
from viewer.atlases.tone_table import luminance, shown_colour
from viewer.core.arrays import Array, compiled
from viewer.core.progress import Task
from viewer.core.workers import parallel_map

_SHARPEN = 0.03  # offsets some of the blur of averaging over a texel and of a bilinear lookup


def bake(
    baker: Baker, pieces: Pieces, packing: Packing, lux_channels: int, task: Task, share: float
) -> tuple[list[Array], list[Array]]:
    """Each page's picture, as RGBA bytes, and its illuminance."""
    boxes, cell = packing.boxes, packing.boxes.cell
    shapes = [(len(owners) * cell, owners.shape[1] * cell) for owners in packing.owners]
    pictures = [np.zeros((*shape, 4), np.uint8) for shape in shapes]
    lights = [np.zeros((*shape, lux_channels), np.float32) for shape in shapes]
    to_texels = baker.projections(pieces.chart, pieces.low, boxes.inner / pieces.extent, boxes.gutter)
    # A piece that is turned is drawn so, which keeps the copy into its page along the rows of both.
    turned, sides = packing.places[:, 3] > 0, boxes.cells * cell
    to_texels[turned] = to_texels[turned, ::-1] * ((-1,), (1,))
    to_texels[turned, 0, 3] += sides[turned, 1]
    sides[turned] = sides[turned, ::-1]
    triangles = baker.triangles(pieces)
    on_border = baker.fine_mesh.border[:, 0] | baker.fine_mesh.border[:, 1] | baker.fine_mesh.border[:, 2]

    def draw(piece: int) -> None:
        chart, chosen, (width, height) = pieces.chart[piece], triangles[piece], sides[piece]
        texels = baker.draw(chart, chosen, to_texels[piece], (height, width), FOUR_SAMPLES)
        fill_gutter(texels)
        match_border(texels, baker.fine_mesh, chosen[on_border[chosen]], to_texels[piece])
        page, column, row, _ = packing.places[piece].tolist()
        material = baker.materials[chart]
        _copy(
            texels,
            np.array(material.diffuse, float) * baker.tones.scale,
            _SHARPEN if material.texture else 0.0,
            baker.tones.table,
            piece,
            column * cell,
            row * cell,
            packing.owners[page],
            cell.bit_length() - 1,
            pictures[page],
            lights[page].reshape(-1),
            lux_channels,
        )

    def fill_gaps(page: int) -> None:
        """What no piece owns takes the nearest piece's colour, which keeps the smaller mip levels close."""
        fill_cells(packing.owners[page] >= 0, cell, pictures[page], lights[page])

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
    diffuse: Array,
    sharpen: float,
    table: Array,
    piece: int,
    left: int,
    top: int,
    owners: Array,
    levels: int,
    picture: Array,
    light: Array,
    lux_channels: int,
) -> None:
    """Tone map a piece's texels into the cells of the page that it owns."""
    height, width = texels.shape[0], texels.shape[1]
    tint = float4(diffuse[0], diffuse[1], diffuse[2], 0)
    for y in range(height):
        own, first = owners[(top + y) >> levels], (top + y) * picture.shape[1] + left
        up, down = width * CHANNELS * (y > 0), width * CHANNELS * (y + 1 < height)
        for x in range(width):
            if own[np.uint64((left + x) >> levels)] != piece:
                continue
            at, to = (y * width + x) * CHANNELS, first + x
            lux, colour = load(texels, at + LUX), load(texels, at + DIFFUSE)
            alpha, at = colour[3], at + DIFFUSE
            if sharpen and lux[COVER] > 0:
                before, after = at - CHANNELS * (x > 0), at + CHANNELS * (x + 1 < width)
                round_it = load(texels, at - up) + load(texels, at + down) + load(texels, before) + load(texels, after)
                colour = maximum(colour + sharpen * (4 * colour - round_it), colour * 0.5)
            store(picture, 4 * to, shown_colour(colour * tint * lux, alpha, table) + 0.5)
            if lux_channels == 3:
                light[3 * to], light[3 * to + 1], light[3 * to + 2] = lux[0], lux[1], lux[2]
            else:
                light[np.uint64(to)] = luminance(lux)
