"""Private. Imagery and elevation, streamed in tiles."""
