"""The terminal hall's shell, in metres: x runs east, y north and z up from the middle of its floor."""

from itertools import pairwise

import furniture
import numpy as np
from builder import Builder, Patch, X, Y, Z

from viewer.demos.room import BOX, ENTRANCE

(WEST, SOUTH, _), (EAST, NORTH, ROOF) = BOX
CEILING, GALLERY, GALLERY_EDGE = 7.6, 3.6, 14.0
SILL, LINTEL = 0.5, 6.6
BEAMS = np.arange(-17.5, 18, 5)
SKYLIGHTS = [(x - 1.5, x + 1.5) for x in (-10, 0, 10)]
CARPETS = ((-13, -4), (4, 13))


def build() -> list[Patch]:
    hall = Builder()
    for part in (
        _floor,
        _roof,
        _columns,
        _entrance_wall,
        _window_wall,
        _end_walls,
        _gallery,
        _stairs,
        furniture.furnish,
    ):
        part(hall)
    return hall.patches


def _floor(hall: Builder) -> None:
    for x0, x1 in pairwise((WEST, *CARPETS[0], *CARPETS[1], EAST)):
        for y0, y1 in pairwise((SOUTH, 3.5, 11, NORTH)):
            material = "carpet" if (x0, x1) in CARPETS and y0 == 3.5 else "floor"
            hall.quad(material, (x0, y0, 0), X * (x1 - x0), Y * (y1 - y0), 0.125)


def _roof(hall: Builder) -> None:
    for x0, x1 in pairwise((WEST, *np.ravel(SKYLIGHTS), EAST)):
        for y0, y1 in pairwise((SOUTH, -8, 8, NORTH)):
            if (x0, x1) not in SKYLIGHTS or y0 != -8:
                hall.quad("ceiling", (x0, y1, CEILING), X * (x1 - x0), Y * (y0 - y1), 0.5)
    for x0, x1 in SKYLIGHTS:
        hall.quad("skylight", (x0, 8, ROOF), X * 3, Y * -16, 20, picture=True)
        rim = np.array([(x0, -8), (x0, 8), (x1, 8), (x1, -8), (x0, -8)])
        for start, end in pairwise(np.c_[rim, [CEILING] * 5]):
            hall.quad("white", start, end - start, Z * (ROOF - CEILING), 0.25)
        for y in range(-6, 7, 2):
            hall.box("white", (x0, y - 0.16, CEILING), (x1, y + 0.16, ROOF), "wet", 0.25)
    for x in BEAMS:
        hall.box("oak", (x - 0.16, SOUTH, 6.8), (x + 0.16, NORTH, CEILING), "snt", 0.4)


def _columns(hall: Builder) -> None:
    """Each forks to carry two beams."""
    for x in (-5.0, 5.0):
        for y in (-6.5, 2.0):
            column = hall.at(x, y)
            column.lathe("steel", [(0.34, 0), (0.34, 0.25), (0.3, 0.25)], 20)
            column.lathe("white", [(0.3, 0.25), (0.24, 4.0), (0.3, 4.15), (0.3, 4.35), (0, 4.35)], 20, 0.25)
            for east in (-2.5, 2.5):
                for north in (-1.8, 1.8):
                    column.rod("white", (east / 20, north / 20, 4.2), (east, north, 6.88), 0.095, 10, 0.4)


def _entrance_wall(hall: Builder) -> None:
    wall = hall.at(0, SOUTH, turn=180)
    half, height = ENTRANCE[1][0], ENTRANCE[1][2]
    for x0, x1 in ((WEST, -half), (half, EAST)):
        wall.quad("stone", (x0, 0, 0), X * (x1 - x0), Z * height)
    wall.quad("plaster", (WEST, 0, height), X * (EAST - WEST), Z * (CEILING - height))
    for x in (-half - 0.3, half):
        wall.box("graphite", (x, -0.4, 0), (x + 0.3, 0, height), "nbt")
    wall.box("graphite", (-half - 0.3, -0.4, height), (half + 0.3, 0, height + 0.8), "n")
    wall.picture("sign-exit", (0, -0.42, height + 0.4), 4.8, 0.6)
    for x, name in ((8, "poster-coast"), (11.5, "poster-peaks"), (15, "poster-desert")):
        wall.box("graphite", (x - 1.08, -0.1, 0.92), (x + 1.08, 0, 4.08), "n")
        wall.picture(name, (x, -0.12, 2.5), 2, 3)


def _window_wall(hall: Builder) -> None:
    wall = hall.at(0, NORTH)
    wall.quad("window", (WEST, 0, SILL), X * (EAST - WEST), Z * (LINTEL - SILL), 50, picture=True)
    wall.quad("plaster", (WEST, 0, LINTEL), X * (EAST - WEST), Z * (CEILING - LINTEL), 0.5)
    wall.box("stone", (WEST, -0.35, 0), (EAST, 0, SILL), "wenb", 0.25)
    for x in np.arange(WEST + 2.5, EAST, 2.5):
        wall.box("graphite", (x - 0.05, -0.25, SILL), (x + 0.05, 0, LINTEL), "nbt", 0.7)
    for z in (3.3, 5.0):
        wall.box("graphite", (WEST, -0.12, z), (EAST, 0, z + 0.08), "wen", 1)


def _end_walls(hall: Builder) -> None:
    west, east = hall.at(WEST, 0, turn=90), hall.at(EAST, 0, turn=-90)
    west.quad("slats", (SOUTH, 0, 0), X * (NORTH - SOUTH), Z * CEILING, 0.2)
    east.quad("terracotta", (SOUTH, 0, 0), X * (NORTH - SOUTH), Z * (GALLERY - 0.4), 0.2)
    east.quad("teal", (SOUTH, 0, GALLERY), X * (NORTH - SOUTH), Z * (CEILING - GALLERY), 0.25)
    east.at(0, -0.03).picture("mural", (0, 0, 5.5), 14, 2.4, 0.3)


def _gallery(hall: Builder) -> None:
    width, length = EAST - GALLERY_EDGE, NORTH - SOUTH
    hall.quad("oak", (GALLERY_EDGE, SOUTH, GALLERY), X * width, Y * length, 0.2)
    hall.quad("white", (GALLERY_EDGE, NORTH, GALLERY - 0.4), X * width, Y * -length)
    hall.quad("white", (GALLERY_EDGE, NORTH, GALLERY - 0.4), Y * -length, Z * 0.4, 0.2)
    for y in (-8, -2.7, 2.7, 8):
        hall.at(GALLERY_EDGE + 0.4, y).lathe("white", [(0.14, 0), (0.14, GALLERY - 0.4)], 12)
    _railing(hall, np.array((GALLERY_EDGE + 0.06, -9.5, GALLERY)), np.array((GALLERY_EDGE + 0.06, 11.6, GALLERY)))


def _stairs(hall: Builder) -> None:
    """Open treads up to the gallery, along the entrance wall."""
    count, going, near, far = 20, 0.34, SOUTH + 0.3, SOUTH + 2.4
    foot, rise = GALLERY_EDGE - (count - 1) * going, GALLERY / count
    for tread in range(count - 1):
        x, z = foot + tread * going, (tread + 1) * rise
        hall.box("oak", (x, near, z - 0.07), (x + going, far, z), "sn", 0.25)
    for y in (near - 0.04, far + 0.04):
        start, end = np.array((foot - 0.2, y, 0.06)), np.array((GALLERY_EDGE + 0.1, y, GALLERY - 0.14))
        hall.bar("graphite", start + (X + Z) * 0.1, end, 0.08, 0.34)
        _railing(hall, start + Z * 0.14, end + Z * 0.14)


def _railing(hall: Builder, start: np.ndarray, end: np.ndarray) -> None:
    for foot in np.linspace(start, end, round(np.linalg.norm(end - start) / 1.3) + 1):
        hall.rod("graphite", foot, foot + Z * 1.05, 0.022, 4)
    for height in (0.3, 0.55, 0.8):
        hall.rod("steel", start + Z * height, end + Z * height, 0.012, 4, 1.5)
    hall.bar("oak", start + Z * 1.07, end + Z * 1.07, 0.08, 0.05)
