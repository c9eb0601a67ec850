"""A town on the lake, with its harbour, and the villages along the roads."""

import itertools
import math

import numpy as np

from viewer.demos.valley import plan
from viewer.demos.valley.country import ASPHALT
from viewer.demos.valley.houses import boat, building, car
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
    unit,
)

_CENTRE = complex(*plan.TOWN)
_LAKEWARD = unit(1 + 0.15j)
_BLOCK = (112.0, 72.0)
_LAWN, _PAVING = (106, 134, 76), (164, 160, 152)
_VILLAGES = (2700 + 7800j, 9750 + 10350j, 9850 + 12100j, 11250 + 5250j, 8900 + 6780j)


def draw_town(vmap: VectorMap) -> None:
    rng = vmap.rng
    corners = {(i, j): _junction(vmap, i, j) for i in range(-16, 17) for j in range(-24, 25)}
    for i, j in itertools.product(range(-16, 16), range(-24, 24)):
        block = (corners[i, j], corners[i + 1, j], corners[i + 1, j + 1], corners[i, j + 1])
        away = quad_point(block, 0.5, 0.5) - _CENTRE
        bearing = math.atan2(away.imag, away.real)
        reach = abs(away) / (1010 + 210 * math.sin(2 * bearing - 0.6) + 130 * math.sin(5 * bearing + 1))
        dry = all(sample_at(vmap.land.shore, point) > 18 and sample_at(vmap.land.inland, point) < 60 for point in block)
        if not dry or reach > rng.uniform(0.8, 1.06):
            continue
        plot, kind = _streets(vmap, block), rng.random()
        if (i, j) == (1, 2):
            _square(vmap, plot)
        elif (
            kind < 0.05
            or sum(not vmap.is_free(quad_point(plot, u, v)) for u in (0.2, 0.5, 0.8) for v in (0.2, 0.8)) > 3
        ):
            _park(vmap, plot)
        elif reach < rng.uniform(0.3, 0.44):
            _terraces(vmap, plot, 17 - 16 * reach)
        elif reach > 0.72 and -2.9 < bearing < -2.55:
            _works(vmap, plot)
        elif reach < 0.65 and kind < 0.16:
            _flats(vmap, plot)
        else:
            _gardens(vmap, plot, 1.35 - 0.6 * reach)
        vmap.reserve([quad_point(block, 0, 0.5), quad_point(block, 1, 0.5)], _BLOCK[1])


def _junction(vmap: VectorMap, i: int, j: int) -> complex:
    u, v = i * _BLOCK[0], j * _BLOCK[1]
    bent = complex(u + 70 * math.sin(v / 330) + 16 * math.sin(i * 1.9), v + 85 * math.sin(u / 380 + 1))
    return _CENTRE + bent * unit(1 + 0.45j) + complex(vmap.rng.uniform(-6, 6), vmap.rng.uniform(-5, 5))


def _streets(vmap: VectorMap, block: Quad) -> Quad:
    """The plot within them."""
    vmap.fill(Layer.STREETS, inset(block, -3), ASPHALT)
    vmap.fill(Layer.PLOTS, inset(block, 3.2), _PAVING, coarsest=3)
    kerb = inset(block, 2.1)
    for side in (kerb, roll_corners(kerb, 2)):
        for step in range(2, 17):
            if vmap.rng.random() < 0.2 and vmap.is_free(point := quad_point(side, step / 18, 0)):
                car(vmap, point, unit(side[1] - side[0]))
    return inset(block, 4.8)


def _terraces(vmap: VectorMap, plot: Quad, height: float) -> None:
    """Houses wall to wall around a court."""
    rng = vmap.rng
    vmap.fill(Layer.PLOTS, plot, (142, 138, 128))
    vmap.fill(Layer.PLOTS, inset(plot, 17), vmap.tinted(_LAWN, 0.08))
    for turn in range(4):
        side = roll_corners(plot, turn)
        length, width = side_lengths(side)
        end = 13 / length * (turn % 2)
        count = max(round(length * (1 - 2 * end) / 16), 1)
        cuts = np.linspace(end, 1 - end, count + 1)
        cuts[1:-1] += [rng.uniform(-3, 3) / length for _ in range(count - 1)]
        for start, stop in itertools.pairwise(cuts.tolist()):
            house = sub_quad(side, start, 0, stop, rng.uniform(11, 13) / width)
            building(vmap, house, height + rng.uniform(-3, 3), flat=rng.random() < 0.06)
    for _ in range(rng.randint(2, 7)):
        vmap.tree(quad_point(plot, rng.uniform(0.22, 0.78), rng.uniform(0.36, 0.64)))


def _gardens(vmap: VectorMap, plot: Quad, share: float) -> None:
    vmap.fill(Layer.PLOTS, plot, (78, 106, 62))
    for side in (plot, roll_corners(plot, 2)):
        count = vmap.rng.randint(4, 5)
        for number in range(count):
            _home(vmap, sub_quad(side, number / count, 0, (number + 1) / count, 0.5), vmap.rng.random() < share)


def _home(vmap: VectorMap, lot: Quad, built: bool = True) -> None:
    """The street runs along the first side."""
    rng, heading = vmap.rng, unit(lot[1] - lot[0])
    vmap.fill(Layer.PLOTS, inset(lot, 0.6), vmap.tinted(rng.choice((_LAWN, (122, 142, 82))), 0.09))
    house = box(quad_point(lot, 0.43, rng.uniform(0.3, 0.4)), heading, rng.uniform(11, 14), rng.uniform(8.5, 10.5))
    if built and building(vmap, roll_corners(house) if rng.random() < 0.3 else house, rng.uniform(5.5, 9)):
        vmap.fill(Layer.PLOTS, sub_quad(lot, 0.78, 0, 0.92, 0.45), _PAVING, coarsest=3)
        if rng.random() < 0.5:
            car(vmap, quad_point(lot, 0.85, 0.25), heading * 1j)
        if rng.random() < 0.07:
            vmap.fill(Layer.PLOTS, box(quad_point(lot, 0.45, 0.68), heading, 7, 3.5), (104, 182, 200), coarsest=3)
    for _ in range(rng.randint(1, 3)):
        vmap.tree(quad_point(lot, rng.random(), rng.uniform(0.76, 1)))


def _flats(vmap: VectorMap, plot: Quad) -> None:
    vmap.fill(Layer.PLOTS, plot, _LAWN)
    height = vmap.rng.uniform(12, 20)
    for start in (0.08, 0.43, 0.78):
        vmap.fill(Layer.PLOTS, sub_quad(plot, start - 0.04, 0, start - 0.015, 1), _PAVING, coarsest=3)
        building(vmap, roll_corners(sub_quad(plot, start, 0.14, start + 0.13, 0.86)), height, flat=True)
    for u, v in itertools.product((0.3, 0.65), (0.15, 0.4, 0.6, 0.85)):
        vmap.tree(quad_point(plot, u + vmap.rng.uniform(-0.03, 0.03), v))


def _works(vmap: VectorMap, plot: Quad) -> None:
    rng = vmap.rng
    vmap.fill(Layer.PLOTS, plot, vmap.tinted((140, 139, 136), 0.08))
    hall = sub_quad(plot, 0.05, 0.1, rng.uniform(0.45, 0.7), rng.uniform(0.65, 0.9))
    building(vmap, hall, rng.uniform(7, 12), flat=True)
    for u, row in itertools.product((0.78, 0.9), range(3, 20)):
        if rng.random() < 0.55:
            car(vmap, quad_point(plot, u, row / 22), unit(plot[1] - plot[0]))


def _park(vmap: VectorMap, plot: Quad) -> None:
    vmap.fill(Layer.PLOTS, plot, vmap.tinted(_LAWN, 0.06))
    footpath = np.array([plot[0], quad_point(plot, 0.45, 0.6), plot[2]])
    vmap.stroke(Layer.PLOTS, footpath, 2.5, (182, 174, 150), coarsest=3)
    for _ in range(40):
        vmap.tree(quad_point(plot, vmap.rng.random(), vmap.rng.random()))


def _square(vmap: VectorMap, plot: Quad) -> None:
    """With a church."""
    vmap.fill(Layer.PLOTS, plot, (182, 172, 156))
    building(vmap, sub_quad(plot, 0.42, 0.34, 0.88, 0.66), 24)
    building(vmap, sub_quad(plot, 0.32, 0.42, 0.42, 0.58), 52)
    for step, v in itertools.product(range(9), (0.08, 0.92)):
        vmap.tree(quad_point(plot, 0.06 + 0.11 * step, v))


def _towards_the_lake(vmap: VectorMap, north: float, short: float) -> complex:
    """The point `short` of the shore, on a line that passes `north` of the centre."""
    point = _CENTRE + 1j * _LAKEWARD * north
    while sample_at(vmap.land.shore, point) > short:
        point += 3 * _LAKEWARD
    return point


def draw_harbour(vmap: VectorMap) -> None:
    rng, outward = vmap.rng, _LAKEWARD
    stops = [_towards_the_lake(vmap, north, 14) for north in range(-320, 561, 80)]
    promenade = polyline([(stop.real, stop.imag) for stop in stops], 11)
    vmap.stroke(Layer.STREETS, promenade, 14, (190, 182, 164))
    for point in promenade.tolist():
        for inland in (13, *(rng.uniform(25, 190) for _ in range(5))):
            vmap.tree(point - outward * complex(inland, rng.uniform(-2, 2)))
    for pier in range(5):
        root = _towards_the_lake(vmap, 42 * pier - 130, 6)
        vmap.fill(Layer.ROADS, box(root + 50 * outward, outward, 110, 2.6), (186, 176, 156), coarsest=4)
        for berth, side in itertools.product(range(5, 23), (1j, -1j)):
            if rng.random() < 0.7:
                boat(vmap, root + outward * (4.6 * berth + 7 * side), outward * side, rng.uniform(7, 11))
    for _ in range(60):
        point = complex(rng.uniform(11000, 14000), rng.uniform(7400, 9800))
        if sample_at(vmap.land.shore, point) < -120:
            boat(vmap, point, unit(complex(rng.gauss(1, 1), rng.gauss(0, 1))), rng.uniform(8, 15))


def draw_villages(vmap: VectorMap) -> None:
    rng = vmap.rng
    for points in plan.ROADS:
        line = polyline(points, 25)
        for point, heading in zip(line.tolist(), tangents(line).tolist(), strict=True):
            nearest = min(abs(point - village) for village in _VILLAGES)
            for way, row in itertools.product((heading, -heading), range(3)):
                lot = box(point + way * 1j * (23 + 33 * row), way, 24, 32)
                wanted = rng.random() < max(1.15 - nearest / 420 - 0.33 * row, 0.03 * (row == 0))
                off_plain = plan.distance_to_plain(np.array(point.real), np.array(point.imag)) > 330
                wooded = sample_at(vmap.woods, quad_point(lot, 0.5, 0.5)) >= 60
                if wanted and off_plain and vmap.is_free(*lot[2:]) and not wooded:
                    _home(vmap, lot)
