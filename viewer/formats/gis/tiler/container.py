"""Joining finished tiles into a Cloud Optimized GeoTIFF, in the layout that GDAL's COG driver writes.

GDAL cannot take tiles that are compressed already, so the container is written here; the georeferencing tags
are still GDAL's own, copied from a one-pixel file.
"""

import struct
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from viewer.core.arrays import Array
from viewer.core.grid import Grid
from viewer.formats.gis.raster import FORMAT_TAG, Raster
from viewer.formats.gis.tiler.blocks import Coding, pack_mask, read_part

Tags = dict[int, tuple[int, bytes]]
"""By number: the field type and the values' bytes."""

_SHORT, _LONG, _RATIONAL, _LONG8 = 3, 4, 5, 16
_BYTES = {1: 1, 2: 1, _SHORT: 2, _LONG: 4, _RATIONAL: 8, 12: 8, _LONG8: 8}
_OFFSETS, _COUNTS = 324, 325
# Of the model file: bits, photometric, samples, planes, palette, extra samples, sample format, and GDAL's own two.
_SAMPLE_TAGS = (258, 262, 277, 284, 320, 338, 339, 42113)
_FIRST_ONLY_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 42112)
_CLASSIC_LIMIT = 2**32 - 2**26
_OPEN_PARTS = 128


@dataclass(eq=False)
class _Image:
    tags: Tags
    offsets: Array
    counts: Array


def level_sizes(grid: Grid, side: int) -> list[tuple[int, int]]:
    """Halves, rounded up, down to one tile."""
    sizes = [(grid.width, grid.height)]
    while max(sizes[-1]) > side:
        sizes.append((-(-sizes[-1][0] // 2), -(-sizes[-1][1] // 2)))
    return sizes


def write_cog(path: Path, parts: list[Path], grid: Grid, coding: Coding, like: Raster | None) -> None:
    """`like` is the raster whose bands the tiles keep, if they do."""
    indexes = [read_part(part) for part in parts]
    owners = np.repeat(np.arange(len(parts)), [len(index) for index in indexes])
    tiles = np.concatenate(indexes)
    order = np.lexsort((tiles["x"], tiles["y"], -tiles["level"]))
    tiles, owners, sizes = tiles[order], owners[order], level_sizes(grid, coding.side)
    shapes = [(-(-height // coding.side), -(-width // coding.side)) for width, height in sizes]
    masked = coding.may_mask and bool(
        tiles["mask"].any() or len(tiles) < sum(rows * columns for rows, columns in shapes)
    )
    solid = pack_mask(np.ones(coding.side**2, bool)) if masked else b""
    masks = np.where(tiles["mask"], tiles["mask"], len(solid))
    spans = tiles["size"] + 8 + (masks + 8) * masked

    model = _model_tags(grid, coding, like)
    levels = [_image(_level_tags(model, coding, size, level), shapes[level]) for level, size in enumerate(sizes)]
    stencils = [_image(_mask_tags(coding, size, level), shapes[level]) for level, size in enumerate(sizes) if masked]
    images = [*levels[:1], *stencils[:1], *levels[1:], *stencils[1:]]
    big = int(spans.sum()) + 32 * sum(image.offsets.size for image in images) > _CLASSIC_LIMIT
    starts = len(_header(images, masked, big)) + np.cumsum(spans) - spans + 4
    for level, image in enumerate(levels):
        own = tiles["level"] == level
        place = (tiles["y"][own], tiles["x"][own])
        image.offsets[place], image.counts[place] = starts[own], tiles["size"][own]
        if masked:
            stencils[level].offsets[place] = starts[own] + tiles["size"][own] + 8
            stencils[level].counts[place] = masks[own]
    with path.open("wb", buffering=1 << 20) as out:
        out.write(_header(images, masked, big))
        _copy_tiles(out, parts, owners, tiles, solid)


def _copy_tiles(out: IO[bytes], parts: list[Path], owners: Array, tiles: Array, solid: bytes) -> None:
    """Each tile has its size before it and its last four bytes again after it, and its mask follows likewise."""
    with ExitStack() as stack:
        streams: dict[int, IO[bytes]] = {}
        for row in range(len(tiles)):
            owner, (*_, at, size, mask) = int(owners[row]), tiles[row].tolist()
            if owner not in streams:
                if len(streams) >= _OPEN_PARTS:
                    stack.close()
                    streams.clear()
                streams[owner] = stack.enter_context(parts[owner].open("rb", buffering=0))
            streams[owner].seek(at)
            both = streams[owner].read(size + mask)
            for data in (both[:size], both[size:] or solid)[: 2 if solid else 1]:
                out.writelines((struct.pack("<I", len(data)), data, data[-4:]))


def _image(tags: Tags, shape: tuple[int, int]) -> _Image:
    return _Image(tags, np.zeros(shape, np.uint64), np.zeros(shape, np.uint32))


def _field(kind: int, *values: int) -> tuple[int, bytes]:
    return kind, np.array(values, "<u2" if kind == _SHORT else "<u4").tobytes()


def _shape_tags(coding: Coding, size: tuple[int, int], kind: int) -> Tags:
    sides = {256: size[0], 257: size[1], 322: coding.side, 323: coding.side, **({254: kind} if kind else {})}
    return {tag: _field(_LONG, value) for tag, value in sides.items()}


def _level_tags(model: Tags, coding: Coding, size: tuple[int, int], level: int) -> Tags:
    kept = _SAMPLE_TAGS if level else _SAMPLE_TAGS + _FIRST_ONLY_TAGS
    tags = {tag: model[tag] for tag in kept if tag in model} | _shape_tags(coding, size, kind=1 if level else 0)
    if not coding.jpeg:
        return tags | {259: _field(_SHORT, 8), 317: _field(_SHORT, coding.predictor)}
    # JPEG in YCbCr, with no subsampling and the full range.
    full_range = _field(_RATIONAL, 0, 1, 255, 1, 128, 1, 255, 1, 128, 1, 255, 1)
    return tags | {259: _field(_SHORT, 7), 262: _field(_SHORT, 6), 530: _field(_SHORT, 1, 1), 532: full_range}


def _mask_tags(coding: Coding, size: tuple[int, int], level: int) -> Tags:
    one_bit_deflated = {258: 1, 259: 8, 262: 4, 277: 1, 284: 1}
    tags = {tag: _field(_SHORT, value) for tag, value in one_bit_deflated.items()}
    return tags | _shape_tags(coding, size, kind=5 if level else 4)


def _model_tags(grid: Grid, coding: Coding, like: Raster | None) -> Tags:
    from rasterio import Affine, MemoryFile
    from rasterio.enums import ColorInterp

    roles = like.roles if like else ("red", "green", "blue", "alpha")[: coding.bands] if coding.colours else ("gray",)
    turned = not np.array_equal(grid.matrix, Grid.plain(grid.width, grid.height).matrix)  # by EXIF
    options: dict[str, Any] = (
        {"crs": grid.crs, "transform": Affine(*grid.matrix[:2].ravel())} if grid.placed or turned else {}
    )
    options["photometric"] = "RGB" if roles[:3] == ("red", "green", "blue") else "MINISBLACK"
    if like and like.white_is_zero:
        options["photometric"] = "MINISWHITE"
    with MemoryFile() as memory:
        shape = {"width": 1, "height": 1, "count": coding.bands, "dtype": coding.dtype, "nodata": coding.nodata}
        with memory.open(driver="GTiff", endianness="LITTLE", interleave="pixel", **shape, **options) as model:
            if like and like.palette is not None:
                model.write_colormap(1, dict(enumerate(map(tuple, like.palette.tolist()))))
            elif not (like and like.white_is_zero):
                model.colorinterp = [ColorInterp[role] for role in roles]
            if like:
                stated = [(band.scale, band.offset, band.unit, band.name) for band in like.bands]
                model.scales, model.offsets, model.units, model.descriptions = zip(*stated, strict=True)
            model.update_tags(**{FORMAT_TAG: "1"})
        return _first_directory(memory.read())


def _first_directory(tiff: bytes) -> Tags:
    (start,), tags = struct.unpack_from("<I", tiff, 4), {}
    for entry in range(struct.unpack_from("<H", tiff, start)[0]):
        at = start + 2 + 12 * entry
        tag, kind, count, offset = struct.unpack_from("<HHII", tiff, at)
        length = count * _BYTES[kind]
        at = at + 8 if length <= 4 else offset
        tags[tag] = (kind, tiff[at : at + length])
    return tags


def _header(images: list[_Image], masked: bool, big: bool) -> bytes:
    """Everything before the tiles: every directory, then the long values, with the finest level's index last."""
    notes = "LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    notes += "BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
    notes += "MASK_INTERLEAVED_WITH_IMAGERY=YES\n" * masked
    ghost = _even(f"GDAL_STRUCTURAL_METADATA_SIZE={len(notes):06} bytes\n{notes}".encode())
    word, count, width = ("Q", "Q", 8) if big else ("I", "H", 4)
    start = 2 * width + len(ghost)
    head = (struct.pack("<2sHHHQ", b"II", 43, 8, 0, start) if big else struct.pack("<2sHI", b"II", 42, start)) + ghost

    tables = [
        image.tags
        | {_OFFSETS: (_LONG8 if big else _LONG, image.offsets.astype(f"<u{width}").tobytes())}
        | {_COUNTS: (_LONG, image.counts.astype("<u4").tobytes())}
        for image in images
    ]
    lengths = [struct.calcsize(f"<{count}{word}") + len(table) * (4 + 2 * width) for table in tables]
    long = [(len(data), number, tag) for number, table in enumerate(tables) for tag, (_, data) in table.items()]
    values, places, at = [], {}, start + sum(lengths)
    for _, number, tag in sorted(entry for entry in long if entry[0] > width):
        places[number, tag] = struct.pack(f"<{word}", at)
        values.append(_even(tables[number][tag][1]))
        at += len(values[-1])
    for number, table in enumerate(tables):
        head += struct.pack(f"<{count}", len(table))
        for tag, (kind, data) in sorted(table.items()):
            value = places.get((number, tag)) or data.ljust(width, b"\0")
            head += struct.pack(f"<HH{word}", tag, kind, len(data) // _BYTES[kind]) + value
        head += struct.pack(f"<{word}", len(head) + width if number + 1 < len(tables) else 0)
    return b"".join((head, *values))


def _even(data: bytes) -> bytes:
    return data + b"\0" * (len(data) % 2)
