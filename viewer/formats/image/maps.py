"""A material's maps before they are read: where each lies, and which of its channels counts."""

from __future__ import annotations

import lzma
import zipfile
import zlib
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from viewer.core.colour_spaces import ColourSpace
from viewer.core.errors import InputError, first_line
from viewer.core.images import ImageFile

ROLES = ("colour", "height", "normal", "roughness", "occlusion")

LARGEST_SIDE = 4096
"""Larger maps are reduced to this."""

ZIP_DAMAGE = (OSError, EOFError, RuntimeError, ValueError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_LARGEST_MEMBER = 1 << 31


@dataclass(frozen=True)
class Map:
    """An image file, or a `member` of a zip."""

    path: Path
    member: str = ""
    channel: int | None = None  # in a packed map
    inverted: bool = False  # as gloss is, for roughness
    space: ColourSpace | None = None  # in place of the one that the file declares

    def __str__(self) -> str:
        return f"{self.path}/{self.member}" if self.member else str(self.path)

    @property
    def place(self) -> PurePosixPath:
        return PurePosixPath(self.member.replace("\\", "/") or self.path.as_posix())

    @property
    def name(self) -> str:
        return self.place.name

    @property
    def label(self) -> str:
        """Its name, and how it is used."""
        notes = [("red", "green", "blue", "alpha")[self.channel]] if self.channel is not None else []
        notes += ["inverted"] * self.inverted
        return f"{self.name} ({', '.join(notes)})" if notes else self.name

    @property
    def file(self) -> Map:
        return Map(self.path, self.member)

    def content(self) -> Path | bytes:
        if not self.member:
            return self.path
        try:
            with zipfile.ZipFile(self.path) as archive:
                if archive.getinfo(self.member).file_size > _LARGEST_MEMBER:
                    raise InputError(f"{self}: over {_LARGEST_MEMBER >> 30} GB. Unpack the zip, and open the folder.")
                return archive.read(self.member)
        except ZIP_DAMAGE as error:
            raise InputError(f"{self}: cannot be unpacked ({first_line(error)}). Download it again.") from error

    def open(self) -> ImageFile:
        image = ImageFile(self.content(), str(self))
        if self.space:
            image.header = replace(image.header, space=self.space)
        return image


@dataclass(frozen=True)
class Maps:
    """A MaterialX file may give a linear colour or a roughness in place of a map."""

    colour: Map | tuple[float, ...]
    height: Map | None = None
    normal: Map | None = None
    roughness: Map | float | None = None
    occlusion: Map | None = None
    passed_over: tuple[str, ...] = ()  # the name of each thing that is not used, and why
    described_in: Path | None = None

    def without(self, role: str) -> Maps:
        return replace(self, roughness=None) if role == "roughness" else replace(self, occlusion=None)

    @property
    def by_role(self) -> dict[str, Map]:
        return {role: found for role in ROLES if isinstance(found := getattr(self, role), Map)}

    @property
    def files(self) -> list[Path]:
        paths = (*(found.path for found in self.by_role.values()), self.described_in)
        return [path for path in dict.fromkeys(paths) if path]

    @property
    def identity(self) -> tuple[object, ...]:
        """For the cache's key: the files' contents, and how each is used, but not where they lie."""
        uses = [getattr(self, role) for role in ROLES]
        named = (replace(use, path=Path(use.path.name)) if isinstance(use, Map) else use for use in uses)
        return (*self.files, repr(list(named)))
