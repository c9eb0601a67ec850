"""Rivers, roads, fields and hedges."""

import itertools

import numpy as np

from viewer.demos.valley import plan
from viewer.demos.valley.houses import car
from viewer.demos.valley.vector_map import (
    Layer,
    Quad,
    VectorMap,
    box,
    inset,
    polyline,
    quad_point,
    roll_corners,
    sample_at,
    side_lengths,
    sub_quad,
    tangents,
)

ASPHALT = (112, 113, 115)

_PASTURES = ((116, 143, 80), (128, 151, 86), (104, 134, 74), (141, 158, 94), (122, 146, 90), (150, 162, 102))
_CROPS = ((176, 174, 116), (194, 181, 128), (160, 142, 110), (92, 124, 70), (168, 170, 100), (142, 124, 100))
_FARM = 430.0


def draw_rivers(vmap: VectorMap) -> None:
    for points, widest in zip(plan.RIVERS, (34, 24), strict=True):
        line = polyline(points, 9)
        run = np.arange(len(line)) * 9.0
        bends = np.sin(run / 95 + 2 * np.sin(run / 310)) * (26 + 18 * np.sin(run / 470))
        line = line + 1j * tangents(line) * bends
        line = line[: next(n for n, point in enumerate(line) if sample_at(vmap.land.shore, point) < -8) + 1]
        run = run[: len(line)]
        width = widest * (0.4 + 0.6 * run / run[-1]) * (1 + 0.13 * np.sin(run / 53))
        bars = 1j * tangents(line) * 5 * np.sin(run / 70)
        vmap.stroke(Layer.BANKS, line[:-3], width[:-3] + 46, (92, 120, 68))
        vmap.stroke(Layer.BANKS, (line + bars)[:-1], width[:-1] + 11, (176, 172, 156))
        for share, colour in ((1.0, (122, 156, 152)), (0.84, (100, 146, 150)), (0.6, (86, 137, 146))):
            vmap.stroke(Layer.WATER, line, width * share, colour)
        vmap.reserve(line.tolist(), widest + 8)
        for point, heading, wide in zip(line.tolist(), tangents(line).tolist(), width.tolist(), strict=True):
            for side in (1j, -1j, 1j, -1j):
                if vmap.rng.random() < 0.6:
                    across, along = vmap.rng.uniform(wide / 2 + 9, wide / 2 + 27), vmap.rng.uniform(-4, 4)
                    vmap.tree(point + heading * (side * across + along))
        vmap.reserve(line.tolist(), widest + 50)


def draw_roads(vmap: VectorMap) -> None:
    for points in plan.ROADS:
        line = polyline(points, 12)
        vmap.stroke(Layer.VERGES, line, 11, (158, 156, 142))
        vmap.stroke(Layer.ROADS, line, 8, ASPHALT)
        for point, heading in zip(line.tolist(), tangents(line).tolist(), strict=True):
            vmap.fill(Layer.ROADS, box(point, heading, 4, 0.2), (226, 226, 220), coarsest=1)
            if vmap.rng.random() < 0.12:
                car(vmap, point + heading * vmap.rng.choice((2j, -2j)), heading)
        vmap.reserve(line.tolist(), 16)


def draw_fields(vmap: VectorMap) -> None:
    rng, count = vmap.rng, int(plan.EXTENT / _FARM)
    corners = {}
    for i, j in itertools.product(range(-6, count + 6), repeat=2):
        point = complex(i + rng.uniform(-0.17, 0.17), j + rng.uniform(-0.17, 0.17)) * _FARM * (0.98 + 0.2j)
        corners[i, j] = point + 260 * complex(np.sin(point.imag / 1100), np.sin(point.real / 1300))
    for i, j in itertools.product(range(-6, count + 5), repeat=2):
        farm = (corners[i, j], corners[i + 1, j], corners[i + 1, j + 1], corners[i, j + 1])
        if min(sample_at(vmap.land.inland, corner) for corner in farm) < 100:
            _divide(vmap, farm, rng.uniform(10000, 46000))


def _divide(vmap: VectorMap, quad: Quad, largest: float) -> None:
    rng, (length, width) = vmap.rng, side_lengths(quad)
    points = [quad_point(quad, u, v) for u in (0, 0.5, 1) for v in (0, 0.5, 1)]
    open_land = all(_is_arable(vmap, point) for point in points)
    if length * width > (largest if open_land else 5000):
        quad = roll_corners(quad) if length * rng.uniform(0.45, 2.2) < width else quad
        cut = rng.uniform(0.35, 0.65)
        _divide(vmap, sub_quad(quad, 0, 0, cut, 1), largest)
        _divide(vmap, sub_quad(quad, cut, 0, 1, 1), largest)
    elif open_land:
        _field(vmap, roll_corners(quad) if length < width else quad)


def _is_arable(vmap: VectorMap, point: complex) -> bool:
    rural = 300 < point.real < plan.EXTENT - 300 and abs(point - complex(*plan.TOWN)) > 760
    on_dry_floor = sample_at(vmap.land.inland, point) < 70 and sample_at(vmap.land.shore, point) > 30
    return rural and on_dry_floor and sample_at(vmap.woods, point) < 90


def _field(vmap: VectorMap, quad: Quad) -> None:
    rng, middle = vmap.rng, quad_point(quad, 0.5, 0.5)
    on_plain = not plan.distance_to_plain(np.array(middle.real), np.array(middle.imag))
    sown = rng.random() < (0.25 if on_plain else 0.42)
    colour = vmap.tinted(rng.choice(_CROPS if sown else _PASTURES), 0.05)
    vmap.fill(Layer.FIELDS, quad, (98, 124, 72))
    crop = inset(quad, 1.3)
    vmap.fill(Layer.FIELDS, crop, colour)
    if sown or rng.random() < 0.4:
        rows = max(int(side_lengths(crop)[1] / rng.uniform(6, 12)), 1)
        worked = inset(crop, 4)
        for row in range(rows):
            for share, gain in ((0, 1.035), (0.5, 0.965)):
                stripe = sub_quad(worked, 0, (row + share) / rows, 1, (row + share + 0.5) / rows)
                vmap.fill(Layer.FIELDS, stripe, vmap.tinted([gain * one for one in colour], 0.018), coarsest=3)
    for start, end in ((quad[0], quad[1]), (quad[1], quad[2])):
        kind = rng.random()
        if kind < 0.4:
            for share in np.arange(0, rng.uniform(0.5, 1), 7 / abs(end - start)).tolist():
                if rng.random() < 0.8:
                    vmap.tree(start + (end - start) * share + complex(rng.gauss(0, 1.5), rng.gauss(0, 1.5)))
        elif kind < 0.52:
            vmap.stroke(Layer.STREETS, np.array([start, end]), 2.8, (178, 170, 146), coarsest=4)
    if not sown and rng.random() < 0.25:
        for _ in range(rng.randint(1, 6)):
            vmap.tree(quad_point(quad, rng.random(), rng.random()))
