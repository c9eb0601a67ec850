"""A model as draws for the software rasteriser, which multiplies one texture by vertex colours."""

from dataclasses import replace

import numpy as np
from PIL import Image

from viewer.atlases.radiance.subdivide import Subdivision, spacing_for
from viewer.core.arrays import Array
from viewer.core.colour import BYTE_TO_LINEAR, to_bytes, to_srgb
from viewer.core.errors import warn
from viewer.core.mesh import CLAMP, Material, Mesh, Model, TextureImage
from viewer.core.settings import Settings
from viewer.core.shading import Map
from viewer.core.view import View
from viewer.geometry.mesh.batches import Batches
from viewer.render.grading import Grading
from viewer.scene.model.grading import holds_light, sample
from viewer.scene.model.images import texture_pixels
from viewer.scene.model.materials import ATLAS_LEVELS, is_sunlit, texture_uvs
from viewer.scene.model.translucency import cutoff_at, stages
from viewer.software.mesh_draw import MeshDraw

_LIGHT_VERTICES = 100_000
"""About how many vertices take over the light of separate pages."""

_GLASS_FILM, _FROSTING = 0.03, 0.6  # as in shaders/textures/pbr/pbr.glsl


class SoftwareModel:
    """A model under one set of settings. Making one warns of what only OpenGL shows."""

    def __init__(self, batches: Batches, grading: Grading, settings: Settings, name: str) -> None:
        self._batches, model = batches, batches.model
        meshes = {index: mesh for index, mesh in enumerate(batches.meshes) if mesh.corners == 3}
        if model.separate and model.pages:
            spacing = spacing_for(batches.meshes, _LIGHT_VERTICES)
            meshes |= {k: _lit_at_vertices(model, mesh, spacing) for k, mesh in meshes.items() if mesh.page is not None}
        images: dict[object, Array] = {}
        self._draws = {index: _draw(model, mesh, grading, settings, images) for index, mesh in meshes.items()}
        if missed := sorted({part for mesh in batches.meshes for part in _not_drawn(mesh, settings)}):
            warn(f"{name}: --renderer cpu leaves out its {', '.join(missed)}.")

    def draws(self, view: View) -> list[MeshDraw]:
        batches, found = self._batches, []
        if not any(mesh.material.is_blended for mesh in batches.meshes):
            return list(self._draws.values())
        farthest = {run.batch: run.farthest for run in batches.in_view(view)}
        for index, stage in stages(self._draws, lambda k: batches.meshes[k].material, lambda k: farthest.get(k, 0)):
            draw, source = self._draws[index], batches.meshes[index]
            if stage == "blended" and len(draw.mesh.triangles) == len(source.triangles):
                draw = replace(draw, mesh=draw.mesh.take_triangles(batches.farthest_first(index, view)))
            if stage != "opaque":
                draw = replace(draw, blended=True, writes="colour" if stage == "blended" else "depth")
            found.append(replace(draw, cutoff=cutoff_at(stage, source.material)))
        return found


def _not_drawn(mesh: Mesh, settings: Settings) -> set[str]:
    shading, lit = mesh.material.shading, is_sunlit(mesh, settings) and not settings["unlit"]
    if mesh.corners < 3 or shading is None:
        return set() if mesh.corners == 3 else {"lines and points"}
    parts = {
        "normal maps": lit and shading.maps.keys() & {"normal", "bump"},
        "occlusion maps": lit and "occlusion" in shading.maps,
        "highlights": lit and settings["highlights"] and shading.roughness is not None,
        "emission": any(shading.emission),
        "opacity maps": "opacity" in shading.maps and not _opacity_map(mesh.material),
        "transmission maps": shading.transmission and (shading.maps or mesh.material.texture or mesh.material.is_mask),
    }
    return {part for part, missed in parts.items() if missed}


def _lit_at_vertices(model: Model, mesh: Mesh, spacing: float) -> Mesh:
    fine = Subdivision(mesh.positions, mesh.triangles).refine(spacing)
    assert mesh.page is not None and mesh.light_uvs is not None
    lux = sample(model.pages[mesh.page].lux, fine.carry(mesh.light_uvs)) * np.ones(3)
    colours = lux if mesh.colours is None else lux * fine.carry(mesh.colours)
    uvs = None if mesh.uvs is None else fine.carry(mesh.uvs)
    return Mesh(fine.positions, fine.triangles, mesh.material, uvs, colours=colours, page=mesh.page)


def _opacity_map(material: Material) -> Map | None:
    """If it lies just as the colour does, and so can become that one's alpha."""
    found = material.shading.maps.get("opacity") if material.shading else None
    fits = found and np.array_equal(found.placement, np.eye(3))
    return found if found and fits and (material.texture or found.image).wrap == found.image.wrap else None


def _with_opacity(texture: TextureImage | None, opacity: TextureImage) -> TextureImage:
    size = (max(opacity.size[0], texture.size[0]), max(opacity.size[1], texture.size[1])) if texture else opacity.size
    colours = Image.fromarray(texture.pixels[..., :3]) if texture else Image.new("RGB", size, "white")
    alphas = Image.fromarray(opacity.pixels[..., 3 if opacity.pixels[..., 3].min() < 255 else 1])
    return replace(
        opacity,
        source=np.dstack([np.asarray(each.resize(size, Image.Resampling.BILINEAR)) for each in (colours, alphas)]),
    )


def _through_glass(material: Material) -> tuple[Array, float]:
    """The diffuse colour and opacity that stand for its own and its transmission."""
    paint, shading = np.array(material.diffuse), material.shading
    if shading is None or not shading.transmission:
        return paint, material.opacity
    clear = shading.transmission * (1 - (0 if "metalness" in shading.maps else shading.metalness))
    clear *= (1 - _GLASS_FILM) * (1 - _FROSTING * (0 if "roughness" in shading.maps else shading.roughness or 0) ** 2)
    alpha = 1 - clear * 0.99 * 0.5 * (min(paint.min(), 1) + min(paint.max(), 1))
    return (paint - 0.5 * clear * (paint + paint.min())) / alpha, alpha * material.opacity


def _draw(model: Model, mesh: Mesh, grading: Grading, settings: Settings, images: dict[object, Array]) -> MeshDraw:
    material, uvs, toned = mesh.material, texture_uvs(mesh), holds_light(model, mesh)
    texture = None if uvs is None else material.texture
    baked = mesh.page is not None and not model.separate
    colours = np.ones(3) if mesh.colours is None else mesh.colours
    pixels, (diffuse, opacity) = None, _through_glass(material)
    if uvs is not None and (mask := _opacity_map(material)):
        texture = _with_opacity(texture, mask.image)
        pixels = texture.pixels
    elif texture:
        key = (id(texture.source), texture.wrap, material.alpha_cutoff is None)
        if key not in images:
            images[key] = texture_pixels(texture, material.alpha_cutoff is None)
            if baked and grading.shown != grading.own:
                table = to_bytes(to_srgb(grading.regrade(BYTE_TO_LINEAR)))
                images[key] = np.dstack([table[images[key][..., :3]], images[key][..., 3]])
        pixels = images[key]
    if not baked:
        # The curve is right for the texture's mean colour, and taken for a straight line about it.
        mean = np.maximum(replace(material, diffuse=(1, 1, 1), texture=texture).mean_diffuse(), 1e-4)
        colours = (grading.shown.apply if toned else grading.regrade)(colours * diffuse * mean) / mean
    if opacity < 1 or mesh.alphas is not None:
        colours = np.insert(colours, 3, opacity if mesh.alphas is None else opacity * mesh.alphas, axis=-1)
    return MeshDraw(
        replace(mesh, uvs=uvs),
        pixels,
        None if (colours == 1).all() else np.atleast_2d(colours),
        repeat=(texture.wrap[0] != CLAMP, texture.wrap[1] != CLAMP) if texture else False,
        shaded=is_sunlit(mesh, settings) and not toned,
        one_sided=settings["light.cutaway"] or not material.double_sided,
        mip_levels=ATLAS_LEVELS if baked else None,
        cutoff=material.alpha_cutoff,
        pixelated=texture is not None and texture.nearest,
    )
