"""Showing meshes, illumination maps and atlases, and walking through them."""
