"""A packed drawing, as a .vqt holds it and the shader walks it. docs/vqt-format.md has the reasoning.

A leaf is a small planar map: the visible edges that cross its cell, each with the face on either side.
Along any row the colour starts as the leaf's back face and changes at each edge from its left face to its
right one, so painter's order, fill rules, clips and opacity are all settled before the GPU sees anything.
Where translucent figures pile up, a leaf has several such maps, as layers from the bottom up.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.drawing import Box, Gradient, Picture, Transform
from viewer.textures.vector.container import VERSION

MAX_DEPTH = 30
BRANCH = 65535
"""The kind of a node with four children. Any other kind is a leaf's count of edges."""
CHILDREN = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
"""The x and y of a branch's children, in their order."""
MAX_LEAF_EDGES = 253
"""In a leaf's lowest layer."""
MAX_LAYERED_EDGES = 1000
"""In all its layers."""
MAX_LEAF_PROGRAMS = 4
"""How many faces of one leaf may have a program: the shader keeps their areas in one vec4."""
FULL = 65535
"""A colour component of 1."""

# A face that is not one flat colour has a program in postfix, over premultiplied sRGB values.
OP_COLOUR = 0  # push the operand: four 16-bit components, red lowest
OP_PAINT = 1  # push the paint that the operand numbers
OP_OVER = 2  # composite the top value over the one below
OP_UNDER = 3
OP_MULTIPLY = 4
OP_ALPHA = 5  # spread the top value's alpha over all its components
OP_LUMINANCE = 6
OP_BLEND_OVER = 7  # as OP_OVER, in the blend mode that the operand numbers
OP_BLEND_UNDER = 8
MAX_STACK = 6
MAX_PROGRAM = 255
MAX_STOPS = 4096
SPREADS = ("pad", "repeat", "reflect")

ROUND, BUTT, SQUARE, CUT = range(4)
"""How a line ends. A cut is a butt end where the stroke itself goes on, hidden or as another line."""
LINE_BITS = 38
"""The precision of a line's ends in the root square."""
MAX_PIXEL_WIDTH = 64

Program = tuple[tuple[int, int], ...]
"""Operations, each with its operand (0 where it takes none)."""


@dataclass(frozen=True, slots=True)
class Tiling:
    """Another tree of the same file, repeated. `transform` takes its tile, as a unit square, to the root's."""

    tree: int
    transform: Transform


PackedPaint = Gradient | Picture | Tiling
"""Here a paint's transform leads to the root square of the tree whose faces use it."""


@dataclass(frozen=True, eq=False)
class Tree:
    """A quadtree over the unit square, y down. The drawing covers it from the origin to `cover`.

    Nodes are listed level by level. Siblings are consecutive: top left, top right, bottom left, bottom right.
    """

    layout: str  # adaptive, uniform or palette
    cover: tuple[float, float]
    levels: tuple[int, ...]  # how many nodes each level has
    kinds: Array  # a node: uint16
    means: Array  # a node: 4 uint16 of premultiplied linear light, over the covered part of its cell
    backs: Array  # a leaf: the face along its left side, where no edge says otherwise
    links: Array | None = None  # a branch: which group of four, within the next level. None: each has the next
    edges: Array = field(default_factory=lambda: np.zeros((0, 7)))  # x0 y0 cx cy x2 y2 w in the cell; y0 < y2
    sides: Array = field(default_factory=lambda: np.zeros((0, 2), np.int64))  # an edge: left and right face
    grids: Array = field(default_factory=lambda: np.zeros(0, np.uint8))  # a leaf with edges: bits of precision

    @property
    def depth(self) -> int:
        return len(self.levels) - 1

    @cached_property
    def starts(self) -> Array:
        """The first node of each level, and then the number of nodes."""
        return np.concatenate([[0], np.cumsum(self.levels)])

    @cached_property
    def leaves(self) -> Array:
        return np.flatnonzero(self.kinds != BRANCH)

    @cached_property
    def pointers(self) -> Array:
        """For each node, a branch's first child or a leaf's first edge."""
        branch = self.kinds == BRANCH
        counts = np.where(branch, 0, self.kinds).astype(np.int64)
        pointers = np.cumsum(counts) - counts
        if self.links is None:
            pointers[branch] = 1 + 4 * np.arange(np.count_nonzero(branch))
        else:
            pointers[branch] = np.repeat(self.starts[1:], self.levels)[branch] + 4 * self.links.astype(np.int64)
        return pointers

    @cached_property
    def edge_layers(self) -> Array:
        """Each edge's layer in its leaf, from 0. One with the same face on both sides begins a layer."""
        begins = self.sides[:, 0] == self.sides[:, 1]
        if not begins.any():
            return np.zeros(len(begins), np.uint16)
        begun, leaves = np.cumsum(begins), self.leaves[self.kinds[self.leaves] > 0]
        return (begun - np.repeat((begun - begins)[self.pointers[leaves]], self.kinds[leaves])).astype(np.uint16)

    @cached_property
    def node_backs(self) -> Array:
        """`backs` by node; 0 for a branch."""
        backs = np.zeros(len(self.kinds), np.int64)
        backs[self.leaves] = self.backs
        return backs


@dataclass(frozen=True, eq=False)
class Lines:
    """The visible stretches of strokes' centre lines, in painter's order, to be drawn over the first tree.

    Those in pixels are always drawn. The others are in the tree too, and are drawn only to make up a least width.
    """

    conics: Array = field(default_factory=lambda: np.zeros((0, 7)))  # in the root square, running either way
    colours: Array = field(default_factory=lambda: np.zeros(0, np.uint32))  # bytes of sRGB and alpha, red lowest
    widths: Array = field(default_factory=lambda: np.zeros(0, np.float32))  # pixels; or source units, negated
    ends: Array = field(default_factory=lambda: np.zeros((0, 2), np.uint8))
    fresh: Array = field(default_factory=lambda: np.zeros(0, bool))  # begins a coat, whose overlaps do not darken


@dataclass(frozen=True, eq=False)
class Packed:
    """Trees and what they share. The first tree is the drawing; the others are its patterns.

    The last len(programs) faces have programs, and their entry in `colours` is only their mean.
    """

    box: Box  # in the source's own coordinates
    y_up: bool
    trees: tuple[Tree, ...]
    colours: Array  # a face: 4 uint16 of premultiplied linear light
    programs: tuple[Program, ...] = ()
    paints: tuple[PackedPaint, ...] = ()
    crs: str | None = None
    notes: dict[str, Any] = field(default_factory=dict)  # for `info` and warnings: figures, reason, skipped
    lines: Lines = field(default_factory=Lines)
    version: int = VERSION  # of the file that it was read from

    @property
    def flat_faces(self) -> int:
        return len(self.colours) - len(self.programs)


def can_run(program: Program) -> bool:
    """Whether a program fits the shader's bounds and leaves exactly one value."""
    depth = 0
    for op, _ in program:
        depth += 1 if op in (OP_COLOUR, OP_PAINT) else 0 if op in (OP_ALPHA, OP_LUMINANCE) else -1
        if not 1 <= depth <= MAX_STACK:
            return False
    return depth == 1 and len(program) <= MAX_PROGRAM


def quantise(unit: Array) -> Array:
    """Components from 0 to 1, rounded to 16 bits."""
    return np.clip(unit * FULL + 0.5, 0, FULL).astype(np.uint16)


def split_colour(codes: Array) -> Array:
    """64-bit colours as their four 16-bit components."""
    return np.ascontiguousarray(codes).astype("<u8").view("<u2").reshape(*np.shape(codes), 4)
