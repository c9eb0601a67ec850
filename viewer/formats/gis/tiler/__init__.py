"""Private. Any rasters into one Cloud Optimized GeoTIFF, block by block."""
