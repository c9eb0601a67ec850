"""Private. Reads SVG into the plain drawing model; `reader.read_svg` is the entry point.

Bytes become XML (`markup`), then styled elements (`document`, `css`, `style`), which `walk` turns into nodes.
"""
