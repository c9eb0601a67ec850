"""How a file of map features is to be drawn. Cache keys are made of it, so it imports nothing heavy."""

from dataclasses import dataclass
from typing import NamedTuple

from viewer.core.colour import Rgba
from viewer.core.drawing import Box


class Place(NamedTuple):
    """Where a map stands among the others of its scene."""

    first_colour: int = 0  # how many colours those before it have taken
    framed: bool = False  # whether the viewer lays it out, and so may give it a margin and move it by a turn
    base: tuple[str, Box] | None = None  # the CRS and box of the map that it lies over


ALONE = Place()


@dataclass(frozen=True, slots=True)
class MapOptions:
    """The first three are for features that have no style of their own. None keeps the default."""

    fill: Rgba | None = None  # polygons and points
    stroke: Rgba | None = None
    stroke_width: float | None = None
    layers: str = ""
    colour_by: str = ""
    cartography: bool = True  # if not, features are grey, and their sizes grow with the zoom
    place: Place = ALONE
