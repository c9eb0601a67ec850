"""Private. Opening any file as a scene, cameras, and drawing a frame."""
