"""Blend modes against resvg: folded by the packer for flat colours, and run by the shader for gradients."""

import io

import numpy as np
import pytest
import resvg_py
from PIL import Image

from tests.textures.vector.drawings import BLACK, RED, WHITE, packed, rectangle
from viewer.core.colour import encode, premultiply
from viewer.core.drawing import BLEND_MODES, Figure, Gradient, Group
from viewer.scene.kinds.drawing import lying
from viewer.textures.vector.walk import colours_at

BELOW = [(0.8, 0.2, 0.4, 1.0), (0.2, 0.6, 1.0, 0.6), (0.0, 0.0, 0.0, 1.0), (1.0, 1.0, 1.0, 1.0), (0.4, 0.4, 0.4, 1.0)]
ABOVE = [(0.2, 0.8, 0.6, 1.0), (1.0, 0.4, 0.0, 0.6), (0.6, 0.6, 0.6, 1.0)]
WIDTH, HEIGHT = len(BELOW) + 1, len(ABOVE) * len(BLEND_MODES)
LUMINOSITY = (0.3, 0.59, 0.11)
YELLOW = (1.0, 1.0, 0.0, 1.0)


def bars():
    """Columns of colour, the last one empty, under rows of colour in each mode."""
    yield from (((x, 0, x + 1, HEIGHT), colour, "normal") for x, colour in enumerate(BELOW))
    for y, (mode, colour) in enumerate((mode, colour) for mode in BLEND_MODES for colour in ABOVE):
        yield (0, y, WIDTH, y + 1), colour, mode


@pytest.fixture(scope="module")
def expected():
    shapes = "".join(
        f'<path d="M{x0} {y0}H{x1}V{y1}H{x0}z" fill="rgb({255 * r:.0f},{255 * g:.0f},{255 * b:.0f})" '
        f'fill-opacity="{a}" style="mix-blend-mode:{mode}"/>'
        for (x0, y0, x1, y1), (r, g, b, a), mode in bars()
    )
    svg = f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{HEIGHT}">{shapes}</svg>'
    drawn = premultiply(np.array(Image.open(io.BytesIO(bytes(resvg_py.svg_to_bytes(svg_string=svg))))) / 255)
    # resvg leaves out the standard's ClipColor below 0, which only the color mode needs here.
    for y, (*source, alpha) in enumerate(ABOVE, len(ABOVE) * BLEND_MODES.index("color")):
        for x, (*backdrop, backdrop_alpha) in enumerate(BELOW):
            wanted = np.dot(backdrop, LUMINOSITY)
            mixed = np.add(source, wanted - np.dot(source, LUMINOSITY))
            if mixed.min() < 0:
                clipped = wanted + (mixed - wanted) * wanted / (wanted - mixed.min())
                drawn[y, x, :3] += alpha * backdrop_alpha * (clipped - np.maximum(mixed, 0))
    return drawn


@pytest.mark.parametrize("varying", ["neither", "below", "above", "both"])
def test_every_mode_matches_resvg(render, expected, varying):
    figures = []
    for number, (box, colour, mode) in enumerate(bars()):
        varies = varying in ("both", "below" if number < len(BELOW) else "above")
        paint = Gradient((0, 0, 1, 1), ((0, colour), (1, colour))) if varies else colour
        figures.append(Figure(rectangle(*box), paint, blend=mode))
    drawing = packed(figures, (0, 0, WIDTH, HEIGHT))
    points = (np.indices((HEIGHT, WIDTH)).reshape(2, -1).T[:, ::-1] + 0.5) / (WIDTH, HEIGHT)
    walked = encode(colours_at(drawing, points)).reshape(HEIGHT, WIDTH, 4)
    frame = render(lying(drawing, "t"), flat=True, size=(3 * WIDTH, 3 * HEIGHT), set={"background": "transparent"})
    for found in (walked, frame[1::3, 1::3] / 255):
        wrong = np.abs(premultiply(found) - expected).max(axis=(1, 2)) > 2.5 / 255
        assert {BLEND_MODES[row // len(ABOVE)] for row in np.flatnonzero(wrong)} == set()


@pytest.mark.parametrize(("isolated", "over_words"), [(False, BLACK), (True, YELLOW)])
def test_a_clip_isolates_only_if_it_is_asked_to(isolated, over_words):
    highlight = Group((Figure(rectangle(0, 0, 1, 1), YELLOW, blend="multiply"),))
    clipped = Group(
        (Figure(rectangle(0.5, 0, 0.7, 1), RED), highlight),
        mask=(Figure(rectangle(0, 0, 1, 0.5), BLACK),),
        isolated=isolated,
    )
    drawing = packed([Figure(rectangle(0, 0, 1, 1), WHITE), Figure(rectangle(0, 0, 0.3, 1), BLACK), clipped])
    found = colours_at(drawing, np.array([(0.1, 0.2), (0.6, 0.2), (0.9, 0.2), (0.9, 0.8)]))
    assert found == pytest.approx(np.array([over_words, RED, YELLOW, WHITE]))
