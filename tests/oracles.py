"""Pictures that owe nothing to texelscope's own drawing code."""

import io
import subprocess

import numpy as np
import pypdfium2
import pypdfium2.raw as raw
import resvg_py
from lxml import etree
from PIL import Image

from viewer.core.colour import decode, encode, to_bytes
from viewer.core.errors import InputError


def shrink(pixels, factor):
    """RGBA bytes averaged over blocks, in linear light."""
    height, width = pixels.shape[0] // factor, pixels.shape[1] // factor
    rows = [decode(pixels[y * factor : (y + 1) * factor]).mean(axis=0) for y in range(height)]
    return to_bytes(encode(np.array(rows).reshape(height, width, factor, 4).mean(axis=2)))


def resvg(path, box, size, background="white", factor=8):
    """The rectangle `box` of an SVG, in user units, stretched over `size` and supersampled by resvg."""
    # resvg stops reading a style sheet at an XML comment; browsers do not.
    root = etree.parse(str(path), etree.XMLParser(huge_tree=True, remove_comments=True)).getroot()
    x0, y0, x1, y1 = map(float, box)
    root.set("viewBox", f"{x0!r} {y0!r} {x1 - x0!r} {y1 - y0!r}")
    root.set("preserveAspectRatio", "none")
    root.set("width", str(size[0] * factor))
    root.set("height", str(size[1] * factor))
    text = etree.tostring(root, encoding="unicode")
    png = resvg_py.svg_to_bytes(svg_string=text, background=background, resources_dir=str(path.parent), dpi=96)
    return shrink(np.asarray(Image.open(io.BytesIO(bytes(png))).convert("RGBA")), factor)


def pdfium(path, scale=1):
    """A PDF's first page on white, at 8 x `scale` pixels to the point."""
    page = pypdfium2.PdfDocument(path)[0]
    width, height = (8 * round(side * scale) for side in page.get_size())
    bitmap = pypdfium2.PdfBitmap.new_native(width, height, raw.FPDFBitmap_BGRx, rev_byteorder=True)
    bitmap.fill_rect((255, 255, 255, 255), 0, 0, width, height)
    raw.FPDF_RenderPageBitmap(bitmap, page, 0, 0, width, height, 0, raw.FPDF_ANNOT | raw.FPDF_REVERSE_BYTE_ORDER)
    return np.asarray(Image.fromarray(bitmap.to_numpy()[..., :3]).convert("RGBA"))


def ghostscript(path):
    """An EPS file on white at 8 pixels to the point, cut to whole points from its bottom-left corner."""
    # Ghostscript inks every pixel that a shape touches unless it antialiases, even at eight times the size.
    options = "-q -dSAFER -dBATCH -dNOPAUSE -dEPSCrop -sDEVICE=ppmraw -dGraphicsAlphaBits=4 -dTextAlphaBits=4 -r576"
    output = subprocess.run(["gs", *options.split(), "-o", "-", path], capture_output=True, check=True).stdout
    image = Image.open(io.BytesIO(output)).convert("RGBA")
    return np.asarray(image)[image.height % 8 :, : image.width // 8 * 8]


def suite_misses(folder, draw, step=1):
    """The cases of resvg's test suite that do not match, each with its share of wrong pixels, and the count of all.

    A case matches if, over white and at half size, under 0.2% of its pixels are off by more than 40 levels. The
    references were antialiased in sRGB, so `draw(path, size)` gives full-size frames, which are averaged in sRGB too.
    With `step`, only every so many cases are tried.
    """

    def halved(image):
        white = Image.new("RGBA", image.size, "white")
        return np.asarray(Image.alpha_composite(white, image).convert("RGB").reduce(2), np.int16)

    def share_off(path):
        with Image.open(path.with_suffix(".png")) as reference:
            expected, size = halved(reference.convert("RGBA")), reference.size
        try:
            frame = draw(path, size)
        except InputError:
            return 1.0
        return (np.abs(halved(Image.fromarray(frame)) - expected) > 40).any(axis=2).mean()

    shares = {path.relative_to(folder).as_posix(): share_off(path) for path in sorted(folder.rglob("*.svg"))[::step]}
    return {name: share for name, share in shares.items() if share >= 0.002}, len(shares)
