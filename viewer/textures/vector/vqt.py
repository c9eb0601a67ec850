"""Writing and reading .vqt files, as docs/vqt-format.md lays them out."""

import zlib
from pathlib import Path
from typing import Any, cast

import numpy as np

from viewer.core.arrays import Array
from viewer.core.drawing import BLEND_MODES, Box, Gradient, Picture, Transform, invert
from viewer.core.errors import InputError, first_line
from viewer.core.files import read_bytes
from viewer.textures.vector import container
from viewer.textures.vector import packed as model
from viewer.textures.vector.packed import Packed, PackedPaint, Program, Tiling, Tree
from viewer.textures.vector.vqt_lines import decode_lines, encode_lines
from viewer.textures.vector.vqt_trees import decode_tree, encode_tree, require


def to_bytes(packed: Packed) -> bytes:
    steps = np.array([step for program in packed.programs for step in program], np.uint64).reshape(-1, 2)
    columns = {
        "colours": packed.colours.ravel(),
        "program_lengths": np.array([len(program) for program in packed.programs], np.int64),
        "ops": steps[:, 0],
        "operands": steps[:, 1],
    }
    trees = []
    for number, tree in enumerate(packed.trees):
        fields, own = encode_tree(tree, packed.flat_faces)
        trees.append(fields)
        columns |= {f"{number}.{name}": column for name, column in own.items()}
    columns |= {f"lines.{name}": column for name, column in encode_lines(packed.lines).items()}
    pictures: dict[int, str] = {}
    header = {
        "box": [float(value) for value in packed.box],
        "y_up": packed.y_up,
        "crs": packed.crs,
        "notes": packed.notes,
        "trees": trees,
        "paints": [_encode_paint(paint, columns, pictures) for paint in packed.paints],
    }
    return container.encode(header, {name: column for name, column in columns.items() if len(column)})


def read(path: Path) -> Packed:
    return from_bytes(read_bytes(path), path)


def from_bytes(data: bytes, name: str | Path) -> Packed:
    try:
        return _decode(*container.decode(data, name))
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError, zlib.error) as error:
        raise InputError(f"{name}: not a valid .vqt ({first_line(error)}). Pack the drawing again.") from error


def _encode_paint(paint: PackedPaint, columns: dict[str, Array], pictures: dict[int, str]) -> dict[str, Any]:
    fields: dict[str, Any] = {"transform": [float(value) for value in paint.transform]}
    if isinstance(paint, Gradient):
        stops = [[float(value) for value in (offset, *colour)] for offset, colour in paint.stops]
        geometry = [float(value) for value in paint.geometry]
        return fields | {"kind": "gradient", "geometry": geometry, "stops": stops, "spread": paint.spread}
    if isinstance(paint, Tiling):
        return fields | {"kind": "tiling", "tree": paint.tree}
    name = pictures.setdefault(id(paint.pixels), f"picture{len(pictures)}")
    if name not in columns:
        # Differences along a row compress far better than the pixels themselves.
        columns[name] = np.diff(paint.pixels, axis=1, prepend=np.uint8(0)).transpose(2, 0, 1).ravel()
    return fields | {"kind": "picture", "column": name, "size": paint.pixels.shape[1::-1], "smooth": paint.smooth}


def _decode(header: dict[str, Any], columns: dict[str, Array]) -> Packed:
    box = _numbers(header["box"], 4)
    require(1e-100 < box[2] - box[0] < 1e100 and 1e-100 < box[3] - box[1] < 1e100, "its box has no area")
    pictures: dict[tuple[str, int, int], Array] = {}
    paints = tuple(_decode_paint(fields, columns, pictures, len(header["trees"])) for fields in header["paints"])
    programs = _decode_programs(columns, len(paints))
    colours = columns["colours"].astype(np.uint16).reshape(-1, 4)
    flat_faces = len(colours) - len(programs)
    require(flat_faces >= 0 and header["trees"], "it has more programs than faces, or no tree")

    by_tree: dict[str, dict[str, Array]] = {}
    for name, column in columns.items():
        number, _, own = name.partition(".")
        by_tree.setdefault(number, {})[own] = column
    trees = tuple(decode_tree(fields, by_tree[str(n)], colours, flat_faces) for n, fields in enumerate(header["trees"]))
    tiled = [any(op == model.OP_PAINT and isinstance(paints[n], Tiling) for op, n in program) for program in programs]
    tiled_faces = flat_faces + np.flatnonzero(tiled)
    require(not any(_uses(tree, tiled_faces) for tree in trees[1:]), "a pattern is filled with a pattern")

    notes, crs = dict(header["notes"]), header["crs"]
    notes["skipped"] = [str(item) for item in notes.get("skipped", ())]
    lines, y_up = decode_lines(by_tree.get("lines", {})), bool(header["y_up"])
    return Packed(
        cast(Box, box), y_up, trees, colours, programs, paints, crs and str(crs), notes, lines, header["version"]
    )


def _uses(tree: Tree, faces: Array) -> bool:
    return bool(np.isin(tree.backs, faces).any() or np.isin(tree.sides, faces).any())


def _decode_programs(columns: dict[str, Array], paints: int) -> tuple[Program, ...]:
    lengths, ops, operands = (
        columns.get(name, np.zeros(0)).tolist() for name in ("program_lengths", "ops", "operands")
    )
    steps, programs, at = list(zip(ops, operands, strict=True)), [], 0
    require(sum(lengths) == len(steps), "its programs have the wrong length")
    modes = range(1, len(BLEND_MODES))
    allowed = {model.OP_PAINT: range(paints), model.OP_BLEND_OVER: modes, model.OP_BLEND_UNDER: modes}
    require(all(op <= model.OP_BLEND_UNDER and n in allowed.get(op, (n,)) for op, n in steps), "a bad operation")
    for length in lengths:
        programs.append(tuple(steps[at : at + length]))
        require(model.can_run(programs[-1]), "a program is too long, too deep or unbalanced")
        at += length
    return tuple(programs)


def _decode_paint(
    fields: dict[str, Any], columns: dict[str, Array], pictures: dict[tuple[str, int, int], Array], trees: int
) -> PackedPaint:
    transform = cast(Transform, _numbers(fields["transform"], 6))
    require(invert(transform), "a paint's transform has no inverse")
    if fields["kind"] == "tiling":
        require(0 < int(fields["tree"]) < trees, "a pattern names a tree that is not there")
        return Tiling(int(fields["tree"]), transform)
    if fields["kind"] == "gradient":
        geometry = _numbers(fields["geometry"], 4 if len(fields["geometry"]) == 4 else 6)
        stops = tuple((stop[0], stop[1:]) for stop in (_numbers(stop, 5) for stop in fields["stops"]))
        require(0 < len(stops) <= model.MAX_STOPS and fields["spread"] in model.SPREADS, "a gradient is out of range")
        return Gradient(geometry, cast(Any, stops), fields["spread"], transform)
    require(fields["kind"] == "picture", "a paint's kind is unknown")
    width, height = map(int, fields["size"])
    require(width > 0 and height > 0, "a picture has no pixels")
    if (key := (fields["column"], width, height)) not in pictures:
        pictures[key] = columns[key[0]].reshape(4, height, width).cumsum(axis=2, dtype=np.uint8).transpose(1, 2, 0)
    return Picture(pictures[key], transform, bool(fields["smooth"]))


def _numbers(values: Any, count: int) -> tuple[float, ...]:
    numbers = tuple(map(float, values))
    require(len(numbers) == count and np.isfinite(numbers).all(), "a list of numbers is wrong")
    return numbers
