"""Small drawings for the tests, and what they show by direct point-in-path evaluation."""

import numpy as np

from viewer.core.colour import LUMINANCE, decode, unpremultiply
from viewer.core.drawing import CLOSE, CONIC, CUBIC, LINE, MOVE, VERB_NUMBERS, Drawing, Figure, Group, Path
from viewer.textures.vector import vqt
from viewer.textures.vector.packer.pack import pack

BLACK, WHITE, RED, BLUE = (0.0, 0.0, 0.0, 1.0), (1.0, 1.0, 1.0, 1.0), (1.0, 0.0, 0.0, 1.0), (0.0, 0.0, 1.0, 1.0)
UNIT = (0.0, 0.0, 1.0, 1.0)


def path(verbs, numbers):
    return Path(np.array(verbs, np.uint8), np.array(numbers, float).ravel())


def polygon(*points):
    return path([MOVE, *[LINE] * (len(points) - 1), CLOSE], points)


def rectangle(x0, y0, x1, y1):
    return polygon((x0, y0), (x1, y0), (x1, y1), (x0, y1))


def circle(x, y, r):
    arcs = [(1, 1, 0, 1), (-1, 1, -1, 0), (-1, -1, 0, -1), (1, -1, 1, 0)]
    numbers = [v for a, b, c, d in arcs for v in (x + a * r, y + b * r, x + c * r, y + d * r, 0.5**0.5)]
    return path([MOVE, *[CONIC] * 4, CLOSE], [x + r, y, *numbers])


def packed(nodes, box=UNIT, *arguments, **options):
    """Packed, and passed through a .vqt as every drawing is."""
    return vqt.from_bytes(vqt.to_bytes(pack(Drawing(tuple(nodes), box), *arguments, **options)), "test.vqt")


def random_nodes(random, count, snapped=False, depth=0):
    """Self-crossing paths, some in groups with opacity and masks. Snapped ones share edges and cell borders."""
    nodes = []
    for _ in range(count):
        if depth < 2 and random.random() < 0.2:
            children, mask = (random_nodes(random, 2, snapped, depth + 1) for _ in range(2))
            nodes.append(
                Group(children, random.choice([1, 0.6]), mask if random.random() < 0.7 else None, random.random() < 0.5)
            )
            continue
        verbs, numbers = [], []
        for _ in range(random.integers(1, 3)):
            for verb in [MOVE, *random.choice([LINE, LINE, CONIC, CUBIC], random.integers(2, 6)), CLOSE]:
                values = random.uniform(-0.2, 1.2, VERB_NUMBERS[verb])
                values = np.round(values * 4) / 4 if snapped else values
                verbs.append(verb)
                numbers += [*values[:4], random.choice([1, 0.5**0.5, 0.4])] if verb == CONIC else list(values)
        colour = (*random.random(3), random.choice([1, 1, 0.5]))
        nodes.append(Figure(path(verbs, numbers), colour, even_odd=random.random() < 0.5))
    return tuple(nodes)


def shown(nodes, points):
    """Premultiplied linear light at points, with no quadtree involved."""
    return decode(unpremultiply(_composite(nodes, points)))


def _composite(nodes, points):
    total = np.zeros((len(points), 4))
    for node in nodes:
        if isinstance(node, Group):
            layer = _composite(node.children, points)
            if node.mask is not None:
                layer *= (_composite(node.mask, points) @ ((*LUMINANCE, 0) if node.luminance else (0, 0, 0, 1)))[
                    :, None
                ]
        else:
            turns = _winding(node.path, points)
            layer = np.outer(turns % 2 if node.even_odd else turns != 0, (*node.paint[:3], 1)) * node.paint[3]
        layer = layer * node.opacity
        total = layer + total * (1 - layer[:, 3:])
    return total


def _winding(outline, points):
    t, corners, at = np.linspace(0, 1, 400)[1:, None], [], 0
    turns = np.zeros(len(points), int)
    for verb in outline.verbs:
        own, at = outline.numbers[at : at + VERB_NUMBERS[verb]], at + VERB_NUMBERS[verb]
        if verb == CONIC:
            k = ((1 - t) ** 2, 2 * own[4] * t * (1 - t), t * t)
            corners += list((k[0] * corners[-1] + k[1] * own[:2] + k[2] * own[2:4]) / sum(k))
        elif verb == CUBIC:
            s = 1 - t
            corners += list(s**3 * corners[-1] + 3 * s * s * t * own[:2] + 3 * s * t * t * own[2:4] + t**3 * own[4:])
        elif verb != CLOSE:
            corners.append(own)
        else:
            (ax, ay), (bx, by) = np.array(corners).T, np.roll(corners, -1, axis=0).T
            x, y = points[:, :1], points[:, 1:]
            side = (bx - ax) * (y - ay) - (by - ay) * (x - ax)
            turns += ((ay <= y) & (y < by) & (side > 0)).sum(axis=1) - ((by <= y) & (y < ay) & (side < 0)).sum(axis=1)
            corners = []
    return turns
