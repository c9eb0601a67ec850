"""Virtual textures: images of any size, streamed in tiles."""
