"""`warp` beside OpenCV on a photograph that recedes into the distance, against supersampling in linear light."""

from collections.abc import Iterator
from functools import reduce
from itertools import product
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

import viewer
from benchmarks.figures import Figure, Headline, Passage, decibels, spread, table
from benchmarks.quads import QUADS, homography
from benchmarks.truth.colour import LINEAR, psnr, srgb_bytes

SIDE, REDUCTION, POINTS = 2048, 3, 8
SIZE = (1920 // REDUCTION, 1080 // REDUCTION)
PEERS = {
    "OpenCV, bilinear": (cv2.INTER_LINEAR, 1),
    "OpenCV, bicubic": (cv2.INTER_CUBIC, 1),
    "OpenCV, bilinear at three times the size, then reduced": (cv2.INTER_LINEAR, 3),
}


def opencv(image: np.ndarray, corners: np.ndarray, flags: int, enlarged: int = 1) -> np.ndarray:
    matrix, size = homography(corners * enlarged, 0.5, SIDE), (SIZE[0] * enlarged, SIZE[1] * enlarged)
    warped = cv2.warpPerspective(image, matrix, size, flags=flags, borderMode=cv2.BORDER_REPLICATE)
    return cv2.resize(warped, SIZE, interpolation=cv2.INTER_AREA)


def figures(data: Path, scratch: Path) -> Iterator[Figure]:
    with Image.open(data / "gis/formats/autzen.jpg") as photograph:
        image = np.asarray(photograph.crop((600, 1200, 600 + SIDE, 1200 + SIDE)))
    light, offsets, scores = LINEAR[image], (np.arange(POINTS) + 0.5) / POINTS - 0.5, []
    for quad in QUADS.values():
        corners = np.array(quad) / REDUCTION
        points = (opencv(light, corners + offset, cv2.INTER_LINEAR) for offset in product(offsets, offsets))
        truth = srgb_bytes(reduce(np.add, points) / POINTS**2)
        frames = {
            f"`{name}`": viewer.warp(image, corners, SIZE, filter=name) for name in ("best", "trilinear", "bilinear")
        }
        frames |= {name: opencv(image, corners, *way) for name, way in PEERS.items()}
        scores.append({name: psnr(frame, truth) for name, frame in frames.items()})
    rows = ([name, spread(case[name] for case in scores)] for name in scores[0])
    yield Passage("warp-quality", table(["filter", f"dB: median (worst) of {len(scores)} slopes"], rows))
    best, peer = ([max(case[name] for name in names) for case in scores] for names in (["`best`"], PEERS))
    yield Headline(
        "`warp`",
        f"Reducing a photograph, the default filter scores {decibels(best)} against supersampling, "
        f"and OpenCV {decibels(peer)}, at three times the size if that is better.",
    )
