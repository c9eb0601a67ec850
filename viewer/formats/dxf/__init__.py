"""Private. Reads DXF into the plain drawing model; `reader.read_dxf` is the entry point.

Under `frontend`, ezdxf resolves layers, blocks, dimensions, hatches and text into paths, which `backend` collects.
"""
