"""What `texelscope info` says of a mesh."""

from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import LUMINANCE
from viewer.core.mesh import Mesh
from viewer.core.tone import choose_tone
from viewer.core.topology import facets
from viewer.formats.mesh.parts import Document
from viewer.geometry.mesh.batches import Batches


def describe(document: Document) -> dict[str, Any]:
    model, arranged = document.model, Batches(document.model)
    batches = arranged.meshes
    areas = [np.linalg.norm(facets(batch.positions, batch.triangles), axis=1) / 2 for batch in batches]
    paged = [batch for batch in batches if batch.page is not None]
    coloured = any(batch.colours is not None for batch in batches)
    textures = {id(batch.material.texture.pixels) for batch in batches if batch.material.texture}
    facts = {
        "kind": "mesh",
        "light": ("separate atlases" if model.separate else "baked atlases")
        if paged
        else "lux at vertices"
        if document.illumination
        else "vertex colours"
        if coloured
        else "none",
        "triangles": model.triangle_count,
        "vertices": sum(len(batch.positions) for batch in batches),
        "zero_area_triangles": sum(int(np.count_nonzero(area == 0)) for area in areas),
        "materials": len({batch.material for batch in batches}),
        "textures": len(textures),
        "bounds": [float(f"{value:.9g}") for value in arranged.bounds.ravel()],
        "area": _rounded(sum(area.sum() for area in areas)),
        "viewpoints": [viewpoint.name or f"view-{number}" for number, viewpoint in enumerate(document.viewpoints, 1)],
    }
    if paged:
        facts |= _atlas_facts(arranged, paged)
    if document.illumination:
        facts |= _lux_facts(batches, areas)
    if tone := choose_tone(document.illumination) if document.illumination else model.tone:
        facts |= {"tone_map": tone.curve, "white": tone.white}
    return facts


def _atlas_facts(arranged: Batches, paged: list[Mesh]) -> dict[str, Any]:
    sizes = {batch.page: arranged.page_size(batch) for batch in sorted(paged, key=lambda batch: batch.page or 0)}
    covered = sum(map(arranged.texels, paged))
    return {
        "charts": len(np.unique(np.concatenate(arranged.charts))),
        "atlases": len(sizes),
        "atlas_sizes": [f"{width}x{height}" for width, height in sizes.values()],
        "atlas_coverage": round(covered / (sum(width * height for width, height in sizes.values()) or 1), 3),
    }


def _lux_facts(batches: list[Mesh], areas: list[Array]) -> dict[str, Any]:
    """The mean is over the area."""
    corners = np.concatenate(
        [(each.colours @ LUMINANCE)[each.triangles] for each in batches if each.colours is not None]
    )
    weights = np.concatenate(areas)
    mean = np.average(corners.mean(axis=1), weights=weights if weights.any() else None)
    return {"lux_min": _rounded(corners.min()), "lux_mean": _rounded(mean), "lux_max": _rounded(corners.max())}


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
