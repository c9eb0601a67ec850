"""Fences whose slats run from a few pixels wide to a fraction of one, and a way to open any panels as a mesh."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import viewer
from benchmarks.truth.panels import Panel
from benchmarks.truth.pinhole import Pinhole

BACKGROUND = (30, 50, 80)
CAMERA = Pinhole((0.0, -2.0, 1.0), (4.0, 1.0, 1.0))
LEANS = (0, 3, 14, 27, 45, 70)
"""Degrees from upright. At 27 the slats run along a row of the first five samples, which is their worst case."""


def fence(lean: float) -> list[Panel]:
    along = (3 * math.sin(math.radians(lean)), 0.0, 3 * math.cos(math.radians(lean)))
    return [Panel((0.13 * k - 1.0, 0.0, -0.5), (0.05, 0.0, 0.0), along, (235, 225, 200)) for k in range(90)]


def drawn(
    panels: Sequence[Panel], camera: Pinhole, size: tuple[int, int], folder: Path, **settings: object
) -> np.ndarray:
    """The panels as one mesh with vertex colours."""
    lines = ["ply", "format ascii 1.0", f"element vertex {4 * len(panels)}"]
    lines += [
        *(f"property double {axis}" for axis in "xyz"),
        *(f"property uchar {c}" for c in ("red", "green", "blue")),
    ]
    lines += [f"element face {len(panels)}", "property list uchar int vertex_indices", "end_header"]
    for panel in panels:
        for corner in np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) @ panel[1:3] + panel.corner:
            lines.append(" ".join(map(str, (*corner, *panel.colour))))
    lines += [f"4 {k} {k + 1} {k + 2} {k + 3}" for k in range(0, 4 * len(panels), 4)]
    (path := folder / "panels.ply").write_text("\n".join(lines) + "\n")
    plain = {"unlit": True, "background": f"rgb{BACKGROUND}", "light.cutaway": False}
    with viewer.open_scene(path, settings=plain | settings) as scene:
        scene.set_camera(eye=camera.eye, look_at=camera.look_at, fov=camera.fov, up=(0, 0, 1))
        return scene.render(size)
