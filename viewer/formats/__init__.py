"""Private. Bytes to plain models and back, with no OpenGL."""
