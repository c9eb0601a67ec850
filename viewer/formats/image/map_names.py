"""What a map is, by its file's name, as Poly Haven, ambientCG, Poliigon, Megascans, Substance and Unreal write it."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import takewhile
from pathlib import PurePath

# Where a material has two maps of one kind, that with the earlier word is taken.
_WORDS = {
    "colour": "basecolor basecolour albedo color colour col coll diffuse diff dif alb",
    "height": "displacement displace disp displ height heightmap heights hgt",
    "bump": "bump",
    "normal": "normal normals normalmap normalgl normaldx nor norm nrm nml normalbump",
    "roughness": "roughness rough rgh specularroughness",
    "gloss": "gloss glossiness smoothness",
    "occlusion": "ao ambientocclusion occlusion occ",
    "orm": "orm arm occlusionroughnessmetallic occlusionroughnessmetal aorm",
    "ord": "ord ordp",
    "rma": "rma rmao",
    "mra": "mra mrao",
    "metallic-roughness": "metallicroughness metalroughness metalrough roughnessmetallic",
    "metallic-smoothness": "metallicsmoothness metallicgloss specularsmoothness",
    "mask map": "maskmap",
    "metalness": "metal metallic metalness",
    "specular": "spec specular refl reflection specularcolor specularlevel",
    "opacity": "opacity alpha mask alphamasked",
    "emission": "emission emissive emissivecolor emissioncolor",
    "other": "cavity curvature translucency transmission sss fuzz idmap roughao bentnormal detailnormal coatnormal "
    "coatroughness scatteringcolor sheencolor subsurfacecolor",
    "preview": "preview previews thumb thumbnail sphere cube flat cylinder ball render swatch",
}
_KINDS = {word: (kind, rank) for kind, words in _WORDS.items() for rank, word in enumerate(words.split())}
_LETTERS = {
    **{"bc": "colour", "d": "colour", "c": "colour", "b": "colour", "a": "colour", "h": "height", "dp": "height"},
    **{"n": "normal", "r": "roughness", "g": "gloss", "o": "occlusion", "m": "metalness", "mt": "metalness"},
    **{"s": "specular", "e": "emission", "mr": "metallic-roughness"},
}

HOLDS: dict[str, dict[str, tuple[int | None, bool]]] = {
    **{role: {role: (None, False)} for role in ("colour", "height", "normal", "roughness", "occlusion")},
    "gloss": {"roughness": (None, True)},
    "orm": {"occlusion": (0, False), "roughness": (1, False)},
    "ord": {"occlusion": (0, False), "roughness": (1, False), "height": (2, False)},
    "rma": {"roughness": (0, False), "occlusion": (2, False)},
    "mra": {"roughness": (1, False), "occlusion": (2, False)},
    "metallic-roughness": {"roughness": (1, False)},
    "metallic-smoothness": {"roughness": (3, True)},
    "mask map": {"occlusion": (1, False), "roughness": (3, True)},
    "bump": {"height": (None, False)},
}
"""For each kind of map, in order of preference, the channel that has each role and whether it is inverted."""

_FORMS = {"opengl": {"gl", "ogl", "opengl", "normalgl"}, "directx": {"dx", "directx", "normaldx"}}
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_SURELY_PREVIEW = re.compile(r"(?i)preview|thumb")
_RESOLUTION = re.compile(r"(?i)(?<![a-z\d])(\d{1,2})k(?![a-z\d])")
_WORKFLOW = re.compile(r"(?i)(?<=\dk)_(metalness|specular)$")
_LAST_LETTERS = re.compile(rf"(?i)(.*)[ _.-]({'|'.join(_LETTERS)})(?:[ _.-]\d+k)?")


@dataclass(frozen=True)
class Meaning:
    kind: str  # one of _WORDS, or empty if the name has no such word
    material: str  # the name before that word, less any resolution; a material's variants all have the same
    rank: int = 0


def meanings(stems: list[str]) -> list[Meaning]:
    """Of the names of all the images in one folder."""
    stems = _without_workflow(stems)
    maps = [stem for stem in stems if not _SURELY_PREVIEW.search(stem)] or stems
    shared = len(list(takewhile(lambda column: len(set(column)) == 1, zip(*map(_words, maps), strict=False))))
    lettered = {stem: found for stem in maps if (found := _LAST_LETTERS.fullmatch(stem))}

    def meaning(stem: str) -> Meaning:
        if stem not in maps:
            return Meaning("preview", "")
        worded = _by_word(stem, shared)
        if found := lettered.get(stem):
            # Beside a word, a letter may only number the variants: Rock_Color_A, Rock_Color_B.
            kinds = {_LETTERS[other[2].lower()] for other in lettered.values() if other[1] == found[1]}
            if len(kinds) > 1 or not worded.kind:
                letter = found[2].lower()
                return Meaning(_LETTERS[letter], material_name(found[1]), len(_KINDS) + list(_LETTERS).index(letter))
        return worded

    return [meaning(stem) for stem in stems]


def named_form(path: PurePath) -> str | None:
    """Whether a normal map's name says opengl or directx."""
    words = set(_words(path.stem)) | set(re.findall(r"opengl|directx", path.stem.casefold()))
    return next((form for form, marks in _FORMS.items() if words & marks), None)


def usual_form(path: PurePath) -> str:
    """Of a normal map whose name and content are both silent. Unreal's textures begin with T_."""
    return "directx" if re.fullmatch(r"T_.+_N", path.stem) else "opengl"


def resolution(name: str) -> int:
    """In thousands of pixels, as in 4k; or 0."""
    return int(found[-1]) if (found := _RESOLUTION.findall(name)) else 0


def _without_workflow(stems: list[str]) -> list[str]:
    """Poliigon ends every map's name with its workflow. Where only one map's name ends so, that is its kind."""
    endings = {stem: found[0].lower() for stem in stems if (found := _WORKFLOW.search(stem))}
    counts = Counter(ending for _, ending in {(material_name(stem), ending) for stem, ending in endings.items()})
    return [_WORKFLOW.sub("", stem) if counts[endings.get(stem, "")] > 1 else stem for stem in stems]


def _words(stem: str) -> list[str]:
    return [word.lower() for word in _WORD.findall(stem)]


def _by_word(stem: str, shared: int) -> Meaning:
    """By the last word that names a kind, since a material may itself be called `rough_metal` or `color_tiles`."""
    found, words = list(_WORD.finditer(stem)), _words(stem)
    own = range(shared if shared < len(words) else max(len(words) - 2, 0), len(words))
    for last in reversed(own):
        for first in range(max(last - 2, own.start), last + 1):
            if known := _KINDS.get("".join(words[first : last + 1])):
                first -= first > 0 and words[first - 1] in ("base", "mixed")
                return Meaning(known[0], material_name(stem[: found[first].start()]), known[1])
    for last in reversed(own):
        for end in sorted(_KINDS, key=len, reverse=True):
            if len(end) > 4 and words[last].endswith(end):
                return Meaning(_KINDS[end][0], material_name(stem[: found[last].end() - len(end)]), _KINDS[end][1])
    return Meaning("", material_name(stem))


def material_name(start: str) -> str:
    """Less what its variants differ in: resolution, format, case and punctuation."""
    return re.sub(r"[\W_]|jpg|png", "", _RESOLUTION.sub("", start).casefold())
