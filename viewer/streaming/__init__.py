"""Private. Streaming: which tiles a view needs, reading them off the drawing thread, and the GPU cache."""
