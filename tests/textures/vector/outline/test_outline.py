"""Outlines against truths that share no code with them: dense samples of the path, and resvg."""

import io

import numpy as np
import pytest
import resvg_py
from PIL import Image

from viewer.core.drawing import CLOSE, CONIC, CUBIC, IDENTITY, LINE, MOVE, VERB_NUMBERS, Figure, Path, Stroke
from viewer.core.errors import InputError
from viewer.textures.vector.outline.batch import outline

BLACK = (0.0, 0.0, 0.0, 1.0)
VERBS = {"M": MOVE, "L": LINE, "K": CONIC, "C": CUBIC, "Z": CLOSE}


def path_of(*steps):
    return Path(np.array([VERBS[s[0]] for s in steps], np.uint8), np.array([n for s in steps for n in s[1:]], float))


def circle(x, y, r, turn=0.0):
    ring = [complex(x, y) + r * np.exp(1j * (turn + k * np.pi / 4)) * (2**0.5 if k % 2 else 1) for k in range(8)]
    arcs = [
        ("K", c.real, c.imag, e.real, e.imag, 0.5**0.5) for c, e in zip(ring[1::2], ring[2::2] + ring[:1], strict=True)
    ]
    return path_of(("M", ring[0].real, ring[0].imag), *arcs, ("Z",))


def random_path(rng, closed, kinds="LKC", spread=0.6):
    def points(n):
        return 0.5 + spread * (rng.random(2 * n) - 0.5)

    steps = [("M", *points(1))]
    for kind in rng.choice(list(kinds), rng.integers(2, 5)):
        numbers = {"L": points(1), "K": [*points(2), rng.choice([0.4, 1, 2.5])], "C": points(3)}[kind]
        if kind == "C" and rng.random() < 0.3:
            numbers[2:4] = numbers[4:6]
        steps.append((kind, *numbers))
    return path_of(*steps, *([("Z",)] if closed else []))


def conic_points(p0, c, p2, w, t):
    a, b, d = (1 - t) ** 2, 2 * w * t * (1 - t), t**2
    return (a * p0 + b * c + d * p2) / (a + b + d)


def sampled(path, n=400):
    """A row of points for each segment of a path with one subpath."""
    t, rows, at = np.linspace(0, 1, n), [], 0
    for verb in path.verbs:
        numbers = path.numbers[at : at + VERB_NUMBERS[verb]]
        at += len(numbers)
        p = numbers[: len(numbers) // 2 * 2].view(complex)
        if verb == MOVE:
            pen = origin = p[0]
            continue
        if verb == CUBIC:
            rows.append((1 - t) ** 3 * pen + 3 * t * (1 - t) * ((1 - t) * p[0] + t * p[1]) + t**3 * p[2])
        elif verb == CONIC:
            rows.append(conic_points(pen, p[0], p[1], numbers[4], t))
        else:
            rows.append(pen + t * ((p[0] if verb == LINE else origin) - pen))
        pen = rows[-1][-1]
    return np.array(rows)


def distance(points, polyline):
    start, along = polyline[:-1], np.diff(polyline)
    nearest = []
    for point in points:
        share = np.clip(((point - start) * along.conj()).real / np.maximum(abs(along) ** 2, 1e-300), 0, 1)
        nearest.append(abs(point - start - share * along).min())
    return np.array(nearest)


def on_edges(edges, t):
    p0, c, p2 = np.ascontiguousarray(edges[:, :6]).view(complex).T[..., None]
    return conic_points(p0, c, p2, edges[:, 6:], np.asarray(t)).ravel()


def winding(edges, points):
    """Along rays to the right, by bisection on each edge that a ray meets."""
    y = points.imag[:, None]
    which, edge = np.nonzero((edges[:, 1] <= y) != (edges[:, 5] <= y))
    x0, y0, cx, cy, x2, y2, w = edges[edge].T
    t = np.full(len(edge), 0.5)
    for step in range(2, 34):
        t += np.where((conic_points(y0, cy, y2, w, t) < points.imag[which]) == (y2 > y0), 1, -1) * 0.5**step
    crossed = (conic_points(x0, cx, x2, w, t) > points.real[which]) * np.sign(y2 - y0)
    return np.bincount(which, crossed, len(points))


def edges_of(path, stroke=None, transform=IDENTITY):
    """The outline, checked for everything that the packer relies on."""
    edges = outline([Figure(path, BLACK, transform, stroke=stroke)], IDENTITY).edges
    x0, y0, cx, cy, x2, y2, w = edges.T
    assert np.isfinite(edges).all() and (y0 != y2).all()
    assert (np.minimum(x0, x2) <= cx).all() and (cx <= np.maximum(x0, x2)).all()
    assert (np.minimum(y0, y2) <= cy).all() and (cy <= np.maximum(y0, y2)).all()
    assert ((w == 0) | ((w >= 0.2) & (w <= 3.9))).all()
    assert np.array_equal(np.sort(y0), np.sort(y2))
    return edges


def scatter(rng, n=1500):
    return rng.random(n) + 1j * rng.random(n)


@pytest.mark.parametrize("seed", range(12))
def test_a_fill_stays_within_the_tolerance_of_its_path(seed):
    path = random_path(np.random.default_rng(seed), closed=True)
    edges = edges_of(path)
    assert np.array_equal(edges[:, 4:6], np.roll(edges[:, :2], -1, axis=0))
    assert distance(on_edges(edges, [0.15, 0.3, 0.75]), sampled(path, 6000).ravel()).max() < 4.4e-7


@pytest.mark.parametrize("seed", range(40))
def test_a_round_stroke_is_every_point_within_its_radius(seed):
    rng = np.random.default_rng(seed)
    path, radius = random_path(rng, seed % 2, spread=rng.choice([0.1, 0.6])), rng.choice([0.01, 0.06, 0.2])
    edges = edges_of(path, Stroke(2 * radius, "round", "round"))
    points = scatter(rng, 500)
    gap = distance(points, sampled(path).ravel()) - radius
    clear = abs(gap) > 1e-4
    assert np.array_equal((winding(edges, points) != 0)[clear], gap[clear] < 0)


@pytest.mark.parametrize("seed", range(8))
def test_offsets_stay_within_the_tolerance(seed):
    rng = np.random.default_rng(seed)
    path = random_path(rng, closed=False)
    edges = edges_of(path, Stroke(0.04, "round", "round"))
    probes = on_edges(edges[rng.permutation(len(edges))[:60]], [0.25, 0.8])
    gap = distance(probes, sampled(path, 6000).ravel()) - 0.02
    around = probes[:, None] + 2e-6 * np.array([1, -1, 1j, -1j])
    visible = (winding(edges, around.ravel()).reshape(-1, 4) == 0).any(axis=1)
    assert gap.max() < 4.4e-7 and gap[visible].min() > -4.4e-7


@pytest.mark.parametrize("seed", range(40))
def test_a_blunt_stroke_covers_what_its_normals_sweep(seed):
    rng = np.random.default_rng(seed)
    path, radius = random_path(rng, seed % 2, spread=rng.choice([0.15, 0.6])), rng.choice([0.03, 0.2])
    edges = edges_of(path, Stroke(2 * radius, "butt", "bevel"))
    rows = sampled(path)
    along = np.diff(rows)[:, 3:-3].ravel()
    centres = ((rows[:, 1:] + rows[:, :-1]) / 2)[:, 3:-3].ravel()
    swept = centres + 1j * along / abs(along) * radius * rng.uniform(-0.98, 0.98, len(along))
    # Normals crowd along their envelope, which the outline follows only to the tolerance. None may lie farther out.
    around = swept[winding(edges, swept) == 0, None] + 0.01 * radius * np.exp(1j * np.arange(12) * np.pi / 6)
    assert winding(edges, around.ravel()).reshape(-1, 12).any(axis=1).all()
    points = scatter(rng, 300)
    assert not winding(edges, points)[distance(points, rows.ravel()) > radius + 1e-4].any()


def resvg_mask(path, stroke, transform, size):
    words, at = [], 0
    for verb in path.verbs:
        words += ["MLQCZ"[verb], *path.numbers[at : at + VERB_NUMBERS[verb]] * 100]
        at += VERB_NUMBERS[verb]
    svg = f"""<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 100 100" width="{size}" height="{size}">
        <path d="{" ".join(map(str, words))}" fill="none" stroke="black" stroke-width="{stroke.width * 100}"
        transform="matrix{(*transform[:4], transform[4] * 100, transform[5] * 100)}"
        stroke-linecap="{stroke.cap}" stroke-linejoin="{stroke.join}" stroke-miterlimit="{stroke.miter_limit}"
        stroke-dasharray="{" ".join(str(d * 100) for d in stroke.dashes) or "none"}"
        stroke-dashoffset="{stroke.dash_offset * 100}"/></svg>"""
    return np.array(Image.open(io.BytesIO(bytes(resvg_py.svg_to_bytes(svg_string=svg)))).convert("RGBA"))[..., 3]


# resvg does not turn a dash of no length along the path, so the dots here have a little.
@pytest.mark.parametrize("dashes", [(), (0.21, 0.09), (0.001, 0.1, 0.15, 0.1)])
@pytest.mark.parametrize("cap", ["butt", "round", "square"])
@pytest.mark.parametrize("join", ["miter", "miter-clip", "round", "bevel"])
def test_caps_joins_and_dashes_match_resvg(join, cap, dashes):
    rng = np.random.default_rng([len(join), len(cap), len(dashes)])
    arch = path_of(("M", 0.2, 0.7), ("C", 0.2, 0.2, 0.7, 0.1, 0.8, 0.7), ("L", 0.5, 0.55), ("Z",))
    star = path_of(("M", 0.1, 0.3), ("L", 0.9, 0.35), ("L", 0.2, 0.9), ("L", 0.5, 0.1), ("L", 0.8, 0.8), ("Z",))
    for path in (arch, star, random_path(rng, False, "L")):
        stroke = Stroke(0.06, cap, join, float(rng.choice([1.5, 4])), dashes, rng.uniform(-1, 1))
        transform = (0.9, 0.1, -0.2, 0.6, 0.15, 0.1)
        truth = resvg_mask(path, stroke, transform, 160).ravel()
        y, x = (np.mgrid[:160, :160].reshape(2, -1) + 0.5) / 160
        inside = winding(edges_of(path, stroke, transform), x + 1j * y) != 0
        assert (truth == 255).any()
        assert (inside & (truth == 0)).sum() + (~inside & (truth == 255)).sum() <= 1


@pytest.mark.parametrize("stroke", [None, Stroke(0.1), Stroke(0.1, dashes=(0.13, 0.05))])
def test_circles_and_their_offsets_are_exact(stroke):
    figure = Figure(circle(0.5, 0.5, 0.3, turn=0.4), BLACK, stroke=stroke)
    edges, _, fitted = outline([figure], IDENTITY)
    radii = abs(on_edges(edges[edges[:, 6] > 0], np.linspace(0, 1, 7)) - (0.5 + 0.5j))
    assert abs(abs(radii - 0.3) - (0.05 if stroke else 0)).max() < 1e-13
    assert not fitted[0]


def test_dashes_on_a_circle_have_their_length():
    edges = edges_of(circle(0, 0, 1), Stroke(0.1, dashes=(0.7, 100.0), dash_offset=-0.5))
    angles = np.arctan2(edges[:, 1], edges[:, 0])
    assert (angles.min(), angles.max()) == pytest.approx((0.5, 1.2), abs=1e-9)


@pytest.mark.parametrize("radius", [0.05, 0.2])
def test_a_circle_no_wider_than_its_stroke_has_no_hole(radius):
    points = scatter(np.random.default_rng(0))
    inside = winding(edges_of(circle(0.5, 0.5, radius), Stroke(0.4)), points) != 0
    assert np.array_equal(inside, abs(points - (0.5 + 0.5j)) < radius + 0.2)


@pytest.mark.parametrize("nudge", [0, 1e-9, 1e-7, 1e-6, 1e-4, -1e-4, 1e-2])
@pytest.mark.parametrize("controls", [(0.8, 0.8, 0.2, 0.8), (1.2, 0.2, -0.2, 0.2)])
def test_cusps_are_round(controls, nudge):
    path = path_of(("M", 0.2, 0.2), ("C", controls[0] + nudge, controls[1] + nudge, *controls[2:], 0.8, 0.2))
    points = scatter(np.random.default_rng(1))
    gap = distance(points, sampled(path).ravel()) - 0.1
    edges = edges_of(path, Stroke(0.2, "round", "miter"))
    assert np.array_equal((winding(edges, points) != 0)[abs(gap) > 1e-4], gap[abs(gap) > 1e-4] < 0)
    assert len(edges) < 150


@pytest.mark.parametrize(("cap", "area"), [("butt", 0), ("round", np.pi / 16), ("square", 0.25)])
@pytest.mark.parametrize("ending", [("Z",), ("L", 0.5, 0.5)])
def test_a_subpath_of_no_length_is_its_cap(cap, area, ending):
    edges = edges_of(path_of(("M", 0.1, 0.1), ("M", 0.5, 0.5), ending), Stroke(0.5, cap))
    y, x = (np.mgrid[:100, :100].reshape(2, -1) + 0.5) / 100
    assert (winding(edges, x + 1j * y) != 0).mean() == pytest.approx(area, abs=0.003)


def test_dashes_of_no_length_are_caps_turned_along_the_path():
    edges = edges_of(path_of(("M", 0, 0), ("L", 3, 4)), Stroke(1, "square", dashes=(0.0, 3.0)))
    squares = [(centre + (0.6 + 0.8j) * (0.5 + 0.5j) * 1j**k) for centre in (0, 1.8 + 2.4j) for k in range(4)]
    assert all(abs(on_edges(edges, [0]) - corner).min() < 1e-12 for corner in squares)


def test_a_mitered_polygon_needs_no_join_edges():
    assert len(edges_of(path_of(("M", 0.1, 0.2), ("L", 0.9, 0.3), ("L", 0.4, 0.9), ("Z",)), Stroke(0.02))) == 6


def test_neighbours_get_the_same_edges_along_a_curved_border():
    there = edges_of(path_of(("M", 0.1, 0.2), ("C", 0.9, 0.1, 0.2, 0.7, 0.8, 0.9)))
    back = edges_of(path_of(("M", 0.8, 0.9), ("C", 0.2, 0.7, 0.9, 0.1, 0.1, 0.2)))
    assert np.array_equal(there[:-1], back[-2::-1][:, [4, 5, 2, 3, 0, 1, 6]])


def test_a_large_batch_equals_its_figures_one_by_one():
    rng = np.random.default_rng(2)
    strokes = [None, Stroke(0.01), Stroke(0.0), Stroke(0.02, dashes=(0.4, 0.2))]
    figures = [
        Figure(random_path(rng, k % 3, "L" if k % 50 else "C"), BLACK, stroke=strokes[k % 4]) for k in range(4000)
    ]
    edges, starts, fitted = outline(figures, IDENTITY)
    for k in range(0, 4000, 25):
        assert np.array_equal(edges[starts[k] : starts[k + 1]], outline([figures[k]], IDENTITY).edges)
        assert fitted[k] == (k % 50 == 0 and k % 4 != 2)


def test_too_many_dashes_are_refused():
    with pytest.raises(InputError, match="dashes"):
        edges_of(circle(0, 0, 1), Stroke(0.1, dashes=(1e-12, 1e-12)))


@pytest.mark.parametrize("seed", range(6))
def test_extreme_numbers_give_closed_finite_contours(seed):
    rng = np.random.default_rng(seed)
    extremes = [0.0, 1.0, -1.0, 0.5, 1e-300, 1e-20, 1e-9, 1e9, -1e30, 1e160, 1e308]
    for _ in range(60):
        path = random_path(rng, rng.integers(2))
        path.numbers[:] = np.where(
            rng.random(len(path.numbers)) < 0.4, rng.choice(extremes, len(path.numbers)), path.numbers
        )
        stroke = Stroke(abs(rng.choice(extremes)), "square", rng.choice(["round", "miter-clip"]))
        scale = rng.choice([1.0, 1.0, 0.0, 1e-200, 1e200])
        assert len(edges_of(path, stroke if rng.random() < 0.7 else None, (scale, 0, 0, 1, 0, 0))) < 20_000
