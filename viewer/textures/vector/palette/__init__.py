"""The palette layout: a raster of few colours as a quadtree with shared subtrees. `pack` imports GDAL."""
