"""Private. The passes of a frame: visibility, texturing, lighting and fog."""
