"""Strokes in pixels, and the least width of the others, against distances measured on the screen."""

import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.textures.vector.drawings import BLACK, BLUE, RED, UNIT, WHITE, circle, packed, path, polygon, rectangle
from viewer.core.colour import decode
from viewer.core.compare import psnr
from viewer.core.drawing import LINE, MOVE, Figure, Gradient, Group, Pattern, Stroke, markers
from viewer.core.images import read_rgba
from viewer.scene.kinds.drawing import lying
from viewer.scene.shot import Shot
from viewer.textures.vector.layout import lay_out

ROOT = Path(__file__).parents[3]
PLAIN = {"unlit": True, "background": "white", "antialias": False}
GRAZING = {"eye": (0.45, -0.1, 0.13), "look_at": (0.5, 0.3, 0)}


def polyline(*points):
    return path([MOVE, *[LINE] * (len(points) - 1)], points)


def in_pixels(outline, width, colour=BLACK, cap="round", join="round"):
    return Figure(outline, colour, stroke=Stroke(width, cap, join, in_pixels=True))


def ink(frame):
    return 1 - decode(frame)[..., 1]


def within(points, radius, size, fine=6):
    """The share of each pixel that lies within a radius of a polyline on the screen."""
    spots = (np.indices((size * fine,) * 2).reshape(2, -1).T[:, ::-1] + 0.5) / fine
    near = np.zeros(len(spots), bool)
    for a, b in pairwise(points):
        t = np.clip((spots - a) @ (b - a) / max((b - a) @ (b - a), 1e-30), 0, 1)
        near |= np.linalg.norm(spots - a - t[:, None] * (b - a), axis=1) <= radius
    return near.reshape(size, fine, size, fine).mean(axis=(1, 3))


@pytest.mark.parametrize("zoom", [1, 37, 1e4, 1e7])
def test_a_line_and_an_arc_keep_their_width_at_every_zoom(render, zoom):
    centre = 0.5 + 0.4 * np.array([np.cos(1.1), np.sin(1.1)])
    figures = [in_pixels(circle(0.5, 0.5, 0.4), 2), in_pixels(polyline(*np.add(centre, [(-2, -0.7), (2, 0.7)])), 1)]
    half = 0.1 / zoom
    frame = render(lying(packed(figures), "test"), window=(*centre - half, *centre + half), size=(48, 48), set=PLAIN)
    spots = centre + (np.indices((48 * 8,) * 2).reshape(2, -1).T[:, ::-1] + 0.5 - 192) / 192 * half
    off_arc = np.abs(np.linalg.norm(spots - 0.5, axis=1) - 0.4) * 24 / half
    off_line = np.abs((spots - centre) @ (-0.7, 2)) / np.hypot(0.7, 2) * 24 / half
    truth = ((off_arc <= 1) | (off_line <= 0.5)).reshape(48, 8, 48, 8).mean(axis=(1, 3))
    assert np.abs(ink(frame) - truth).max() < 0.2
    assert ink(frame).sum() == pytest.approx(truth.sum(), rel=0.015)


@pytest.mark.parametrize("samples", [0, 32])
def test_a_grazing_view_and_its_truth_give_widths_on_the_screen(render, samples):
    corners = np.array([(0.42, 0.95), (0.5, 0.5), (0.6, 0.5), (0.4, 0.8), (0.5, 0.8)])
    scene = lying(packed([in_pixels(polyline(*corners), 2), markers(np.array([(0.56, 0.9)]), BLACK, 7)]), "test")
    view = Shot(**GRAZING).view(scene, (64, 64))
    line, dot = (view.project(np.array([(x, 1 - y, 0) for x, y in p]))[:, :2] for p in (corners, [(0.56, 0.9)] * 2))
    truth = np.maximum(within(line, 1, 64), within(dot, 3.5, 64))
    found = ink(render(scene, **GRAZING, size=(64, 64), samples=samples, set=PLAIN))
    # Perspective bends a footprint's measure a little over the width of a marker.
    assert np.abs(found - truth).mean() < 0.004
    assert found.sum() == pytest.approx(truth.sum(), rel=0.03)


def test_lines_that_are_far_smaller_than_a_pixel_keep_their_width(render):
    random = np.random.default_rng(0)
    x = np.linspace(0.1, 0.9, 20_000)
    coast = np.column_stack([x, 0.5 + 0.2 * np.sin(7 * x)]) + random.normal(0, 1e-4, (len(x), 2))
    found = ink(render(lying(packed([in_pixels(polyline(*coast), 1.5)]), "test"), flat=True, size=(40, 40), set=PLAIN))
    truth = within(coast[::400] * 40, 0.75, 40)
    assert np.abs(found - truth)[:, :34].max() < 0.2
    assert found.sum() == pytest.approx(truth.sum(), rel=0.06)


def test_lines_a_pixel_apart_fill_the_page_evenly(render):
    hatch = [in_pixels(polyline((-1, n / 32 - 1), (2, n / 32 - 0.8)), 1) for n in range(96)]
    found = ink(render(lying(packed(hatch), "test"), flat=True, size=(32, 32), set=PLAIN))[2:-2, 2:-2]
    assert found.min() > 0.7


def test_what_is_painted_over_a_line_hides_or_tints_it(render):
    """With a frame of 64 pixels, the same strokes at a true width are what the tree alone draws."""

    def nodes(width, pixels):
        def stroke(outline, colour):
            return Figure(outline, colour, stroke=Stroke(width, "round", "round", in_pixels=pixels))

        return [
            Figure(rectangle(0, 0, 1, 0.5), (0.0, 1.0, 0.0, 1.0)),
            stroke(polyline((0, 0.125), (1, 0.125)), BLACK),
            stroke(circle(0.5, 0.5, 0.3), BLUE),
            Group((stroke(polyline((0, 0.875), (1, 0.875)), RED),), 0.6, (Figure(rectangle(0.1, 0, 0.6, 1), BLACK),)),
            Figure(rectangle(0.125, 0.03, 0.25, 0.2), WHITE),
            Figure(rectangle(0.45, 0.05, 0.55, 0.95), (1.0, 0.0, 0.0, 0.5)),
            Figure(rectangle(0.7, 0.45, 0.9, 0.55), RED),
            Figure(rectangle(0.7, 0.05, 0.9, 0.2), (1.0, 1.0, 0.0, 1.0), blend="screen"),
            stroke(polyline((0.6, 0.02), (0.6, 0.7)), (1.0, 1.0, 1.0, 0.7)),
        ]

    ours, true = (render(lying(packed(nodes(*w)), "t"), flat=True, size=(64, 64)) for w in ((2, True), (1 / 32, False)))
    assert np.array_equal(ours[7:9, 8:16], np.full((2, 8, 4), 255))
    assert np.abs(ours[8, 32].astype(int) - (128, 0, 0, 255)).max() <= 1
    assert psnr(ours, true) > 36


def test_a_hair_painted_across_a_line_leaves_no_seam(render):
    nodes = [in_pixels(polyline((0, 0.5), (1, 0.5)), 2), Figure(rectangle(0.515, 0, 0.5151, 1), WHITE)]
    assert ink(render(lying(packed(nodes), "t"), flat=True, size=(16, 16), set=PLAIN))[7:9].min() > 0.99


def test_a_draped_line_keeps_its_width_over_ten_thousand_fold_zoom(render, tmp_path):
    inputs = ROOT / "tests/frames/inputs"
    (tmp_path / "trail.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 512 512">'
        '<path d="M250 0V512" stroke="#f0f" stroke-width="2" vector-effect="non-scaling-stroke"/></svg>'
    )
    Image.new("RGB", (32, 32), "white").save(tmp_path / "snow.png")
    (tmp_path / "snow.pgw").write_text("16\n0\n0\n-16\n8\n504\n")
    (tmp_path / "scene.toml").write_text(
        f"version = 1\nterrain = {{ imagery = 'snow.png', elevation = '{inputs / 'hill.asc'}' }}\n"
        "[[drape]]\ntexture = 'trail.svg'\ncorners = [[0, 512], [512, 512], [512, 0], [0, 0]]\n"
    )
    for half in (200, 2, 0.02):
        window = (250 - 0.9 * half, 256 - half, 250 + 1.1 * half, 256 + half)
        frame = render(tmp_path / "scene.toml", window=window, size=(32, 32), set=PLAIN)
        assert ink(frame).sum(axis=1) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("antialias", [False, True])
def test_a_line_keeps_its_width_on_a_folded_mesh(render, tmp_path, antialias):
    """It runs up two panels whose texture is stretched and sheared differently, and the upper one leans away."""
    (tmp_path / "line.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 8 8">'
        '<path d="M4 0V8" stroke="#000" vector-effect="non-scaling-stroke"/></svg>'
    )
    rows = [(0, 0, 0.0), (0, 2, 0.1), (9, 5, 1.0)]
    corners = "".join(f"v {x} {y} {z}\nvt {0.5 + x / (7 + y)} {v}\n" for y, z, v in rows for x in (-3, 3))
    (tmp_path / "fold.obj").write_text(corners + "f 1/1 2/2 4/4 3/3\nf 3/3 4/4 6/6 5/5\n")
    (tmp_path / "scene.toml").write_text(
        "version = 1\nsky = { colour = 'white' }\n"
        "[[mesh]]\nsource = 'fold.obj'\nup = 'z'\ntexture = 'line.svg'\npaper = true\nshaded = false\n"
    )
    for distance in (2, 0.02):
        view = {"eye": (0.013 * distance, -distance, 2), "look_at": (0, 0, 2), "fov": 25}
        frame = render(tmp_path / "scene.toml", **view, size=(32, 32), set=PLAIN | {"antialias": antialias})
        for panel in np.split(ink(frame), 2):
            across = panel.sum(axis=1)
            slope = np.polyfit(np.arange(16), panel @ np.arange(32) / across, 1)[0]
            assert across / np.hypot(1, slope) == pytest.approx(1, abs=0.1)


def test_a_neighbours_fill_does_not_hide_a_shared_border(render):
    left, right = polygon((0, 0), (0.4, 0), (0.6, 1), (0, 1)), polygon((0.4, 0), (1, 0), (1, 1), (0.6, 1))
    frame = render(lying(packed([in_pixels(left, 2), Figure(right, WHITE)]), "t"), flat=True, size=(32, 32), set=PLAIN)
    assert ink(frame)[4:-4, 4:].sum(axis=1).min() > 1


def test_caps_and_mitred_corners(render):
    figures = [
        in_pixels(rectangle(0.125, 0.125, 0.5, 0.5), 4, join="miter"),
        in_pixels(polyline((0.25, 0.75), (0.5, 0.75)), 4, cap="butt"),
        in_pixels(polyline((0.75, 0.25), (0.75, 0.5)), 4, cap="square"),
    ]
    truth = np.zeros((32, 32))
    truth[2:18, 2:18] = truth[22:26, 8:16] = truth[6:18, 22:26] = 1
    truth[6:14, 6:14] = 0
    assert np.abs(ink(render(lying(packed(figures), "test"), flat=True, size=(32, 32), set=PLAIN)) - truth).max() < 0.02


def test_translucent_markers_pile_up_and_rims_stay_round_them(render):
    pile, place = np.full((5, 2), 0.25), np.array([(0.75, 0.75)])
    figures = [markers(pile, (0.0, 0.0, 0.0, 0.25), 6), markers(place, BLUE, 10), markers(place, RED, 6)]
    frame = render(lying(packed(figures), "test"), flat=True, size=(32, 32), set=PLAIN)
    assert frame[8, 8, 0] == pytest.approx(255 * 0.75**5, abs=2)
    assert frame[24, 24, :3].tolist() == [255, 0, 0]
    assert frame[24, 27, :3].tolist() == [0, 0, 255]


@pytest.mark.parametrize("samples", [0, 32])
@pytest.mark.parametrize("true_pixels", [0.01, 0.5, 0.95, 1.4, 3])
def test_no_stroke_is_thinner_than_the_least_width(render, true_pixels, samples):
    """The box is stretched to fit the root square, which must not show."""
    ring = Figure(circle(70, 50, 40), BLACK, stroke=Stroke(true_pixels * 2))
    scene, least = lying(packed([ring], (0, 0, 136, 100)), "test"), {"vector.min_width": 1.5}
    found = ink(render(scene, flat=True, size=(68, 50), samples=samples, set=PLAIN | least))
    assert found.sum() / (2 * np.pi * 20) == pytest.approx(max(true_pixels, 1.5), rel=0.03)


@pytest.mark.parametrize("raster", [0, 32])
def test_the_least_width_holds_in_a_drawing_of_hairlines_alone(render, raster):
    scene = lying(packed([in_pixels(polyline((0.51, 0), (0.51, 1)), 1)]), "test")
    frame = render(scene, flat=True, size=(32, 32), set=PLAIN | {"vector.min_width": 2, "vector.as_raster": raster})
    assert ink(frame).sum(axis=1) == pytest.approx(2, abs=0.05)


def test_a_least_width_of_0_costs_the_shader_nothing():
    drawing = packed([Figure(circle(0.5, 0.5, 0.3), BLACK, stroke=Stroke(0.001))])
    assert not lay_out(drawing).defines["VQT_HAS_LINES"]
    assert lay_out(drawing, strokes=True).defines["VQT_HAS_LINES"]


def test_a_line_runs_on_across_the_seam_of_a_repeating_drawing(render):
    scene = lying(packed([in_pixels(polyline((0.01, 0), (0.01, 1)), 4)]), "test", repeat=True)
    found = ink(render(scene, window=(2.5, 0.5, 3.5, 1.5), size=(32, 32), set=PLAIN))
    assert found.sum(axis=1) == pytest.approx(4, abs=0.03)


def test_the_stand_alone_sampler_draws_lines_too(render, tmp_path):
    source = tmp_path / "lines.svg"
    source.write_text((ROOT / "tests/frames/inputs/lines.svg").read_text().replace("0 0 160 90", "0 0 150 100"))
    subprocess.run([sys.executable, ROOT / "examples/own_engine.py", source, tmp_path / "out.png", "1.5"], check=True)
    ours = render(source, flat=True, size=(600, 400), set=PLAIN | {"vector.min_width": 1.5})
    assert psnr(read_rgba(tmp_path / "out.png"), ours) > 50


def test_a_line_takes_a_gradients_mean_colour():
    drawing = packed([in_pixels(polyline((0, 0.5), (1, 0.5)), 2, Gradient((0, 0, 1, 0), ((0, RED), (1, BLUE))))])
    assert drawing.lines.colours.tolist() == [0xFF800080]


def test_in_a_pattern_or_a_mask_a_pixel_is_a_share_of_the_drawing():
    line, page = in_pixels(polyline((0, 0.5), (1, 0.5)), 16), rectangle(0, 0, 1, 1)
    tiled = packed([Figure(page, Pattern((line,), UNIT, (0.25, 0, 0, 0.25, 0, 0)))])
    assert tiled.trees[1].means[0, 3] / 65535 == pytest.approx(4 * 16 / 1024, rel=0.01)
    masked = packed([Group((Figure(page, RED),), mask=(line,))])
    assert masked.trees[0].means[0, 3] / 65535 == pytest.approx(16 / 1024, rel=0.01)
