"""The palette layout: a raster of few colours as a quadtree with shared subtrees. Importing this imports GDAL."""

from viewer.textures.vector.palette.pack import pack_raster

__all__ = ["pack_raster"]
