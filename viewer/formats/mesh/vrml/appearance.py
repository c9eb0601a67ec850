"""A Shape's material and texture, by VRML97's lighting model (ISO/IEC 14772-1, 4.14)."""

import base64
import math
from dataclasses import replace
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from viewer.core.colour import to_linear
from viewer.core.errors import warn
from viewer.core.mesh import BLENDED, CLAMP, REPEAT, Material, Mesh, TextureImage
from viewer.formats.mesh.common import as_indices, decode_texture, find_linked
from viewer.formats.mesh.vrml.syntax import Node
from viewer.formats.mesh.vrml.transforms import place_texture

_LARGEST_EXAMINED = 1 << 24  # texels of an image that is decoded to see whether it is grey
_BARE_GREY = 0.6  # VRML97 makes a shape with no material flat white, which would show only its outline


def find_local(owner: Path, urls: list[str]) -> Path | None:
    """The first address that is a file here. Nothing is fetched from a network."""
    names = (name for url in urls for name in (url, unquote(url).removeprefix("file://")))
    # Of a web address, the last segment is looked for beside the owner.
    return next(
        filter(None, (find_linked(owner, name.partition(":")[2] if "://" in name else name) for name in names)), None
    )


class MaterialReader:
    """Equal materials are one object, so that they are drawn together."""

    def __init__(self) -> None:
        self._textures: dict[object, tuple[TextureImage, bool, bool] | None] = {}
        self._materials: dict[tuple[object, ...], Material] = {}

    def read_material(self, mesh: Mesh, appearance: Node | None, path: Path) -> Mesh:
        """The mesh with an Appearance applied to it."""
        appearance = appearance or Node("Appearance")
        source, image = appearance.node("material"), appearance.node("texture")
        material, uvs, colours = mesh.material, mesh.uvs, mesh.colours
        if source:
            diffuse, emission = source.vector("diffuseColor", 0.8, 0.8, 0.8), source.vector("emissiveColor", 0, 0, 0)
            unlit = bool(emission.max() > diffuse.max() and colours is None)
            red, green, blue = to_linear(np.clip(diffuse * (not unlit) + emission, 0, 1)).tolist()
            opacity = 1 - min(max(source.number("transparency", 0), 0), 1)
            cutoff = BLENDED if opacity < 1 else material.alpha_cutoff
            material = replace(material, name=source.name, unlit=unlit, opacity=opacity, alpha_cutoff=cutoff)
            material = material if colours is not None else replace(material, diffuse=(red, green, blue))
        # Lettering keeps its own texture.
        if image and not material.texture and uvs is not None and (found := self._texture(image, path)):
            texture, is_grey, has_alpha = found
            material = replace(material, texture=texture)
            if not is_grey and source:  # a coloured texture stands in for the diffuse colour
                material = replace(material, diffuse=(1.0, 1.0, 1.0))
            colours = colours if is_grey else None
            material = replace(material, opacity=1.0, alpha_cutoff=BLENDED) if has_alpha else material
            if placement := appearance.node("textureTransform"):
                uvs = place_texture(uvs, placement)
        if not source:
            bare = material.texture is None and colours is None
            material = replace(material, diffuse=(_BARE_GREY,) * 3) if bare else replace(material, unlit=True)
        uvs = None if uvs is None else (uvs * (1, -1) + (0, 1)).astype(np.float32)
        material = self._materials.setdefault(tuple(vars(material).values()), material)
        return replace(mesh, material=material, uvs=uvs, colours=colours)

    def _texture(self, node: Node, path: Path) -> tuple[TextureImage, bool, bool] | None:
        """With whether it is grey, and whether it has alpha."""
        across, down = (REPEAT if node.switch(name) else CLAMP for name in ("repeatS", "repeatT"))
        key = node if node.kind == "PixelTexture" else (path.parent, across, down, *node.strings("url"))
        if key not in self._textures:
            texture = _pixel_texture(node, path) if node.kind == "PixelTexture" else _image_texture(node, path)
            self._textures[key] = None
            if texture and math.prod(texture.size) > _LARGEST_EXAMINED:
                self._textures[key] = (replace(texture, wrap=(across, down)), False, texture.has_alpha)
            elif texture:
                survey = texture.survey()
                self._textures[key] = (replace(texture, wrap=(across, down)), survey.is_grey, survey.least_alpha < 255)
        return self._textures[key]


def _image_texture(node: Node, path: Path) -> TextureImage | None:
    urls = node.strings("url")
    if node.kind != "ImageTexture":
        warn(f"{path}: its {node.kind[:40]} is left out.")
    elif urls and urls[0].startswith("data:"):
        return decode_texture(base64.b64decode(urls[0].partition(",")[2] + "=="), f"{path}, an image in it")
    elif found := find_local(path, urls):
        return decode_texture(found, found)
    elif urls:
        warn(f"{path}: the texture {urls[0][:200]} was not found, and is left out.")
    return None


def _pixel_texture(node: Node, path: Path) -> TextureImage | None:
    numbers = as_indices(node.numbers("image").ravel(), path)
    if len(numbers) <= 3:
        return None
    width, height, components = numbers[:3].tolist()
    if min(width, height) < 1 or not 1 <= components <= 4 or len(numbers) != 3 + width * height:
        raise ValueError("a PixelTexture's size does not match its pixels")
    channels = (numbers[3:, None] >> 8 * np.arange(components)[::-1] & 255).reshape(height, width, components)[::-1]
    pixels = np.full((height, width, 4), 255, np.uint8)
    pixels[..., :3] = channels[..., : 1 if components < 3 else 3]
    if components % 2 == 0:
        pixels[..., 3] = channels[..., -1]
    return TextureImage(pixels)
