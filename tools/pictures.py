"""Draws the README's pictures into docs/pictures/: python -m tools.pictures"""

from pathlib import Path

from PIL import Image

import viewer

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "pictures"
SMALL = (560, 315)

# Each picture's source, camera, settings and size.
PICTURES = {
    "world": ("demo:world", {"name": "arrival"}, {"sun.azimuth": 260, "sun.elevation": 30}, (1280, 640)),
    "forecourt": ("demo:world", {"name": "forecourt"}, {}, SMALL),
    "airport": ("demo:airport", {"name": "holding-point"}, {}, SMALL),
    "terrain": ("demo:terrain", {"name": "town"}, {"shadows": True, "sun.azimuth": 250, "sun.elevation": 35}, SMALL),
    "relief": ("demo:relief", {"name": "street"}, {}, SMALL),
    "room": ("demo:room", {}, {}, SMALL),
    "perspective": ("demo:perspective", {}, {"perspective.lines": True}, SMALL),
}


def main() -> None:
    for name, (source, camera, settings, size) in PICTURES.items():
        with viewer.open_scene(source, settings=settings) as scene:
            scene.set_camera(**camera)
            Image.fromarray(scene.render(size)[..., :3]).save(FOLDER / f"{name}.jpg", quality=90, subsampling=0)


if __name__ == "__main__":
    main()
