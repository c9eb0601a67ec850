"""Monotone conics, as tuples (x0, y0, cx, cy, x2, y2, w) with y0 < y2. A weight of 0 marks a line."""

import math

from viewer.core.arrays import Array, compiled

Conic = tuple[float, float, float, float, float, float, float]
Quartic = tuple[float, float, float, float, float]


@compiled
def load(rows: Array, i: int) -> Conic:
    return rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3], rows[i, 4], rows[i, 5], rows[i, 6]


@compiled
def store(rows: Array, i: int, e: Conic) -> None:
    rows[i, 0], rows[i, 1], rows[i, 2], rows[i, 3], rows[i, 4], rows[i, 5], rows[i, 6] = e


@compiled
def reaches(v0: float, v1: float, v2: float, w: float, v: float) -> float:
    """The parameter at which a monotone coordinate reaches v, in the form that does not cancel."""
    sign = 1.0 if v2 >= v0 else -1.0
    a, b, c = min((v0 - v) * sign, 0.0), w * (v1 - v) * sign, max((v2 - v) * sign, 0.0)
    root = math.sqrt(b * b - a * c)
    return -a / max(b + root - a, 1e-300) if b >= 0 else (root - b) / (root - b + c)


@compiled
def value_at(v0: float, v1: float, v2: float, w: float, t: float) -> float:
    k0, k1, k2 = (1 - t) * (1 - t), 2 * w * t * (1 - t), t * t
    return v0 + (k1 * (v1 - v0) + k2 * (v2 - v0)) / (k0 + k1 + k2)


@compiled
def x_at(e: Conic, y: float) -> float:
    if e[6] == 0:
        return e[0] + (e[4] - e[0]) * ((y - e[1]) / (e[5] - e[1]))
    return value_at(e[0], e[2], e[4], e[6], reaches(e[1], e[3], e[5], e[6], y))


@compiled
def _between(v: float, a: float, b: float) -> float:
    return min(max(v, min(a, b)), max(a, b))


@compiled
def _split_first(e: Conic, v: float) -> tuple[Conic, Conic]:
    """The two parts on either side of where the first coordinate is exactly v."""
    u0, s0, u1, s1, u2, s2, w = e
    if w == 0:
        s = _between(s0 + (s2 - s0) * ((v - u0) / (u2 - u0)), s0, s2)
        return (u0, s0, (u0 + v) / 2, (s0 + s) / 2, v, s, 0.0), (v, s, (v + u2) / 2, (s + s2) / 2, u2, s2, 0.0)
    # De Casteljau's construction, in homogeneous coordinates.
    t = reaches(u0, u1, u2, w, v)
    wa, wb = 1 - t + t * w, (1 - t) * w + t
    ka, kb, norm = t * w / wa, (1 - t) * w / wb, 1 / math.sqrt((1 - t) * wa + t * wb)
    s = _between(value_at(s0, s1, s2, w, t), s0, s2)
    before = (u0, s0, _between(u0 + ka * (u1 - u0), u0, v), _between(s0 + ka * (s1 - s0), s0, s), v, s, wa * norm)
    after = (v, s, _between(u2 + kb * (u1 - u2), v, u2), _between(s2 + kb * (s1 - s2), s, s2), u2, s2, wb * norm)
    return before, after


@compiled
def _swap(e: Conic) -> Conic:
    return e[1], e[0], e[3], e[2], e[5], e[4], e[6]


@compiled
def split_x(e: Conic, x: float) -> tuple[Conic, Conic]:
    """The parts left and right of x, which lies strictly between the ends."""
    before, after = _split_first(e, x)
    return (before, after) if e[0] < e[4] else (after, before)


@compiled
def cut_y(e: Conic, top: float, bottom: float) -> Conic:
    """The part between two rows, which must overlap it."""
    if e[1] < top:
        e = _swap(_split_first(_swap(e), top)[1])
    if e[5] > bottom:
        e = _swap(_split_first(_swap(e), bottom)[0])
    return e


@compiled
def _side(ax: float, ay: float, bx: float, by: float, e: Conic) -> tuple[float, float, float]:
    """Twice the area that segment a-b spans with a point running along e, as a homogeneous quadratic."""
    dx, dy = bx - ax, by - ay
    middle = (dx * (e[3] - ay) - dy * (e[2] - ax)) * (e[6] if e[6] > 0 else 1.0)
    return dx * (e[1] - ay) - dy * (e[0] - ax), middle, dx * (e[5] - ay) - dy * (e[4] - ax)


@compiled
def _product(p: tuple[float, float, float], q: tuple[float, float, float], k: float) -> Quartic:
    return (
        k * p[0] * q[0],
        k * (p[0] * q[1] + p[1] * q[0]) / 2,
        k * (p[0] * q[2] + 4 * p[1] * q[1] + p[2] * q[0]) / 6,
        k * (p[1] * q[2] + p[2] * q[1]) / 2,
        k * p[2] * q[2],
    )


@compiled
def _implicit_along(a: Conic, b: Conic) -> Quartic:
    """b's implicit equation at a point running along a, in Bernstein form: 0 where they meet."""
    chord = _side(b[0], b[1], b[4], b[5], a)
    dx, dy = b[4] - b[0], b[5] - b[1]
    if b[6] == 0 or abs(dx * (b[3] - b[1]) - dy * (b[2] - b[0])) < 1e-9 * (dx * dx + dy * dy):
        return _product(chord, (1.0, 1.0, 1.0), 1.0)
    p = _product(chord, chord, 1.0)
    q = _product(_side(b[0], b[1], b[2], b[3], a), _side(b[2], b[3], b[4], b[5], a), 4 * b[6] * b[6])
    return p[0] - q[0], p[1] - q[1], p[2] - q[2], p[3] - q[3], p[4] - q[4]


@compiled
def _tail(f: Quartic, t: float) -> Quartic:
    """The polynomial from t to 1. Its first coefficient is f(t)."""
    a, b, c, d = f[0] + t * (f[1] - f[0]), f[1] + t * (f[2] - f[1]), f[2] + t * (f[3] - f[2]), f[3] + t * (f[4] - f[3])
    a, b, c = a + t * (b - a), b + t * (c - b), c + t * (d - c)
    a, b = a + t * (b - a), b + t * (c - b)
    return a + t * (b - a), b, c, d, f[4]


@compiled
def _sign_changes(f: Quartic, start: float, end: float) -> int:
    """An upper bound on the roots between two parameters, exact when it is 0 or 1."""
    g = _tail((f[4], f[3], f[2], f[1], f[0]), 1 - end)
    g = _tail((g[4], g[3], g[2], g[1], g[0]), start / end)
    return (
        int((g[0] > 0) != (g[1] > 0))
        + int((g[1] > 0) != (g[2] > 0))
        + int((g[2] > 0) != (g[3] > 0))
        + int((g[3] > 0) != (g[4] > 0))
    )


@compiled
def _root(f: Quartic, low: float, high: float) -> float:
    """The one root between two parameters, by Newton's method held inside its bracket."""
    rising, t = _tail(f, high)[0] > _tail(f, low)[0], (low + high) / 2
    for _ in range(50):
        g = _tail(f, t)
        low, high = (low, t) if (g[0] > 0) == rising else (t, high)
        step = g[0] * (1 - t) / (4 * (g[1] - g[0]))
        if abs(step) < 1e-14 or high - low < 1e-14:
            break
        t = t - step if low < t - step < high else (low + high) / 2
    return t


@compiled
def crossings_along(a: Conic, b: Conic) -> tuple[float, float, float, float]:
    """The parameters of a at which it may cross b; -1 for each of the four that it lacks."""
    f, found = _implicit_along(a, b), (-1.0, -1.0, -1.0, -1.0)
    if min(f[0], f[1], f[2], f[3], f[4]) >= 0 or max(f[0], f[1], f[2], f[3], f[4]) <= 0:
        return found
    start, width = 0.0, 1.0
    for _ in range(120):
        end = min(start + width, 1.0)
        changes = _sign_changes(f, start, end)
        # Two roots closer than this are a touch: the sliver between them has no width to speak of.
        if changes > 1 and width > 1e-6:
            width /= 2
            continue
        if changes % 2:
            found = (_root(f, start, end), found[0], found[1], found[2])
        if end >= 1:
            break
        start, width = end, width * 2
    return found


@compiled
def add_crossings(a: Conic, b: Conic, rows: Array, count: int) -> int:
    """Append the rows, at most four, at which two edges may cross. One too many only costs time."""
    for t in crossings_along(a, b):
        if t < 0 or count == len(rows):
            break
        y = value_at(a[1], a[3], a[5], a[6] if a[6] > 0 else 1.0, t)
        if b[1] < y < b[5]:
            rows[count] = y
            count += 1
    return count
