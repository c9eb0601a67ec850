"""Path data (the `d` attribute) as a Path. The scanner is compiled: it is the hot loop of a large map."""

import math

import numpy as np

from viewer.core.arrays import Array, compiled
from viewer.core.drawing import CLOSE, CONIC, CUBIC, LINE, MOVE, Path
from viewer.formats.svg import limits
from viewer.formats.svg.limits import MAX_MAGNITUDE

_A, _C, _H, _L, _M, _Q, _S, _T, _V, _Z = b"achlmqstvz"
_PLUS, _COMMA, _MINUS, _POINT, _ZERO, _NINE, _E, _SPACE = b"+,-.09e "
_LOWER_CASE = 0x20

_ARGUMENTS = np.full(256, -1, np.int64)
_ARGUMENTS[list(b"mlhvcsqtaz")] = _ARGUMENTS[list(b"MLHVCSQTAZ")] = (2, 2, 1, 1, 6, 4, 4, 2, 7, 0)
_POWERS = np.array([float(10**n) for n in range(309)])

# The most that one command writes: a MOVE, then an arc of four conics.
_VERB_ROOM, _NUMBER_ROOM = 5, 22
_FULL, _WHOLE, _MALFORMED = range(3)


def parse_path(text: str) -> tuple[Path, bool]:
    """The path up to its first error, as SVG asks, and whether there was none."""
    data = np.frombuffer(text.encode() + b"\0\0", np.uint8)
    most = limits.MAX_SEGMENTS
    room = min(len(data) // 2, most) + _NUMBER_ROOM
    while True:
        verbs, numbers = np.empty(min(room, most + 2 * _VERB_ROOM), np.uint8), np.empty(room + 7)
        verb_count, number_count, outcome = _scan(data, verbs, numbers[7:], numbers[:7])
        if verb_count > most:
            raise limits.too_many(most, "path segments")
        if outcome != _FULL:
            return Path(verbs[:verb_count].copy(), numbers[7 : 7 + number_count].copy()), outcome == _WHOLE
        room *= 3


@compiled
def _number(data: Array, at: int) -> tuple[float, int]:
    """The number at `at` (NaN if there is none) and its end. Up to 15 digits, it is correctly rounded."""
    negative = data[at] == _MINUS
    if negative or data[at] == _PLUS:
        at += 1
    digits, exponent, seen, fraction = 0, 0, False, False
    while True:
        letter = data[at]
        if _ZERO <= letter <= _NINE:
            seen = True
            if digits < 100_000_000_000_000_000:
                digits = digits * 10 + (letter - _ZERO)
                exponent -= fraction
            elif not fraction:
                exponent += 1
        elif letter == _POINT and not fraction:
            fraction = True
        else:
            break
        at += 1
    if data[at] | _LOWER_CASE == _E:
        sign = -1 if data[at + 1] == _MINUS else 1
        at += 2 if sign < 0 or data[at + 1] == _PLUS else 1
        seen = seen and _ZERO <= data[at] <= _NINE
        power = 0
        while _ZERO <= data[at] <= _NINE:
            if power < 1000:
                power = power * 10 + (data[at] - _ZERO)
            at += 1
        exponent += sign * power
    scale = _POWERS[abs(exponent) if abs(exponent) < 308 else 308]
    value = digits / scale if exponent < 0 else digits * scale
    if not seen or value > MAX_MAGNITUDE:
        return math.nan, at
    return -value if negative else value, at


@compiled
def _arc(x0: float, y0: float, arguments: Array, out: Array, at: int) -> int:
    """Write an arc as conics of at most 90 degrees, and give their count; 0 means a straight line.

    The centre is found as in SVG 1.1, appendix F.6.5, in the frame where the ellipse is the unit circle.
    """
    rx, ry, x1, y1 = abs(arguments[0]), abs(arguments[1]), arguments[5], arguments[6]
    cos, sin = math.cos(math.radians(arguments[2])), math.sin(math.radians(arguments[2]))
    u = (cos * (x0 - x1) + sin * (y0 - y1)) / (2 * rx)
    v = (cos * (y0 - y1) - sin * (x0 - x1)) / (2 * ry)
    half_chord = math.hypot(u, v)
    if not 1 / MAX_MAGNITUDE < half_chord < MAX_MAGNITUDE:
        return 0
    if half_chord > 1 - 1e-14:  # The radii grow to reach; rounding must not bend a half circle.
        rx, ry, u, v, half_chord = rx * half_chord, ry * half_chord, u / half_chord, v / half_chord, 1.0
    side = math.sqrt(1 - half_chord * half_chord) / half_chord * (1 if arguments[3] != arguments[4] else -1)
    u, v = u - side * v, v + side * u  # the start, seen from the centre
    sweep = 2 * math.asin(half_chord)
    if arguments[3]:
        sweep = 2 * math.pi - sweep
    count = int(sweep / (math.pi / 2) * (1 - 1e-12)) + 1
    step = sweep / count * (1 if arguments[4] else -1)
    # Each point is a step from the one before, so a huge radius costs no precision.
    for piece in range(count):
        for end in range(2):
            along = math.sin(step) if end else math.tan(step / 2)
            inward = 2 * math.sin(step / 2) * math.sin(step / 2) if end else 0.0
            du, dv = -v * along - u * inward, u * along - v * inward
            x, y = x0 + cos * rx * du - sin * ry * dv, y0 + sin * rx * du + cos * ry * dv
            out[at + 5 * piece + 2 * end], out[at + 5 * piece + 2 * end + 1] = x, y
        out[at + 5 * piece + 4] = math.cos(step / 2)
        x0, y0, u, v = x, y, u + du, v + dv
    out[at + 5 * count - 3], out[at + 5 * count - 2] = x1, y1
    return count


@compiled
def _scan(data: Array, verbs: Array, out: Array, arguments: Array) -> tuple[int, int, int]:
    """Fill `verbs` and `out` from `data`, which ends in two zero bytes. Gives both counts and the outcome."""
    at = verb_count = used = command = previous = 0
    x = y = start_x = start_y = control_x = control_y = 0.0
    relative = False
    while verb_count + _VERB_ROOM <= len(verbs) and used + _NUMBER_ROOM <= len(out):
        # Read a command, or repeat the last one.
        while 0 < data[at] <= _SPACE or data[at] == _COMMA:
            at += 1
        if data[at] == 0:
            return verb_count, used, _WHOLE
        if _ARGUMENTS[data[at]] >= 0:
            command, relative = int(data[at] | _LOWER_CASE), data[at] >= _A
            at += 1
        elif command == _Z:
            return verb_count, used, _MALFORMED
        elif command == _M:
            command = _L
        if verb_count == 0 and command != _M:
            return verb_count, used, _MALFORMED

        # Read its arguments, and make them absolute.
        count = _ARGUMENTS[command]
        for i in range(count):
            while 0 < data[at] <= _SPACE or data[at] == _COMMA:
                at += 1
            if command == _A and 3 <= i <= 4:  # A flag is one digit, and needs no separator.
                value = float(data[at] - _ZERO) if _ZERO <= data[at] <= _ZERO + 1 else math.nan
                at += 1
            else:
                value, at = _number(data, at)
            if math.isnan(value):
                return verb_count, used, _MALFORMED
            if relative and (command != _A or i >= 5):
                value += x if command == _H or (count - i) % 2 == 0 else y
            arguments[i] = value

        if previous == _Z and command != _M:
            if command == _Z:
                continue
            verbs[verb_count], out[used], out[used + 1] = MOVE, x, y
            verb_count, used = verb_count + 1, used + 2
        end_x = start_x if command == _Z else x if command == _V else arguments[count - 2 + (command == _H)]
        end_y = start_y if command == _Z else y if command == _H else arguments[count - 1]

        # Write the segment.
        pieces = 0
        if command == _A:
            if end_x == x and end_y == y:
                previous = command
                continue
            pieces = _arc(x, y, arguments, out, used)
        cubic, quadratic = command == _C or command == _S, command == _Q or command == _T  # noqa: SIM109
        if pieces:
            for _ in range(pieces):
                verbs[verb_count] = CONIC
                verb_count, used = verb_count + 1, used + 5
        elif command == _Z:
            verbs[verb_count] = CLOSE
            verb_count += 1
        else:
            if command == _S or command == _T:  # noqa: SIM109
                smooth = previous == command or previous == (_C if cubic else _Q)
                control_x, control_y = (2 * x - control_x, 2 * y - control_y) if smooth else (x, y)
            else:
                control_x, control_y = arguments[0], arguments[1]
            if cubic or quadratic:
                out[used], out[used + 1] = control_x, control_y
                used += 2
            if cubic:
                control_x, control_y = arguments[count - 4], arguments[count - 3]
                out[used], out[used + 1] = control_x, control_y
                used += 2
            out[used], out[used + 1], out[used + 2] = end_x, end_y, 1.0
            used += 3 if quadratic else 2
            verbs[verb_count] = CUBIC if cubic else CONIC if quadratic else MOVE if command == _M else LINE
            verb_count += 1
        if command == _M:
            start_x, start_y = end_x, end_y
        x, y, previous = end_x, end_y, command
    return verb_count, used, _FULL
