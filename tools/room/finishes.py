"""The hall's materials. Every texture and sign is drawn here."""

import io
from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from viewer.core.arrays import Array
from viewer.core.mesh import CLAMP, REPEAT, Material, TextureImage
from viewer.core.texture_image import EncodedImage

NAVY, YELLOW, BLACK = (20, 38, 78), (255, 204, 51), (14, 16, 20)
_SMOOTHING = 3  # pictures are drawn this much larger, then reduced

FLIGHTS = (
    ("09:05", "Lisbon", "3", "Boarding"),
    ("09:20", "Reykjavik", "7", "Boarding"),
    ("09:45", "Nairobi", "1", "Go to gate"),
    ("10:10", "Montreal", "9", "On time"),
    ("10:25", "Osaka", "4", "Delayed"),
    ("10:50", "Valparaiso", "12", "On time"),
)


@dataclass(frozen=True)
class Finish:
    material: Material
    repeat: float = 1.0  # metres to one repeat of the texture
    glow: float = 0.0  # the luminous exitance of white, in lumens a square metre, if it shines by itself


class Canvas:
    def __init__(self, width: int, height: int, top: tuple, bottom: tuple | None = None) -> None:
        rows = np.linspace(top, bottom or top, height * _SMOOTHING).round().astype(np.uint8)
        self.image = Image.fromarray(rows[:, None].repeat(width * _SMOOTHING, axis=1))
        self._pen = ImageDraw.Draw(self.image)

    def text(self, x: float, y: float, words: str, size: int, colour: object = "white", anchor: str = "mm") -> "Canvas":
        font = ImageFont.load_default(size * _SMOOTHING)
        self._pen.text((x * _SMOOTHING, y * _SMOOTHING), words, colour, font, anchor, stroke_width=size // 24)
        return self

    def shape(self, colour: object, *points: tuple) -> None:
        self._pen.polygon([(x * _SMOOTHING, y * _SMOOTHING) for x, y in points], colour)

    def block(self, colour: object, x0: float, y0: float, x1: float, y1: float) -> None:
        self.shape(colour, (x0, y0), (x1, y0), (x1, y1), (x0, y1))

    def disc(self, colour: object, x: float, y: float, radius: float, squash: float = 1) -> None:
        box = np.array([x - radius, y - radius * squash, x + radius, y + radius * squash]) * _SMOOTHING
        self._pen.ellipse(box.tolist(), colour)

    def hills(self, colour: object, level: float, swell: float, waves: int, seed: int) -> None:
        width, height = np.divide(self.image.size, _SMOOTHING)
        line = level + swell * _noise(seed, waves, 1)[0]
        self.shape(colour, *zip(np.linspace(0, width, len(line)), line, strict=True), (width, height), (0, height))

    def finish(self, name: str, glow: float = 0.0) -> Finish:
        return Finish(_textured(name, self.image.reduce(_SMOOTHING), CLAMP), glow=glow)


def finishes() -> dict[str, Finish]:
    paints = {
        "white": (0.8, 0.8, 0.78),
        "plaster": (0.74, 0.72, 0.67),
        "steel": (0.4, 0.42, 0.45),
        "graphite": (0.035, 0.04, 0.048),
        "navy": (0.02, 0.05, 0.16),
        "teal": (0.03, 0.24, 0.27),
        "terracotta": (0.52, 0.16, 0.08),
        "orange": (0.8, 0.2, 0.03),
        "mustard": (0.75, 0.48, 0.04),
        "soil": (0.05, 0.035, 0.025),
        "bark": (0.16, 0.1, 0.06),
    }
    found = [Finish(Material(name, colour, double_sided=False)) for name, colour in paints.items()]
    found.append(Finish(Material("lamp", (1.0, 0.82, 0.6), double_sided=False), glow=90_000))
    return {finish.material.name: finish for finish in (*found, *_surfaces(), *_signs(), *_pictures())}


def _textured(name: str, image: Image.Image, wrap: int) -> Material:
    stream = io.BytesIO()
    image.save(stream, "JPEG", quality=86, subsampling=0, optimize=True)
    return Material(name, texture=TextureImage(EncodedImage(stream.getvalue(), name), (wrap, wrap)), double_sided=False)


def _noise(seed: int, across: float, down: float, size: int = 256) -> Array:
    """Repeating noise of unit deviation, with up to about so many waves each way."""
    waves = np.fft.fftfreq(size, 1 / size)
    spectrum = np.fft.fft2(np.random.default_rng(seed).normal(size=(size, size)))
    field = np.fft.ifft2(spectrum * np.exp(-((waves / across) ** 2) - (waves[:, None] / down) ** 2)).real
    return (field - field.mean()) / field.std()


def _surfaces() -> list[Finish]:
    y, x = np.indices((256, 256))
    joints = (x % 128 == 0) | (y % 128 == 0)
    tiles = np.array([[0.02, -0.02], [-0.01, 0.01]])[y // 128, x // 128]
    chips = np.clip(_noise(1, 90, 90), -3, -1.2) + 1.2
    courses = (y % 64 == 0) | ((x + y // 64 * 64) % 128 == 0)
    shades = {
        "floor": ((186, 183, 176), 2.0, 1 + tiles + 0.07 * chips + 0.008 * _noise(2, 5, 5) - 0.25 * joints),
        "carpet": ((52, 72, 104), 2.0, 1 + 3 * tiles + 0.06 * _noise(3, 90, 30)),
        "stone": ((205, 195, 176), 3.0, 1 + 0.018 * _noise(4, 4, 40) - 0.2 * courses),
        "oak": ((198, 156, 106), 2.0, 1 + 0.04 * _noise(5, 2, 70)),
        "slats": ((190, 142, 92), 1.6, (1 + 0.05 * _noise(6, 40, 1.5)) * np.where(x % 16 < 3, 0.45, 1)),
        "ceiling": ((232, 228, 220), 2.5, 1 - 0.2 * (y % 32 < 2) + 0 * x),
        "leaves": ((84, 128, 58), 1.5, 1 + 0.22 * np.tanh(2 * _noise(7, 22, 22))),
    }
    images = {name: np.clip(shade[..., None] * colour, 0, 255) for name, (colour, _, shade) in shades.items()}
    return [Finish(_textured(n, Image.fromarray(images[n].astype(np.uint8)), REPEAT), shades[n][1]) for n in shades]


def _signs() -> list[Finish]:
    board = Canvas(768, 288, BLACK).text(20, 30, "Departures", 34, YELLOW, "lm").text(748, 30, "08:52", 30, anchor="rm")
    for row, (time, city, gate, state) in enumerate(FLIGHTS):
        y = 80 + 37 * row
        board.block((30, 34, 42), 10, y - 16, 758, y + 16)
        colour = {"Boarding": (110, 230, 130), "Delayed": (255, 120, 100)}.get(state, "white")
        for x, words, ink in (
            (20, time, YELLOW),
            (130, city, "white"),
            (430, f"Gate {gate}", "white"),
            (590, state, colour),
        ):
            board.text(x, y, words, 25, ink, "lm")
    menu = Canvas(384, 128, (28, 30, 30))
    for k, item in enumerate(("Espresso", "Flat white", "Green tea", "Croissant", "Soup", "Salad")):
        menu.text(24 + k // 3 * 190, 28 + k % 3 * 36, item, 22, (245, 235, 215), "lm")
    signs = {
        "departures": board,
        "menu": menu,
        "sign-exit": Canvas(512, 64, BLACK).text(256, 32, "Exit     Taxis     Trains", 40, YELLOW),
        "sign-gates": Canvas(744, 64, YELLOW).text(372, 32, "Security     Gates 1 - 12", 46, BLACK),
        "sign-check-in": Canvas(560, 80, NAVY).text(280, 40, "Check-in   1 - 6", 62),
        "sign-cafe": Canvas(274, 64, NAVY).text(137, 32, "Coffee", 50),
        "sign-information": Canvas(64, 64, (24, 96, 190)).text(32, 32, "i", 58),
        "kiosk": Canvas(64, 72, (40, 130, 210), NAVY).text(32, 26, "Check", 17).text(32, 46, "in", 17),
    }
    for number, (_, city, *_) in enumerate(FLIGHTS, 1):
        signs[f"desk-{number}"] = Canvas(160, 88, NAVY).text(80, 30, str(number), 48, YELLOW).text(80, 68, city, 24)
    return [canvas.finish(name, 3500) for name, canvas in signs.items()]


def _pictures() -> list[Finish]:
    found = [
        Canvas(8, 64, (150, 190, 250), (205, 225, 255)).finish("skylight", 9000),
        _outlook().finish("window", 6500),
    ]
    for name, sky, land, swell in (
        ("coast", ((255, 196, 140), (255, 240, 200)), (30, 130, 170), 3),
        ("peaks", ((90, 150, 220), (230, 240, 250)), (90, 110, 160), 18),
        ("desert", ((120, 60, 130), (255, 170, 90)), (200, 100, 50), 8),
    ):
        poster = Canvas(192, 288, *sky)
        poster.disc((255, 248, 225), 125, 95, 28)
        for layer in range(4):
            poster.hills(tuple(int(c * (1.15 - 0.25 * layer)) for c in land), 140 + 30 * layer, swell, 3, layer + swell)
        found.append(poster.text(96, 262, name.upper(), 30).finish(f"poster-{name}", 2600))
    mural = Canvas(700, 120, (250, 225, 180), (245, 160, 110))
    mural.disc((255, 250, 235), 470, 45, 26)
    for layer, colour in enumerate(((220, 120, 90), (120, 140, 140), (50, 110, 120), (25, 70, 90))):
        mural.hills(colour, 55 + 16 * layer, 9, 5, 20 + layer)
    return [*found, mural.finish("mural")]


def _outlook() -> Canvas:
    """The apron as the windows show it, with the horizon at a walker's eye."""
    view, chance = Canvas(1536, 234, (120, 168, 238), (240, 246, 255)), np.random.default_rng(8)
    for x, y in chance.uniform((0, 25), (1536, 130), (13, 2)):
        for puff in chance.normal((x, y), (22, 2), (6, 2)):
            view.disc((246, 249, 255), *puff, chance.uniform(12, 26), 0.3)
    view.hills((168, 188, 210), 178, 5, 9, 9)
    view.hills((104, 138, 116), 189, 1.2, 70, 10)
    for colour, top, bottom in (((150, 176, 110), 193, 203), ((168, 170, 174), 203, 234), ((235, 205, 90), 220, 221)):
        view.block(colour, 0, top, 1536, bottom)
    for x, fin in ((330, (230, 110, 40)), (1130, (30, 110, 140))):
        view.shape(fin, (x + 62, 190), (x + 92, 152), (x + 104, 152), (x + 94, 192))
        view.shape("white", (x - 85, 186), (x + 102, 186), (x + 100, 191), (x + 55, 204), (x - 85, 204))
        view.disc("white", x - 85, 195, 24, 0.38)
        view.shape((190, 196, 206), (x - 25, 199), (x + 15, 199), (x + 48, 207), (x + 30, 207))
        view.disc((120, 128, 142), x - 16, 206, 12, 0.4)
        for wheel in (-78, 4, 11):
            view.disc(BLACK, x + wheel, 211, 2.6)
        for port in (-98, -95, *range(-80, 60, 6)):
            view.disc(NAVY, x + port, 192, 1.2)
    return view
