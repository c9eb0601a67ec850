"""Write the generated inputs of the reference frames of streamed images, into tests/frames/inputs/."""

import json
from pathlib import Path

import numpy as np
from PIL import Image

FOLDER = Path(__file__).resolve().parents[1] / "tests" / "frames" / "inputs"


def main() -> None:
    y, x = np.indices((320, 640))
    mural = np.where(((x // 80 + y // 80) % 2 > 0)[..., None], (215, 90, 60), (240, 225, 190))
    mural[(x + y) % 16 < 2] = (30, 50, 110)
    Image.fromarray(mural.astype(np.uint8)).save(FOLDER / "mural.png", optimize=True)
    town = json.loads((FOLDER / "town.geojson").read_text())
    town["features"][0]["properties"]["facade"] = "mural.png"
    (FOLDER / "mural.geojson").write_text(json.dumps(town))

    light = 2.0 ** np.linspace(-3, 3, 8)[None, :, None] * np.array([[(1, 0.6, 0.3)], [(0.3, 0.6, 1)]])
    (FOLDER / "stops.pfm").write_bytes(b"PF\n8 2\n-1\n" + light.astype("<f4").tobytes())

    y, x = np.indices((160, 160))
    for number, colour in ((1001, (210, 70, 60)), (1002, (70, 110, 210)), (1011, (90, 180, 90))):
        rings = np.where((np.hypot(x - 50, y - 60) // 12 % 2 > 0)[..., None], colour, 235)
        Image.fromarray(rings.astype(np.uint8)).save(FOLDER / f"rings.{number}.png", optimize=True)
    ribs = np.dstack([128 + 80 * np.sin(x * np.pi / 16), 128 + 0 * x, 225 + 0 * x])
    Image.fromarray(ribs.astype(np.uint8)).save(FOLDER / "ribs.png", optimize=True)


if __name__ == "__main__":
    main()
