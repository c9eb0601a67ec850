"""Private. What every technique shares, with no OpenGL."""
