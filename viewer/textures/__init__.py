"""Private. The material over a pixel's footprint. A texture knows no geometry."""
