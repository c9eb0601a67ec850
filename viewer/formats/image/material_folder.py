"""Finding a material's maps in a folder, a zip or a MaterialX file."""

import os
import re
import zipfile
from dataclasses import replace
from pathlib import Path

from viewer.core import images
from viewer.core.decoders.decoder import listed
from viewer.core.decoders.tiff_tags import TiffTags
from viewer.core.errors import InputError, first_line, warn
from viewer.core.files import require_file
from viewer.formats.image.map_names import HOLDS, Meaning, material_name, meanings, named_form, resolution
from viewer.formats.image.maps import LARGEST_SIDE, ROLES, ZIP_DAMAGE, Map, Maps
from viewer.formats.image.materialx import read_materialx

_UNREADABLE = (".psd", ".ktx", ".heic")
_MODELS = (".gltf", ".glb", ".obj", ".ply")
_LOSSY = (".jpg", ".jpeg", ".webp", ".avif", ".dds", ".ktx2")
_GEOREFERENCING = re.compile(r"(?i)\.(prj|wld|[tjp][fg]w|(tif|jpg|png)w|aux\.xml|vrt)$")
_OF_MAPS = re.compile(r"(?i)textures?|tex|maps|regular|metalness|specular|hires|\d+k([ _-]?(jpg|png|exr))?|jpg|png|exr")
"""The folders in which the sites put a material's maps."""
_OF_PREVIEWS = re.compile(r"(?i)(preview|thumb|thumbnail)s?$")
_DEEPEST = 3


def is_material(path: Path) -> bool:
    """Whether this is a MaterialX file, or a zip of a material and not of map data. A folder is not judged."""
    if path.suffix.lower() != ".zip":
        return path.suffix.lower() == ".mtlx"
    try:
        members = _members(path)
        if any(_GEOREFERENCING.search(each.name) for each in members):
            return False
        found = [each for each in members if _is_image(each)]
        kinds = [meaning.kind for meaning in meanings([each.place.stem for each in found])]
        maps = [each for each, kind in zip(found, kinds, strict=True) if kind in HOLDS]
        if len({*kinds} & {"", *HOLDS}) < 2:
            return any(_is_materialx(each) for each in members)
        tiff = next((each for each in (*maps, *found) if each.place.suffix.lower() in (".tif", ".tiff")), None)
        with zipfile.ZipFile(path) as archive:
            return not (tiff and TiffTags(archive.open(tiff.member)).is_map)
    except (InputError, SyntaxError, *ZIP_DAMAGE):
        return False


def find_maps(source: Path, variant: str = "") -> Maps:
    """`variant` is the setting image.variant."""
    if source.suffix.lower() == ".mtlx" and not os.path.isdir(source):
        return read_materialx(Map(source), [], variant)
    zipped = source.suffix.lower() == ".zip" and not os.path.isdir(source)
    files, folders = (_in_zip(source), []) if zipped else _in_folder(source)
    found, documents = [each for each in files if _is_image(each)], [each for each in files if _is_materialx(each)]
    if not found and not documents and folders:
        raise InputError(f"{source}: no images, only folders. Name one material's own.\nFound: {listed(folders)}.")
    try:
        maps = _by_names(source, found, variant)
    except InputError:
        if len(documents) != 1:
            raise
        maps = read_materialx(documents[0], found, variant)
    models = [each.name for each in files if zipped and each.place.suffix.lower() in _MODELS]
    return replace(maps, passed_over=(*maps.passed_over, *(f"{name} (unpack a model to open it)" for name in models)))


def _by_names(source: Path, files: list[Map], variant: str) -> Maps:
    meaning = dict(zip(files, meanings([each.place.stem for each in files]), strict=True))
    if len({_own_folder(each) for each in files if meaning[each].kind == "colour"}) > 1:
        meaning = {each: replace(its, material=f"{_own_folder(each)}/{its.material}") for each, its in meaning.items()}
    if variant and not any(_has_word(each, variant) for each in files):
        warn(f"{source}: no map has {variant} in its name, so image.variant is ignored.")
    sized = all(resolution(each.name) for each in files if meaning[each].kind in HOLDS)
    readable = [each for each in files if each.place.suffix.lower() not in _UNREADABLE]
    coloured = {each.material for each in meaning.values() if each.kind == "colour"}
    mapped = any(each.kind in HOLDS for each in meaning.values())
    # A picture that has only the material's name is its colour if there is no other, and nothing marks it as a preview.
    for each in (each for each in readable if not meaning[each].kind):
        if meaning[each].material in coloured:
            meaning[each] = replace(meaning[each], kind="preview")
        elif mapped and not coloured:
            is_preview = (sized and not resolution(each.name)) or _has_clear_corners(each)
            meaning[each] = replace(meaning[each], kind="preview" if is_preview else "colour")

    chosen: dict[str, Map] = {}
    for role in ROLES:
        candidates = [each for each in readable if role in HOLDS.get(meaning[each].kind, ())]
        candidates = [each for each in candidates if _has_word(each, variant)] or candidates
        if chosen:
            own = meaning[chosen["colour"].file].material
            candidates = [each for each in candidates if meaning[each].material not in coloured - {own}]
            candidates = [each for each in candidates if meaning[each].material == own] or candidates
        if not candidates and role == "colour":
            fault = "no colour map. Add an image with diff, color or albedo in its name."
            if any(each.kind == "colour" for each in meaning.values()):
                fault = "the colour map is in a format that is not read. Save it as PNG, TIFF or EXR."
            raise _refusal(source, fault, files)
        if candidates:
            best = min(candidates, key=lambda each: _preference(each, meaning[each]))
            rivals = [each for each in candidates if meaning[each].kind == meaning[best].kind]
            if len({meaning[each].material for each in rivals}) == 1:
                channel, inverted = HOLDS[meaning[best].kind][role]
                chosen[role] = replace(best, channel=channel, inverted=inverted)
            elif role in ("colour", "height", "normal"):
                names = listed([each.member or each.name for each in rivals])
                fault = f"{len(rivals)} files could be the {role} map ({names})."
                raise _refusal(source, f"{fault} Keep one, or give a word of its name as image.variant.", files)
    used = {each.file for each in chosen.values()}
    others = coloured - {meaning[chosen["colour"].file].material}
    reasons = (f"{it.name} ({_reason(meaning[it], it in readable, others)})" for it in files if it not in used)
    height, normal, roughness, occlusion = (chosen.get(role) for role in ROLES[1:])
    return Maps(chosen["colour"], height, normal, roughness, occlusion, tuple(reasons))


def _preference(file: Map, meaning: Meaning) -> tuple[object, ...]:
    """The least is taken: the finest that need not be reduced, the first variant, and the most exact format."""
    stem, size = file.place.stem, resolution(file.place.as_posix()) * 1024
    number = re.search(r"(?i)var[ _-]?(\d+)", stem)
    return (
        list(HOLDS).index(meaning.kind),
        {"opengl": 0, None: 1, "directx": 2}[named_form(file.place)],
        size if size > LARGEST_SIDE else -size,
        int(number[1]) if number else 0,
        meaning.rank,
        file.place.suffix.lower() in _LOSSY,
        "16" not in stem,
        file.place.suffix.lower() == ".exr",
        len(stem),
    )


def _reason(meaning: Meaning, readable: bool, other_materials: set[str]) -> str:
    if not readable:
        return "its format is not read"
    if meaning.material in other_materials:
        return "of another material"
    if meaning.kind in HOLDS:
        return f"another {' and '.join(HOLDS[meaning.kind])} map"
    return {"": "of no known kind", "preview": "a preview", "other": "not drawn"}.get(
        meaning.kind, f"{meaning.kind} is not drawn"
    )


def _refusal(source: Path, fault: str, files: list[Map]) -> InputError:
    return InputError(f"{source}: {fault}\nFound: {listed([each.name for each in files]) or 'no images'}.")


def _has_word(file: Map, word: str) -> bool:
    """In its name, or in that of its folder of maps, or of any folder in its zip."""
    pattern = rf"(?<![^\W_]){re.escape(word)}(?![^\W_])"
    folder = file.place.parent.name if _OF_MAPS.fullmatch(file.place.parent.name) else ""
    return bool(word and re.search(pattern, file.member or f"{folder}/{file.name}", re.IGNORECASE))


def _own_folder(file: Map) -> str:
    """In a zip, the folders that may tell one material from another."""
    folders = file.place.parent.parts if file.member else ()
    return material_name("/".join(name for name in folders if not _OF_MAPS.fullmatch(name)))


def _has_clear_corners(file: Map) -> bool:
    """As a picture of a ball has, which is opaque in the middle."""
    try:
        with file.open() as image:
            if not image.header.has_alpha:
                return False
            alpha = image.whole(as_bytes=True)[..., 3]
    except InputError:
        return False
    return not alpha[[0, 0, -1, -1], [0, -1, 0, -1]].any() and alpha[len(alpha) // 2, alpha.shape[1] // 2] == 255


def _is_image(file: Map) -> bool:
    return file.place.suffix.lower() in (*images.SUFFIXES, *_UNREADABLE)


def _is_materialx(file: Map) -> bool:
    return file.place.suffix.lower() == ".mtlx"


def _has_maps(files: list[Map]) -> bool:
    return sum(each.kind in HOLDS for each in meanings([each.place.stem for each in files if _is_image(each)])) >= 2


def _in_folder(folder: Path, depth: int = 0) -> tuple[list[Map], list[str]]:
    """Its files, with those of its folders of maps if it has few maps itself; and the names of its folders."""
    if not os.path.isdir(folder):
        raise InputError(f"{folder}: no such folder. A material is a folder or a zip of maps, or a .mtlx file.")
    try:
        entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check its permissions.") from error
    files, inner = [Map(path) for path in entries if path.is_file()], [path for path in entries if path.is_dir()]
    if depth < _DEEPEST and not _has_maps(files):
        for path in inner:
            if _OF_MAPS.fullmatch(path.name) and not path.is_symlink():
                files += _in_folder(path, depth + 1)[0]
    return files, [path.name for path in inner]


def _in_zip(path: Path) -> list[Map]:
    """All its files, whatever their folders, but for those in a folder of previews."""
    return [each for each in _members(path) if not any(map(_OF_PREVIEWS.search, each.place.parent.parts))]


def _members(path: Path) -> list[Map]:
    require_file(path)
    try:
        with zipfile.ZipFile(path) as archive:
            members = [Map(path, name) for name in sorted(set(archive.namelist())) if not name.endswith("/")]
    except ZIP_DAMAGE as error:
        raise InputError(f"{path}: the zip is damaged or cut off ({first_line(error)}). Download it again.") from error
    return [each for each in members if not each.name.startswith(".")]
