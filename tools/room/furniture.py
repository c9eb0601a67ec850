"""What stands and hangs in the hall. Each piece faces its own -y."""

import numpy as np
from builder import Builder, X, Y, Z


def furnish(hall: Builder) -> None:
    _check_in(hall.at(-20, 0, turn=90))
    _cafe(hall.at(20, 0, turn=-90))
    _gates(hall.at(0, 9.6))
    _departures(hall.at(0, 7.0, 5.15))
    _information(hall.at(0, -0.5))
    _aeroplane(hall.at(-10, -1.5, 5.3, turn=-60))
    for side, colour in ((-1, "orange"), (1, "mustard")):
        for x in (6.3, 10.7):
            for y, turn in ((5.2, 0), (5.9, 180), (8.6, 0), (9.3, 180)):
                _seats(hall.at(side * x, y, turn=turn), colour)
    for number, place in enumerate(((-5.8, -10.4), (-15.5, 9.6), (-3.4, 6), (3.4, 6), (5.6, -10.4), (12.6, 2.4))):
        _tree(hall.at(*place), np.random.default_rng(number))
    for x, y, turn, colour in ((-8.3, 4.6, 20, "teal"), (-15.9, -3.4, 70, "terracotta"), (8.3, 4.7, -15, "navy")):
        _suitcase(hall.at(x, y, turn=turn), colour)
    for y in (-6.5, -5.3, -4.1):
        _kiosk(hall.at(-9.5, y, turn=90))
    for x, y in ((-15, -9.5), (-10, -10), (10, -10), (15, -5), (15, 5)):
        hall.at(x, y).lathe("white", [(0, 7.5), (0.7, 7.5), (0.7, 7.6)], 20)
        _lamp(hall.at(x, y, 7.5), 0.8, 0.8)
    for y in (-5, 0, 5):
        _seats(hall.at(19.2, y, 3.6, turn=-90), "orange")


def _lamp(place: Builder, width: float, depth: float) -> None:
    place.quad("lamp", (-width / 2, depth / 2, -0.02), X * width, Y * -depth, 50)


def _check_in(wall: Builder) -> None:
    wall.box("white", (-9, -3.2, 3.3), (9, 0, 3.6), "n")
    wall.box("navy", (-3.6, -0.12, 4.7), (3.6, 0, 5.9), "n")
    wall.picture("sign-check-in", (0, -0.14, 5.3), 7.0, 1.0)
    wall.box("graphite", (-9, -0.9, 0), (9, 0, 0.4), "nb", 0.5)
    for number, x in enumerate(np.arange(-7.5, 8, 3), 1):
        desk = wall.at(x, -2.6)
        desk.box("graphite", (-0.9, -0.3, 0), (0.9, 0.3, 0.12), "bt")
        desk.box("white", (-1, -0.4, 0.12), (1, 0.4, 1.05), "t", 0.2)
        desk.box("oak", (-1.05, -0.5, 1.05), (1.05, 0.42, 1.11), step=0.25)
        desk.box("navy", (-1, -0.42, 0.55), (1, -0.4, 0.8), "n")
        desk.box("graphite", (0.3, 0.1, 1.11), (0.8, 0.14, 1.45), "b")
        desk.box("steel", (1.15, -0.4, 0), (1.85, 1.7, 0.3), "nb", 0.4)
        desk.box("graphite", (-0.65, -0.55, 2.5), (0.65, -0.47, 3.3), "t", 0.7)
        desk.picture(f"desk-{number}", (0, -0.57, 2.88), 1.2, 0.66)
        _lamp(wall.at(x, -1.5, 3.3), 1.6, 0.25)
    for y in (-5.2, -6.7):
        posts = np.arange(-7.5, 3, 2.0) + (y < -6) * 2
        for x in posts:
            wall.at(x, y).lathe("steel", [(0.17, 0), (0.03, 0.05), (0.03, 1.0), (0, 1.0)], 8, 0.5)
        wall.box("navy", (posts[0], y - 0.005, 0.88), (posts[-1], y + 0.005, 0.95), "webt", 0.5)


def _cafe(wall: Builder) -> None:
    wall.box("slats", (-4, -2.6, 0), (4, -1.8, 1.0), "bt", 0.2)
    wall.box("white", (-4.1, -2.75, 1.0), (4.1, -1.75, 1.06), step=0.25)
    wall.box("steel", (1.6, -2.3, 1.06), (2.6, -1.85, 1.55), "b")
    wall.box("graphite", (-1.9, -0.08, 1.5), (1.9, 0, 2.9), "n", 0.7)
    wall.picture("menu", (0, -0.1, 2.2), 3.6, 1.2)
    for side in (-1, 1):
        for z in (1.5, 2.1):
            wall.box("oak", (side * 3.6 - 1.2, -0.3, z), (side * 3.6 + 1.2, 0, z + 0.05), "n")
    wall.box("navy", (-1.6, -6.1, 2.75), (1.6, -6.0, 3.55), step=0.5)
    wall.picture("sign-cafe", (0, -6.12, 3.15), 3.0, 0.7)
    for x in (-7.5, -2.5, 2.5, 7.5):
        _lamp(wall.at(x, -2.2, 3.2), 2.4, 0.2)
    for x, y in ((-9, -3), (-6.3, -4.2), (-4.4, -7), (-0.8, -7.4), (2.6, -7.6), (5.6, -4), (7, -1.6)):
        table = wall.at(x, y, turn=x * 37)
        table.lathe("graphite", [(0.25, 0), (0.035, 0.04), (0.035, 0.72)], 8)
        table.lathe("white", [(0, 0.72), (0.48, 0.72), (0.48, 0.75), (0, 0.75)], 16, 0.25)
        for turn in (0, 120, 240):
            stool = table.at(0, 0, turn=turn).at(0.82, 0)
            stool.lathe("teal", [(0.13, 0), (0.2, 0.45), (0, 0.45)], 10, 0.25)


def _gates(place: Builder) -> None:
    place.box("white", (-3.4, -0.5, 2.7), (3.4, 0.5, 3.4))
    place.picture("sign-gates", (0, -0.52, 3.05), 6.4, 0.55)
    for x in (-3.4, 3.0):
        place.box("white", (x, -0.5, 0), (x + 0.4, 0.5, 2.7), "bt")
    for x in np.linspace(-2.4, 2.4, 5):
        place.box("steel", (x - 0.12, -0.8, 0), (x + 0.12, 0.8, 1.0), "b")


def _departures(place: Builder) -> None:
    place.box("graphite", (-3.35, -0.15, -1.35), (3.35, 0.15, 1.35), step=0.7)
    place.picture("departures", (0, -0.17, 0), 6.4, 2.4)
    for x in (-2.5, 2.5):
        place.rod("steel", (x, 0, 1.35), (x, 0, 1.7), 0.03)


def _information(place: Builder) -> None:
    place.lathe("graphite", [(1.45, 0), (1.45, 0.12)], 28)
    place.lathe("slats", [(1.45, 0.12), (1.55, 0.12), (1.55, 1.0)], 28, 0.22)
    place.lathe("white", [(1.55, 1.0), (1.68, 1.0), (1.68, 1.07), (1.1, 1.07), (1.1, 0)], 28, 0.3)
    place.rod("steel", (0, 0, 0), (0, 0, 2.2), 0.04, 8)
    place.box("navy", (-0.3, -0.3, 2.2), (0.3, 0.3, 2.8))
    for turn in range(0, 360, 90):
        place.at(0, 0, turn=turn).picture("sign-information", (0, -0.31, 2.5), 0.56, 0.56)


def _aeroplane(place: Builder) -> None:
    """A model, hung from the roof."""
    hull = [(0, -2.6), (0.12, -2.5), (0.24, -1.8), (0.33, -0.9), (0.33, 0), (0.33, 0.8), (0.33, 1.6), (0.27, 2.1)]
    place.along((0, 0, 0), (0, -1, 0)).lathe("white", [*hull, (0.15, 2.42), (0, 2.55)], 14, smooth=True)
    for side in (1, -1):
        for root, chord, span, sweep in ((-0.7, 1.2, 2.7, 1.5), (1.8, 0.6, 1.0, 0.7)):
            tip = np.array((side * span, root + sweep, 0.1 * span))
            corners = np.array([(0, root + chord, -0.1), (0, root, -0.1), tip, tip + Y * chord / 4])
            place.plate("orange", corners if side > 0 else corners[[1, 0, 3, 2]], Z * 0.06)
        engine = place.along((side * 0.95, 0.15, -0.2), (side * 0.95, -1, -0.2))
        engine.lathe("steel", [(0, 0), (0.15, 0.2), (0.16, 0.7), (0, 0.62)], 10)
        place.rod("steel", (side * 1.5, 0.55, 0.1), (side * 1.5, 0.55, 2.3), 0.008, 3, 3)
    place.plate("orange", [(0, 1.5, 0.1), (0, 2.35, 0.1), (0, 2.65, 1.15), (0, 2.35, 1.15)], X * 0.05)


def _seats(place: Builder, colour: str) -> None:
    place.box("graphite", (-1.6, -0.05, 0.3), (1.6, 0.05, 0.38), step=0.8)
    for x in (-1.3, 1.3):
        place.box("steel", (x - 0.03, -0.04, 0.04), (x + 0.03, 0.04, 0.3), "bt")
        place.box("steel", (x - 0.03, -0.3, 0), (x + 0.03, 0.3, 0.04), "b", 0.6)
    for x in np.linspace(-1.28, 1.28, 5):
        place.box(colour, (x - 0.28, -0.32, 0.38), (x + 0.28, 0.18, 0.46), step=0.2)
        place.bar(colour, (x, 0.17, 0.48), (x, 0.29, 0.92), 0.56, 0.06, 0.25)


def _tree(place: Builder, chance: np.random.Generator) -> None:
    place.lathe("white", [(0.62, 0), (0.8, 0.6), (0.72, 0.6), (0.72, 0.52)], 18, 0.25)
    place.lathe("soil", [(0.72, 0.52), (0, 0.56)], 18)
    place.lathe("bark", [(0.08, 0.54), (0.05, 2.3)], 7)
    for number in range(11):
        height, angle = 2.1 + 0.15 * number, 2.4 * number + chance.uniform(0, 0.6)
        reach = 0.85 * np.sqrt(1 - (number / 10.2) ** 2)
        middle = (reach * np.cos(angle), reach * np.sin(angle), height)
        place.rod("bark", (0, 0, min(height - 0.6, 2.25)), middle, 0.022, 3, 2)
        place.at(*middle).ball("leaves", chance.uniform(0.38, 0.55), 0.75, 9)


def _suitcase(place: Builder, colour: str) -> None:
    place.box(colour, (-0.23, -0.13, 0.04), (0.23, 0.13, 0.72), step=0.2)
    for x in (-0.1, 0.1):
        place.rod("steel", (x, 0.1, 0), (x, 0.1, 1.05), 0.01, 4)
    place.bar("graphite", (-0.12, 0.1, 1.05), (0.12, 0.1, 1.05), 0.03, 0.03)


def _kiosk(place: Builder) -> None:
    place.box("white", (-0.28, -0.15, 0), (0.28, 0.15, 1.65), "b", 0.25)
    place.box("navy", (-0.28, -0.3, 0.9), (0.28, -0.15, 0.98), "n")
    place.picture("kiosk", (0, -0.16, 1.32), 0.46, 0.5)
