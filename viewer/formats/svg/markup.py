"""From a file's bytes to its XML tree, however the file was saved."""

import re
import zlib

from lxml import etree

from viewer.core.errors import InputError, first_line
from viewer.core.files import decode_text, marked_encoding
from viewer.formats.svg import limits
from viewer.formats.svg.links import printable

SVG = "http://www.w3.org/2000/svg"
XLINK = "http://www.w3.org/1999/xlink"
GZIP_MARK = b"\x1f\x8b"

_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,200}?encoding\s*=\s*[\"']([\w.:-]+)")
_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*>")
_UNDECLARED_ENTITY = re.compile(r"Entity '([^']+)' not defined")
_NAMED_CHARACTER = re.compile(r"&(\w+;)")
_OTHER_FORMATS = {
    b"\x89PNG": "a PNG image",
    b"\xff\xd8\xff": "a JPEG image",
    b"GIF8": "a GIF image",
    b"%PDF": "a PDF file",
    b"%!PS": "a PostScript file",
    b"PK\x03\x04": "a ZIP archive",
    b"version https://git-lfs": "a Git LFS pointer",
}


def parse_markup(data: bytes, name: str) -> etree._Element:
    """The root `svg` element, with internal entities expanded. Nothing outside `data` is read."""
    if data.startswith(GZIP_MARK):
        data = _decompress(data, name)
    for mark, kind in _OTHER_FORMATS.items():
        if data.startswith(mark):
            raise InputError(f"{name}: this is {kind}, not SVG. Give it its right extension, or export SVG.")
    text = _decode(data, name).rstrip("\0")
    if not text.strip():
        raise InputError(f"{name}: the file is empty. Save or download it again.")
    if not text.lstrip().startswith("<"):
        raise InputError(f"{name}: not SVG, as it does not begin with a tag. Check what kind of file it is.")
    if text.count("<") - text.count("</") > limits.MAX_ELEMENTS:
        raise InputError(f"{name}: it has over {limits.MAX_ELEMENTS:,} elements. Simplify or split the drawing.")
    root = _parse(text, name)
    namespace, _, tag = root.tag.lstrip("{").rpartition("}")
    if tag != "svg":
        raise _wrong_root(name, tag)
    if namespace not in ("", SVG):
        raise InputError(f'{name}: <svg> is in the namespace {namespace[:80]!r}. Write xmlns="{SVG}".')
    return root


def _wrong_root(name: str, tag: str) -> InputError:
    if tag.lower() == "html":
        return InputError(f"{name}: this is a web page, not SVG. Download the drawing itself.")
    return InputError(f"{name}: not SVG, as its root is <{tag[:40]}>. Check what kind of file it is.")


def _decompress(data: bytes, name: str) -> bytes:
    stream = zlib.decompressobj(wbits=31)
    try:
        data = stream.decompress(data, limits.MAX_BYTES + 1)
    except zlib.error as error:
        raise InputError(f"{name}: the compressed data is damaged. Save or download it again.") from error
    if len(data) > limits.MAX_BYTES:
        raise InputError(f"{name}: it decompresses to over {limits.MAX_BYTES >> 20} MB. Split the drawing.")
    if not stream.eof:
        raise InputError(f"{name}: the compressed data is cut off. Save or download it again.")
    return data


def _decode(data: bytes, name: str) -> str:
    """A byte-order mark outranks the declaration, which editors leave stale when they convert a file."""
    declared = None if marked_encoding(data) else _DECLARED_ENCODING.match(data)
    label = declared[1].decode().lower() if declared else "utf-8"
    if label.startswith(("utf", "ucs", "unicode")):
        return decode_text(data, name)
    import webencodings

    encoding = webencodings.lookup(label)
    try:
        return encoding.codec_info.decode(data)[0] if encoding else data.decode(label)
    except (LookupError, ValueError) as error:
        if data.isascii():
            return data.decode()
        raise InputError(
            f"{name}: the text cannot be read as {label[:40]}, which it declares. Save it again as UTF-8."
        ) from error


def _parse(text: str, name: str, retry: bool = True) -> etree._Element:
    # The declaration goes, as its encoding no longer holds; its lines stay, for the line numbers.
    if declaration := _DECLARATION.match(text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    data, parser = text.encode(errors="replace"), _parser(recover=False)
    try:
        return etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        # A drawing copied out of a web page leaves its prefixes and HTML's entities undeclared.
        faults = [fault for fault in parser.error_log.filter_from_errors() if fault.domain_name != "NAMESPACE"]
        if not faults and parser.error_log:
            return etree.fromstring(data, _parser(recover=True))
        cause, line = (faults[0].message, faults[0].line) if faults else (first_line(error), error.lineno or 1)
        if retry and _UNDECLARED_ENTITY.search(cause):
            return _parse(_NAMED_CHARACTER.sub(_html_character, text), name, retry=False)
        raise _explain(printable(cause.strip(), 120), line, text, name) from error


def _parser(recover: bool) -> etree.XMLParser:
    """huge_tree admits large embedded images. libxml2 still bounds depth and entity expansion."""
    return etree.XMLParser(
        encoding="utf-8",
        resolve_entities="internal",
        no_network=True,
        huge_tree=True,
        remove_comments=True,
        recover=recover,
    )


def _html_character(match: re.Match[str]) -> str:
    from html.entities import html5

    return "".join(f"&#{ord(letter)};" for letter in html5.get(match[1], "")) or match[0]


def _explain(cause: str, line: int, text: str, name: str) -> InputError:
    if "amplification" in cause or "entity reference loop" in cause or "entity nesting" in cause:
        return InputError(
            f"{name}: its entities expand without end, or to over five times the file's size. "
            "Save it again without entities."
        )
    if "Excessive depth" in cause:
        return InputError(f"{name}: elements are nested over {limits.MAX_NESTING} deep. Ungroup some.")
    if re.match(r"\s*<(!doctype\s+)?html", text[:1000], re.IGNORECASE):
        return _wrong_root(name, "html")
    if entity := _UNDECLARED_ENTITY.search(cause):
        return InputError(
            f"{name}: line {line}: the entity &{entity[1][:40]}; is not defined in the file, "
            "and external entities are not read. Write its text in its place."
        )
    if not re.search(r"</(\w+:)?svg\s*>", text[-4096:]) and line >= text.rstrip().count("\n"):
        return InputError(f"{name}: the file is cut off at line {line}. Save or download it again.")
    return InputError(f"{name}: line {line} is not well-formed XML ({cause}). Correct it or export the drawing again.")
