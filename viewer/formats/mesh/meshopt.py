"""glTF's meshopt compression, EXT_ and KHR_. imagecodecs decodes the attributes, but has no indices and no filters.

A damaged stream raises ValueError or IndexError.
"""

from array import array
from collections import deque

import numpy as np

from viewer.core.arrays import Array

_FIFO = 16
_WORD = 0xFFFFFFFF


def decode(data: bytes, count: int, stride: int, mode: str, filter_: str = "NONE") -> bytes:
    """A buffer view of `count` elements, each of `stride` bytes."""
    if mode == "ATTRIBUTES":
        elements = _attributes(data, count, stride)
        return (elements if filter_ == "NONE" else _FILTERS[filter_](elements)).tobytes()
    indices = {"TRIANGLES": _triangles, "INDICES": _sequence}[mode](data, count)
    return indices.astype({2: "<u2", 4: "<u4"}[stride]).tobytes()


def _attributes(data: bytes, count: int, stride: int) -> Array:
    import imagecodecs

    # At its densest a stream has two bits for each 256 bytes.
    if not (0 < stride <= 256 and stride % 4 == 0 and 0 < count * stride <= 1024 * len(data)):
        raise ValueError("a meshopt stream's size is out of range")
    try:
        return imagecodecs.meshopt_decode(data, (count, stride), np.uint8, items=stride)
    except imagecodecs.MeshoptError as error:
        raise ValueError("a meshopt stream is damaged") from error


def _triangles(data: bytes, count: int) -> Array:
    """Each triangle is a byte that names a recent edge and a recent or new vertex, or else says where to find them."""
    if data[0] != 0xE1 or count % 3 or not 0 <= count // 3 <= len(data) - 1 - _FIFO:
        raise ValueError("a meshopt stream of triangles is damaged")
    table, extra = data[-_FIFO:], deque(data[1 + count // 3 : -_FIFO])
    edges, vertices = deque[tuple[int, int]](maxlen=_FIFO), deque[int](maxlen=_FIFO)
    found, fresh, last = array("I"), 0, 0

    def explicit() -> int:
        nonlocal last
        value = 0
        for shift in range(0, 35, 7):
            value |= ((byte := extra.popleft()) & 127) << shift
            if byte < 128:
                break
        last = (last + (value >> 1 ^ -(value & 1))) & _WORD
        return last

    for code in data[1 : 1 + count // 3]:
        low = code & 15
        if code < 0xF0:
            a, b = edges[code >> 4]
            if 0 < low < 13:
                c = vertices[low]
            else:
                if low == 0:
                    c, fresh = fresh, fresh + 1
                else:
                    c = last = explicit() if low == 15 else (last + 2 * low - 27) & _WORD
                vertices.appendleft(c)
        else:
            pair = table[low] if low < 14 else extra.popleft()
            fresh = 0 if low >= 14 and not pair else fresh
            sources, corners = (15 * (low == 15), pair >> 4, pair & 15), []
            for source in sources:
                corners.append(fresh if source == 0 else explicit() if source == 15 else vertices[source - 1])
                fresh += source == 0
            vertices.extendleft(corner for corner, source in zip(corners, sources, strict=True) if source in (0, 15))
            a, b, c = corners
            edges.appendleft((b, a))
        edges.extendleft(((c, b), (a, c)))
        found.extend((a, b, c))
    return np.array(found, np.uint32)


def _sequence(data: bytes, count: int) -> Array:
    """Variable-length steps, each from one of two running values."""
    body = np.frombuffer(data, np.uint8)[1:-4].astype(np.int64)
    ends = np.flatnonzero(body < 128) + 1
    if data[0] != 0xD1 or len(ends) != count or ends[-1] != len(body):
        raise ValueError("a meshopt stream of indices is damaged")
    lengths = np.diff(ends, prepend=0)
    starts = ends - lengths
    values = np.add.reduceat((body & 127) << 7 * (np.arange(len(body)) - starts.repeat(lengths)).clip(0, 4), starts)
    steps, second = values >> 2 ^ -(values >> 1 & 1), values & 1
    return np.where(second, np.cumsum(steps * second), np.cumsum(steps * (1 - second)))


def _components(elements: Array, kind: str) -> Array:
    """Four integers to an element, of one byte or two."""
    return elements.view({4: f"{kind}1", 8: f"<{kind}2"}[elements.shape[1]])


def _octahedral(elements: Array) -> Array:
    stored = _components(elements, "i")
    xy = stored[:, :2] / stored[:, 2:3].astype(np.float32)
    z = 1 - np.abs(xy).sum(axis=1, keepdims=True)
    vectors = np.hstack([xy - np.copysign(np.minimum(z, 0), xy), z])
    stored[:, :3] = np.rint(vectors / np.linalg.norm(vectors, axis=1, keepdims=True) * np.iinfo(stored.dtype).max)
    return stored


def _quaternion(elements: Array) -> Array:
    """The largest component is left out, and the last integer's two low bits say which it is."""
    stored = _components(elements, "i")
    rest = stored[:, :3] / (stored[:, 3:] | 3) * 0.5**0.5
    largest = np.sqrt(np.maximum(1 - np.square(rest).sum(axis=1, keepdims=True), 0))
    turned = np.take_along_axis(np.hstack([largest, rest]), (np.arange(4) - stored[:, 3:]) & 3, axis=1)
    return np.rint(turned * 32767).astype("<i2")


def _exponential(elements: Array) -> Array:
    words = elements.view("<i4")
    return np.ldexp((words << 8 >> 8).astype(np.float32), words >> 24).astype("<f4")


def _colour(elements: Array) -> Array:
    """YCoCg. The alpha's highest bit gives the depth of all four."""
    stored = _components(elements, "u")
    y, alpha = stored[:, ::3].T.astype(np.int32)
    orange, green = _components(elements, "i")[:, 1:3].T
    top = (1 << np.frexp(alpha)[1]) - 1
    alpha &= top >> 1
    levels = np.stack([y + orange - green, y + green, y - orange - green, alpha << 1 | alpha & 1], axis=1)
    return np.rint(levels * (np.iinfo(stored.dtype).max / top[:, None])).astype(stored.dtype)


_FILTERS = {"OCTAHEDRAL": _octahedral, "QUATERNION": _quaternion, "EXPONENTIAL": _exponential, "COLOR": _colour}
