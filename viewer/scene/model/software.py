"""A model as draws for the software rasteriser, which multiplies one texture by vertex colours."""

from dataclasses import replace

import numpy as np

from viewer.atlases.radiance.subdivide import Subdivision, spacing_for
from viewer.core.arrays import Array
from viewer.core.colour import BYTE_TO_LINEAR, to_bytes, to_srgb
from viewer.core.mesh import CLAMP, Mesh, Model
from viewer.geometry.mesh.batches import Batches
from viewer.render.grading import Grading
from viewer.scene.model.grading import holds_light, sample
from viewer.scene.model.materials import ATLAS_LEVELS, texture_pixels, texture_uvs
from viewer.software.mesh_draw import MeshDraw

_LIGHT_VERTICES = 100_000
"""About how many vertices take over the light of separate pages."""


def mesh_draws(batches: Batches, grading: Grading, cutaway: bool) -> list[MeshDraw]:
    model, meshes = batches.model, batches.meshes
    if model.separate and model.pages:
        spacing = spacing_for(meshes, _LIGHT_VERTICES)
        meshes = [batch if batch.page is None else _lit_at_vertices(model, batch, spacing) for batch in meshes]
    images: dict[object, Array] = {}
    return [_draw(model, batch, grading, cutaway, images) for batch in meshes]


def _lit_at_vertices(model: Model, mesh: Mesh, spacing: float) -> Mesh:
    fine = Subdivision(mesh.positions, mesh.triangles).refine(spacing)
    assert mesh.page is not None and mesh.light_uvs is not None
    lux = sample(model.pages[mesh.page].lux, fine.carry(mesh.light_uvs)) * np.ones(3)
    colours = lux if mesh.colours is None else lux * fine.carry(mesh.colours)
    uvs = None if mesh.uvs is None else fine.carry(mesh.uvs)
    return Mesh(fine.positions, fine.triangles, mesh.material, uvs, colours=colours, page=mesh.page)


def _draw(model: Model, mesh: Mesh, grading: Grading, cutaway: bool, images: dict[object, Array]) -> MeshDraw:
    material, uvs, toned = mesh.material, texture_uvs(mesh), holds_light(model, mesh)
    texture = None if uvs is None else material.texture
    baked = mesh.page is not None and not model.separate
    colours = np.ones(3) if mesh.colours is None else mesh.colours
    pixels = None
    if texture:
        key = (id(texture.pixels), texture.wrap, material.alpha_cutoff is None)
        if key not in images:
            images[key] = texture_pixels(texture, material.alpha_cutoff is None)
            if baked and grading.shown != grading.own:
                table = to_bytes(to_srgb(grading.regrade(BYTE_TO_LINEAR)))
                images[key] = np.dstack([table[images[key][..., :3]], images[key][..., 3]])
        pixels = images[key]
    if not baked:
        # The curve is right for the texture's mean colour, and taken for a straight line about it.
        mean = np.maximum(replace(material, diffuse=(1, 1, 1), texture=texture).mean_diffuse(), 1e-4)
        colours = (grading.shown.apply if toned else grading.regrade)(colours * material.diffuse * mean) / mean
    if material.opacity < 1:
        colours = np.insert(colours, 3, material.opacity, axis=-1)
    return MeshDraw(
        replace(mesh, uvs=uvs),
        pixels,
        None if (colours == 1).all() else np.atleast_2d(colours),
        repeat=texture is not None and texture.wrap != (CLAMP, CLAMP),
        shaded=not (material.unlit or toned),
        one_sided=cutaway or not material.double_sided,
        mip_levels=ATLAS_LEVELS if baked else None,
        cutoff=material.alpha_cutoff,
    )
