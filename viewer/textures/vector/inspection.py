"""What the inspector says of a point of a drawing."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import encode
from viewer.core.footprint import Fact, figure, footprint
from viewer.core.view import View
from viewer.textures.vector.locating import descend
from viewer.textures.vector.packed import FULL, Packed
from viewer.textures.vector.walk import colours_at


def drawing_facts(
    packed: Packed, name: str, view: View, point: Array, uv: Array, tangents: Array, draped: bool = False
) -> Iterator[Fact]:
    """`tangents` (2 x 3) span the whole drawing. Where a `draped` one is not opaque, it gives only a colour."""
    (x0, y0, x1, y1), tree = packed.box, packed.trees[0]
    size = np.array([x1 - x0, y1 - y0])
    long, short = footprint(view, point, tangents / size[:, None])
    x, y = np.array([x0, y1]) + size * uv * (1, -1) if packed.y_up else np.array([x0, y0]) + size * uv
    digits = int(np.clip(1 - np.floor(np.log10(short)), 0, 12))
    (leaf,), _ = descend(tree, uv[None] * tree.cover)
    depth, edges = int(tree.starts.searchsorted(leaf, side="right")) - 1, int(tree.kinds[leaf])
    if not draped:
        yield "In the drawing", f"x {x:.{digits}f}  y {y:.{digits}f}"
    yield name, partial(_colour, packed, uv, "" if draped else "nothing painted")
    if draped and tree.means[leaf, 3] < FULL:
        return
    yield "Level", f"quadtree depth {depth} of {tree.depth}, {edges} edge{'s' * (edges != 1)}"
    yield "Footprint", f"{figure(short)} by {figure(long)} units"


def _colour(packed: Packed, uv: Array, clear: str) -> str:
    """As CSS has it. Lines whose width is in pixels have no place in the drawing, and are left out."""
    *colour, alpha = np.rint(encode(colours_at(packed, uv[None]))[0] * 255).astype(int).tolist()
    return "#" + bytes(colour).hex() + f", {alpha / 255:.0%} opaque" * (alpha < 255) if alpha else clear
