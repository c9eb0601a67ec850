"""Rivers, roads, fields and hedges."""

import itertools

import numpy as np

from viewer.demos.valley import plan
from viewer.demos.valley.houses import car
from viewer.demos.valley.sketch import (
    Layer,
    Quad,
    Sketch,
    box,
    course,
    headings,
    inset,
    part,
    sides,
    turned,
    under,
    within,
)

ASPHALT = (112, 113, 115)

_PASTURES = ((116, 143, 80), (128, 151, 86), (104, 134, 74), (141, 158, 94), (122, 146, 90), (150, 162, 102))
_CROPS = ((176, 174, 116), (194, 181, 128), (160, 142, 110), (92, 124, 70), (168, 170, 100), (142, 124, 100))
_FARM = 430.0


def draw_rivers(sketch: Sketch) -> None:
    for points, widest in zip(plan.RIVERS, (34, 24), strict=True):
        line = course(points, 9)
        run = np.arange(len(line)) * 9.0
        bends = np.sin(run / 95 + 2 * np.sin(run / 310)) * (26 + 18 * np.sin(run / 470))
        line = line + 1j * headings(line) * bends
        line = line[: next(n for n, point in enumerate(line) if under(sketch.land.shore, point) < -8) + 1]
        run = run[: len(line)]
        width = widest * (0.4 + 0.6 * run / run[-1]) * (1 + 0.13 * np.sin(run / 53))
        bars = 1j * headings(line) * 5 * np.sin(run / 70)
        sketch.stroke(Layer.BANKS, line[:-3], width[:-3] + 46, (92, 120, 68))
        sketch.stroke(Layer.BANKS, (line + bars)[:-1], width[:-1] + 11, (176, 172, 156))
        for share, colour in ((1.0, (122, 156, 152)), (0.84, (100, 146, 150)), (0.6, (86, 137, 146))):
            sketch.stroke(Layer.WATER, line, width * share, colour)
        sketch.claim(line.tolist(), widest + 8)
        for point, heading, wide in zip(line.tolist(), headings(line).tolist(), width.tolist(), strict=True):
            for side in (1j, -1j, 1j, -1j):
                if sketch.chance.random() < 0.6:
                    sketch.tree(
                        point
                        + heading
                        * (side * sketch.chance.uniform(wide / 2 + 9, wide / 2 + 27) + sketch.chance.uniform(-4, 4))
                    )
        sketch.claim(line.tolist(), widest + 50)


def draw_roads(sketch: Sketch) -> None:
    for points in plan.ROADS:
        line = course(points, 12)
        sketch.stroke(Layer.VERGES, line, 11, (158, 156, 142))
        sketch.stroke(Layer.ROADS, line, 8, ASPHALT)
        for point, heading in zip(line.tolist(), headings(line).tolist(), strict=True):
            sketch.fill(Layer.ROADS, box(point, heading, 4, 0.2), (226, 226, 220), coarsest=1)
            if sketch.chance.random() < 0.12:
                car(sketch, point + heading * sketch.chance.choice((2j, -2j)), heading)
        sketch.claim(line.tolist(), 16)


def draw_fields(sketch: Sketch) -> None:
    chance, count = sketch.chance, int(plan.EXTENT / _FARM)
    corners = {}
    for i, j in itertools.product(range(-6, count + 6), repeat=2):
        point = complex(i + chance.uniform(-0.17, 0.17), j + chance.uniform(-0.17, 0.17)) * _FARM * (0.98 + 0.2j)
        corners[i, j] = point + 260 * complex(np.sin(point.imag / 1100), np.sin(point.real / 1300))
    for i, j in itertools.product(range(-6, count + 5), repeat=2):
        farm = (corners[i, j], corners[i + 1, j], corners[i + 1, j + 1], corners[i, j + 1])
        if min(under(sketch.land.inland, corner) for corner in farm) < 100:
            _divide(sketch, farm, chance.uniform(10000, 46000))


def _divide(sketch: Sketch, quad: Quad, largest: float) -> None:
    chance, (length, width) = sketch.chance, sides(quad)
    spots = [within(quad, u, v) for u in (0, 0.5, 1) for v in (0, 0.5, 1)]
    open_land = all(_is_arable(sketch, spot) for spot in spots)
    if length * width > (largest if open_land else 5000):
        quad = turned(quad) if length * chance.uniform(0.45, 2.2) < width else quad
        cut = chance.uniform(0.35, 0.65)
        _divide(sketch, part(quad, 0, 0, cut, 1), largest)
        _divide(sketch, part(quad, cut, 0, 1, 1), largest)
    elif open_land:
        _field(sketch, turned(quad) if length < width else quad)


def _is_arable(sketch: Sketch, spot: complex) -> bool:
    land = sketch.land
    inside = 300 < spot.real < plan.EXTENT - 300 and abs(spot - complex(*plan.TOWN)) > 760
    return inside and under(land.inland, spot) < 70 and under(land.shore, spot) > 30 and under(sketch.woods, spot) < 90


def _field(sketch: Sketch, quad: Quad) -> None:
    chance, middle = sketch.chance, within(quad, 0.5, 0.5)
    on_plain = not plan.from_plain(np.array(middle.real), np.array(middle.imag))
    sown = chance.random() < (0.25 if on_plain else 0.42)
    colour = sketch.tinted(chance.choice(_CROPS if sown else _PASTURES), 0.05)
    sketch.fill(Layer.FIELDS, quad, (98, 124, 72))
    crop = inset(quad, 1.3)
    sketch.fill(Layer.FIELDS, crop, colour)
    if sown or chance.random() < 0.4:
        rows = max(int(sides(crop)[1] / chance.uniform(6, 12)), 1)
        worked = inset(crop, 4)
        for row in range(rows):
            for share, gain in ((0, 1.035), (0.5, 0.965)):
                stripe = part(worked, 0, (row + share) / rows, 1, (row + share + 0.5) / rows)
                sketch.fill(Layer.FIELDS, stripe, sketch.tinted([gain * one for one in colour], 0.018), coarsest=3)
    for start, end in ((quad[0], quad[1]), (quad[1], quad[2])):
        kind = chance.random()
        if kind < 0.4:
            for share in np.arange(0, chance.uniform(0.5, 1), 7 / abs(end - start)).tolist():
                if chance.random() < 0.8:
                    sketch.tree(start + (end - start) * share + complex(chance.gauss(0, 1.5), chance.gauss(0, 1.5)))
        elif kind < 0.52:
            sketch.stroke(Layer.STREETS, np.array([start, end]), 2.8, (178, 170, 146), coarsest=4)
    if not sown and chance.random() < 0.25:
        for _ in range(chance.randint(1, 6)):
            sketch.tree(within(quad, chance.random(), chance.random()))
