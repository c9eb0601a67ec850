"""Private. Reads DXF into the plain drawing model; `reader.read_dxf` is the entry point.

ezdxf resolves layers, blocks, dimensions, hatch patterns and text into paths, which `backend` collects.
"""
