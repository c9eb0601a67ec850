"""What `texelscope info` says of a mesh."""

from typing import Any

import numpy as np

from viewer.core.exposure import choose_tone
from viewer.core.mesh import Mesh
from viewer.core.topology import face_areas
from viewer.formats.mesh.document import Document
from viewer.geometry.mesh.batches import Batches


def describe(document: Document) -> dict[str, Any]:
    model, arranged = document.model, Batches(document.model)
    batches = arranged.meshes
    areas = [face_areas(batch.positions, batch.triangles) for batch in batches]
    pairs = zip(areas, batches, strict=True)
    paged = [batch for batch in batches if batch.page is not None]
    textures = {id(image.source) for batch in batches for image in batch.material.images}
    metadata = {
        "kind": "mesh",
        "light": _kind_of_light(document),
        "triangles": model.triangle_count,
        "vertices": sum(len(batch.positions) for batch in batches),
        "zero_area_triangles": sum(int(np.count_nonzero(area == 0)) for area, batch in pairs if batch.corners == 3),
        "materials": len({batch.material for batch in batches}),
        "textures": len(textures),
        "bounds": [float(f"{value:.9g}") for value in arranged.bounds.ravel()],
        "area": _rounded(sum(area.sum() for area in areas)),
        "viewpoints": [viewpoint.name or f"view-{number}" for number, viewpoint in enumerate(document.viewpoints, 1)],
    }
    for name, corners in (("lines", 2), ("points", 1)):
        if count := sum(len(batch.triangles) for batch in batches if batch.corners == corners):
            metadata[name] = count
    if paged:
        metadata |= _atlas_metadata(arranged, paged)
    if tone := choose_tone(document.illumination) if document.illumination else model.tone:
        metadata |= {"tone_map": tone.curve, "white": tone.white}
    if readings := document.illumination.survey().readings() if document.illumination else model.readings:
        metadata |= readings.as_json()
    return metadata


def _kind_of_light(document: Document) -> str:
    model = document.model
    if any(mesh.page is not None for mesh in model.meshes):
        return "separate atlases" if model.separate else "baked atlases"
    if document.illumination:
        return "lux at vertices"
    return "vertex colours" if any(mesh.colours is not None for mesh in model.meshes) else "none"


def _atlas_metadata(arranged: Batches, paged: list[Mesh]) -> dict[str, Any]:
    sizes = {batch.page: arranged.page_size(batch) for batch in sorted(paged, key=lambda batch: batch.page or 0)}
    covered = sum(map(arranged.texels, paged))
    return {
        "charts": len(np.unique(np.concatenate(arranged.charts))),
        "atlases": len(sizes),
        "atlas_sizes": [f"{width}x{height}" for width, height in sizes.values()],
        "atlas_coverage": round(covered / (sum(width * height for width, height in sizes.values()) or 1), 3),
    }


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
