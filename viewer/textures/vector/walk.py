"""The shader's point sampling, on the CPU: what a packed drawing shows at given points."""

from collections.abc import Iterator

import numpy as np

from viewer.core.arrays import Array
from viewer.core.colour import LUMINANCE, decode, encode, premultiply, unpremultiply
from viewer.core.drawing import Gradient, Picture, invert, transform_points
from viewer.textures.vector import packed as model
from viewer.textures.vector.blending import blend_rows
from viewer.textures.vector.locating import descend, faces_in
from viewer.textures.vector.packed import FULL, Packed, PackedPaint, Program


def colours_at(packed: Packed, uv: Array, index: int = 0) -> Array:
    """Premultiplied linear light at points of the unit square that a tree's drawing fills, less its lines."""
    tree = packed.trees[index]
    points = uv * tree.cover
    nodes, local = descend(tree, points)
    light = face_colours(packed, faces_in(tree, nodes, local), points)
    for layer in range(1, int(tree.edge_layers.max(initial=0)) + 1):
        faces = faces_in(tree, nodes, local, layer)
        top, below = (premultiply(encode(c)) for c in (packed.colours[faces[faces >= 0]] / FULL, light[faces >= 0]))
        light[faces >= 0] = decode(unpremultiply(top + below * (1 - top[:, 3:])))
    return light


def face_colours(packed: Packed, faces: Array, points: Array) -> Array:
    """Premultiplied linear light of faces at points of the root square."""
    colours = packed.colours[faces] / FULL
    for face, where in _runs(faces, np.flatnonzero(faces >= packed.flat_faces)):
        colours[where] = decode(unpremultiply(run(packed, packed.programs[face - packed.flat_faces], points[where])))
    return colours


def run(packed: Packed, program: Program, points: Array) -> Array:
    """A program's result, in premultiplied sRGB."""
    stack: list[Array] = []
    for op, operand in program:
        if op == model.OP_COLOUR:
            stack.append(np.tile(model.split_colour(np.array([operand], np.uint64)) / FULL, (len(points), 1)))
        elif op == model.OP_PAINT:
            stack.append(_paint(packed, packed.paints[operand], points))
        elif op in (model.OP_ALPHA, model.OP_LUMINANCE):
            weights = (0, 0, 0, 1) if op == model.OP_ALPHA else (*LUMINANCE, 0)
            stack.append(np.outer(stack.pop() @ weights, np.ones(4)))
        elif op == model.OP_MULTIPLY:
            stack.append(stack.pop() * stack.pop())
        elif op in (model.OP_BLEND_OVER, model.OP_BLEND_UNDER):
            top, below = (stack.pop(), stack.pop())[:: 1 if op == model.OP_BLEND_OVER else -1]
            stack.append(np.ascontiguousarray(below))
            blend_rows(operand, stack[-1], np.ascontiguousarray(top))
        else:
            top, below = (stack.pop(), stack.pop())[:: 1 if op == model.OP_OVER else -1]
            stack.append(top + below * (1 - top[:, 3:]))
    return stack[0]


def _runs(keys: Array, among: Array) -> Iterator[tuple[int, Array]]:
    order = among[np.argsort(keys[among], kind="stable")]
    values, firsts = np.unique(keys[order], return_index=True)
    return zip(values.tolist(), np.split(order, firsts[1:]), strict=False)


def _paint(packed: Packed, paint: PackedPaint, points: Array) -> Array:
    own = transform_points(points, invert(paint.transform) or (0, 0, 0, 0, 0, 0))
    if isinstance(paint, Gradient):
        return _gradient(paint, own)
    if isinstance(paint, Picture):
        return _picture(paint, own)
    return premultiply(encode(colours_at(packed, own % 1, paint.tree)))


def _gradient(gradient: Gradient, points: Array) -> Array:
    t = _along(gradient.geometry, points)
    if gradient.spread != "pad":
        t = t % 1 if gradient.spread == "repeat" else 1 - np.abs(t % 2 - 1)
    offsets, colours = zip(*gradient.stops, strict=True)
    straight = np.stack([np.interp(t, offsets, channel) for channel in np.array(colours).T], axis=1)
    return np.where(np.isnan(t)[:, None], 0, premultiply(straight))


def _along(geometry: tuple[float, ...], points: Array) -> Array:
    """A gradient's parameter. A radial one has that of the last circle through the point, or NaN."""
    start, end = np.reshape(geometry, (2, -1))
    offset, step = points - start[:2], end - start
    with np.errstate(all="ignore"):
        if len(geometry) == 4:
            return offset @ step / (step @ step)
        a = step[:2] @ step[:2] - step[2] ** 2
        b, c = offset @ step[:2] + start[2] * step[2], (offset * offset).sum(axis=1) - start[2] ** 2
        q = b + np.copysign(np.sqrt(b * b - a * c), b)
        roots = np.stack([q / a, c / q])
        return np.fmax.reduce(np.where(np.isfinite(roots) & (start[2] + roots * step[2] >= 0), roots, np.nan))


def _picture(picture: Picture, points: Array) -> Array:
    size = np.array(picture.pixels.shape[1::-1])
    place = np.clip(points * size - 0.5, 0, size - 1)
    place = place if picture.smooth else np.floor(place + 0.5)
    low = place.astype(np.int64)
    total = np.zeros((len(points), 4))
    for corner in ((0, 0), (1, 0), (0, 1), (1, 1)):
        x, y = np.minimum(low + corner, size - 1).T
        weight = np.prod(np.where(corner, place - low, 1 - (place - low)), axis=1, keepdims=True)
        total += weight * premultiply(picture.pixels[y, x] / 255)
    return total
