"""Leaves that keep an ordered list of layers, where translucent figures pile up."""

from dataclasses import replace

import numpy as np
import pytest

from tests.textures.vector.drawings import BLACK, BLUE, RED, packed, polygon, rectangle, shown
from viewer.core.colour import decode, encode, to_bytes
from viewer.core.compare import psnr
from viewer.core.drawing import Figure, Gradient, Group
from viewer.scene.kinds.drawing import lying
from viewer.textures.vector.walk import colours_at

GREY = (0.7, 0.7, 0.5, 1.0)


def pile(count, alpha=0.3, spread=0.12):
    random, angles = np.random.default_rng(0), np.arange(5) * 2 * np.pi / 5
    figures = []
    for centre in random.normal(0.5, spread, (count, 2)):
        turned = angles + random.random() * 6
        corners = centre + 0.09 * np.column_stack([np.cos(turned), np.sin(turned)])
        figures.append(Figure(polygon(*corners), (*random.random(3), alpha)))
    return figures


def scatter():
    """Loose figures, some under a clip, some in pairs with a shared opacity, and an opaque bar among them."""
    figures = pile(240)
    pairs = [Group((replace(f, paint=RED), replace(g, paint=BLUE)), 0.3) for f, g in (figures[:2], figures[2:4])]
    clip = (Figure(polygon((0.2, 0.1), (0.9, 0.4), (0.3, 0.8)), BLACK),)
    bar = Figure(polygon((0, 0.303), (1, 0.711), (1, 0.721), (0, 0.313)), BLACK)
    return [*figures[4:100], Group((*figures[100:200], *pairs), mask=clip), *figures[200:230], bar, *figures[230:]]


@pytest.fixture(scope="module")
def drawings():
    """The scatter as packed over a flat ground, a varying one and none; and its nodes, with both grounds flat."""
    flat, varying = (Figure(rectangle(x, 0, x + 0.46, 0.56), GREY) for x in (0, 0.46))
    gradient = replace(varying, paint=Gradient((0, 0, 1, 1), ((0, GREY), (1, GREY))))
    return packed([flat, gradient, *scatter()]), [flat, varying, *scatter()]


def test_layers_show_what_the_figures_do(render, drawings):
    drawing, nodes = drawings
    assert drawing.trees[0].edge_layers.max() > 5
    points = (np.indices((21, 21)).reshape(2, -1).T[:, ::-1] + 0.5) / 21
    truth = shown(nodes, points)
    assert np.abs(colours_at(drawing, points) - truth).max() < 0.003
    settings = {"filter": "nearest", "background": "transparent", "antialias": False}
    frame = render(lying(drawing, "test"), flat=True, size=(21, 21), set=settings)
    assert np.count_nonzero(np.abs(decode(frame).reshape(-1, 4) - truth).max(axis=1) > 0.015) <= 2


def test_a_pixel_is_the_mean_of_its_layers(render, drawings):
    scene, settings = lying(drawings[0], "test"), {"background": "white", "antialias": False}
    points = decode(render(scene, flat=True, size=(384, 384), set=settings | {"filter": "nearest"}))
    for size in (6, 48):
        truth = to_bytes(encode(points.reshape(size, 384 // size, size, -1, 4).mean(axis=(1, 3))))
        assert psnr(render(scene, flat=True, size=(size, size), set=settings), truth) > 42


def test_overlaps_do_not_cost_their_square():
    """At this opacity nothing is dropped as unseen. A planar map of all the crossings would grow sixteenfold."""
    few, many = (len(packed(pile(count, 0.02)).trees[0].edges) for count in (400, 1600))
    assert many < 12 * few


def test_what_cannot_be_seen_through_a_pile_is_dropped():
    nodes, points = pile(400, 0.7, 0.03), np.random.default_rng(1).normal(0.5, 0.05, (500, 2))
    drawing = packed(nodes)
    assert len(drawing.trees[0].edges) < 0.7 * len(packed(pile(400, 0.02, 0.03)).trees[0].edges)
    assert np.abs(encode(colours_at(drawing, points)) - encode(shown(nodes, points))).max() < 0.5 / 255
