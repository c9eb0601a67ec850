"""Telling a material's maps apart by their names, as Poly Haven, ambientCG and Substance write them."""

import os
import re
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from viewer.core import images
from viewer.core.errors import InputError

_WORDS = {
    "colour": "basecolor basecolour albedo diffuse diff color colour col alb",
    "height": "displacement displace disp displ height heightmap heights hgt",
    "bump": "bump",
    "normal": "normal normals normalmap normalgl normaldx nor norm nrm nml",
    "other": "ao arm orm occlusion ambientocclusion rough roughness gloss glossiness smoothness metal metallic "
    "metalness spec specular refl opacity alpha mask emission emissive cavity curvature translucency preview thumb",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}
_FORMS = {"opengl": {"gl", "ogl", "opengl", "normalgl"}, "directx": {"dx", "directx", "normaldx"}}
_UNREADABLE = (".exr", ".hdr", ".psd", ".dds", ".ktx", ".ktx2")
_LOSSY = (".jpg", ".jpeg", ".webp")
_MOST_LISTED = 12


@dataclass(frozen=True)
class Maps:
    colour: Path
    height: Path
    normal: Path | None = None

    @property
    def files(self) -> list[Path]:
        return [path for path in (self.colour, self.height, self.normal) if path]


def find_maps(folder: Path) -> Maps:
    """The maps in a folder, or in its `textures` folder."""
    files = _images(folder)
    if not files and (inner := sorted(path for path in folder.iterdir() if path.is_dir())):
        raise InputError(f"{folder}: no images, only folders. Name one material's own.\nFound: {_listed(inner)}.")
    roles: dict[str, list[Path]] = {role: [] for role in (*_WORDS, "")}
    for path in files:
        if path.suffix.lower() not in _UNREADABLE:
            roles[_role(path, files)].append(path)

    def only(role: str, candidates: list[Path]) -> Path:
        # One map in several file formats is no ambiguity: take one that is lossless.
        if (
            len({re.sub(r"\W|_|(?<=[a-z])16\b", "", path.stem.casefold().replace("_", " ")) for path in candidates})
            == 1
        ):
            return min(candidates, key=lambda path: (path.suffix.lower() in _LOSSY, "16" not in path.stem))
        if candidates:
            fault = f"{len(candidates)} files could be the {role} map ({_listed(candidates)}). Keep one in the folder."
        elif any(path.suffix.lower() in _UNREADABLE and _role(path, files) == role for path in files):
            fault = f"the {role} map is in a format that is not read. Save it as PNG or TIFF."
        else:
            hint = "disp, displacement or height" if role == "height" else "diff, color or albedo"
            fault = f"no {role} map. Add an image with {hint} in its name."
        raise InputError(f"{folder}: {fault}\nFound: {_listed(files) or 'no images'}.")

    height = only("height", roles["height"] or roles["bump"])
    colour = only("colour", roles["colour"] or roles[""])
    normals = [path for path in roles["normal"] if named_form(path) == "opengl"] or roles["normal"]
    return Maps(colour, height, only("normal", normals) if normals else None)


def named_form(path: Path) -> str | None:
    """Whether a normal map's name says opengl or directx."""
    words = set(_words(path)) | set(re.findall(r"opengl|directx", path.stem.casefold()))
    return next((form for form, marks in _FORMS.items() if words & marks), None)


def _images(folder: Path) -> list[Path]:
    if not os.path.isdir(folder):
        raise InputError(f"{folder}: no such folder. A material is a folder with a colour map and a height map.")
    try:
        entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read ({error.strerror}). Check its permissions.") from error
    found = [path for path in entries if path.suffix.lower() in (*images.SUFFIXES, *_UNREADABLE) and path.is_file()]
    inner = [path for path in entries if path.name.casefold() == "textures" and path.is_dir() and not path.is_symlink()]
    return _images(inner[0]) if inner and len(found) < 2 else found


def _words(path: Path) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", path.stem)]


def _role(path: Path, files: list[Path]) -> str:
    """By the last word that names one, since a material may itself be called `rough_metal` or `color_tiles`."""
    words = _words(path)
    shared = list(takewhile(lambda column: len(set(column)) == 1, zip(*map(_words, files), strict=False)))
    own = words[len(shared) :] or words[-2:]
    named = [_ROLES[word] for word in own if word in _ROLES]
    joined = [role for word in own for end, role in _ROLES.items() if len(end) > 4 and word.endswith(end)]
    return ["", *joined, *named][-1]


def _listed(paths: list[Path]) -> str:
    more = f" and {len(paths) - _MOST_LISTED} more" if len(paths) > _MOST_LISTED else ""
    return ", ".join(path.name for path in paths[:_MOST_LISTED]) + more
