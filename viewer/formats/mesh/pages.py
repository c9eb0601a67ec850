"""Pages of light that are decoded when they are asked for. Only the last few are kept: a model may have dozens."""

from __future__ import annotations

import io
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from viewer.core.arrays import Array
from viewer.core.colour import BYTE_TO_LINEAR
from viewer.core.errors import InputError
from viewer.core.files import FilePart
from viewer.core.mesh import Page
from viewer.core.pyramid import BlockCache
from viewer.core.texture_image import EncodedImage, TextureImage, identity_of
from viewer.formats.mesh import luxcodec

_KEPT_BYTES = 160 << 20


def kept_pages() -> BlockCache:
    """For the pages of one model to share."""
    return BlockCache(_KEPT_BYTES)


class _LazyPage(Page, ABC):
    def __init__(self, shape: tuple[int, int, int], kept: BlockCache, source: Any) -> None:
        vars(self).update(_shape=shape, _kept=kept, _source=source)  # A Page is frozen.

    @property
    def lux(self) -> Array:
        kept: BlockCache = vars(self)["_kept"]
        kept.limit = max(kept.limit, 4 * int(np.prod(self.shape)))
        return kept.get(id(self), self.read)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(vars(self)["_shape"])

    @abstractmethod
    def read(self) -> Array: ...


class StoredPage(_LazyPage):
    """One that `texelscope atlas` wrote."""

    def __init__(self, content: bytes | FilePart, channels: int, path: Path, kept: BlockCache) -> None:
        try:  # Its checksums are quick to test, so damage is found on opening all the same.
            with Image.open(io.BytesIO(bytes(content)), formats=("PNG",)) as image:
                image.verify()
            if channels not in (1, 3):
                raise SyntaxError
        except (OSError, SyntaxError, Image.DecompressionBombError) as error:
            raise InputError(f"{path}: its illuminance pages are damaged. Run `texelscope atlas` again.") from error
        super().__init__((image.height // channels, image.width, channels), kept, (content, path))

    def read(self) -> Array:
        content, path = vars(self)["_source"]
        return luxcodec.decode(bytes(content), self.shape[2], path)

    def identity(self) -> object:
        return identity_of(vars(self)["_source"][0]), self.shape


class ImagePage(_LazyPage):
    """Another program's light map: an ordinary image, times an intensity."""

    def __init__(self, image: TextureImage, intensity: float, kept: BlockCache) -> None:
        super().__init__((image.size[1], image.size[0], 3), kept, (image.source, intensity))

    def read(self) -> Array:
        image, intensity = vars(self)["_source"]
        pixels = image.decoded() if isinstance(image, EncodedImage) else image
        return np.broadcast_to((BYTE_TO_LINEAR * np.float32(intensity))[pixels[..., :3]], self.shape)

    def identity(self) -> object:
        image, intensity = vars(self)["_source"]
        return image.identity() if isinstance(image, EncodedImage) else identity_of(image), intensity
