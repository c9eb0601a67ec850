"""How a model's images and pages of light become textures: held whole if they are small together, or else streamed."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.errors import InputError
from viewer.core.exposure import image_tone
from viewer.core.mesh import Model
from viewer.core.settings import Settings
from viewer.core.shading import Map
from viewer.core.texture_image import CLAMP, MIRROR, EncodedImage, TextureImage, with_mirror_images
from viewer.core.workers import parallel_map
from viewer.gpu.device import Gpu
from viewer.scene.allowance import SMALL_PIXELS, Allowance, mipmap_bytes
from viewer.scene.images import LIGHT_BYTES
from viewer.streaming.image import StreamedImage
from viewer.streaming.pool import TilePool
from viewer.streaming.sources import image_source, page_source
from viewer.textures.image import ImageTexture
from viewer.textures.lightmap.texture import LightPage
from viewer.textures.pbr.maps import MapTexture, map_pixels, texels_key
from viewer.textures.pbr.streamed_maps import StreamedMap
from viewer.textures.texture import Texture
from viewer.textures.virtual.streamed import StreamedTexture

_SMALL_SHARE = 0.25
"""Once a model streams, the share of tiles.resident_mb that its small images may still take."""
_SMALL_CUT_OUT = 2048**2
"""A cut-out is better held whole, since a streamed one casts the shadow of a reduced copy."""
_OVERVIEW = 1024


def texture_pixels(image: TextureImage, opaque: bool) -> Array:
    """The image as it is sampled."""
    return _as_sampled(image.pixels, image.wrap, opaque)


def _as_sampled(pixels: Array, wraps: tuple[int, int], opaque: bool) -> Array:
    if opaque and pixels[..., 3].min() < (full := 255 if pixels.dtype == np.uint8 else 1):
        pixels = pixels.copy()
        pixels[..., 3] = full
    return with_mirror_images(pixels, wraps)


def _held_bytes(image: TextureImage) -> int:
    each = image.source.bytes_per_texel if isinstance(image.source, EncodedImage) else 4
    return mipmap_bytes(image.size, each) << image.wrap.count(MIRROR)


class Residency:
    """Which of a model's images are streamed. It needs no OpenGL, and reads no more than their headers."""

    def __init__(self, model: Model, settings: Settings) -> None:
        materials = dict.fromkeys(mesh.material for mesh in model.meshes)
        self._images = {id(image.source): image for material in materials for image in material.images}
        cut_out = {id(image.source) for each in materials if each.alpha_cutoff is not None for image in each.images}
        costs = {key: _held_bytes(image) for key, image in self._images.items()}
        allowance = Allowance(settings)
        self._streamed = {key for key, cost in costs.items() if allowance.is_large(cost)}
        if not allowance.take(sum(cost for key, cost in costs.items() if key not in self._streamed)):
            room = _SMALL_SHARE * allowance.whole
            for key in sorted(costs, key=lambda key: (key not in cut_out, costs[key])):
                is_small = math.prod(self._images[key].size) <= (_SMALL_CUT_OUT if key in cut_out else SMALL_PIXELS)
                if is_small and costs[key] <= room and allowance.take(costs[key]):
                    room -= costs[key]
                else:
                    self._streamed.add(key)
        light = sum(mipmap_bytes((page.shape[1], page.shape[0]), LIGHT_BYTES) for page in model.pages)
        # A baked model's pages are read only for false colour.
        self.streams_pages = not allowance.take(light) if model.separate and light else light > allowance.whole

    def streams(self, image: TextureImage) -> bool:
        return id(image.source) in self._streamed

    @property
    def streams_any(self) -> bool:
        return bool(self._streamed) or self.streams_pages

    def decode_the_rest(self) -> None:
        """Side by side, and before drawing begins: that is most of the time that it takes to open a small model."""
        parallel_map(lambda image: image.pixels, [each for each in self._images.values() if not self.streams(each)])


class ModelImages:
    """Each texture is made once, when a view first needs it."""

    def __init__(self, gpu: Gpu, model: Model, name: str, residency: Residency) -> None:
        self._gpu, self._pages, self._name = gpu, model.pages, name
        self._white = model.tone.white if model.tone else 1.0
        self._residency, self._pool = residency, TilePool.of(gpu)
        self._pool.expects_images |= self._residency.streams_any
        self._made: dict[object, Any] = {}

    def colour(self, image: TextureImage, opaque: bool, reductions: int | None = None) -> Texture:
        """Uploaded. Its unit square is that of `texture_pixels`."""
        if (key := (id(image.source), image.wrap, opaque)) not in self._made:
            streamed = self._residency.streams(image) and self._pool.has_room(1)
            self._made[key] = (self._streamed if streamed else self._resident)(image, opaque, reductions)
            self._made[key].upload(self._gpu)
        made: Texture = self._made[key]
        return made

    def maps(self, maps: Mapping[str, Map]) -> dict[str, MapTexture | StreamedMap]:
        """One material's. If any is streamed then all are, so that its shader reads them in one way."""
        streamed = any(self._residency.streams(each.image) for each in maps.values())
        keys = {name: (texels_key(name, source), True) for name, source in maps.items()}
        if not (streamed and self._pool.has_room(len(set(keys.values()) - self._made.keys()))):
            streamed, keys = False, {name: (key[0], False) for name, key in keys.items()}
        for name, key in keys.items():
            if key not in self._made and streamed:
                self._made[key] = StreamedMap(name, maps[name], self._name)
                self._pool.add(self._made[key].image)
            elif key not in self._made:
                self._made[key] = MapTexture(self._gpu, name, maps[name], map_pixels(name, maps[name].image))
        return {name: self._made[key] for name, key in keys.items()}

    def shadow_maps(self, maps: Mapping[str, Map]) -> dict[str, MapTexture | StreamedMap]:
        """Likewise for a shadow. Of maps that are streamed it takes only the opacity, held whole and reduced."""
        if not any(self._residency.streams(each.image) for each in maps.values()):
            return self.maps(maps)
        if (source := maps.get(name := "opacity")) is None:
            return {}
        if (key := (texels_key(name, source), "shadow")) not in self._made:
            pixels = StreamedMap(name, source, self._name).image.for_shadows()
            self._made[key] = MapTexture(self._gpu, name, source, pixels)
        return {name: self._made[key]}

    def page(self, number: int, reductions: int) -> LightPage | StreamedImage:
        """Its light, in whites."""
        if number not in self._made:
            page = self._pages[number]
            if self._residency.streams_pages and self._pool.has_room(1):
                source = page_source(page, f"{self._name}, page {number}", self._white)
                self._made[number] = StreamedImage(source, reductions=reductions)
                self._pool.add(self._made[number])
            else:
                self._made[number] = LightPage(page.lux, self._white, reductions)
        made: LightPage | StreamedImage = self._made[number]
        return made

    def whole(self, texture: Texture | LightPage | StreamedImage) -> Any:
        """What `colour` or `page` gave, as one mipmapped texture of OpenGL's. A streamed one is reduced."""
        image = texture.image if isinstance(texture, StreamedTexture) else texture
        if isinstance(image, StreamedImage):
            if image not in self._made:
                texels = image.overview(_OVERVIEW)
                self._made[image] = (
                    LightPage(texels.astype(np.float32)) if image.kind == "light" else ImageTexture(texels)
                )
                if image.kind != "light":
                    self._made[image].upload(self._gpu)
            image = self._made[image]
        assert isinstance(image, LightPage | ImageTexture)
        return image.texels(self._gpu) if isinstance(image, LightPage) else image.texels

    def _resident(self, image: TextureImage, opaque: bool, reductions: int | None) -> Texture:
        repeat, light = (image.wrap[0] != CLAMP, image.wrap[1] != CLAMP), None
        if isinstance(image.source, EncodedImage) and image.source.header.high_range:
            # If it is damaged, decoding it as bytes will say so.
            with suppress(InputError), image.source.open() as file:
                light = file.whole()
        pixels = _as_sampled(image.pixels if light is None else light, image.wrap, opaque)
        return ImageTexture(pixels, repeat, self._name, reductions)

    def _streamed(self, image: TextureImage, opaque: bool, reductions: int | None) -> Texture:
        """Light has no alpha, so an image of high range that needs its own is clipped to colours."""
        source = image.source
        if isinstance(source, EncodedImage) and source.header.high_range and (opaque or not image.has_alpha):
            with suppress(InputError), source.open() as file:
                light = StreamedImage(image_source(source, self._name, "light"), image.wrap, reductions)
                return StreamedTexture(light, tone=image_tone(file.sample()))
        return StreamedTexture(StreamedImage(image_source(source, self._name, opaque=opaque), image.wrap, reductions))
