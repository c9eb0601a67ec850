"""Private. Rasters, archives and tile servers, each read as a pyramid."""
