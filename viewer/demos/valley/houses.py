"""Buildings, cars and boats, as they look from above."""

from viewer.demos.valley.vector_map import (
    Layer,
    Quad,
    VectorMap,
    box,
    inset,
    quad_point,
    roll_corners,
    side_lengths,
    sub_quad,
    unit,
)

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


def building(vmap: VectorMap, quad: Quad, height: float, flat: bool = False) -> bool:
    """False where the ground is taken. A pitched roof's ridge runs along the first side."""
    if not vmap.is_free(*quad, quad_point(quad, 0.5, 0.5)):
        return False
    vmap.footprints.append((quad, round(height, 1)))
    cast = -0.7 * height * _SUNWARD
    for start, end in zip(quad, roll_corners(quad), strict=True):
        if ((end - start) * cast.conjugate()).imag > 0:
            vmap.fill(Layer.SHADOWS, (start, end, end + cast, start + cast), (16, 24, 40), coarsest=4, alpha=105)
    (_flat_roof if flat else _pitched_roof)(vmap, inset(quad, -0.3))
    return True


def _pitched_roof(vmap: VectorMap, quad: Quad) -> None:
    rng, (length, width) = vmap.rng, side_lengths(quad)
    colour = vmap.tinted(rng.choice(_TILES), 0.08)
    hip = min(width / length / 2, 0.5) * (rng.random() < 0.35)
    near, far = quad_point(quad, hip, 0.5), quad_point(quad, 1 - hip, 0.5)
    a, b, c, d = quad
    vmap.fill(Layer.ROOFS, quad, colour)
    for face in ((d, a, near, near), (b, c, far, far), (a, b, far, near), (c, d, near, far))[0 if hip else 2 :]:
        facing = (unit(face[1] - face[0]) * -1j * _SUNWARD.conjugate()).real
        vmap.fill(Layer.ROOFS, face, [one * (1 + 0.17 * facing) for one in colour], coarsest=3)
    for shade in ((70, 66, 66), (150, 166, 178))[: rng.randint(1, 2)]:
        point = quad_point(quad, rng.uniform(0.25, 0.75), rng.choice((0.27, 0.38, 0.7)))
        vmap.fill(Layer.ROOFS, box(point, unit(b - a), 0.8, 1.1), shade, coarsest=1)


def _flat_roof(vmap: VectorMap, quad: Quad) -> None:
    colour = vmap.tinted(vmap.rng.choice(_SHEETS), 0.05)
    vmap.fill(Layer.ROOFS, quad, [0.85 * one for one in colour])
    vmap.fill(Layer.ROOFS, inset(quad, 0.7), colour)
    count = max(int(side_lengths(quad)[0] / 8), 1)
    for number in range(count):
        light = sub_quad(quad, (number + 0.42) / count, 0.25, (number + 0.58) / count, 0.75)
        vmap.fill(Layer.ROOFS, light, (122, 142, 156), coarsest=2)


def car(vmap: VectorMap, at: complex, heading: complex) -> None:
    paint = vmap.rng.choice(_PAINTS)
    for length, width, colour, coarsest in ((4.3, 1.7, paint, 2), (2.6, 1.4, (44, 54, 64), 0), (1.4, 1.4, paint, 0)):
        vmap.fill(Layer.SHADOWS, box(at, heading, length, width), colour, coarsest)


def boat(vmap: VectorMap, at: complex, heading: complex, length: float) -> None:
    hull = [at + heading * length * corner for corner in (-0.5 - 0.13j, 0.1 - 0.16j, 0.1 + 0.16j, -0.5 + 0.13j)]
    bow = at + heading * length * 0.55
    for quad in (hull, (hull[1], bow, bow, hull[2])):
        vmap.fill(Layer.ROOFS, quad, (236, 236, 232), coarsest=3)
    deck = vmap.rng.choice(((176, 144, 104), (60, 90, 140), (190, 194, 198)))
    vmap.fill(Layer.ROOFS, sub_quad(hull, 0.15, 0.22, 0.8, 0.78), deck, coarsest=1)
