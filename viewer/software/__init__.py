"""Private. The software rasteriser and its interpolation methods."""
