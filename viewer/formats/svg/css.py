"""Style sheets and `style` attributes: which declarations reach an element, and in what order."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import cssselect2
import tinycss2
from lxml import etree

from viewer.core.errors import InputError
from viewer.core.files import decode_text
from viewer.formats.svg import limits
from viewer.formats.svg.links import Links
from viewer.formats.svg.properties import longhands
from viewer.formats.svg.style import Declarations

Block = tuple[Declarations, Declarations]
"""The normal declarations of a rule, and its important ones."""

_NEEDS_TOKENISER = re.compile(r"[\\!{]|/\*|data:")
_IMPORT_DEPTH = 8


def parse_block(source: str | list[Any]) -> Block:
    if isinstance(source, str) and not _NEEDS_TOKENISER.search(source):
        # Editors write a plain list on each element, which splits ten times faster than it tokenises.
        pairs = (part.partition(":") for part in source.split(";"))
        return tuple(row for name, _, text in pairs for row in longhands(_name(name), text.strip())), ()
    normal: list[tuple[str, str]] = []
    important: list[tuple[str, str]] = []
    for item in tinycss2.parse_blocks_contents(source, skip_comments=True, skip_whitespace=True):
        if item.type == "declaration":
            text = "".join(token.serialize() for token in item.value if token.type not in ("comment", "error"))
            (important if item.important else normal).extend(longhands(_name(item.name), text.strip()))
    return tuple(normal), tuple(important)


def _name(text: str) -> str:
    name = text.strip()
    return name if name.startswith("--") else name.lower()


class StyleSheets:
    """All the rules of one document."""

    def __init__(self, root: etree._Element, path: Path, links: Links) -> None:
        self.font_faces: list[tuple[dict[str, list[Any]], Path]] = []  # descriptors, and the sheet's place
        self._links = links
        self._matcher = cssselect2.Matcher()
        self._budget = _Budget()
        self._has_rules = False
        self._imported: set[Path] = set()
        self._inline = cache(parse_block)
        for node in reversed(list(root.itersiblings(etree.PI, preceding=True))):
            if node.target == "xml-stylesheet" and node.get("type", "text/css") == "text/css":
                self._import(node.get("href", ""), path, 0)
        for node in root.iter("{*}style"):
            if node.get("type", "").strip() in ("", "text/css") and _for_screen(node.get("media", "")):
                self._add("".join(node.itertext()), path, 0)

    def match(self, root: etree._Element) -> dict[etree._Element, list[Block]]:
        """The rules that apply to each element, weakest first."""
        if not self._has_rules:
            return {}
        return {
            wrapper.etree_element: [found[3] for found in self._matcher.match(wrapper) if found[2] is None]
            for wrapper in self._budget.wrapper().from_xml_root(root).iter_subtree()
        }

    def cascade(self, rules: list[Block], inline: str | None) -> Declarations:
        blocks = [*rules, self._inline(inline)] if inline else rules
        if len(blocks) == 1 and not blocks[0][1]:
            return blocks[0][0]
        return tuple(row for strength in (0, 1) for block in blocks for row in block[strength])

    def _import(self, address: str, owner: Path, depth: int) -> None:
        resource = self._links.fetch(address, owner, "style sheet") if depth < _IMPORT_DEPTH else None
        if resource is None or resource.path in self._imported:
            return
        if resource.path:
            self._imported.add(resource.path)
        try:
            text = decode_text(resource.data, address)
        except InputError:
            self._links.skip("unreadable style sheet(s)")
        else:
            self._add(text, resource.path or owner, depth + 1)

    def _add(self, source: str | list[Any], owner: Path, depth: int) -> None:
        for rule in tinycss2.parse_stylesheet(source, skip_comments=True, skip_whitespace=True):
            if rule.type == "qualified-rule":
                self._add_rule(rule)
            elif rule.type == "at-rule":
                self._add_at_rule(rule, owner, depth)

    def _add_rule(self, rule: Any) -> None:
        block = parse_block(rule.content)
        # CSS drops a rule whose selector is not understood. cssselect2 compiles selectors to Python.
        with suppress(cssselect2.SelectorError, SyntaxError, NotImplementedError, MemoryError, StopIteration):
            for selector in cssselect2.compile_selector_list(rule.prelude) if any(block) else ():
                selector.test = self._budget.counted(selector.test)
                self._matcher.add_selector(selector, block)
                self._has_rules = True

    def _add_at_rule(self, rule: Any, owner: Path, depth: int) -> None:
        keyword = rule.lower_at_keyword
        if keyword == "import":
            for address in list(addresses(rule.prelude))[:1]:
                self._import(address, owner, depth)
        elif keyword == "font-face" and rule.content:
            items = tinycss2.parse_blocks_contents(rule.content)
            self.font_faces.append(({i.lower_name: i.value for i in items if i.type == "declaration"}, owner))
        elif keyword == "keyframes":
            self._links.skip("animation(s)")
        elif rule.content and (
            keyword == "layer" or (keyword == "media" and _for_screen(tinycss2.serialize(rule.prelude)))
        ):
            self._add(rule.content, owner, depth)


def addresses(tokens: list[Any]) -> Iterator[str]:
    """The strings and url() values among CSS tokens."""
    for token in tokens:
        if token.type in ("url", "string"):
            yield token.value
        elif token.type == "function" and token.lower_name == "url":
            yield from addresses(token.arguments)


def _for_screen(query: str) -> bool:
    wanted = ("", "all", "screen", "onlyscreen", "(prefers-color-scheme:light)")
    return any(part in wanted for part in "".join(query.lower().split()).split(","))


class _Budget:
    """Counts the steps of matching: chained combinators can take exponential time."""

    def __init__(self) -> None:
        self._steps = 0

    def spend(self) -> bool:
        self._steps += 1
        if self._steps > limits.MAX_SELECTOR_STEPS:
            raise limits.LimitError(
                f"its CSS selectors take over {limits.MAX_SELECTOR_STEPS:,} steps to match. Simplify them."
            )
        return True

    def counted(self, test: Callable[[Any], bool]) -> Callable[[Any], bool]:
        return lambda element: self.spend() and test(element)

    def wrapper(self) -> Any:
        """cssselect2's element class, paying for each relative that it visits."""
        spend = self.spend

        def follow(element: Any, link: str) -> Iterator[Any]:
            while (element := getattr(element, link)) is not None and spend():
                yield element

        class Wrapper(cssselect2.ElementWrapper):
            ancestors = property(lambda self: follow(self, "parent"))
            previous_siblings = property(lambda self: follow(self, "previous"))

            def iter_children(self) -> Iterator[Any]:
                return (child for child in super().iter_children() if spend())

        return Wrapper
