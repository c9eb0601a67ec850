"""Files as people save them, files that are broken, and files that ask for too much."""

import gzip
import http.server
import threading
import tracemalloc

import pytest
from PIL import Image

from viewer.core.errors import InputError
from viewer.formats.svg import limits
from viewer.formats.svg.reader import read_svg
from viewer.scene.settings import default_settings
from viewer.textures.vector.loading import load

NAMESPACES = ' xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
CLEAN = f"""<svg{NAMESPACES} viewBox="0 0 9 9">
<style>.\\44f {{ fill: red }}</style>
<defs><path id="p" class="я" d="M1 2
L3 4 5 0z"/></defs><use xlink:href="#p"/></svg>"""
ENTITIES = """<!DOCTYPE svg PUBLIC "-//W3C//DTD SVG 1.1//EN" "svg11.dtd" [
<!ENTITY ns_svg "http://www.w3.org/2000/svg"><!ENTITY shape "#p">]>"""


def declared(encoding):
    return f'<?xml version="1.0" encoding="{encoding}"?>\n{CLEAN}'


SAVED = {
    "mark": declared("UTF-8").encode("utf-8-sig"),
    "utf-16": declared("UTF-16").encode("utf-16"),
    "utf-16 with a stale declaration": declared("UTF-8").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "utf-8 that claims utf-16": declared("utf-16").encode(),
    "code page": declared("windows-1251").encode("cp1251"),
    "shift-jis": declared("Shift_JIS").encode("shift_jis"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "blank lines first": ("\n\n" + declared("UTF-8")).encode(),
    "no namespaces": CLEAN.replace(NAMESPACES, "").encode(),
    "html entities": CLEAN.replace("<defs>", "<title>&nbsp;&copy;&amp;</title><defs>").encode(),
    "illustrator": (
        ENTITIES + CLEAN.replace("http://www.w3.org/2000/svg", "&ns_svg;").replace("#p", "&shape;")
    ).encode(),
    "gzip": gzip.compress(CLEAN.encode()),
}
BROKEN = {
    "is empty": b"",
    "file is empty": b" \n",
    "cut off at line 4": CLEAN.encode()[:-40],
    "compressed data is cut off": SAVED["gzip"][:-20],
    "compressed data is damaged": b"\x1f\x8b" + bytes(30),
    "a PNG image": b"\x89PNG\r\n\x1a\n",
    "a PDF file": b"%PDF-1.7",
    "a web page": b"<!DOCTYPE html><html><body><br></body></html>",
    "its root is <kml>": b"<kml/>",
    "does not begin with a tag": b"404: Not Found",
    "line 2 is not well-formed": b"<svg>\n<g></a>\n</svg>",
    "cannot be read as klingon": declared("klingon").encode(),
    "in the namespace": b'<svg xmlns="urn:other"/>',
    "width or height is zero": b'<svg width="0"/>',
}


@pytest.fixture
def save(tmp_path):
    def write(content):
        path = tmp_path / "план 1.SVG"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.mark.parametrize("form", SAVED)
def test_saved_forms_read_alike(save, form):
    drawing = read_svg(save(SAVED[form]))
    (figure,) = drawing.nodes
    assert (figure.paint, figure.path.numbers.tolist()) == ((1, 0, 0, 1), [1, 2, 3, 4, 5, 0])
    assert (drawing.box, drawing.skipped) == ((0, 0, 9, 9), ())


@pytest.mark.parametrize("cause", BROKEN)
def test_a_broken_file_is_named_with_its_cause(save, cause):
    with pytest.raises(InputError, match=f"план 1.SVG: .*{cause}") as caught:
        read_svg(save(BROKEN[cause]))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("whole", [CLEAN.encode(), SAVED["no namespaces"], SAVED["utf-16"], SAVED["illustrator"]])
def test_a_file_cut_anywhere_is_refused(save, whole):
    for length in range(len(whole)):
        with pytest.raises(InputError):
            read_svg(save(whole[:length]))


def test_external_entities_are_not_read(save, tmp_path):
    (tmp_path / "part.xml").write_text('<rect width="1" height="1"/>')
    with pytest.raises(InputError, match="external entities are not read"):
        read_svg(save(f'<!DOCTYPE svg [<!ENTITY e SYSTEM "{(tmp_path / "part.xml").as_uri()}">]><svg>&e;</svg>'))


def test_nothing_is_fetched_from_the_network(save):
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def handle(self):
            requests.append(self.client_address)

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/x"
        try:
            drawing = read_svg(
                save(
                    f'<?xml-stylesheet href="{url}"?><!DOCTYPE svg SYSTEM "{url}"><svg><style>@import url({url});'
                    f'@font-face{{src:url({url})}}</style><image href="{url}"/><use href="{url}#a"/>'
                    "<text>a</text></svg>"
                )
            )
        finally:
            server.shutdown()
    assert not requests
    assert {"2 style sheets on the network", "1 image on the network", "1 font on the network"} < set(drawing.skipped)


def tower(level, levels=12):
    """Definitions l1 and up, each of which refers to the one below ten times."""
    return "".join(level(f"l{n}", f"l{n - 1}") for n in range(1, levels + 1))


def rect(attributes):
    return f'<rect width="9" height="9" {attributes}/>'


BOMBS = {
    "use": rect('id="l0"') + tower(lambda a, b: f'<g id="{a}">' + f'<use href="#{b}"/>' * 10 + "</g>"),
    "mask": tower(lambda a, b: f'<mask id="{a}">' + rect(f'mask="url(#{b})"') * 10 + "</mask>")
    + rect('mask="url(#l12)"'),
    "clip": tower(lambda a, b: f'<clipPath id="{a}">' + rect(f'clip-path="url(#{b})"') * 10 + "</clipPath>")
    + rect('clip-path="url(#l12)"'),
    "marker": tower(lambda a, b: f'<marker id="{a}"><path d="M0 0{"h1" * 11}" marker-mid="url(#{b})"/></marker>')
    + '<path d="M0 0h1h1" marker-mid="url(#l12)"/>',
}


@pytest.mark.parametrize("kind", BOMBS)
def test_too_many_copies_are_refused_before_any_is_made(read, kind):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="over 2,000,000 elements"):
            read(BOMBS[kind])
        assert tracemalloc.get_traced_memory()[1] < 100 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", BOMBS)
def test_the_walk_stops_what_the_estimate_misses(read, monkeypatch, kind):
    monkeypatch.setattr(limits, "MAX_ELEMENTS", 20_000)
    monkeypatch.setattr("viewer.formats.svg.reader.expanded_size", lambda document: 0)
    with pytest.raises(InputError, match="over 20,000 elements"):
        read(BOMBS[kind])


def test_copied_segments_are_limited(read):
    with pytest.raises(InputError, match="over 20,000,000 path segments"):
        read(f'<path id="p" d="M0 0{"h1" * 100_000}"/>' + '<use href="#p"/>' * 600)


@pytest.mark.parametrize(
    ("limit", "body"),
    [("MAX_ELEMENTS", f"<defs>{'<g/>' * 200}</defs>"), ("MAX_SEGMENTS", f'<path d="M0 0{"h1" * 200}"/>')],
)
def test_plain_size_is_limited(read, monkeypatch, limit, body):
    monkeypatch.setattr(limits, limit, 100)
    with pytest.raises(InputError, match="over 100 "):
        read(body)


def test_entity_expansion_is_limited(save):
    entities = '<!ENTITY l0 "ha">' + tower(lambda a, b: f'<!ENTITY {a} "{f"&{b};" * 10}">')
    with pytest.raises(InputError, match="entities expand"):
        read_svg(save(f"<!DOCTYPE svg [{entities}]><svg><title>&l12;</title></svg>"))


def test_nesting_is_limited(read):
    def nested(depth):
        return '<g opacity=".99">' * depth + rect("") + "</g>" * depth

    assert len(read(nested(250)).nodes) == 1
    chain = tower(lambda a, b: f'<use id="{b}" href="#{a}"/>', 300)
    for body in (nested(300), nested(50_000), chain):
        with pytest.raises(InputError, match="nested over 256 deep"):
            read(body)


def test_decompression_stops_at_its_limit(save, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 1 << 20)
    path = save(gzip.compress(b"<svg>" + b" " * (100 << 20), 1))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="decompresses to over 1 MB"):
            read_svg(path)
        assert tracemalloc.get_traced_memory()[1] < 50 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("sheet", [f"a {'g ' * 20}{{fill:red}}", "[a]{fill:red}" * 1000], ids=["deep", "many"])
def test_selector_matching_is_limited(read, monkeypatch, sheet):
    monkeypatch.setattr(limits, "MAX_SELECTOR_STEPS", 50_000)
    with pytest.raises(InputError, match="CSS selectors"):
        read(f"<style>{sheet}</style>" + "<g>" * 60 + "</g>" * 60)


def test_a_transform_out_of_range_is_named(read):
    drawing = read(f'<g transform="scale(1e60)"><g transform="scale(1e60)">{rect("")}</g></g>')
    assert (drawing.nodes, drawing.skipped) == ((), ("1 shape with a transform out of range",))


@pytest.mark.parametrize("place", ["art/a b.png", "Art/A B.PNG", "a b.png"])
def test_a_cached_drawing_is_rebuilt_when_a_missing_image_appears_or_goes(place, tmp_path):
    path, image = tmp_path / "a.svg", tmp_path / place
    path.write_text('<svg viewBox="0 0 9 9"><image href="art/a%20b.png" width="9" height="9"/></svg>')

    def is_missing():
        return bool(load(path, default_settings())[0].notes.get("skipped"))

    assert is_missing()
    image.parent.mkdir(exist_ok=True)
    Image.new("RGB", (2, 2), "red").save(image)
    assert not is_missing()
    image.unlink()
    assert is_missing()


def test_a_stray_byte_leaves_the_other_letters_as_they_are(tmp_path):
    def outline(comment):
        (tmp_path / "a.svg").write_bytes(b'<svg viewBox="0 0 99 9"><!--%s--><text>S\xc3\xa3o</text></svg>' % comment)
        return read_svg(tmp_path / "a.svg").nodes[0].path.numbers.tolist()

    assert outline(b"\xe9") == outline(b"e")
