"""A town on the lake, with its harbour, and the villages along the roads."""

import itertools
import math

import numpy as np

from viewer.demos.valley import plan
from viewer.demos.valley.country import ASPHALT
from viewer.demos.valley.houses import boat, building, car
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
    unit,
    within,
)

_CENTRE = complex(*plan.TOWN)
_LAKEWARD = unit(1 + 0.15j)
_BLOCK = (112.0, 72.0)
_LAWN, _PAVING = (106, 134, 76), (164, 160, 152)
_VILLAGES = (2700 + 7800j, 9750 + 10350j, 9850 + 12100j, 11250 + 5250j, 8900 + 6780j)


def draw_town(sketch: Sketch) -> None:
    chance = sketch.chance
    corners = {(i, j): _junction(sketch, i, j) for i in range(-16, 17) for j in range(-24, 25)}
    for i, j in itertools.product(range(-16, 16), range(-24, 24)):
        block = (corners[i, j], corners[i + 1, j], corners[i + 1, j + 1], corners[i, j + 1])
        away = within(block, 0.5, 0.5) - _CENTRE
        bearing = math.atan2(away.imag, away.real)
        reach = abs(away) / (1010 + 210 * math.sin(2 * bearing - 0.6) + 130 * math.sin(5 * bearing + 1))
        dry = all(under(sketch.land.shore, spot) > 18 and under(sketch.land.inland, spot) < 60 for spot in block)
        if not dry or reach > chance.uniform(0.8, 1.06):
            continue
        plot, kind = _streets(sketch, block), chance.random()
        if (i, j) == (1, 2):
            _square(sketch, plot)
        elif (
            kind < 0.05 or sum(not sketch.is_free(within(plot, u, v)) for u in (0.2, 0.5, 0.8) for v in (0.2, 0.8)) > 3
        ):
            _park(sketch, plot)
        elif reach < chance.uniform(0.3, 0.44):
            _terraces(sketch, plot, 17 - 16 * reach)
        elif reach > 0.72 and -2.9 < bearing < -2.55:
            _works(sketch, plot)
        elif reach < 0.65 and kind < 0.16:
            _flats(sketch, plot)
        else:
            _gardens(sketch, plot, 1.35 - 0.6 * reach)
        sketch.claim([within(block, 0, 0.5), within(block, 1, 0.5)], _BLOCK[1])


def _junction(sketch: Sketch, i: int, j: int) -> complex:
    u, v = i * _BLOCK[0], j * _BLOCK[1]
    bent = complex(u + 70 * math.sin(v / 330) + 16 * math.sin(i * 1.9), v + 85 * math.sin(u / 380 + 1))
    return _CENTRE + bent * unit(1 + 0.45j) + complex(sketch.chance.uniform(-6, 6), sketch.chance.uniform(-5, 5))


def _streets(sketch: Sketch, block: Quad) -> Quad:
    """The plot within them."""
    sketch.fill(Layer.STREETS, inset(block, -3), ASPHALT)
    sketch.fill(Layer.PLOTS, inset(block, 3.2), _PAVING, coarsest=3)
    kerb = inset(block, 2.1)
    for side in (kerb, turned(kerb, 2)):
        for step in range(2, 17):
            if sketch.chance.random() < 0.2 and sketch.is_free(spot := within(side, step / 18, 0)):
                car(sketch, spot, unit(side[1] - side[0]))
    return inset(block, 4.8)


def _terraces(sketch: Sketch, plot: Quad, height: float) -> None:
    """Houses wall to wall around a court."""
    chance = sketch.chance
    sketch.fill(Layer.PLOTS, plot, (142, 138, 128))
    sketch.fill(Layer.PLOTS, inset(plot, 17), sketch.tinted(_LAWN, 0.08))
    for turn in range(4):
        side = turned(plot, turn)
        length, width = sides(side)
        end = 13 / length * (turn % 2)
        count = max(round(length * (1 - 2 * end) / 16), 1)
        cuts = np.linspace(end, 1 - end, count + 1)
        cuts[1:-1] += [chance.uniform(-3, 3) / length for _ in range(count - 1)]
        for start, stop in itertools.pairwise(cuts.tolist()):
            house = part(side, start, 0, stop, chance.uniform(11, 13) / width)
            building(sketch, house, height + chance.uniform(-3, 3), flat=chance.random() < 0.06)
    for _ in range(chance.randint(2, 7)):
        sketch.tree(within(plot, chance.uniform(0.22, 0.78), chance.uniform(0.36, 0.64)))


def _gardens(sketch: Sketch, plot: Quad, share: float) -> None:
    sketch.fill(Layer.PLOTS, plot, (78, 106, 62))
    for side in (plot, turned(plot, 2)):
        count = sketch.chance.randint(4, 5)
        for number in range(count):
            _home(sketch, part(side, number / count, 0, (number + 1) / count, 0.5), sketch.chance.random() < share)


def _home(sketch: Sketch, lot: Quad, built: bool = True) -> None:
    """The street runs along the first side."""
    chance, heading = sketch.chance, unit(lot[1] - lot[0])
    sketch.fill(Layer.PLOTS, inset(lot, 0.6), sketch.tinted(chance.choice((_LAWN, (122, 142, 82))), 0.09))
    house = box(within(lot, 0.43, chance.uniform(0.3, 0.4)), heading, chance.uniform(11, 14), chance.uniform(8.5, 10.5))
    if built and building(sketch, turned(house) if chance.random() < 0.3 else house, chance.uniform(5.5, 9)):
        sketch.fill(Layer.PLOTS, part(lot, 0.78, 0, 0.92, 0.45), _PAVING, coarsest=3)
        if chance.random() < 0.5:
            car(sketch, within(lot, 0.85, 0.25), heading * 1j)
        if chance.random() < 0.07:
            sketch.fill(Layer.PLOTS, box(within(lot, 0.45, 0.68), heading, 7, 3.5), (104, 182, 200), coarsest=3)
    for _ in range(chance.randint(1, 3)):
        sketch.tree(within(lot, chance.random(), chance.uniform(0.76, 1)))


def _flats(sketch: Sketch, plot: Quad) -> None:
    sketch.fill(Layer.PLOTS, plot, _LAWN)
    height = sketch.chance.uniform(12, 20)
    for start in (0.08, 0.43, 0.78):
        sketch.fill(Layer.PLOTS, part(plot, start - 0.04, 0, start - 0.015, 1), _PAVING, coarsest=3)
        building(sketch, turned(part(plot, start, 0.14, start + 0.13, 0.86)), height, flat=True)
    for u, v in itertools.product((0.3, 0.65), (0.15, 0.4, 0.6, 0.85)):
        sketch.tree(within(plot, u + sketch.chance.uniform(-0.03, 0.03), v))


def _works(sketch: Sketch, plot: Quad) -> None:
    chance = sketch.chance
    sketch.fill(Layer.PLOTS, plot, sketch.tinted((140, 139, 136), 0.08))
    hall = part(plot, 0.05, 0.1, chance.uniform(0.45, 0.7), chance.uniform(0.65, 0.9))
    building(sketch, hall, chance.uniform(7, 12), flat=True)
    for u, row in itertools.product((0.78, 0.9), range(3, 20)):
        if chance.random() < 0.55:
            car(sketch, within(plot, u, row / 22), unit(plot[1] - plot[0]))


def _park(sketch: Sketch, plot: Quad) -> None:
    sketch.fill(Layer.PLOTS, plot, sketch.tinted(_LAWN, 0.06))
    sketch.stroke(Layer.PLOTS, np.array([plot[0], within(plot, 0.45, 0.6), plot[2]]), 2.5, (182, 174, 150), coarsest=3)
    for _ in range(40):
        sketch.tree(within(plot, sketch.chance.random(), sketch.chance.random()))


def _square(sketch: Sketch, plot: Quad) -> None:
    """With a church."""
    sketch.fill(Layer.PLOTS, plot, (182, 172, 156))
    building(sketch, part(plot, 0.42, 0.34, 0.88, 0.66), 24)
    building(sketch, part(plot, 0.32, 0.42, 0.42, 0.58), 52)
    for step, v in itertools.product(range(9), (0.08, 0.92)):
        sketch.tree(within(plot, 0.06 + 0.11 * step, v))


def _towards_the_lake(sketch: Sketch, north: float, short: float) -> complex:
    """The point `short` of the shore, on a line that passes `north` of the centre."""
    point = _CENTRE + 1j * _LAKEWARD * north
    while under(sketch.land.shore, point) > short:
        point += 3 * _LAKEWARD
    return point


def draw_harbour(sketch: Sketch) -> None:
    chance, outward = sketch.chance, _LAKEWARD
    stops = [_towards_the_lake(sketch, north, 14) for north in range(-320, 561, 80)]
    promenade = course([(stop.real, stop.imag) for stop in stops], 11)
    sketch.stroke(Layer.STREETS, promenade, 14, (190, 182, 164))
    for point in promenade.tolist():
        for inland in (13, *(chance.uniform(25, 190) for _ in range(5))):
            sketch.tree(point - outward * complex(inland, chance.uniform(-2, 2)))
    for pier in range(5):
        root = _towards_the_lake(sketch, 42 * pier - 130, 6)
        sketch.fill(Layer.ROADS, box(root + 50 * outward, outward, 110, 2.6), (186, 176, 156), coarsest=4)
        for berth, side in itertools.product(range(5, 23), (1j, -1j)):
            if chance.random() < 0.7:
                boat(sketch, root + outward * (4.6 * berth + 7 * side), outward * side, chance.uniform(7, 11))
    for _ in range(60):
        spot = complex(chance.uniform(11000, 14000), chance.uniform(7400, 9800))
        if under(sketch.land.shore, spot) < -120:
            boat(sketch, spot, unit(complex(chance.gauss(1, 1), chance.gauss(0, 1))), chance.uniform(8, 15))


def draw_villages(sketch: Sketch) -> None:
    chance = sketch.chance
    for points in plan.ROADS:
        line = course(points, 25)
        for point, heading in zip(line.tolist(), headings(line).tolist(), strict=True):
            nearest = min(abs(point - village) for village in _VILLAGES)
            for way, row in itertools.product((heading, -heading), range(3)):
                lot = box(point + way * 1j * (23 + 33 * row), way, 24, 32)
                wanted = chance.random() < max(1.15 - nearest / 420 - 0.33 * row, 0.03 * (row == 0))
                off_plain = plan.from_plain(np.array(point.real), np.array(point.imag)) > 330
                back = lot[2:]
                if wanted and off_plain and sketch.is_free(*back) and under(sketch.woods, within(lot, 0.5, 0.5)) < 60:
                    _home(sketch, lot)
