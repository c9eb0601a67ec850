"""Private. Reads SVG into the plain drawing model.

Bytes become XML (`markup`), then styled elements (`document`, `css`, `style`), which `walk` turns into nodes.
"""

from viewer.formats.svg.reader import read_svg

__all__ = ["read_svg"]
