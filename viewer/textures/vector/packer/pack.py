"""Packing a drawing: the choice of layout, the root square, and the paints."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from viewer.core.arrays import Array
from viewer.core.drawing import Box, Drawing, Figure, Gradient, Node, Pattern, Picture, Transform, compose, invert
from viewer.core.errors import InputError
from viewer.textures.vector import packed as model
from viewer.textures.vector.packed import MAX_DEPTH, Packed, PackedPaint, Program, Tiling, Tree, can_run
from viewer.textures.vector.packer import cells, faces
from viewer.textures.vector.packer.assemble import assemble
from viewer.textures.vector.packer.centre_lines import pack_lines
from viewer.textures.vector.packer.colouring import fill_means, number_faces, paint_mean, tile_mean
from viewer.textures.vector.packer.layers import Flattened, flatten
from viewer.textures.vector.packer.nested_patterns import without_patterns
from viewer.textures.vector.packer.subdivide import subdivide

LEAF_EDGES = 16
"""The paper's M: the most edges in a leaf. More gives smaller files and slower pixels."""
UNIFORM_DEPTH = 10
"""The deepest full tree: a million cells."""

_UNIFORM_FULLNESS = 0.75
_LONGEST_ASPECT_BITS = 10
_NOMINAL_PIXELS = 1024
"""In masks and patterns, a width in pixels is taken as pixels of the whole drawing shown this large."""
_FEW_TRANSLUCENT = 8


def pack(drawing: Drawing, layout: str = "auto", *, leaf_edges: int = LEAF_EDGES, depth: int = MAX_DEPTH) -> Packed:
    """`layout` is auto, adaptive or uniform. An InputError from here does not name the file."""
    packer = _Packer(leaf_edges, depth)
    to_root, cover, least = _root_square(drawing.box, drawing.y_up)
    flat = packer.flatten(drawing.nodes, to_root, 1 / _NOMINAL_PIXELS / to_root[0], draws_lines=True)
    lines = pack_lines(flat, to_root, cover, packer.paint_means())
    packer.trees[0], reason = packer.tree(flat, cover, least, layout)
    del flat
    trees, colours, programs = number_faces([packer.trees.pop(n) for n in sorted(packer.trees)], packer.programs)
    if not all(map(can_run, programs)):
        raise InputError(
            f"over {model.MAX_PROGRAM // 2} translucent gradients, images or patterns lie over one point, "
            f"or their groups and masks nest over {model.MAX_STACK - 1} deep. Flatten some of them."
        )
    notes = {"figures": packer.figures, "reason": reason, "skipped": [*drawing.skipped, *packer.skipped]}
    packed = Packed(
        drawing.box, drawing.y_up, tuple(trees), colours, programs, tuple(packer.paints), drawing.crs, notes
    )
    fill_means(packed)
    return replace(packed, lines=lines)


class _Packer:
    """Builds the drawing's tree, and one for each of its patterns as they come up."""

    def __init__(self, leaf_edges: int, depth: int) -> None:
        self.leaf_edges, self.depth = leaf_edges, depth
        self.trees: dict[int, Tree] = {}
        self.programs: dict[int, Program] = {}
        self.paints: dict[PackedPaint, int] = {}
        self.skipped: list[str] = []
        self.figures = 0
        self._patterns: dict[tuple[int, Box], int] = {}

    def flatten(self, nodes: Iterable[Node], to_root: Transform, pixel: float, draws_lines: bool) -> Flattened:
        return flatten(nodes, to_root, lambda figure: self._paint(figure, to_root), pixel, draws_lines)

    def tree(self, flat: Flattened, cover: tuple[float, float], least: int, layout: str) -> tuple[Tree, str]:
        """The tree, and why it has its layout."""
        layers = flat.layers
        self.figures += len(layers.figures)
        translucent = bool((layers.figures[:, faces.LAYERING] == faces.TRANSLUCENT).sum() > _FEW_TRANSLUCENT)

        def build(name: str, least: int, most: int) -> tuple[Tree, int]:
            limits = cells.Limits(self.leaf_edges, least, max(most, least), *cover, translucent)
            leaves = subdivide(*flat.edges, layers, limits)
            del flat.edges
            self.programs |= leaves.programs
            return assemble(leaves, name, cover), sum(int((part[:, cells.EDGES] < 0).sum()) for part in leaves.cells)

        tree, given_up = build("adaptive", least, self.depth)
        if given_up:
            self.skipped.append(f"detail in {given_up:,} cells under 1/{2**self.depth:,} of the drawing's size")
        fullness = len(tree.leaves) / 4**tree.depth
        reason = f"an adaptive tree has {100 * fullness:.3g}% of the cells of a full one of its depth"
        if layout == "adaptive" or (layout == "auto" and (fullness < _UNIFORM_FULLNESS or tree.depth < 2)):
            return tree, reason if layout == "auto" else "asked for"
        depth = min(max(tree.depth, least), UNIFORM_DEPTH)
        full, given_up = build("uniform", depth, depth)
        if given_up and layout == "auto":
            return tree, f"a full tree of {depth} levels cannot hold its busiest cells"
        if given_up:
            raise InputError(f"its detail is too uneven for a full tree of {depth} levels. Use --layout adaptive.")
        return full, reason if layout == "auto" else "asked for"

    def paint_means(self) -> Array:
        """One premultiplied sRGB colour to stand for each paint."""
        tiles = {number: tile_mean(tree) for number, tree in self.trees.items()}
        means = [tiles[paint.tree] if isinstance(paint, Tiling) else paint_mean(paint) for paint in self.paints]
        return np.array(means).reshape(-1, 4)

    def _paint(self, figure: Figure, to_root: Transform) -> tuple[int, bool] | None:
        paint = figure.paint
        assert not isinstance(paint, tuple)
        placed = compose(to_root, compose(figure.transform, paint.transform))
        if invert(placed) is None or not all(map(math.isfinite, placed)):
            return None
        packed: PackedPaint
        if isinstance(paint, Pattern):
            x0, y0, x1, y1 = paint.tile
            from_tile = compose(placed, (x1 - x0, 0, 0, y1 - y0, x0, y0))
            packed, opaque = Tiling(self._pattern(paint, placed), from_tile), False
        elif isinstance(paint, Picture):
            packed, opaque = replace(paint, transform=placed), bool(np.all(paint.pixels[..., 3] == 255))
        elif len(paint.stops) > model.MAX_STOPS:
            raise InputError(f"a gradient has over {model.MAX_STOPS:,} stops. Use fewer.")
        elif paint.stops:
            packed, opaque = replace(paint, transform=placed), _is_opaque(paint)
        else:
            return None
        return self.paints.setdefault(packed, len(self.paints)), opaque

    def _pattern(self, pattern: Pattern, placed: Transform) -> int:
        key = (id(pattern.content), pattern.tile)
        if key not in self._patterns:
            self._patterns[key] = number = len(self._patterns) + 1
            to_root, cover, least = _root_square(pattern.tile, y_up=False)
            pixel = 1 / _NOMINAL_PIXELS / math.sqrt(abs(placed[0] * placed[3] - placed[1] * placed[2]))
            flat = self.flatten(without_patterns(pattern.content, pattern.tile), to_root, pixel, draws_lines=False)
            self.trees[number] = self.tree(flat, cover, least, "auto")[0]
        return self._patterns[key]


def _root_square(box: Box, y_up: bool) -> tuple[Transform, tuple[float, float], int]:
    """The transform into the root square, the part covered, and the depth at which cells stop straddling its border.

    The short side is stretched to a power of two, so cells stay within 1.41 of square and none holds the border.
    """
    x0, y0, x1, y1 = box
    width, height = x1 - x0, y1 - y0
    if not (1e-100 < width < 1e100 and 1e-100 < height < 1e100):
        raise InputError(f"its size, {width:g} x {height:g}, cannot be drawn. Give it a width and a height.")
    bits = min(round(abs(math.log2(width / height))), _LONGEST_ASPECT_BITS)
    cover = (1.0, 0.5**bits) if width > height else (0.5**bits, 1.0)
    sx, sy = cover[0] / width, cover[1] / height
    return (sx, 0.0, 0.0, -sy if y_up else sy, -x0 * sx, y1 * sy if y_up else -y0 * sy), cover, bits


def _is_opaque(gradient: Gradient) -> bool:
    """Whether it paints the whole plane with no transparency. A radial one may paint only a cone."""
    if len(gradient.geometry) == 6:
        x0, y0, r0, x1, y1, r1 = gradient.geometry
        if math.hypot(x1 - x0, y1 - y0) >= abs(r1 - r0):
            return False
    return all(colour[3] >= 1 for _, colour in gradient.stops)
