"""A `text` element as a list of letters, each with its span and the position that the author gave it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from viewer.formats.svg.context import Axis, Context
from viewer.formats.svg.document import Element
from viewer.formats.svg.values import parse_lengths

_SPANS = ("tspan", "textPath", "a", "tref", "altGlyph")
_PRESERVING = ("pre", "pre-wrap", "break-spaces")
_BREAKS = re.compile(r"[\t\r\n]")
_CASES = {"uppercase": str.upper, "lowercase": str.lower, "capitalize": str.title}
_POSITIONS: dict[str, Axis] = {"x": "x", "y": "y", "dx": "x", "dy": "y"}


@dataclass(eq=False)
class Span:
    """The `text` element or one inside it. It holds the letters from `start` up to `end`."""

    element: Element
    context: Context
    parent: Span | None
    start: int
    end: int = 0

    def lineage(self) -> Iterator[Span]:
        """This span, then those round it."""
        span: Span | None = self
        while span:
            yield span
            span = span.parent


@dataclass(eq=False, slots=True)
class Letter:
    text: str
    span: Span
    x: float | None = None
    y: float | None = None
    dx: float = 0.0
    dy: float = 0.0
    rotate: float = 0.0


def collect(element: Element, context: Context) -> tuple[list[Letter], list[Span]]:
    """The letters once white space is collapsed, and the spans, each before those inside it."""
    letters: list[Letter] = []
    spans: list[Span] = []
    _gather(Span(element, context, None, 0), letters, spans)
    if letters and letters[-1].text == " " and letters[-1].span.context.style["white-space"] not in _PRESERVING:
        letters.pop()
    for span in spans:
        _position(span, letters[span.start : span.end])
    return letters, spans


def _gather(span: Span, letters: list[Letter], spans: list[Span]) -> None:
    element, context = span.element, span.context
    spans.append(span)
    source = context.document.find(element.href) if element.tag == "tref" else element
    _append(source.text if source else "", span, letters)
    for child in element.children:
        context.reader.spend(1)
        style = context.style.child(child.declared)
        if child.tag in _SPANS and style["display"] != "none":
            _gather(Span(child, context.enter(child, style), span, len(letters)), letters, spans)
        _append(child.tail, span, letters)
    span.end = len(letters)


def _append(text: str, span: Span, letters: list[Letter]) -> None:
    style = span.context.style
    text = _CASES.get(style["text-transform"], str)(_BREAKS.sub(" ", text))
    if style["white-space"] not in _PRESERVING:
        text = re.sub(" +", " ", text)
        text = text.lstrip(" ") if not letters or letters[-1].text == " " else text
    span.context.reader.spend(len(text))
    letters.extend(Letter(letter, span) for letter in text)


def _position(span: Span, letters: list[Letter]) -> None:
    if span.element.tag == "textPath":
        return
    for name, axis in _POSITIONS.items():
        with suppress(ValueError):
            for letter, length in zip(letters, parse_lengths(span.element.get(name) or ""), strict=False):
                setattr(letter, name, span.context.resolve(length, axis))
    with suppress(ValueError):
        angles = parse_lengths(span.element.get("rotate") or "")
        for index, letter in enumerate(letters if angles else ()):
            letter.rotate = angles[min(index, len(angles) - 1)].number
