"""A prepass that recovers the graphics state that pdfium's API hides.

That state is miter limits, clip rules, patterns, soft masks and blend modes. The prepass interprets the content
stream in a one-page copy of the document. It wraps each object painted under such a state in marked content,
which pdfium keeps on the object, and whose number is an index into the list of `GraphicsState`.
"""

import io
from typing import Any, NamedTuple

import pikepdf

from viewer.core.drawing import BLEND_MODES, IDENTITY, BlendMode, Transform, compose
from viewer.core.errors import InputError
from viewer.formats.pdf.content import entry, format_numbers, matrix, number, operations
from viewer.formats.pdf.fonts import Fonts, TextState
from viewer.formats.pdf.scratch_pages import ImageRef, ScratchPages, Shading, SoftMask, Tiling

MARK = b"Texelscope"
"""The mark's name, and that of its one number."""
EVEN_ODD_TAG = b" 0 0 m 0 0 l 0 0 l 0 0 l h "
"""A clip takes no mark. This subpath of no area is added to those that have the even-odd rule."""
MAX_CONTENT_BYTES = 1 << 29
"""For a page and its forms, decompressed, with Type 3 glyphs written out."""
MAX_NESTING = 40
"""Forms, patterns and masks inside each other."""

_PAGE_KEYS = {"/Type", "/MediaBox", "/CropBox", "/Rotate", "/Resources", "/Contents", "/Group"}
_BLEND_MODES = {"/" + mode.title().replace("-", ""): mode for mode in BLEND_MODES}
_FILLS = {b"f", b"F", b"f*"}
_STROKES = {b"S", b"s", b"B", b"B*", b"b", b"b*"}
_SHOWS = {b"Tj", b"TJ", b"'", b'"'}
_TEXT = {b"BT", b"Tc", b"Tw", b"Tz", b"TL", b"Ts", b"Tr", b"Tf", b"Tm", b"Td", b"TD", b"T*"}
_PLAIN_FILLS, _PLAIN_STROKES = {b"g", b"rg", b"k", b"cs", b"sc"}, {b"G", b"RG", b"K", b"CS", b"SC"}


class GraphicsState(NamedTuple):
    """A string in place of a paint or a mask names something that has to be rasterised."""

    fill: Tiling | Shading | str | None = None
    stroke: Tiling | Shading | str | None = None
    mask: SoftMask | str | None = None
    image: ImageRef | None = None
    alpha: float = 1.0  # pdfium tells that of all but images
    group: bool = False  # a form that is composited as a whole; any other hands its alpha to its objects
    isolated: bool = False  # a group whose objects blend with each other only
    blend: BlendMode = "normal"
    miter_limit: float = 10.0
    pen: Transform = IDENTITY  # of stroked text: from where its line width is measured to its page or form


_DEFAULTS = GraphicsState()


class Prepass(NamedTuple):
    document: bytes  # the page first, then its scratch pages
    states: list[GraphicsState]
    has_layers: bool


def run_prepass(data: bytes, index: int) -> Prepass:
    with pikepdf.open(io.BytesIO(data), inherit_page_attributes=True) as document:
        page, layers = document.pages[index].obj, document.Root.get("/OCProperties")
        # Whatever leads to other pages is cut, so that they are not written. Annotations have been flattened.
        for holder, kept in ((page, _PAGE_KEYS), (document.Root, {"/Type", "/Pages", "/OCProperties"})):
            for key in set(holder.keys()) - kept:
                del holder[key]
        interpreter = _Interpreter(document, page)
        interpreter.run()
        output = io.BytesIO()
        document.save(output, compress_streams=False, fix_metadata_version=False)
    return Prepass(output.getvalue(), list(interpreter.states), layers is not None)


class _Interpreter:
    def __init__(self, document: pikepdf.Pdf, page: Any) -> None:
        self.states = {_DEFAULTS: 0}
        self._document, self._page = document, page
        self._scratch_pages, self._fonts = ScratchPages(document, self._form), Fonts()
        self._seen: set[tuple[int, int]] = set()
        self._masking: list[Any] = []
        self._bytes = self._depth = 0

    def run(self) -> None:
        contents = self._page.get("/Contents")
        streams = list(contents) if isinstance(contents, pikepdf.Array) else [contents]
        data = b"\n".join(self._read(stream) for stream in streams if isinstance(stream, pikepdf.Stream))
        self._page.Contents = self._document.make_stream(self._interpret(data, self._page.get("/Resources"), IDENTITY))
        self._fonts.name_glyphs(self._document)
        # These masks are applied by the reader, so pdfium must leave them out of whatever it rasterises.
        for ext_state in self._masking:
            ext_state.SMask = pikepdf.Name("/None")
        tree = self._page.Parent = self._document.Root.Pages
        tree.Kids, tree.Count = [self._page, *self._scratch_pages.added], 1 + len(self._scratch_pages.added)

    def _read(self, stream: Any) -> bytes:
        return self._count(stream.read_bytes(pikepdf.StreamDecodeLevel.specialized))

    def _count(self, data: bytes) -> bytes:
        self._bytes += len(data)
        if self._bytes > MAX_CONTENT_BYTES:
            raise InputError(f"the page has over {MAX_CONTENT_BYTES >> 20} MB of content. Export a part of it.")
        return data

    def _form(self, form: Any, around: GraphicsState = _DEFAULTS) -> None:
        """A form is interpreted once, with the miter limit and alpha of its first use."""
        if not isinstance(form, pikepdf.Stream) or form.get("/Subtype") != "/Form" or form.objgen in self._seen:
            return
        if self._depth >= MAX_NESTING:
            raise InputError(f"forms, patterns and masks are nested over {MAX_NESTING} deep. Flatten the page.")
        self._seen.add(form.objgen)
        self._depth += 1
        resources = form.get("/Resources", self._page.get("/Resources"))
        start = GraphicsState(miter_limit=around.miter_limit, alpha=1.0 if _is_group(form) else around.alpha)
        form.write(self._interpret(self._read(form), resources, matrix(form.get("/Matrix")), start))
        self._depth -= 1

    def _interpret(self, data: bytes, resources: Any, base: Transform, state: GraphicsState = _DEFAULTS) -> bytes:
        """The content with its marks."""
        current, text = base, TextState()
        saved: list[tuple[GraphicsState, Transform, TextState]] = []
        pieces: list[bytes] = []
        copied, clip = 0, None
        for step in operations(data):
            operator, painted, instead = step.operator, None, None
            if operator in _FILLS:
                painted = state._replace(miter_limit=10.0, alpha=1.0)
            elif operator == b"BI":
                painted = state._replace(image=self._scratch_pages.inline_image(data[step.start : step.end], resources))
            elif operator in _STROKES:
                painted = state._replace(alpha=1.0)
            elif operator == b"q":
                saved.append((state, current, text))
            elif operator == b"Q" and saved:
                state, current, text = saved.pop()
            elif operator == b"cm":
                current = compose(current, matrix(step.operands(data)))
            elif operator in _PLAIN_FILLS:
                state = state._replace(fill=None)
            elif operator in _PLAIN_STROKES:
                state = state._replace(stroke=None)
            elif operator in _TEXT:
                text = text.after(operator, step.operands(data), resources)
            elif operator == b"n" and clip:
                pieces += data[copied : clip.end - 2], EVEN_ODD_TAG
                copied = clip.end - 2
            elif operator in (b"M", b"gs", b"scn", b"SCN", b"sh", b"Do", *_SHOWS) and (given := step.operands(data)):
                if operator in _SHOWS:
                    text, instead = self._fonts.show(text.after(operator, given, resources), given[-1])
                    instead = instead and _new_line(operator, text) + self._count(instead)
                    painted = state._replace(pen=current) if text.mode % 4 in (1, 2) else state
                elif operator == b"sh":
                    shading = entry(resources, "/Shading", given[-1])
                    painted = state._replace(fill=self._scratch_pages.shading(shading, current))
                elif operator == b"Do":
                    self._form(drawn := entry(resources, "/XObject", given[-1]), state)
                    painted = state._replace(image=self._scratch_pages.image(drawn, resources), group=_is_group(drawn))
                    painted = painted._replace(isolated=entry(drawn, "/Group", "/I") is True)
                else:
                    state = self._changed(state, operator, given[-1], resources, base, current)
            clip = step if operator == b"W*" else None
            mark = self.states.setdefault(painted, len(self.states)) if painted else 0
            if mark or instead:
                body = instead or data[step.start : step.end]
                marked = b" /%s <</%s %d>> BDC %s EMC " % (MARK, MARK, mark, body) if mark else body
                pieces += data[copied : step.start], marked
                copied = step.end
        return b"".join([*pieces, data[copied:]])

    def _changed(
        self, state: GraphicsState, operator: bytes, value: Any, resources: Any, base: Transform, current: Transform
    ) -> GraphicsState:
        if operator == b"M":
            return state._replace(miter_limit=max(number(value, 10.0), 1.0))
        if operator != b"gs":
            pattern = entry(resources, "/Pattern", value)
            paint = None if pattern is None else self._scratch_pages.pattern(pattern, base)
            return state._replace(fill=paint) if operator == b"scn" else state._replace(stroke=paint)
        ext_state = entry(resources, "/ExtGState", value)
        state = state._replace(miter_limit=max(number(entry(ext_state, "/ML"), state.miter_limit), 1.0))
        state = state._replace(alpha=min(max(number(entry(ext_state, "/ca"), state.alpha), 0.0), 1.0))
        if (mode := entry(ext_state, "/BM")) is not None:
            names = map(str, mode if isinstance(mode, pikepdf.Array) else [mode])  # The first that is known counts.
            state = state._replace(blend=next((_BLEND_MODES[name] for name in names if name in _BLEND_MODES), "normal"))
        if (mask := entry(ext_state, "/SMask")) is not None:
            state = state._replace(mask=None if entry(mask, "/G") is None else self._scratch_pages.mask(mask, current))
            if isinstance(state.mask, SoftMask):
                self._masking.append(ext_state)
        return state


def _is_group(form: Any) -> bool:
    return bool(entry(form, "/Group", "/S") == "/Transparency")


def _new_line(operator: bytes, text: TextState) -> bytes:
    """What a showing operator does besides showing."""
    return (
        b" %s Tw %s Tc T* " % (format_numbers(text.word_spacing), format_numbers(text.char_spacing))
        if operator in b"'\""
        else b" "
    )
