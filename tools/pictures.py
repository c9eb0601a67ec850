"""Draws the README's pictures into docs/pictures/: python -m tools.pictures [NAME...]"""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

import viewer
from viewer.scene.flight import Flight

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "pictures"
SMALL = (560, 315)

# Each picture's source, camera and settings.
STILLS = {
    "forecourt": ("demo:world", {"name": "forecourt"}, {}),
    "airport": ("demo:airport", {"name": "holding-point"}, {}),
    "terrain": ("demo:terrain", {"name": "town"}, {"shadows": True, "sun.azimuth": 250, "sun.elevation": 35}),
    "relief": ("demo:relief", {"name": "street"}, {}),
    "room": ("demo:room", {}, {}),
    "perspective": ("demo:perspective", {}, {"perspective.lines": True}),
}

FLIGHT_SIZE, FPS, WEBP_QUALITY = (480, 270), 15, 55
STOPS = ("mountains", "arrival", "forecourt", "entrance", "hall")
SECONDS = (3.2, 2.2, 2.0, 1.2)
PAUSE_MILLISECONDS = 900

COMPARED_VIEW = {"eye": (514, 1235, 7), "look_at": (508.5, 1262, 0)}
SIDES = {
    "mipmap, 8192 px": {"vector.as_raster": 8192, "filter": "aniso"},
    "texelscope": {},
}


def still(name: str) -> None:
    source, camera, settings = STILLS[name]
    with viewer.open_scene(source, settings=settings) as scene:
        scene.set_camera(**camera)
        Image.fromarray(scene.render(SMALL)[..., :3]).save(FOLDER / f"{name}.jpg", quality=90, subsampling=0)


def flight_frames(size: tuple[int, int], fps: float) -> Iterator[Image.Image]:
    """Each is a finished frame, as `render` draws it."""
    with viewer.open_scene("demo:world") as scene:
        path = Flight(tuple(map(scene._scene.camera, STOPS)), SECONDS)
        for camera in map(path.at, np.linspace(0, path.duration, round(path.duration * fps) + 1)):
            scene.set_camera(eye=camera.eye, look_at=camera.look_at, fov=camera.fov)
            yield Image.fromarray(scene.render(size)[..., :3])


def flight() -> None:
    first, *rest = flight_frames(FLIGHT_SIZE, FPS)
    durations = [PAUSE_MILLISECONDS, *[round(1000 / FPS)] * (len(rest) - 1), PAUSE_MILLISECONDS]
    first.save(
        FOLDER / "flight.webp", save_all=True, append_images=rest, duration=durations, quality=WEBP_QUALITY, method=6
    )


def side_by_side() -> None:
    """One view of one drawing, twice."""
    (width, height), gap = (330, 330), 4
    picture = Image.new("RGB", (2 * width + gap, height), "white")
    for place, (label, settings) in enumerate(SIDES.items()):
        with viewer.open_scene("demo:airport", settings=settings) as scene:
            scene.set_camera(**COMPARED_VIEW)
            side = Image.fromarray(scene.render((width, height))[..., :3])
        ImageDraw.Draw(side).text((10, 6), label, "black", ImageFont.load_default(26))
        picture.paste(side, (place * (width + gap), 0))
    picture.save(FOLDER / "mipmap.png", optimize=True)


PICTURES = {"flight": flight, "mipmap": side_by_side, **{name: partial(still, name) for name in STILLS}}

if __name__ == "__main__":
    for name in sys.argv[1:] or PICTURES:
        PICTURES[name]()
