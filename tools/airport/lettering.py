"""Digits and letters as paths: runway designators, and a single-stroke face for everything else."""

from pen import Pen

# To the proportions of ICAO Annex 14, figure 5-3: 9 m high and 3 m wide, with 0.8 m uprights and 1.5 m bars.
# Each is its width and its outline, with the foot at y = 9.
_DESIGNATORS = {
    "0": (3.0, "M.7 0H2.3L3 1V8L2.3 9H.7L0 8V1ZM.8 1.5V7.5H2.2V1.5Z"),
    "2": (3.0, "M0 2.4V1L.7 0H2.3L3 1V3.2L.8 6.8V7.5H3V9H0V6.5L2.2 2.9V1.5H.8V2.4Z"),
    "5": (3.0, "M0 0H3V1.5H.8V2.7H2.3L3 3.7V8L2.3 9H.7L0 8V6.8H.8V7.5H2.2V4.2H0Z"),
    "7": (3.5, "M0 0H3.5L1.2 9H.37L2.29 1.5H0Z"),
    "9": (3.0, "M.7 0H2.3L3 1V7L1 9.5V7.9L2.2 6.4V5.4H.7L0 4.4V1ZM.8 1.5V3.9H2.2V1.5Z"),
}
_DESIGNATOR_GAP = 2.2

# Centre lines on a grid 5 wide and 10 high.
_STROKES = {
    "0": "M0 2.5A2.5 2.5 0 0 1 5 2.5V7.5A2.5 2.5 0 0 1 0 7.5Z",
    "1": "M.6 1.8L3 0V10.7",
    "2": "M0 2.5A2.5 2.5 0 1 1 4.5 4L0 10H5.6",
    "3": "M-.2 0H4.6L2 4.4H2.4A2.8 2.8 0 1 1 -.2 8.2",
    "4": "M3.2 -.5L0 7.4H5.8M4 4.2V10.7",
    "5": "M5 0H.6V4.4H2.4A2.8 2.8 0 1 1 -.2 8.2",
    "6": "M3.7 -.5L.3 6.1M-.1 7.4A2.6 2.6 0 0 1 5.1 7.4A2.6 2.6 0 0 1 -.1 7.4Z",
    "7": "M-.5 0H5L1.4 10.6",
    "8": "M2.5 4.6A2.3 2.3 0 0 1 2.5 0A2.3 2.3 0 0 1 2.5 4.6A2.7 2.7 0 0 0 2.5 10A2.7 2.7 0 0 0 2.5 4.6Z",
    "9": "M1.3 10.5L4.7 3.9M-.1 2.6A2.6 2.6 0 0 1 5.1 2.6A2.6 2.6 0 0 1 -.1 2.6Z",
    "A": "M-.4 10.6L2.5 -.3L5.4 10.6M.5 7.2H4.5",
    "B": "M0 4.6H2.3A2.7 2.7 0 0 1 2.3 10H0V0H2.3A2.3 2.3 0 0 1 2.3 4.6",
    "C": "M5 2.5A2.5 2.5 0 0 0 0 2.5V7.5A2.5 2.5 0 0 0 5 7.5",
    "D": "M0 0H2A3 3 0 0 1 5 3V7A3 3 0 0 1 2 10H0Z",
    "E": "M5.2 0H0V10H5.2M0 4.8H4.2",
    "H": "M0 -.7V10.7M5 -.7V10.7M0 5H5",
    "L": "M0 -.7V10H5.2",
    "O": "M0 2.5A2.5 2.5 0 0 1 5 2.5V7.5A2.5 2.5 0 0 1 0 7.5Z",
    "P": "M0 10.7V0H2.3A2.8 2.8 0 0 1 2.3 5.6H0",
    "S": "M5 2.5A2.5 2.5 0 1 0 2.5 5A2.5 2.5 0 1 1 0 7.5",
    "T": "M-.7 0H5.7M2.5 0V10.7",
    "X": "M0 -.4L5 10.4M5 -.4L0 10.4",
    "-": "M.5 5.4H4.5",
}
_WEIGHT, _ADVANCE = 1.5, 8.0
_HEIGHT = 10 + _WEIGHT


def designator(pen: Pen, colour: str, digits: str) -> None:
    """9 m high, upright, standing on the origin."""
    x = -(sum(_DESIGNATORS[digit][0] + _DESIGNATOR_GAP for digit in digits) - _DESIGNATOR_GAP) / 2
    for width, outline in (_DESIGNATORS[digit] for digit in digits):
        with pen.at(complex(x, -9)):
            pen.fill(colour, outline)
        x += width + _DESIGNATOR_GAP


def text_width(text: str, height: float) -> float:
    return len(text) * _ADVANCE * height / _HEIGHT


def write(pen: Pen, colour: str, text: str, centre: complex, height: float, turn: float = 0) -> None:
    with pen.at(centre, turn, height / _HEIGHT):
        for index, character in enumerate(text):
            with pen.at(complex((index - (len(text) - 1) / 2) * _ADVANCE - 2.5, -5)):
                pen.stroke(colour, _WEIGHT, _STROKES[character], stroke_miterlimit=2.5)
