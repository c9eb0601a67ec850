"""Private. Illumination maps turned into charts and atlases."""
