"""The coarse mesh divided into a model's meshes: one for each page and kind of material."""

from dataclasses import replace

import numpy as np

from viewer.atlases.pieces import Pieces
from viewer.atlases.surface import distinct, group
from viewer.core.arrays import Array
from viewer.core.mesh import CLAMP, Material, Mesh, TextureImage


def make_meshes(
    pieces: Pieces, page_of: Array, coordinates: Array, materials: list[Material], pictures: list[Array] | None
) -> list[Mesh]:
    """`materials` has each chart's, and `page_of` each piece's page. With no `pictures`, the light stays separate."""
    atlases = [TextureImage(picture, (CLAMP, CLAMP)) for picture in pictures or ()]
    kinds: dict[tuple[object, ...], tuple[int, int, Material]] = {}
    kind_of = []
    for page, chart in zip(page_of.tolist(), pieces.chart.tolist(), strict=True):
        own = materials[chart]
        key = (page, own.double_sided, own.opacity, own.alpha_cutoff) if atlases else (page, own)
        if key not in kinds:
            if atlases:
                own = replace(own, name=f"atlas{page}", diffuse=(1.0, 1.0, 1.0), texture=atlases[page])
            kinds[key] = len(kinds), page, replace(own, unlit=True)
        kind_of.append(kinds[key][0])

    coarse, piece_of, meshes = pieces.mesh, pieces.of, []
    starts, order = group(np.array(kind_of)[piece_of], len(kinds))
    for kind, page, material in sorted(kinds.values(), key=lambda each: each[1]):
        chosen = order[starts[kind] : starts[kind + 1]]
        points, places = coarse.triangles[chosen].ravel(), coordinates[chosen].reshape(-1, 2)
        uvs = np.ascontiguousarray(coarse.uvs[chosen].reshape(-1, 2), np.float32)
        first, vertex_of = distinct(np.column_stack([points, piece_of[chosen].repeat(3), uvs.view(np.int64)]))
        meshes.append(
            Mesh(
                coarse.points[points[first]],
                vertex_of.reshape(-1, 3),
                material,
                uvs=places[first] if atlases else uvs[first],
                light_uvs=None if atlases else places[first],
                page=page,
                charts=coarse.chart_of[chosen[first // 3]].astype(np.int32),
            )
        )
    return meshes
