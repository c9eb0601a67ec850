"""Pictures that owe nothing to texelscope's own drawing code."""

import io

import numpy as np
import resvg_py
from lxml import etree
from PIL import Image

from viewer.core.colour import decode, encode, to_bytes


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
