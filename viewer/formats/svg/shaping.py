"""From letters to clusters of glyphs in the order in which they are seen."""

import unicodedata
from dataclasses import dataclass, field
from itertools import groupby

import tinycss2
import uharfbuzz as hb

from viewer.core.drawing import Path, Transform
from viewer.formats.svg.context import Context
from viewer.formats.svg.css import addresses
from viewer.formats.svg.fonts import Face, Fonts, faces_in
from viewer.formats.svg.letters import Letter
from viewer.formats.svg.links import printable

_SLANT = 0.25
"""The shear that stands in for a missing italic: 14 degrees, as in CSS."""

_ATTACHED = ("Mn", "Mc", "Me", "Cf", "Cc")  # marks, joiners and controls stay in the font before them


@dataclass(eq=False)
class Cluster:
    """Glyphs that move as one, in user units, with their origin on the baseline."""

    letter: Letter  # the first of its letters
    face: Face
    glyphs: list[tuple[Path, Transform]] = field(default_factory=list)
    advance: float = 0.0
    stretch: float = 1.0
    x: float = 0.0
    y: float = 0.0


_Run = tuple[int, list[Cluster]]


def shape(letters: list[Letter], context: Context) -> list[Cluster]:
    """Left to right, whatever the direction of the script."""
    fonts: Fonts = context.reader.memoised(("fonts", context.document), lambda: Fonts(_own_faces(context)))
    faces: list[Face | None] = []
    for letter in letters:
        attached = faces and unicodedata.category(letter.text) in _ATTACHED
        faces.append(faces[-1] if attached else _face(letter, fonts))
    levels = _levels([letter.text for letter in letters], letters[0].span.context.style["direction"] == "rtl")
    runs = []
    for (span, face, level), run in groupby(range(len(letters)), lambda i: (letters[i].span, faces[i], levels[i])):
        if face:
            runs.append((level, _shape_run(letters, list(run), face, level % 2 == 1, span.context)))
    return [cluster for _, clusters in _reversed_from(1, _reversed_from(2, runs)) for cluster in clusters]


def _reversed_from(level: int, runs: list[_Run]) -> list[_Run]:
    """Reverse each stretch of runs at or above a bidirectional level."""
    stretches = [(high, list(part)) for high, part in groupby(runs, lambda run: run[0] >= level)]
    return [run for high, part in stretches for run in (part[::-1] if high else part)]


def _own_faces(context: Context) -> list[Face]:
    """The fonts of the document's @font-face rules."""
    faces = []
    for descriptors, owner in context.document.style_sheets.font_faces:
        family = tinycss2.serialize([t for t in descriptors.get("font-family", []) if t.type != "error"])
        for address in addresses(descriptors.get("src", [])):
            is_svg_font = address.startswith("#")
            resource = None if is_svg_font else context.reader.links.fetch(address, owner, "font")
            if resource and (found := faces_in(resource.data, family)):
                faces += found
                break
    return faces


def _face(letter: Letter, fonts: Fonts) -> Face | None:
    context = letter.span.context
    style, links = context.style, context.reader.links
    wanted = style["font-weight"], style["font-stretch"], style["font-style"] == "italic"
    faces, known = fonts.choose(style["font-family"], *wanted)
    if not known:
        name = printable(style["font-family"][0])
        context.reader.memoised(("font", name), lambda: links.skip(f"missing font ({name}; another stands in)"))
    face = next((face for face in faces if face.has(letter.text)), None) or fonts.covering(letter.text, *wanted)
    if face is None and not letter.text.isspace():
        context.skip("character(s) that no installed font has")
    return face or next(iter(faces), None)


def _levels(text: list[str], right_to_left: bool) -> list[int]:
    """Unicode's bidirectional levels, without explicit embeddings: odd ones run from right to left."""
    kinds = [unicodedata.bidirectional(letter) for letter in text]
    if not right_to_left and not {"R", "AL"} & set(kinds):
        return [0] * len(text)
    outer, latin = (1, 2) if right_to_left else (0, 0)
    levels: list[int | None] = []
    sides, backwards = [], right_to_left  # A number counts as the direction of the letters before it.
    for index, kind in enumerate(kinds):
        backwards = kind in ("R", "AL") or (backwards and kind != "L")
        beside = [other in ("EN", "AN") for other in kinds[max(index - 1, 0) : index + 2 : 2]]
        if kind in ("EN", "AN") or (kind in ("CS", "ES") and all(beside)) or (kind == "ET" and any(beside)):
            levels.append(2 if backwards else latin)
        elif kind == "NSM" and levels:
            levels.append(levels[-1])
        else:
            levels.append({"L": latin, "R": 1, "AL": 1}.get(kind))
        sides.append(backwards)
    resolved, following = [], right_to_left
    for level, side in zip(reversed(levels), reversed(sides), strict=True):
        following = following if level is None else side
        resolved.append(level if level is not None else outer if side != following else 1 if side else latin)
    return resolved[::-1]


def _shape_run(letters: list[Letter], run: list[int], face: Face, backwards: bool, context: Context) -> list[Cluster]:
    style = context.style
    spacing, word_spacing = (context.resolve(style[name], "x") for name in ("letter-spacing", "word-spacing"))
    separate = bool(spacing) or any(letters[i].dx or letters[i].dy or letters[i].rotate for i in run[1:])
    features = {
        "kern": style["font-kerning"] != "none",
        "smcp": "small-caps" in style["font-variant"],
        **dict.fromkeys(("liga", "clig"), not separate),
    }
    buffer = hb.Buffer()
    buffer.add_codepoints([ord(letters[index].text) for index in run])
    buffer.guess_segment_properties()
    buffer.direction = "rtl" if backwards else "ltr"
    hb.shape(face.font, buffer, features)

    scale = style["font-size"] / face.units
    slant = _SLANT * scale if style["font-style"] == "italic" and not face.italic else 0.0
    clusters = []
    placed = zip(buffer.glyph_infos, buffer.glyph_positions, strict=True)
    for offset, glyphs in groupby(placed, lambda glyph: glyph[0].cluster):
        cluster = Cluster(letters[run[offset]], face)
        for info, position in glyphs:
            x, y = cluster.advance + position.x_offset * scale, -position.y_offset * scale
            cluster.glyphs.append((face.outline(info.codepoint), (scale, 0.0, slant, -scale, x, y)))
            cluster.advance += position.x_advance * scale
        cluster.advance += spacing + (word_spacing if cluster.letter.text in " \xa0" else 0.0)
        clusters.append(cluster)
    return clusters
