"""What `info` says of a packed drawing."""

from typing import Any

import numpy as np

from viewer.textures.vector.layout import lay_out
from viewer.textures.vector.packed import Packed


def describe(packed: Packed, file_bytes: int) -> dict[str, Any]:
    tree = packed.trees[0]
    # As in the paper: the raster with one pixel for each of the smallest cells, at four bytes a pixel.
    raster = [max(round(cover * 2**tree.depth), 1) for cover in tree.cover]
    return {
        "kind": "drawing",
        "format_version": packed.version,
        "layout": tree.layout,
        "layout_reason": packed.notes.get("reason", ""),
        "box": list(packed.box),
        "crs": packed.crs,
        "figures": packed.notes.get("figures"),
        "depth": tree.depth,
        "nodes": sum(len(each.kinds) for each in packed.trees),
        "leaves": sum(len(each.leaves) for each in packed.trees),
        "edges": sum(len(each.edges) for each in packed.trees),
        "most_edges_in_a_leaf": int(np.max(tree.kinds[tree.leaves])),
        "lines": len(packed.lines.widths),
        "colours": packed.flat_faces,
        "paints": len(packed.paints),
        "bytes": file_bytes,
        "gpu_bytes": lay_out(packed).words.nbytes,
        "raster_size": raster,
        "raster_bytes": 4 * raster[0] * raster[1],
        "not_drawn": packed.notes.get("skipped", []),
    }
