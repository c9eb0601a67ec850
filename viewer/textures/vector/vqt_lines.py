"""A drawing's lines as columns of a .vqt, and back."""

import numpy as np

from viewer.core.arrays import Array
from viewer.textures.vector.packed import LINE_BITS, MAX_PIXEL_WIDTH, Lines
from viewer.textures.vector.vqt_trees import checked_column, require

_FRESH, _CURVED, _JOINED = 16, 32, 64
_GRID = 2.0**LINE_BITS


def encode_lines(lines: Lines) -> dict[str, Array]:
    x0, y0, cx, cy, x2, y2, w = (np.rint(column * _GRID).astype(np.int64) for column in lines.conics.T)
    curved, joined = w > 0, np.zeros(len(w), bool)
    joined[1:] = (x0[1:] == x2[:-1]) & (y0[1:] == y2[:-1])
    marks = lines.ends[:, 0] + 4 * lines.ends[:, 1] + _FRESH * lines.fresh + _CURVED * curved + _JOINED * joined
    columns = {"marks": marks, "colours": lines.colours, "widths": lines.widths.view(np.uint32), "w": w[curved]}
    for name, start, control, end in (("x", x0, cx, x2), ("y", y0, cy, y2)):
        columns[f"{name}0"] = start[~joined]
        columns[f"d{name}"], columns[f"c{name}"] = _folded(end - start), _folded(control - start)[curved]
    return columns


def decode_lines(columns: dict[str, Array]) -> Lines:
    count, widest = len(columns.get("marks", ())), 1 << LINE_BITS + 3
    marks = checked_column(columns, "marks", count, 2 * _JOINED)
    ends = np.stack([marks & 3, marks >> 2 & 3], axis=1).astype(np.uint8)
    loose, curved = marks & _JOINED == 0, np.flatnonzero(marks & _CURVED)
    require(loose[:1].all(), "its first line joins one before it")
    conics, chain = np.zeros((7, count)), np.cumsum(loose) - 1
    for axis, name in enumerate("xy"):
        steps = _unfolded(checked_column(columns, f"d{name}", count, widest))
        walked = np.cumsum(steps) - steps
        start = walked + (checked_column(columns, f"{name}0", int(loose.sum()), widest) - walked[loose])[chain]
        conics[axis], conics[2 + axis], conics[4 + axis] = start, start + steps / 2, start + steps
        conics[2 + axis, curved] = start[curved] + _unfolded(checked_column(columns, f"c{name}", len(curved), widest))
    conics[6, curved] = checked_column(columns, "w", len(curved), widest)
    conics /= _GRID
    require(conics.min(initial=0) >= 0 and conics[:6].max(initial=0) <= 1, "a line leaves the drawing")
    colours, widths = (
        checked_column(columns, name, count, 1 << 32).astype(np.uint32) for name in ("colours", "widths")
    )
    widths = widths.view(np.float32)
    require((np.isfinite(widths) & (widths != 0) & (widths <= MAX_PIXEL_WIDTH)).all(), "a line's width is out of range")
    return Lines(np.ascontiguousarray(conics.T), colours, widths, ends, marks & _FRESH > 0)


def _folded(values: Array) -> Array:
    """Twice the magnitude, plus 1 if negative. Unlike zigzag coding, this leaves a round number's low bytes alike."""
    return 2 * np.abs(values) + (values < 0)


def _unfolded(values: Array) -> Array:
    return (values >> 1) * (1 - 2 * (values & 1))
