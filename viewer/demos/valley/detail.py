"""Detail textures, which repeat: the grain of the ground, single trees, and a forest of them."""

import numpy as np
from PIL import Image

from viewer.core.arrays import Array
from viewer.demos.valley.grids import noise, smoothstep

SPRITE = 64
"""The side of a tree's picture, in the finest texels. The trunk is in the middle."""
BROADLEAVES, CONIFERS = 12, 12

_LEAVES = ((84, 114, 62), (94, 120, 64), (74, 104, 60), (102, 122, 68))
_NEEDLES = ((58, 88, 58), (66, 96, 60), (52, 80, 58), (80, 104, 60))
_FOREST_SIDE, _SPACING = 2048, 17


def make_detail(seed: int, coarsest: int) -> Array:
    """Three channels about 128: mottling, the light on broken rock, and raggedness for edges."""
    side = 1024
    crags = noise(seed + 1, side, coarsest, side // 4, 0.6, ridged=True) + 0.12 * noise(seed + 3, side, side, side)
    lit = np.roll(crags, (-1, 1), (0, 1)) - crags
    planes = (noise(seed, side, coarsest, side, 0.9), -0.8 * lit / lit.std() + 0.5 * crags)
    planes += (noise(seed + 2, side, coarsest, side, 0.72),)  # type: ignore[assignment]
    return np.clip(128 + 32 * np.dstack(planes), 0, 255).astype(np.uint8)


def make_trees() -> Array:
    """RGBA pictures of crowns with their shadows: the broadleaves, then the conifers."""
    rng = np.random.default_rng(21)
    y, x = np.indices((SPRITE, SPRITE)) - (SPRITE - 1) / 2
    pictures = []
    for number in range(BROADLEAVES + CONIFERS):
        conifer = number >= BROADLEAVES
        radius = rng.uniform(8.5, 13) if conifer else rng.uniform(10, 17)
        clumps = noise(100 + number, SPRITE, 16, SPRITE, 0.6)
        reach = np.hypot(x, y) / radius + 0.11 * clumps
        crown = smoothstep(reach, 1.05, 0.9)
        sunward = (y - x) / (radius * 2**0.5)
        sunward = sunward / np.maximum(reach, 0.4) if conifer else sunward
        light = 1.06 + 0.3 * sunward - 0.22 * reach**2 + 0.07 * (clumps - np.roll(clumps, (-1, 1), (0, 1)))
        colour = light[..., None] * (_NEEDLES if conifer else _LEAVES)[number % 4]
        shadow = 0.55 * smoothstep(np.hypot(x - 0.6 * radius, y + 0.6 * radius) / radius + 0.1 * clumps, 1.15, 0.75)
        alpha = crown + shadow * (1 - crown)
        share = (crown / np.maximum(alpha, 1e-6))[..., None]
        pictures.append(np.dstack([colour * share + np.multiply((18, 30, 30), 1 - share), 255 * alpha]))
    return np.clip(pictures, 0, 255).astype(np.uint8)


def make_forest(trees: Array) -> Array:
    """Colour, and each tree's rank: it stands where the share of trees is above that. Gaps rank last."""
    rng, side = np.random.default_rng(22), _FOREST_SIDE
    count = side // _SPACING
    points: Array = (np.indices((count, count)).reshape(2, -1).T + rng.uniform(-0.1, 1.1, (count**2, 2))) * side / count
    points = rng.permutation(points.astype(int) % side)
    leafy = (
        0.6 * noise(23, side // 8, 32, 64)[points[:, 1] // 8, points[:, 0] // 8] + rng.normal(size=len(points)) > 0.9
    )
    kinds = np.where(
        leafy, rng.integers(0, BROADLEAVES, len(points)), rng.integers(BROADLEAVES, len(trees), len(points))
    )
    colour, rank = Image.new("RGB", (side, side), (42, 60, 44)), Image.new("L", (side, side), 215)
    sprites = [Image.fromarray(tree) for tree in trees]
    outlines = [Image.fromarray(tree[..., 3] > 110) for tree in trees]
    # The lowest ranks come last, so a tree that stands alone is whole.
    for (x, y), kind, own in zip(
        points.tolist(), kinds.tolist(), np.linspace(215, 20, len(points)).tolist(), strict=True
    ):
        for left in (x, x - side)[: 1 + (x + SPRITE > side)]:
            for top in (y, y - side)[: 1 + (y + SPRITE > side)]:
                colour.paste(sprites[kind], (left, top), sprites[kind])
                rank.paste(int(own), (left, top), outlines[kind])
    return np.dstack([np.asarray(colour), np.asarray(rank)])
