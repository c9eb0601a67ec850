"""Buildings, cars and boats, as they look from above."""

from viewer.demos.valley.sketch import Layer, Quad, Sketch, box, inset, part, sides, turned, unit, within

_TILES = (
    (178, 114, 88),
    (162, 102, 82),
    (190, 134, 104),
    (140, 88, 72),
    (168, 112, 88),
    (104, 104, 110),
    (120, 104, 96),
)
_SHEETS = ((200, 203, 204), (168, 173, 178), (148, 150, 150), (186, 182, 172))
_PAINTS = ((230, 230, 226), (170, 176, 181), (47, 52, 59), (53, 85, 127), (156, 56, 51), (215, 215, 212))
_SUNWARD = unit(-1 - 1j)


def building(sketch: Sketch, quad: Quad, height: float, flat: bool = False) -> bool:
    """False where the ground is taken. A pitched roof's ridge runs along the first side."""
    if not sketch.is_free(*quad, within(quad, 0.5, 0.5)):
        return False
    sketch.footprints.append((quad, round(height, 1)))
    cast = -0.7 * height * _SUNWARD
    for start, end in zip(quad, turned(quad), strict=True):
        if ((end - start) * cast.conjugate()).imag > 0:
            sketch.fill(Layer.SHADOWS, (start, end, end + cast, start + cast), (16, 24, 40), coarsest=4, alpha=105)
    (_flat_roof if flat else _pitched_roof)(sketch, inset(quad, -0.3))
    return True


def _pitched_roof(sketch: Sketch, quad: Quad) -> None:
    chance, (length, width) = sketch.chance, sides(quad)
    colour = sketch.tinted(chance.choice(_TILES), 0.08)
    hip = min(width / length / 2, 0.5) * (chance.random() < 0.35)
    near, far = within(quad, hip, 0.5), within(quad, 1 - hip, 0.5)
    a, b, c, d = quad
    sketch.fill(Layer.ROOFS, quad, colour)
    for face in ((d, a, near, near), (b, c, far, far), (a, b, far, near), (c, d, near, far))[0 if hip else 2 :]:
        facing = (unit(face[1] - face[0]) * -1j * _SUNWARD.conjugate()).real
        sketch.fill(Layer.ROOFS, face, [one * (1 + 0.17 * facing) for one in colour], coarsest=3)
    for shade in ((70, 66, 66), (150, 166, 178))[: chance.randint(1, 2)]:
        spot = within(quad, chance.uniform(0.25, 0.75), chance.choice((0.27, 0.38, 0.7)))
        sketch.fill(Layer.ROOFS, box(spot, unit(b - a), 0.8, 1.1), shade, coarsest=1)


def _flat_roof(sketch: Sketch, quad: Quad) -> None:
    colour = sketch.tinted(sketch.chance.choice(_SHEETS), 0.05)
    sketch.fill(Layer.ROOFS, quad, [0.85 * one for one in colour])
    sketch.fill(Layer.ROOFS, inset(quad, 0.7), colour)
    count = max(int(sides(quad)[0] / 8), 1)
    for number in range(count):
        light = part(quad, (number + 0.42) / count, 0.25, (number + 0.58) / count, 0.75)
        sketch.fill(Layer.ROOFS, light, (122, 142, 156), coarsest=2)


def car(sketch: Sketch, at: complex, heading: complex) -> None:
    paint = sketch.chance.choice(_PAINTS)
    for length, width, colour, coarsest in ((4.3, 1.7, paint, 2), (2.6, 1.4, (44, 54, 64), 0), (1.4, 1.4, paint, 0)):
        sketch.fill(Layer.SHADOWS, box(at, heading, length, width), colour, coarsest)


def boat(sketch: Sketch, at: complex, heading: complex, length: float) -> None:
    hull = [at + heading * length * corner for corner in (-0.5 - 0.13j, 0.1 - 0.16j, 0.1 + 0.16j, -0.5 + 0.13j)]
    bow = at + heading * length * 0.55
    for quad in (hull, (hull[1], bow, bow, hull[2])):
        sketch.fill(Layer.ROOFS, quad, (236, 236, 232), coarsest=3)
    deck = sketch.chance.choice(((176, 144, 104), (60, 90, 140), (190, 194, 198)))
    sketch.fill(Layer.ROOFS, part(hull, 0.15, 0.22, 0.8, 0.78), deck, coarsest=1)
